//! A rulepack's own tests: `NAME.tests.yaml` beside `NAME.yaml`, run on the interpreter as the pack compiles.

mod failure;
mod read;
mod write;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use sentinel_runtime::__private::{decision_json, first_unmet};
use sentinel_runtime::{AsValue, Event, OwnedValue, Rulepack, State, Value};

use self::failure::Failure;
pub use self::write::append_tests;
use crate::compile::Context;
use crate::diagnostic::{Code, Diagnostic, quote};
use crate::interpret::Interpreter;
use crate::ir::{Policy, Rule};
use crate::source::Span;
use crate::yaml::Schema;

/// The time of an event that gives none: a Monday noon. A clock would make a build pass only on some days.
const DEFAULT_TIME: &str = "2026-01-05T12:00:00Z";

/// What a compilation does about tests files.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Tests {
    #[default]
    Skip,
    Run,
    /// As `Run`, and a pack without a test is an error.
    Require,
}

#[derive(Clone, Debug)]
pub(crate) struct Test {
    pub(crate) name: String,
    pub(crate) head: Span,
    pub(crate) steps: Vec<Step>,
}

#[derive(Clone, Debug)]
pub(crate) struct Step {
    pub(crate) head: Span,
    pub(crate) event: OwnedValue,
    pub(crate) repeat: u64,
    pub(crate) expect: OwnedValue,
    /// Where each key of `expect` is written.
    places: Vec<(String, Span)>,
}

/// What became of the tests of one pack. Each failure is also a diagnostic.
#[derive(Clone, Debug, Default)]
pub struct TestRun {
    pub passed: usize,
    pub failed: usize,
    /// Those that reach a user's function, which only compiled code can call.
    pub(crate) deferred: Vec<Test>,
    /// The ids of the rules that some test fired.
    fired: BTreeSet<String>,
    /// Where a tests file was looked for and not found.
    pub(crate) absent: Vec<PathBuf>,
}

impl TestRun {
    /// The rules that no test fires. No test can fire one that a model judges.
    pub(crate) fn untested<'p>(&self, policy: &'p Policy) -> Vec<&'p Rule> {
        let rules = policy.layers.iter().flat_map(|layer| layer.tested_rules().map(|id| &layer.rules[id.0]));
        rules.filter(|rule| !self.fired.contains(&rule.id)).collect()
    }

    /// The id, file and line of each rule that no test fires.
    pub fn untested_rules(&self, policy: &Policy) -> Vec<String> {
        self.untested(policy).into_iter().map(Rule::describe).collect()
    }
}

/// The tests file of a rule file or of a directory.
pub fn tests_file(pack: &Path) -> PathBuf {
    let is_yaml = |extension: &&str| ["yaml", "yml"].iter().any(|it| extension.eq_ignore_ascii_case(it));
    match pack.extension().and_then(|it| it.to_str()).filter(is_yaml) {
        Some(extension) => pack.with_extension(format!("tests.{extension}")),
        None => pack.with_added_extension("tests.yaml"),
    }
}

/// Whether a file's name is that of a tests file.
pub fn is_tests_file(path: &Path) -> bool {
    let stem = Path::new(path.file_stem().unwrap_or_default());
    stem.extension().is_some_and(|it| it.eq_ignore_ascii_case("tests"))
}

/// Runs the tests beside `paths`, which are a pack's files and directories, against the whole pack.
pub(crate) fn run(policy: impl FnOnce() -> Policy, paths: &[PathBuf], cx: &Context<'_>) -> TestRun {
    let mut run = TestRun::default();
    let files = find(paths, cx, &mut run.absent);
    let mut tests = Vec::new();
    for path in files {
        match cx.load(&path) {
            Ok(file) => tests.extend(read::read(&file, cx.reader(Schema::Yaml12))),
            Err(diagnostic) => cx.diagnostics.report(diagnostic),
        }
    }
    if let (true, Tests::Require, Some(first)) =
        (tests.is_empty() && !cx.diagnostics.has_errors(), cx.options.checks.tests, paths.first())
    {
        let diagnostic =
            Diagnostic::in_file(Code::MissingTests, &first.display().to_string(), "the pack has no tests");
        let wanted = quote(&tests_file(first).display().to_string());
        cx.diagnostics.report(diagnostic.help(format!("`sentinel test --write` starts some in {wanted}")));
    }
    if !tests.is_empty() {
        let interpreter = Interpreter::new(policy().without_a_model());
        let runner =
            Runner { interpreter: &interpreter, calls_functions: interpreter.policy().calls_functions(), cx };
        for test in tests {
            runner.run(test, &mut run);
        }
    }
    run
}

/// Either spelling of the extension will do, whichever the rule file has.
fn find(paths: &[PathBuf], cx: &Context<'_>, absent: &mut Vec<PathBuf>) -> BTreeSet<PathBuf> {
    let mut files = BTreeSet::new();
    for path in paths.iter().filter(|path| path.file_name().is_some()) {
        let spellings = ["yaml", "yml"].map(|extension| tests_file(path).with_extension(extension));
        let found: Vec<_> = spellings.into_iter().filter(|it| cx.options.base.join(it).exists()).collect();
        absent.extend(found.is_empty().then(|| cx.options.base.join(tests_file(path))));
        files.extend(found);
    }
    files
}

struct Runner<'a> {
    interpreter: &'a Interpreter,
    calls_functions: bool,
    cx: &'a Context<'a>,
}

impl Runner<'_> {
    fn run(&self, mut test: Test, run: &mut TestRun) {
        self.complete_events(&mut test);
        let mut state = State::default();
        for (index, step) in test.steps.iter().enumerate() {
            let Ok(event) = Event::from_value(step.event.as_value()) else { continue };
            for round in 0..step.repeat {
                let decision = self.interpreter.check_with(&event, &mut state);
                if self.calls_functions && decision.policy_error().is_some() {
                    return run.deferred.push(test);
                }
                run.fired.extend(decision.fired().chain(decision.observed()).map(|rule| rule.id.to_owned()));
                let decided = decision_json(&decision, &event);
                if let Some(key) = first_unmet(step.expect.as_value(), decided.as_value()) {
                    let failure = Failure { test: &test, index, round, key, decided: decided.as_value() };
                    run.failed += 1;
                    return self.cx.diagnostics.report(failure.diagnose(self.interpreter));
                }
            }
        }
        run.passed += 1;
    }

    /// Supplies what a host would, but the same on every machine: the time of the step before, and no variables.
    fn complete_events(&self, test: &mut Test) {
        let mut at = OwnedValue::String(DEFAULT_TIME.to_owned());
        for Step { event, .. } in &mut test.steps {
            if let Some(given @ Value::String(_)) = event.as_value().get("at") {
                at = given.into();
            }
            complete(event, &at, self.interpreter);
        }
    }
}

fn complete(event: &mut OwnedValue, at: &OwnedValue, interpreter: &Interpreter) {
    if interpreter.reads_time() {
        supply(event, "at", at.clone());
    }
    if interpreter.env_names().next().is_some() {
        supply(event, "env", OwnedValue::Object(Vec::new()));
    }
}

/// Gives an event a key that it lacks, or has as null.
pub(crate) fn supply(event: &mut OwnedValue, key: &str, value: OwnedValue) {
    let OwnedValue::Object(fields) = event else { return };
    fields.retain(|(name, value)| name != key || *value != OwnedValue::Null);
    if fields.iter().all(|(name, _)| name != key) {
        fields.push((key.to_owned(), value));
    }
}
