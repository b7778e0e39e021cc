//! The ways in which a value becomes text for a scan, none of which needs the heap.

mod buffer;
mod encoding;
mod hosts;
mod json;
mod numbers;
mod paths;
mod python;
mod shell;

use std::fmt::{self, Write};

pub(crate) use buffer::Buffer;
pub use encoding::{Utf16Unit, decode_text, utf16_unit};
pub(crate) use json::write_json;
pub(crate) use numbers::{digit_value, infer_type, parse_decimal};
pub use paths::Roots;

use crate::Value;

/// Which texts a value has. A test holds if it holds for any one of them. Null has none.
#[derive(Clone, Copy, Debug)]
pub enum Reading {
    /// A string itself.
    String,
    /// Every string value, at any depth.
    Strings,
    /// Every key, string, number and boolean, at any depth.
    Nested,
    /// A string itself, and anything else as compact JSON.
    Json,
    /// As Python's `str` gives it. The ranges are of the non-ASCII characters that it leaves unescaped.
    Python { printable: &'static [(char, char)] },
    /// The first word of a shell command.
    Program,
    /// The host of each URL in the string fields of an object.
    Hosts,
}

/// What receives the texts of a reading: each either whole, or written in pieces and then ended.
pub(crate) trait Sink: Write {
    fn end(&mut self);

    fn whole(&mut self, text: &str) {
        // A sink's only error is "no more is needed".
        let _ = self.write_str(text);
        self.end();
    }

    fn chars(&mut self, text: &mut dyn Iterator<Item = char>) {
        for c in text {
            let _ = self.write_char(c);
        }
        self.end();
    }
}

impl Reading {
    pub(crate) fn read(self, value: Value<'_>, sink: &mut dyn Sink) {
        let mut stream = |write: &dyn Fn(&mut dyn Write) -> fmt::Result| {
            let _ = write(sink);
            sink.end();
        };
        match (self, value) {
            (_, Value::Null) => {}
            (Self::Program, Value::String(command)) => {
                if let Some(mut word) = shell::program(command) {
                    sink.chars(&mut word);
                }
            }
            (Self::Hosts, _) => hosts::each_host(value, &mut |host| sink.chars(host)),
            (_, Value::String(text)) => sink.whole(text),
            (Self::String | Self::Program, _) => {}
            (Self::Strings, _) => each_string(value, &mut |text| sink.whole(text)),
            (Self::Nested, _) => each_text(value, &mut |text| sink.whole(text)),
            (Self::Json, _) => stream(&|out| write_json(value, out)),
            (Self::Python { printable }, _) => stream(&|out| python::write_repr(value, printable, out)),
        }
    }

    pub(crate) fn count_chars(self, value: Value<'_>) -> u64 {
        let mut counter = CharCounter::default();
        self.read(value, &mut counter);
        counter.0 as u64
    }

    pub(crate) fn count_bytes(self, value: Value<'_>) -> u64 {
        let mut counter = ByteCounter(0);
        self.read(value, &mut counter);
        counter.0 as u64
    }
}

/// A value as Python's `repr` spells it.
pub fn python_repr(value: Value<'_>, printable: &[(char, char)]) -> String {
    let mut text = String::new();
    let _ = python::write_repr(value, printable, &mut text);
    text
}

/// Calls `visit` with every string value, at any depth.
pub(crate) fn each_string<'a>(value: Value<'a>, visit: &mut dyn FnMut(&'a str)) {
    match value {
        Value::String(text) => visit(text),
        Value::List(list) => list.items().for_each(|item| each_string(item, visit)),
        Value::Object(object) => object.each_field(&mut |_, field| each_string(field, visit)),
        Value::Null | Value::Bool(_) | Value::Number(_) => {}
    }
}

/// Calls `visit` with every key, string, number and boolean, at any depth.
pub(crate) fn each_text(value: Value<'_>, visit: &mut dyn FnMut(&str)) {
    match value {
        Value::Null => {}
        Value::String(text) => visit(text),
        Value::Bool(_) | Value::Number(_) => {
            let mut spelling = Buffer::<32>::new();
            if write_json(value, &mut spelling).is_ok() {
                visit(spelling.as_str());
            }
        }
        Value::List(list) => list.items().for_each(|item| each_text(item, visit)),
        Value::Object(object) => object.each_field(&mut |name, field| {
            visit(name);
            each_text(field, visit);
        }),
    }
}

/// Counts the characters written to it.
#[derive(Default)]
pub(crate) struct CharCounter(pub(crate) usize);

impl Write for CharCounter {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.0 += text.chars().count();
        Ok(())
    }
}

impl Sink for CharCounter {
    fn end(&mut self) {}
}

struct ByteCounter(usize);

impl Write for ByteCounter {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.0 += text.len();
        Ok(())
    }
}

impl Sink for ByteCounter {
    fn end(&mut self) {}
}

/// Writes a list or an object between its brackets, leaving each key and member to `write`.
fn write_container(
    value: Value<'_>,
    [comma, colon]: [&str; 2],
    out: &mut dyn Write,
    write: &dyn Fn(Value<'_>, &mut dyn Write) -> fmt::Result,
) -> fmt::Result {
    let [open, close] = if matches!(value, Value::List(_)) { ['[', ']'] } else { ['{', '}'] };
    let mut result = out.write_char(open);
    let mut separator = "";
    let mut write_member = |name: Option<&str>, member: Value<'_>| {
        result = result.and_then(|()| {
            out.write_str(std::mem::replace(&mut separator, comma))?;
            if let Some(name) = name {
                write(Value::String(name), out)?;
                out.write_str(colon)?;
            }
            write(member, out)
        });
    };
    match value {
        Value::List(list) => list.items().for_each(|item| write_member(None, item)),
        Value::Object(object) => object.each_field(&mut |name, field| write_member(Some(name), field)),
        _ => {}
    }
    result.and_then(|()| out.write_char(close))
}
