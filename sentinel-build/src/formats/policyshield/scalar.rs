//! Scalars, read as leniently as PolicyShield's models read them.

use sentinel_runtime::__private as rt;
use sentinel_runtime::{AsValue, Number, OwnedValue};

use crate::diagnostic::{Code, quote};
use crate::ir::Verdict;
use crate::pattern::{self, PYTHON_PRINTABLE, Pattern, python};
use crate::yaml::{Field, Map, Scalar};

const MAX_REGEX_CHARS: usize = 500;

/// The value of a key, unless it is absent or null.
pub(super) fn given<'a>(map: &Map<'a>, key: &str) -> Option<Field<'a>> {
    map.get(key).filter(|field| !field.is_null())
}

/// Whether a value is null, or a string, list or mapping with nothing in it.
pub(super) fn is_empty(field: &Field<'_>) -> bool {
    let node = field.node;
    field.is_null()
        || node.text() == Some("")
        || matches!(node.items(), Some([]))
        || matches!(node.entries(), Some([]))
}

/// Any value, as Python's `str` gives it.
pub(super) fn python_text(field: &Field<'_>) -> String {
    match field.json() {
        OwnedValue::String(text) => text,
        other if field.scalar().is_some() => rt::python_repr(other.as_value(), &[]),
        other => rt::python_repr(other.as_value(), &PYTHON_PRINTABLE.ranges().collect::<Vec<_>>()),
    }
}

pub(super) fn text(field: &Field<'_>) -> Option<String> {
    if field.scalar().is_some() { Some(python_text(field)) } else { field.wrong_type("a string") }
}

pub(super) fn regex(field: &Field<'_>) -> Option<Pattern> {
    let text = text(field)?;
    if text.chars().count() > MAX_REGEX_CHARS {
        let message = format!("the regex {} has more than {MAX_REGEX_CHARS} characters", quote(&text));
        return field.reject(field.at_value(Code::LimitExceeded, message));
    }
    parse_regex(field, &text)
}

/// Patterns for outputs and for personal data have no limit on their length.
pub(super) fn long_regex(field: &Field<'_>) -> Option<Pattern> {
    parse_regex(field, field.string()?)
}

fn parse_regex(field: &Field<'_>, text: &str) -> Option<Pattern> {
    pattern::read(field, text, python::parse, |range| range).map(|regex| regex.pattern)
}

/// One of some lower-case words, written in any case.
pub(super) fn word<T: Copy>(field: &Field<'_>, choices: &[(&str, T)]) -> Option<T> {
    let written = field.string()?;
    let found = choices.iter().find(|(word, _)| word.eq_ignore_ascii_case(written));
    found.map(|&(_, meaning)| meaning).or_else(|| field.choice(choices))
}

pub(super) fn verdict(field: &Field<'_>) -> Option<Verdict> {
    use Verdict::{Allow, Block, Redact, RequireApproval};
    word(field, &[("allow", Allow), ("redact", Redact), ("approve", RequireApproval), ("block", Block)])
}

pub(super) fn flag(field: &Field<'_>) -> Option<bool> {
    match field.node.text().unwrap_or_default().to_ascii_lowercase().as_str() {
        "1" | "t" | "y" | "on" | "yes" | "true" => Some(true),
        "0" | "f" | "n" | "off" | "no" | "false" => Some(false),
        _ => field.boolean(),
    }
}

/// A number, or a string that spells one.
pub(super) fn number(field: &Field<'_>) -> Option<Number> {
    match field.scalar() {
        Some(Scalar::String(text)) if let Ok(number) = text.trim().parse() => Some(Number::from_f64(number)),
        _ => field.number(),
    }
}

#[expect(
    clippy::cast_possible_truncation,
    clippy::cast_sign_loss,
    reason = "checked, and the cast saturates"
)]
pub(super) fn count(field: &Field<'_>) -> Option<usize> {
    match number(field)?.as_f64() {
        count @ 0.0.. if count.fract() == 0.0 => Some(count as usize),
        _ => field.wrong_type("a whole number of at least 0"),
    }
}

/// A number of seconds, in nanoseconds.
#[expect(
    clippy::cast_possible_truncation,
    clippy::cast_sign_loss,
    reason = "checked, and the cast saturates"
)]
pub(super) fn span(field: &Field<'_>) -> Option<u64> {
    match number(field)?.as_f64() {
        seconds @ 0.0.. => Some((seconds * 1e9).round() as u64),
        _ => field.wrong_type("a number of seconds, at least 0"),
    }
}
