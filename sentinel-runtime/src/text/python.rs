//! Python's `repr` of JSON data.

use std::fmt::{self, Write};

use super::Buffer;
use crate::Value;

pub(super) fn write_repr(value: Value<'_>, printable: &[(char, char)], out: &mut dyn Write) -> fmt::Result {
    match value {
        Value::Null => out.write_str("None"),
        Value::Bool(flag) => out.write_str(if flag { "True" } else { "False" }),
        Value::Number(number) if number.as_i128().is_some() => write!(out, "{number}"),
        Value::Number(number) => write_float(number.as_f64(), out),
        Value::String(text) => write_string(text, printable, out),
        Value::List(_) | Value::Object(_) => {
            super::write_container(value, [", ", ": "], out, &|member, out| {
                write_repr(member, printable, out)
            })
        }
    }
}

/// Rust's `{:?}` chooses the same digits and the same notation, but spells exponents differently.
fn write_float(number: f64, out: &mut dyn Write) -> fmt::Result {
    let mut rust = Buffer::<32>::new();
    write!(rust, "{number:?}")?;
    match rust.as_str().split_once('e') {
        Some((digits, exponent)) => write!(out, "{digits}e{:+03}", exponent.parse::<i32>().unwrap_or(0)),
        None => out.write_str(if number.is_nan() { "nan" } else { rust.as_str() }),
    }
}

fn write_string(text: &str, printable: &[(char, char)], out: &mut dyn Write) -> fmt::Result {
    let quote = if text.contains('\'') && !text.contains('"') { '"' } else { '\'' };
    let is_printable = |c: char| {
        printable.get(printable.partition_point(|&(_, last)| last < c)).is_some_and(|&(first, _)| first <= c)
    };
    out.write_char(quote)?;
    let mut written = 0;
    for (at, c) in text.char_indices() {
        let plain =
            if c.is_ascii() { !c.is_ascii_control() && c != quote && c != '\\' } else { is_printable(c) };
        if !plain {
            out.write_str(&text[written..at])?;
            write_escape(c, out)?;
            written = at + c.len_utf8();
        }
    }
    out.write_str(&text[written..])?;
    out.write_char(quote)
}

fn write_escape(c: char, out: &mut dyn Write) -> fmt::Result {
    match (c, u32::from(c)) {
        ('\n' | '\r' | '\t' | '\\' | '\'', _) => write!(out, "{}", c.escape_default()),
        (_, code @ ..=0xff) => write!(out, "\\x{code:02x}"),
        (_, code @ ..=0xffff) => write!(out, "\\u{code:04x}"),
        (_, code) => write!(out, "\\U{code:08x}"),
    }
}

#[cfg(all(test, feature = "serde_json"))]
mod tests {
    use crate::AsValue;

    #[test]
    fn spells_values_as_python_does() {
        let json =
            serde_json::json!([22, 22.0, 1e16, 1e-5, 0.0001, {"a": null}, true, "it's", "'\"\n\0é\u{200b}"]);
        let mut text = String::new();
        super::write_repr(json.as_value(), &[('é', 'é')], &mut text).unwrap();
        assert_eq!(
            text,
            r#"[22, 22.0, 1e+16, 1e-05, 0.0001, {'a': None}, True, "it's", '\'"\n\x00é\u200b']"#
        );
    }
}
