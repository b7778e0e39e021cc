//! Writes objects key by key, which for a decision is several times as fast as a derived `Serialize`.

use sentinel_runtime::{AsValue, Value};
use serde::Serialize;

use super::codec::Json;
use crate::Ruling;

/// Appends a decision as one line of JSON. A key that would be null, empty or false is left out.
pub(crate) fn write_ruling(ruling: &Ruling, out: &mut Vec<u8>) {
    put_ruling(ruling, &mut JsonObject::open(out));
    out.extend_from_slice(b"}\n");
}

#[inline]
pub(crate) fn put_ruling(ruling: &Ruling, line: &mut JsonObject<'_>) {
    line.plain("verdict", ruling.verdict().as_str());
    line.put("rule", ruling.rule());
    line.some("message", ruling.message());
    line.some("recommendation", ruling.recommendation());
    line.some("severity", ruling.severity());
    line.list("tags", ruling.tags());
    line.value("metadata", ruling.metadata());
    line.list("fired", ruling.fired());
    line.list("observed", ruling.observed());
    line.value("args", ruling.rewrite().args.as_value());
    line.value("input", ruling.rewrite().input.as_value());
    line.value("output", ruling.rewrite().output.as_value());
    line.flag("policy_error", ruling.policy_error().is_some());
    line.some("error", ruling.policy_error());
    line.some("approval", ruling.approval());
    line.some("quarantine_id", ruling.quarantine_id());
    line.plain("policy_version", ruling.policy_version());
}

/// An object that is being written. Its owner adds the closing brace.
pub(crate) struct JsonObject<'w> {
    out: &'w mut Vec<u8>,
    /// What comes before the next key.
    separator: u8,
}

impl<'w> JsonObject<'w> {
    pub(crate) fn open(out: &'w mut Vec<u8>) -> Self {
        Self { out, separator: b'{' }
    }

    #[inline]
    fn key(&mut self, key: &'static str) {
        self.out.extend_from_slice(&[std::mem::replace(&mut self.separator, b','), b'"']);
        self.out.extend_from_slice(key.as_bytes());
        self.out.extend_from_slice(b"\":");
    }

    #[inline]
    pub(crate) fn put(&mut self, key: &'static str, value: impl Serialize) {
        self.key(key);
        // A `Vec` takes any write, and all our keys are strings, so this cannot fail.
        let _ = serde_json::to_writer(&mut *self.out, &value);
    }

    /// Writes text that needs no escaping.
    #[inline]
    pub(crate) fn plain(&mut self, key: &'static str, text: &str) {
        self.key(key);
        for piece in ["\"", text, "\""] {
            self.out.extend_from_slice(piece.as_bytes());
        }
    }

    #[inline]
    pub(crate) fn some(&mut self, key: &'static str, value: Option<impl Serialize>) {
        if let Some(value) = value {
            self.put(key, value);
        }
    }

    #[inline]
    pub(crate) fn flag(&mut self, key: &'static str, flag: bool) {
        self.some(key, flag.then_some(true));
    }

    #[inline]
    pub(crate) fn list(&mut self, key: &'static str, items: &[impl Serialize]) {
        self.some(key, (!items.is_empty()).then_some(items));
    }

    #[inline]
    pub(crate) fn value(&mut self, key: &'static str, value: Value<'_>) {
        self.some(key, (!matches!(value, Value::Null)).then_some(Json(value)));
    }
}
