//! Numbers that arrive as strings.

use std::fmt::Write;

use super::Buffer;
use crate::{Number, Value};

/// The longest number that may hold digit separators; it is copied to the stack without them.
const MAX_SEPARATED_BYTES: usize = 512;

/// A decimal with an optional sign and exponent, between optional white space.
pub(crate) fn parse_decimal(text: &str) -> Option<f64> {
    // Apart from these, Rust's grammar has only `inf`, `infinity` and `nan`.
    let text = text.trim();
    text.bytes().all(|byte| byte.is_ascii_digit() || b"+-.eE".contains(&byte)).then(|| text.parse().ok())?
}

/// The boolean, integer or float that a string spells, or else the string. Numbers are read as
/// Python reads them, with `_` allowed between two digits.
pub(crate) fn infer_type(text: &str) -> Value<'_> {
    let flag =
        [false, true].into_iter().zip(["false", "true"]).find(|(_, word)| text.eq_ignore_ascii_case(word));
    match flag {
        Some((flag, _)) => Value::Bool(flag),
        None => parse_separated(text.trim()).map_or(Value::String(text), Value::Number),
    }
}

fn parse_separated(text: &str) -> Option<Number> {
    let parse = |text: &str| text.parse().map(Number::from_i128).or(text.parse().map(Number::from_f64)).ok();
    let Some((first, rest)) = text.split_once('_') else { return parse(text) };
    let is_digit = |c: char| c.is_ascii_digit();
    let mut joined = Buffer::<MAX_SEPARATED_BYTES>::new();
    joined.write_str(first).ok()?;
    for group in rest.split('_') {
        (joined.as_str().ends_with(is_digit) && group.starts_with(is_digit)).then_some(())?;
        joined.write_str(group).ok()?;
    }
    parse(joined.as_str())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn infers_types() {
        let inferred =
            ["TRUE", "007", " 1_000 ", "1e3", "1__0", "_1", "yes", ""].map(|it| infer_type(it).to_string());
        assert_eq!(inferred, ["true", "7", "1000", "1000.0", "\"1__0\"", "\"_1\"", "\"yes\"", "\"\""]);
    }

    #[test]
    fn decimals_exclude_words() {
        assert_eq!(
            [" +.5 ", "5.", "inf", "0x10", ""].map(parse_decimal),
            [Some(0.5), Some(5.0), None, None, None]
        );
    }
}
