//! Rules against the tools that a server lists.

use super::schema::{self, Argument, Tool};
use super::{Linter, Written};
use crate::analysis::Formula;
use crate::diagnostic::{Code, Diagnostic, Diagnostics, all_of, closest, quote};
use crate::ir::{Condition, Kinds, Term, TextTest};
use crate::source::Span;

/// The most tools that the note on coverage lists.
const MAX_LISTED: usize = 40;

fn is_called<'t>(names: impl IntoIterator<Item = &'t Tool>) -> Condition {
    Term::key("tool").is_one_of(names.into_iter().map(|tool| &tool.name))
}

impl<'p> Linter<'p> {
    /// Also takes the tools that this layer covers out of `uncovered`.
    pub(super) fn check_tools(&mut self, rules: &[Written<'p>], listed: &[Tool], uncovered: &mut Vec<&Tool>) {
        // The `tool` of a command is a program.
        let is_call = !self.logic.holds(&Term::key("type").is_one_of(["cli"]));
        let calls: Vec<_> = listed.iter().map(|tool| self.logic.holds(&is_called([tool]))).collect();
        for rule in rules {
            let acts = &self.subject.courses[0].acts;
            let wanted: Vec<_> =
                rule.matches.iter().map(|&place| (acts[place].condition, acts[place].wanted)).collect();
            for (condition, wanted) in wanted {
                if self.logic.refutes(&[wanted, is_call]) {
                    continue;
                }
                let applies = |&(_, &call): &(&Tool, &Formula)| {
                    self.logic.formulas.may_coincide(wanted, call)
                        && !self.logic.refutes(&[wanted, is_call, call])
                };
                let tools: Vec<_> = listed.iter().zip(&calls).filter(applies).map(|(tool, _)| tool).collect();
                uncovered.retain(|tool| tools.iter().all(|covered| covered.name != tool.name));
                for (test, place) in self.citations.tests_in(condition, rule.origin) {
                    self.check_tool_names(test, place, listed);
                    self.check_arguments(test, place, &tools);
                }
            }
        }
        // A chain names its tools where their calls are counted.
        let counts = self.subject.courses[0].acts.iter().filter(|act| act.outcome.is_none());
        for condition in counts.map(|act| act.condition).collect::<Vec<_>>() {
            for place in self.citations.places(condition) {
                self.check_tool_names(condition, place, listed);
            }
        }
    }

    fn check_tool_names(&mut self, test: &Condition, place: &Span, listed: &[Tool]) {
        let names = || listed.iter().map(|tool| tool.name.as_str());
        let mut of_tool = Vec::new();
        test.walk(&mut |condition| match condition {
            Condition::Text(term, _, wanted) if term.path() == Some(vec!["tool"]) => {
                of_tool.push((condition, wanted));
            }
            _ => {}
        });
        for (condition, wanted) in of_tool {
            if let TextTest::Equals(written) = wanted {
                // A format may test names of its own, which are not in the rule's text.
                let unknown = written.iter().filter(|name| names().all(|known| known != *name));
                for (name, fault) in unknown.filter_map(|name| Some((name, place.find(name)?))) {
                    let warning = Diagnostic::new(
                        Code::UnknownTool,
                        &fault,
                        format!("there is no tool {}", quote(name)),
                    );
                    self.diagnostics.report(warning.suggest(name, near_tool(name, listed)));
                }
            } else {
                let goals = [self.logic.holds(condition), self.logic.holds(&is_called(listed))];
                if self.logic.refutes(&goals) {
                    self.diagnostics.report(Diagnostic::new(
                        Code::UnknownTool,
                        place,
                        "no tool's name passes this test",
                    ));
                }
            }
        }
    }

    /// `tools` are those that the rule can apply to. It is enough if the test suits one.
    fn check_arguments(&mut self, test: &Condition, place: &Span, tools: &[&Tool]) {
        let whose = if let [only] = tools { quote(&only.name) } else { "any of the rule's tools".to_owned() };
        let mut terms = Vec::new();
        test.walk(&mut |condition| terms.extend(condition.terms().into_iter().flat_map(Term::subterms)));
        for path in test.paths().into_iter().filter(|_| !tools.is_empty()) {
            let ["args", keys @ ..] = &path[..] else { continue };
            if keys.is_empty() || !keys.iter().all(|key| place.text().contains(key)) {
                continue;
            }
            let (mut kinds, mut absent) = (Kinds::NONE, (0, Vec::new()));
            for tool in tools {
                match tool.argument(keys) {
                    Argument::Of(more) => kinds = kinds | more,
                    Argument::Absent(depth, known) if depth > absent.0 => absent = (depth, known),
                    Argument::Absent(depth, known) => {
                        absent.1.extend(known.into_iter().filter(|_| depth == absent.0));
                    }
                }
            }
            let is_plain = |term: &&&Term| matches!(term, Term::Field(..) | Term::FieldOrItem(..));
            if kinds == Kinds::NONE {
                let (depth, mut known) = absent;
                known.sort_unstable();
                known.dedup();
                let message = format!("{} is not an argument of {whose}", quote(&keys[..=depth].join(".")));
                let warning = Diagnostic::new(Code::UnknownArgument, place, message);
                let near = closest(keys[depth], known.iter().copied())
                    .or_else(|| sharing_a_word(keys[depth], &known));
                self.diagnostics.report(match near {
                    Some(near) => warning.help(format!("did you mean {}?", quote(near))),
                    None => warning.suggest(keys[depth], known.into_iter().filter(|_| tools.len() == 1)),
                });
            } else if let Some(term) =
                terms.iter().filter(is_plain).find(|term| term.path().as_ref() == Some(&path))
                && let Some(result) = self.misfit(test, term, kinds)
            {
                let (name, kinds) = (quote(&keys.join(".")), schema::describe(kinds));
                let message =
                    format!("this test is never {result}, as {name} is {kinds} in the schema of {whose}");
                self.diagnostics.report(Diagnostic::new(Code::MistypedArgument, place, message));
            }
        }
    }

    /// The result that a test can have, but not for a value of these kinds.
    fn misfit(&mut self, test: &Condition, term: &Term, kinds: Kinds) -> Option<bool> {
        let mut compares = false;
        test.walk(&mut |it| compares |= matches!(it, Condition::Text(..) | Condition::Relate(..)));
        let (course, logic) = (&self.subject.courses[0], &mut self.logic);
        let truth = course.truth(test, logic);
        let is_given = !logic.holds(&term.is(Kinds::ABSENT));
        let fits = logic.holds(&term.is(kinds));
        // A test of the type alone is a guard against calls that break the schema.
        let results = [(true, truth.yes), (false, truth.no)].into_iter().filter(|_| compares);
        let mut lost = results
            .filter(|&(_, when)| logic.refutes(&[when, is_given, fits]) && !logic.refutes(&[when, is_given]));
        lost.next().map(|(result, _)| result)
    }
}

fn near_tool<'t>(name: &str, listed: &'t [Tool]) -> Option<&'t str> {
    let names: Vec<_> = listed.iter().map(|tool| tool.name.as_str()).collect();
    closest(name, names.iter().copied()).or_else(|| sharing_a_word(name, &names))
}

/// A name that is this one with a word more or less, as `file_path` is to `path`.
fn sharing_a_word<'k>(written: &str, known: &[&'k str]) -> Option<&'k str> {
    let extends = |long: &str, short: &str| {
        let is_joint = |c: char| !c.is_alphanumeric();
        long.strip_prefix(short).is_some_and(|it| it.starts_with(is_joint))
            || long.strip_suffix(short).is_some_and(|it| it.ends_with(is_joint))
    };
    known.iter().copied().find(|name| extends(name, written) || extends(written, name))
}

pub(super) fn note_uncovered(uncovered: &[&Tool], diagnostics: &Diagnostics) {
    let Some(first) = uncovered.first() else { return };
    let names = all_of(uncovered.iter().map(|tool| quote(&tool.name)), MAX_LISTED);
    diagnostics.report(Diagnostic::new(Code::UncoveredTool, &first.place, format!("no rule covers {names}")));
}
