//! Compact JSON, with non-ASCII text left as it is.

use std::fmt::{self, Write};

use crate::Value;

pub(crate) fn write_json(value: Value<'_>, out: &mut dyn Write) -> fmt::Result {
    match value {
        Value::Null => out.write_str("null"),
        Value::Bool(flag) => write!(out, "{flag}"),
        Value::Number(number) => write!(out, "{number}"),
        Value::String(text) => write_string(text, out),
        Value::List(_) | Value::Object(_) => super::write_container(value, [",", ":"], out, &write_json),
    }
}

fn write_string(mut text: &str, out: &mut dyn Write) -> fmt::Result {
    out.write_char('"')?;
    while let Some(at) = text.bytes().position(|byte| matches!(byte, ..b' ' | b'"' | b'\\')) {
        out.write_str(&text[..at])?;
        match text.as_bytes()[at] {
            b'"' => out.write_str("\\\""),
            b'\\' => out.write_str("\\\\"),
            b'\n' => out.write_str("\\n"),
            b'\r' => out.write_str("\\r"),
            b'\t' => out.write_str("\\t"),
            0x08 => out.write_str("\\b"),
            0x0c => out.write_str("\\f"),
            control => write!(out, "\\u{control:04x}"),
        }?;
        text = &text[at + 1..];
    }
    out.write_str(text)?;
    out.write_char('"')
}

#[cfg(all(test, feature = "serde_json"))]
mod tests {
    use crate::AsValue;

    #[test]
    fn spells_values_as_serde_json_does() {
        let json = serde_json::json!({"a\n": [1, -2.0, 1e21, 1e-7, null, true, {}, []], "é": "\"\\\u{1}\u{8}\u{7f}"});
        assert_eq!(json.as_value().to_string(), json.to_string());
    }
}
