//! An explanation as text.

use std::fmt;

use sentinel_runtime::{AsValue, Value};

use super::trace::{Line, Subject};
use super::{Explanation, Fate};
use crate::diagnostic::{printable, quote};

impl fmt::Display for Explanation<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let decision = self.decision.as_value();
        let text = |key| decision.get(key).and_then(Value::as_str);
        let cause = match (text("rule"), text("error")) {
            (Some(id), _) => format!("by {}", quote(id)),
            (None, Some(_)) => "after an evaluation error".to_owned(),
            (None, None) => "as no rule decided".to_owned(),
        };
        writeln!(out, "{}, {cause}", text("verdict").unwrap_or_default())?;
        for key in ["message", "recommendation", "error", "args", "input", "output"] {
            if let Some(value) = decision.get(key) {
                writeln!(
                    out,
                    "  {key}: {}",
                    printable(&text(key).map_or_else(|| value.to_string(), str::to_owned))
                )?;
            }
        }
        // A check of the format's own is worth a mention only when it fires.
        for trace in self.rules.iter().filter(|trace| !trace.rule.implicit || trace.fate > Fate::NoMatch) {
            writeln!(out, "\n{} {}", trace.rule.describe(), trace.fate)?;
            trace.lines.iter().try_for_each(|line| writeln!(out, "{line}"))?;
        }
        Ok(())
    }
}

impl fmt::Display for Fate<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::OtherPhase => out.write_str("is for another phase"),
            Self::Judged => out.write_str("is judged by a model, which is not asked here"),
            Self::NotForThisEvent => out.write_str("does not apply to this event"),
            Self::NotReached => out.write_str("is not reached, as an earlier match ends the evaluation"),
            Self::NoMatch => out.write_str("does not match"),
            Self::Failed(reason) => write!(out, "cannot be evaluated: {}", printable(reason)),
            Self::Observed(verdict) => write!(out, "matches, but its `{verdict}` is only observed"),
            Self::Matched(verdict) => write!(out, "matches, but its `{verdict}` is outranked"),
            Self::Decided(verdict) => write!(out, "matches, and decides `{verdict}`"),
        }
    }
}

impl fmt::Display for Line<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let result = match self.truth {
            Some(Ok(true)) => "true",
            Some(Ok(false)) => "false",
            Some(Err(_)) => "error",
            None => "skipped",
        };
        let (number, text) = match self.subject {
            Subject::Written(place) => (place.line().to_string(), on_one_line(place.text())),
            Subject::Connective(word) => (String::new(), format!("{word}:")),
            Subject::Implied => (String::new(), "a check that the format adds".to_owned()),
        };
        write!(out, "{number:>5} | {result:<7} {}{text}", "  ".repeat(self.depth))?;
        if self.seen.is_empty() { Ok(()) } else { write!(out, "  <- {}", self.seen.join(", ")) }
    }
}

/// YAML of several lines, less those that are comments.
fn on_one_line(yaml: &str) -> String {
    let lines = yaml.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
    quote(&lines.collect::<Vec<_>>().join(" ")).trim_matches('`').to_owned()
}
