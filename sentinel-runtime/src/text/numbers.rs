//! Numbers that arrive as strings.

use std::fmt::Write;

use super::Buffer;
use crate::{Number, Value};

/// The longest number that may hold separators or other digits than ASCII's; it is respelt on the stack.
const MAX_RESPELT_BYTES: usize = 512;

/// The zero of each run of ten decimal digits in Unicode 14.
const ZEROS: [u32; 66] = [
    0x30, 0x660, 0x6f0, 0x7c0, 0x966, 0x9e6, 0xa66, 0xae6, 0xb66, 0xbe6, 0xc66, 0xce6, 0xd66, 0xde6, 0xe50,
    0xed0, 0xf20, 0x1040, 0x1090, 0x17e0, 0x1810, 0x1946, 0x19d0, 0x1a80, 0x1a90, 0x1b50, 0x1bb0, 0x1c40,
    0x1c50, 0xa620, 0xa8d0, 0xa900, 0xa9d0, 0xa9f0, 0xaa50, 0xabf0, 0xff10, 0x1_04a0, 0x1_0d30, 0x1_1066,
    0x1_10f0, 0x1_1136, 0x1_11d0, 0x1_12f0, 0x1_1450, 0x1_14d0, 0x1_1650, 0x1_16c0, 0x1_1730, 0x1_18e0,
    0x1_1950, 0x1_1c50, 0x1_1d50, 0x1_1da0, 0x1_6a60, 0x1_6ac0, 0x1_6b50, 0x1_d7ce, 0x1_d7d8, 0x1_d7e2,
    0x1_d7ec, 0x1_d7f6, 0x1_e140, 0x1_e2f0, 0x1_e950, 0x1_fbf0,
];

/// The value of a decimal digit of any script.
pub(crate) fn digit_value(c: char) -> Option<u32> {
    let zero = ZEROS[..ZEROS.partition_point(|&zero| zero <= c.into())].last()?;
    Some(u32::from(c) - zero).filter(|&value| value < 10)
}

/// A decimal with an optional sign and exponent, between optional white space.
pub(crate) fn parse_decimal(text: &str) -> Option<f64> {
    // Apart from these, Rust's grammar has only `inf`, `infinity` and `nan`.
    let text = text.trim();
    text.bytes().all(|byte| byte.is_ascii_digit() || b"+-.eE".contains(&byte)).then(|| text.parse().ok())?
}

/// The boolean, integer or float that a string spells, or else the string. Numbers are read as
/// Python reads them, in any script's digits and with `_` allowed between two.
pub(crate) fn infer_type(text: &str) -> Value<'_> {
    let flag =
        [false, true].into_iter().zip(["false", "true"]).find(|(_, word)| text.eq_ignore_ascii_case(word));
    match flag {
        Some((flag, _)) => Value::Bool(flag),
        None => parse_number(text.trim()).map_or(Value::String(text), Value::Number),
    }
}

fn parse_number(text: &str) -> Option<Number> {
    let parse = |text: &str| text.parse().map(Number::from_i128).or(text.parse().map(Number::from_f64)).ok();
    if text.is_ascii() && !text.contains('_') {
        return parse(text);
    }
    let is_digit = |c: char| digit_value(c).is_some();
    let mut respelt = Buffer::<MAX_RESPELT_BYTES>::new();
    for (at, c) in text.char_indices() {
        match digit_value(c) {
            Some(digit) => respelt.write_char(char::from_digit(digit, 10)?).ok()?,
            None if c == '_' && text[..at].ends_with(is_digit) && text[at + 1..].starts_with(is_digit) => {}
            None => respelt.write_char(c).ok()?,
        }
    }
    parse(respelt.as_str())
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
    fn reads_the_digits_of_any_script() {
        assert_eq!(["-٣_٤", "１.5", "²"].map(|it| infer_type(it).to_string()), ["-34", "1.5", "\"²\""]);
    }

    #[test]
    fn decimals_exclude_words() {
        assert_eq!(
            [" +.5 ", "5.", "inf", "0x10", ""].map(parse_decimal),
            [Some(0.5), Some(5.0), None, None, None]
        );
    }
}
