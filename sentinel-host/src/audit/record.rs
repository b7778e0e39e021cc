//! Reads a log back.

use std::io::{self, Read};

use sentinel_runtime::{AsValue, OwnedValue, Timestamp, Value, Verdict};

use super::action;
use super::log::LIFTED;
use crate::wire::{self, AsUtf8, Lines, codec};

/// One line of a log.
#[derive(Clone, Debug)]
pub struct Record {
    fields: OwnedValue,
}

impl Record {
    /// `None` if the line is not an audit record.
    pub fn parse(line: &[u8]) -> Option<Self> {
        let record = Self { fields: wire::parse_owned(line).ok()? };
        (record.get("sentinel_format").is_some() && record.text("action").is_some()).then_some(record)
    }

    /// A field, by its name in the log.
    pub fn get(&self, name: &str) -> Option<Value<'_>> {
        self.fields.as_value().get(name)
    }

    /// A field that is a string.
    pub fn text(&self, name: &str) -> Option<&str> {
        self.get(name)?.as_str()
    }

    /// What happened, such as `call_denied`.
    pub fn action(&self) -> &str {
        self.text("action").unwrap_or_default()
    }

    /// When it happened.
    pub fn time(&self) -> Option<Timestamp> {
        self.text("timestamp")?.parse().ok()
    }

    /// The verdict, or for `call_would_deny` the one that was not enforced.
    pub fn verdict(&self) -> Option<Verdict> {
        codec::verdict_named(self.text("verdict")?)
    }

    /// The id of the rule that decided.
    pub fn rule(&self) -> Option<&str> {
        self.text("decision_name")
    }

    /// The strings of a field that is a list, such as `tags` or `fired`.
    pub fn list(&self, name: &str) -> impl Iterator<Item = &str> {
        let list = if let Some(Value::List(list)) = self.get(name) { Some(list) } else { None };
        list.into_iter().flat_map(<dyn sentinel_runtime::List>::items).filter_map(Value::as_str)
    }

    /// Whether this is the one record that each checked event has, rather than one that adds to it.
    pub fn is_decision(&self) -> bool {
        match self.action() {
            action::ALLOWED | action::DENIED | action::EXECUTED | action::FAILED => true,
            action::APPROVAL_REQUESTED => self.text("phase") != Some("post"),
            _ => false,
        }
    }

    /// Whether some of the event is masked or cut, so that a replay may decide otherwise.
    pub fn is_partial(&self) -> bool {
        ["masked", "truncated"].into_iter().any(|flag| self.get(flag) == Some(Value::Bool(true)))
    }

    /// The event to replay, in its JSON form, if this [is a decision](Self::is_decision).
    pub fn event(&self) -> Option<OwnedValue> {
        let OwnedValue::Object(rest) = self.get("event").filter(|_| self.is_decision())?.into() else {
            return None;
        };
        let lifted = LIFTED.iter().chain(&[("at", "timestamp")]).filter_map(|&(key, field)| {
            Some((key.to_owned(), self.get(field).filter(|value| *value != Value::Null)?.into()))
        });
        Some(OwnedValue::Object(lifted.chain(rest).collect()))
    }
}

/// The records of a log, read as they are needed. Lines that are no record are counted and passed over.
pub struct Records<R> {
    lines: Lines<AsUtf8<R>>,
    line: Vec<u8>,
    skipped: u64,
}

impl<R: Read> Records<R> {
    /// Starts at the beginning of `log`.
    pub fn new(log: R) -> Self {
        Self { lines: Lines::new(AsUtf8::new(log)), line: Vec::new(), skipped: 0 }
    }

    /// The text of the latest record.
    pub fn line(&self) -> &[u8] {
        &self.line
    }

    /// How many lines so far were no record.
    pub fn skipped(&self) -> u64 {
        self.skipped
    }
}

impl<R: Read> Iterator for Records<R> {
    type Item = io::Result<Record>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let line = match self.lines.next(|| Ok(())).transpose()? {
                Ok(line) => line.trim_ascii(),
                Err(error) => return Some(Err(error)),
            };
            if let Some(record) = Record::parse(line) {
                line.clone_into(&mut self.line);
                return Some(Ok(record));
            }
            self.skipped += u64::from(!line.is_empty());
        }
    }
}
