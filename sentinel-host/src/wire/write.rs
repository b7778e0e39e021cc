//! Writes a decision as one line of JSON. A key that would be null, empty or false is left out.

use std::fmt::Display;
use std::io::{self, Write};

use sentinel_runtime::__private::Storage;
use sentinel_runtime::{AsValue, Decision, Event, Rule, Value, Verdict};

#[doc(hidden)]
pub fn write_decision<S: Storage>(
    decision: &Decision<'_, S>,
    event: &Event<'_>,
    out: &mut impl Write,
) -> io::Result<()> {
    let mut line = Line::start(decision.verdict(), decision.rule(), out)?;
    line.text("message", decision.message(event))?;
    line.text("recommendation", decision.recommendation(event))?;
    if let Some(rule) = decision.rule() {
        line.value("severity", rule.severity.as_value())?;
        line.names("tags", rule.tags.iter().copied())?;
        line.value("metadata", rule.metadata)?;
    }
    line.names("fired", decision.fired().map(|rule| rule.id))?;
    line.names("observed", decision.observed().map(|rule| rule.id))?;
    let rewrite = decision.rewrite(event);
    line.value("args", rewrite.args.as_value())?;
    line.value("input", rewrite.input.as_value())?;
    line.value("output", rewrite.output.as_value())?;
    line.finish(decision.policy_error(), decision.policy_version())
}

/// The decision for input that is no event.
pub(crate) fn write_refusal(reason: &str, version: &str, out: &mut impl Write) -> io::Result<()> {
    Line::start(Verdict::Block, None, out)?.finish(Some(reason), version)
}

struct Line<'w, W>(&'w mut W);

impl<'w, W: Write> Line<'w, W> {
    fn start(verdict: Verdict, rule: Option<&Rule<'_>>, out: &'w mut W) -> io::Result<Self> {
        write!(out, r#"{{"verdict":"{verdict}","rule":{}"#, rule.map(|rule| rule.id).as_value())?;
        Ok(Self(out))
    }

    fn value(&mut self, key: &str, value: Value<'_>) -> io::Result<()> {
        if matches!(value, Value::Null) { Ok(()) } else { write!(self.0, r#","{key}":{value}"#) }
    }

    fn text(&mut self, key: &str, text: Option<impl Display>) -> io::Result<()> {
        self.value(key, text.map(|text| text.to_string()).as_value())
    }

    fn names<'n>(&mut self, key: &str, names: impl Iterator<Item = &'n str>) -> io::Result<()> {
        self.value(key, Some(names.collect::<Vec<_>>()).filter(|names| !names.is_empty()).as_value())
    }

    fn finish(mut self, error: Option<impl Display>, version: &str) -> io::Result<()> {
        self.value("policy_error", error.is_some().then_some(true).as_value())?;
        self.text("error", error)?;
        self.value("policy_version", version.as_value())?;
        self.0.write_all(b"}\n")
    }
}
