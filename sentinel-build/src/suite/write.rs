//! Starting tests for the rules that no test fires, from the analysis's examples.

use std::fmt::Write;

use sentinel_runtime::{AsValue, OwnedValue, Value};

use super::{DEFAULT_TIME, TestRun};
use crate::analysis::Example;
use crate::diagnostic::printable_json;
use crate::interpret::Interpreter;
use crate::ir::Policy;
use crate::lint::{Finding, Standing};
use crate::source::Source;
use crate::yaml;

impl TestRun {
    /// A test for each untested rule that has an example, as an item of a YAML list. It expects what is
    /// decided today, so it is worth what its reader makes of it.
    pub fn starting_tests(&self, policy: &Policy, findings: &[Finding]) -> Vec<String> {
        let interpreter = Interpreter::new(policy.clone().without_a_model());
        let test = |finding: &Finding| match &finding.standing {
            Standing::Live(example) if !self.fired.contains(&finding.id) => {
                Some(spell(&finding.id, example, &interpreter))
            }
            _ => None,
        };
        findings.iter().filter_map(test).collect()
    }
}

fn spell(id: &str, example: &Example, interpreter: &Interpreter) -> String {
    // The example is for the rule's own layer. Another may need what a test is given.
    let mut complete = example.clone();
    for event in complete.history.iter_mut().chain([&mut complete.event]) {
        super::complete(event, &OwnedValue::String(DEFAULT_TIME.to_owned()), interpreter);
    }
    let decision = complete.decide(interpreter);
    let decides = decision.as_value().get("rule") == Some(id.as_value());
    let keys: &[_] = if decides { &["verdict", "rule"] } else { &["verdict", "rule", "fired", "observed"] };
    let expect = keys.iter().filter_map(|&key| Some((key.to_owned(), decision.as_value().get(key)?.into())));
    let (event, expect) =
        (flow(example.event.as_value()), flow(OwnedValue::Object(expect.collect()).as_value()));

    let mut test = format!("- name: {}\n", flow(format!("{id} fires").as_value()));
    if example.history.is_empty() {
        return format!("{test}  event: {event}\n  expect: {expect}\n");
    }
    test.push_str("  steps:\n");
    for run in example.history.chunk_by(PartialEq::eq) {
        let repeat = if run.len() > 1 { format!(", repeat: {}", run.len()) } else { String::new() };
        let _ = writeln!(test, "    - {{event: {}{repeat}}}", flow(run[0].as_value()));
    }
    format!("{test}    - event: {event}\n      expect: {expect}\n")
}

/// YAML in flow style, with quotes only where they might be needed.
fn flow(value: Value<'_>) -> String {
    match value {
        Value::String(text) if is_plain(text) => text.to_owned(),
        Value::List(list) => format!("[{}]", list.items().map(flow).collect::<Vec<_>>().join(", ")),
        Value::Object(object) => {
            let mut fields = Vec::new();
            object.each_field(&mut |name, field| {
                fields.push(format!("{}: {}", flow(name.as_value()), flow(field)));
            });
            format!("{{{}}}", fields.join(", "))
        }
        _ => printable_json(value),
    }
}

fn is_plain(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_alphabetic())
        && text.ends_with(|c: char| c.is_ascii_alphanumeric())
        && text.chars().all(|c| c.is_ascii_alphanumeric() || " _-./".contains(c))
        && yaml::Schema::Yaml11.resolve(text) == yaml::Scalar::String(text)
}

/// A tests file with more tests at its end, or `None` if its layout has no room for them there.
pub fn append_tests(file: &str, tests: &[String]) -> Option<String> {
    let count = |text: &str| {
        let file = yaml::load(&Source::decode(String::new(), None, text.into()).ok()?).ok()?;
        Some(file.documents.first().and_then(|root| root.get("tests")?.items()).map_or(0, <[_]>::len))
    };
    let (before, start) = (count(file)?, file.trim_end());
    let mut text = match start.strip_suffix("[]").filter(|_| before == 0) {
        Some(opening) => opening.trim_end().to_owned(),
        None if start.lines().any(|line| line.contains("tests:")) => start.to_owned(),
        None => format!("{start}\ntests:").trim_start().to_owned(),
    };
    let indent =
        file.lines().find_map(|line| Some(line.split_once("- ")?.0).filter(|it| it.trim().is_empty()));
    let line_break = if file.contains("\r\n") { "\r\n" } else { "\n" };
    text.push_str(line_break);
    for (place, test) in tests.iter().enumerate() {
        text.push_str(if before + place > 0 { line_break } else { "" });
        text.extend(test.lines().flat_map(|line| [indent.unwrap_or("  "), line, line_break]));
    }
    (count(&text)? == before + tests.len()).then_some(text)
}
