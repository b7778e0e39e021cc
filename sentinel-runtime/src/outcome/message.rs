//! Messages with placeholders, filled in as they are written.

use std::fmt::{self, Display, Write};

use super::{Search, Segment, lookup};
use crate::eval::Operand;
use crate::text::{self, CharCounter};
use crate::{Event, PolicyError, Value};

const ELLIPSIS: &str = "...";
const SECRET: &str = "[REDACTED]";

/// The text of a message, before its placeholders are filled in.
#[derive(Clone, Copy)]
#[doc(hidden)]
pub struct Template<'p> {
    /// Written first, and not counted against `max_chars`.
    pub prefix: &'p str,
    pub parts: &'p [Part<'p>],
    pub max_chars: Option<usize>,
}

impl<'p> Template<'p> {
    /// A message with no placeholder.
    pub const fn fixed(text: &'p str) -> Self {
        Self { prefix: text, parts: &[], max_chars: None }
    }

    /// The message about an event.
    pub fn fill(&'p self, event: &'p Event<'p>, error: Option<PolicyError<'p>>) -> Message<'p> {
        Message { template: self, event, error }
    }
}

#[derive(Clone, Copy)]
#[doc(hidden)]
pub enum Part<'p> {
    Text(&'p str),
    Value(&'p Placeholder<'p>),
    /// The first match in the strings under these paths, or else `fallback`.
    Found {
        search: Search<'p>,
        paths: &'p [&'p [Segment<'p>]],
        fallback: &'p str,
    },
    /// Why the rule could not be evaluated.
    Error,
}

/// A value of the event: a string as it is, and anything else as compact JSON.
#[derive(Clone, Copy)]
#[doc(hidden)]
pub struct Placeholder<'p> {
    pub path: &'p [Segment<'p>],
    /// Written if the value is missing or null.
    pub fallback: &'p str,
    /// Written in place of `fallback` if the value is missing.
    pub default: Option<&'p str>,
    /// Whether a string is first read as the boolean or number that it spells.
    pub infer_type: bool,
    /// A string in which this finds anything is withheld.
    pub secret: Option<Search<'p>>,
    pub max_chars: Option<usize>,
}

/// A message or a recommendation. Displaying it fills in its placeholders, and allocates nothing.
#[derive(Clone, Copy)]
pub struct Message<'a> {
    template: &'a Template<'a>,
    event: &'a Event<'a>,
    error: Option<PolicyError<'a>>,
}

impl Message<'_> {
    fn write_part(&self, part: &Part<'_>, out: &mut dyn Write) -> fmt::Result {
        match *part {
            Part::Text(text) => out.write_str(text),
            Part::Value(placeholder) => placeholder.write(self.event, out),
            Part::Found { search, paths, fallback } => {
                let mut found = None;
                for value in paths.iter().filter_map(|path| lookup(self.event, path)) {
                    text::each_string(value, &mut |text| {
                        found = found.or_else(|| search.first(text).ok()?);
                    });
                }
                out.write_str(found.unwrap_or(fallback))
            }
            Part::Error => out.write_str(self.error.map_or("", |error| error.reason)),
        }
    }
}

impl Display for Message<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Template { prefix, parts, max_chars } = *self.template;
        out.write_str(prefix)?;
        write_at_most(max_chars, out, |out| parts.iter().try_for_each(|part| self.write_part(part, out)))
    }
}

impl fmt::Debug for Message<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{:?}", self.to_string())
    }
}

impl Placeholder<'_> {
    fn write(&self, event: &Event<'_>, out: &mut dyn Write) -> fmt::Result {
        let found = Operand(lookup(event, self.path).or(self.default.map(Value::String)));
        match if self.infer_type { found.infer_type().0 } else { found.0 } {
            None | Some(Value::Null) => out.write_str(self.fallback),
            Some(Value::String(text)) if self.secret.is_some_and(|secret| secret.first(text) != Ok(None)) => {
                out.write_str(SECRET)
            }
            Some(Value::String(text)) => write_at_most(self.max_chars, out, |out| out.write_str(text)),
            Some(value) => write_at_most(self.max_chars, out, |out| text::write_json(value, out)),
        }
    }
}

/// Writes a text, or if it has more than `max_chars` characters, as many that end in an ellipsis.
fn write_at_most(
    max_chars: Option<usize>,
    out: &mut dyn Write,
    write: impl Fn(&mut dyn Write) -> fmt::Result,
) -> fmt::Result {
    let Some(max_chars) = max_chars else { return write(out) };
    let mut length = CharCounter::default();
    write(&mut length)?;
    if length.0 <= max_chars {
        return write(out);
    }
    write(&mut Clipped { room: max_chars.saturating_sub(ELLIPSIS.len()), out })?;
    out.write_str(ELLIPSIS)
}

/// Passes on the first `room` characters and drops the rest.
struct Clipped<'w> {
    room: usize,
    out: &'w mut dyn Write,
}

impl Write for Clipped<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        text.chars().take(self.room).try_for_each(|c| {
            self.room -= 1;
            self.out.write_char(c)
        })
    }
}
