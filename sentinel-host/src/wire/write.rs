//! Writes a decision as one line of JSON. A key that would be null, empty or false is left out.

use std::fmt::Display;
use std::io::{self, Write};

use sentinel_runtime::__private::Storage;
use sentinel_runtime::{AsValue, Decision, Event, Rule, Value, Verdict};

pub(crate) fn write_decision<S: Storage>(
    decision: &Decision<'_, S>,
    event: &Event<'_>,
    out: &mut impl Write,
) -> io::Result<()> {
    let mut line = Line::start(decision.verdict(), decision.rule(), out)?;
    line.text("message", decision.message(event))?;
    line.text("recommendation", decision.recommendation(event))?;
    if let Some(rule) = decision.rule() {
        line.text("severity", rule.severity)?;
        line.names("tags", rule.tags.iter().copied())?;
        line.value("metadata", rule.metadata)?;
    }
    if decision.__has_outcomes() {
        line.names("fired", decision.fired().map(|rule| rule.id))?;
        line.names("observed", decision.observed().map(|rule| rule.id))?;
        let rewrite = decision.rewrite(event);
        line.value("args", rewrite.args.as_value())?;
        line.value("input", rewrite.input.as_value())?;
        line.value("output", rewrite.output.as_value())?;
    }
    line.finish(decision.policy_error(), decision.policy_version())
}

/// The decision for input that is no event.
pub(crate) fn write_refusal(reason: &str, version: &str, out: &mut impl Write) -> io::Result<()> {
    Line::start(Verdict::Block, None, out)?.finish(Some(reason), version)
}

struct Line<'w, W>(&'w mut W);

impl<'w, W: Write> Line<'w, W> {
    fn start(verdict: Verdict, rule: Option<&Rule<'_>>, out: &'w mut W) -> io::Result<Self> {
        let mut line = Self(out);
        line.raw([r#"{"verdict":""#, verdict.as_str(), r#"","rule":"#])?;
        serde_json::to_writer(&mut *line.0, &rule.map(|rule| rule.id))?;
        Ok(line)
    }

    /// Writes text that needs no escaping.
    #[inline]
    fn raw<const N: usize>(&mut self, pieces: [&str; N]) -> io::Result<()> {
        pieces.into_iter().try_for_each(|piece| self.0.write_all(piece.as_bytes()))
    }

    fn value(&mut self, key: &str, value: Value<'_>) -> io::Result<()> {
        if matches!(value, Value::Null) { Ok(()) } else { write!(self.0, r#","{key}":{value}"#) }
    }

    #[inline]
    fn text(&mut self, key: &str, text: Option<impl Display>) -> io::Result<()> {
        let Some(text) = text else { return Ok(()) };
        self.raw([",\"", key, "\":"])?;
        Ok(serde_json::to_writer(&mut *self.0, &format_args!("{text}"))?)
    }

    fn names<'n>(&mut self, key: &str, mut names: impl Iterator<Item = &'n str>) -> io::Result<()> {
        let Some(first) = names.next() else { return Ok(()) };
        self.raw([",\"", key, "\":["])?;
        serde_json::to_writer(&mut *self.0, first)?;
        for name in names {
            self.raw([","])?;
            serde_json::to_writer(&mut *self.0, name)?;
        }
        self.raw(["]"])
    }

    fn finish(mut self, error: Option<impl Display>, version: &str) -> io::Result<()> {
        if error.is_some() {
            self.raw([r#","policy_error":true"#])?;
            self.text("error", error)?;
        }
        self.raw([r#","policy_version":""#, version, "\"}\n"])
    }
}
