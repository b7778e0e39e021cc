//! One decision, as a row of a table.

use jiff::Timestamp;
use sentinel_runtime::{Value, Verdict};

use super::timeline::Kind;
use crate::audit::{Record, action};

pub(super) const NO_RULE: &str = "(no rule)";
const MAX_VALUE_CHARS: usize = 300;

pub(super) struct Row {
    pub(super) at: Timestamp,
    pub(super) verdict: Verdict,
    pub(super) rule: String,
    pub(super) severity: Option<String>,
    pub(super) tags: Vec<String>,
    /// The tool, or else what kind of text was checked.
    pub(super) subject: String,
    pub(super) session: String,
    /// The start of what was checked, after any rewrite.
    pub(super) value: String,
    pub(super) message: Option<String>,
    pub(super) recommendation: Option<String>,
    /// What came of it.
    pub(super) result: String,
    pub(super) approval_id: Option<String>,
    is_rewritten: bool,
}

pub(super) fn approval_id(record: &Record) -> Option<&str> {
    record.get("approval")?.get("id")?.as_str()
}

impl Row {
    pub(super) fn new(record: &Record, verdict: Verdict, at: Timestamp) -> Self {
        let text = |name| record.text(name).map(str::to_owned);
        let rewritten: Vec<_> = record.list("rewritten").collect();
        let result = match verdict {
            Verdict::Block => "Blocked".to_owned(),
            Verdict::Quarantine => "Result quarantined".to_owned(),
            _ if !verdict.goes_ahead() => "Held".to_owned(),
            _ if !rewritten.is_empty() => format!("Went ahead with {} rewritten", rewritten.join(" and ")),
            _ if record.text("recommendation").is_some() => "Went ahead with the advice".to_owned(),
            _ => "Went ahead unchanged".to_owned(),
        };
        let is_pre = record.text("phase") == Some("pre");
        Self {
            at,
            verdict,
            rule: record.rule().unwrap_or(NO_RULE).to_owned(),
            severity: text("severity"),
            tags: record.list("tags").map(str::to_owned).collect(),
            subject: record.text("tool_name").unwrap_or(if is_pre { "input" } else { "output" }).to_owned(),
            session: text("session_id").unwrap_or_default(),
            value: checked_value(record, is_pre).map(excerpt).unwrap_or_default(),
            message: text("reason").or_else(|| text("error")),
            recommendation: text("recommendation"),
            result,
            approval_id: approval_id(record).map(str::to_owned),
            is_rewritten: !rewritten.is_empty(),
        }
    }

    pub(super) fn kind(&self) -> Kind {
        Kind::of(self.verdict)
    }

    /// Takes in the record of how this held call ended.
    pub(super) fn answer(&mut self, record: &Record) {
        let by = record.get("approval").and_then(|it| it.get("by")?.as_str()).unwrap_or("an operator");
        let went_ahead = record.verdict().is_some_and(Verdict::goes_ahead);
        let fix = if went_ahead && self.is_rewritten { ", with the fix" } else { "" };
        self.result = match record.action() {
            action::APPROVAL_GRANTED => format!("Approved by {by}{fix}"),
            action::APPROVAL_DENIED => format!("Denied by {by}"),
            _ if went_ahead => format!("Timed out and went ahead{fix}"),
            _ => "Timed out".to_owned(),
        };
    }
}

fn checked_value(record: &Record, is_pre: bool) -> Option<Value<'_>> {
    let args = record.get("tool_args").filter(|args| is_pre && *args != Value::Null);
    args.or_else(|| record.get("event")?.get(if is_pre { "input" } else { "output" }))
}

fn excerpt(value: Value<'_>) -> String {
    let text = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    text.char_indices()
        .nth(MAX_VALUE_CHARS)
        .map_or_else(|| text.clone(), |(end, _)| format!("{}…", &text[..end]))
}
