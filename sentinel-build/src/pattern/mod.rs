//! One tree for the regexes of every syntax.
//!
//! Flags and dialects end here: a pattern carries its own classes, the word class of `\b` among them,
//! so no later stage knows which syntax it was written in.

mod class;
pub(crate) mod glob;
pub(crate) mod python;
pub(crate) mod re2;
pub(crate) mod rust;
mod scan;

use std::ops::Range;
use std::sync::LazyLock;

pub(crate) use class::Class;

use crate::diagnostic::{Code, Diagnostic, quote};
use crate::yaml::Field;

/// The largest pattern, in [`Pattern::size`]. It bounds the stack that the pattern's NFA needs.
pub(crate) const MAX_PATTERN_SIZE: usize = 25_000;

/// The non-ASCII characters that Python 3.11's `repr` does not escape.
pub(crate) static PYTHON_PRINTABLE: LazyLock<Class> =
    LazyLock::new(|| Class::builtin(r"[\p{age=14.0}--\p{C}--\p{Z}--\p{ascii}]"));

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Pattern {
    Char(char),
    Class(Class),
    /// With no parts, the empty string.
    Concat(Vec<Self>),
    /// Earlier branches are preferred. With none, nothing matches.
    Alternate(Vec<Self>),
    Repeat {
        body: Box<Self>,
        min: u32,
        max: Option<u32>,
        greedy: bool,
    },
    /// A capturing group, numbered from 1.
    Group(u32, Box<Self>),
    Assert(Assertion),
    /// The body of a look-behind has a fixed [`Self::width`].
    Look {
        behind: bool,
        negated: bool,
        body: Box<Self>,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Assertion {
    Start,
    End,
    /// The end, or just before a final `\n`.
    EndOfLastLine,
    LineStart,
    LineEnd,
    /// Whether exactly one neighbour is in `word`, or with `negated` both or neither.
    Boundary {
        word: Class,
        negated: bool,
    },
}

impl Pattern {
    pub(crate) fn literal(text: &str) -> Self {
        Self::Concat(text.chars().map(Self::Char).collect())
    }

    pub(crate) fn repeat(self, min: u32, max: Option<u32>) -> Self {
        Self::Repeat { body: Box::new(self), min, max, greedy: true }
    }

    pub(crate) fn look_ahead(self, negated: bool) -> Self {
        Self::Look { behind: false, negated, body: Box::new(self) }
    }

    /// This pattern, matching only a whole text.
    pub(crate) fn whole(self) -> Self {
        Self::Concat(vec![Self::Assert(Assertion::Start), self, Self::Assert(Assertion::End)])
    }

    /// The one text that this pattern spells, if it is nothing but characters.
    pub(crate) fn as_literal(&self) -> Option<String> {
        match self {
            Self::Char(c) => Some(c.to_string()),
            Self::Concat(parts) => parts.iter().map(Self::as_literal).collect(),
            Self::Group(_, body) => body.as_literal(),
            _ => None,
        }
    }

    pub(crate) fn children(&self) -> &[Self] {
        match self {
            Self::Char(_) | Self::Class(_) | Self::Assert(_) => &[],
            Self::Concat(parts) | Self::Alternate(parts) => parts,
            Self::Repeat { body, .. } | Self::Group(_, body) | Self::Look { body, .. } => {
                std::slice::from_ref(body)
            }
        }
    }

    /// The fewest characters in a match, and the most if there is a most.
    pub(crate) fn width(&self) -> (u32, Option<u32>) {
        let widths = self.children().iter().map(Self::width);
        match self {
            Self::Char(_) | Self::Class(_) => (1, Some(1)),
            Self::Assert(_) | Self::Look { .. } => (0, Some(0)),
            Self::Concat(_) | Self::Group(..) => widths.fold((0, Some(0)), |(min, max), (least, most)| {
                (min.saturating_add(least), max.zip(most).and_then(|(a, b)| a.checked_add(b)))
            }),
            Self::Alternate(_) => widths
                .reduce(|a, b| (a.0.min(b.0), a.1.zip(b.1).map(|(a, b)| a.max(b))))
                .unwrap_or((0, Some(0))),
            Self::Repeat { body, min, max, .. } => match (body.width(), *max) {
                ((_, Some(0)), _) | (_, Some(0)) => (0, Some(0)),
                ((least, most), _) => {
                    (least.saturating_mul(*min), most.zip(*max).and_then(|(a, b)| a.checked_mul(b)))
                }
            },
        }
    }

    /// About how many states the pattern has once its counted repeats are written out.
    pub(crate) fn size(&self) -> usize {
        let inner = self.children().iter().map(Self::size).fold(0, usize::saturating_add);
        match self {
            Self::Concat(_) => inner.max(1),
            Self::Alternate(branches) => inner.saturating_add(branches.len()),
            Self::Repeat { min, max, .. } => {
                let copies = max.unwrap_or(*min).max(1) as usize;
                inner.saturating_mul(copies).saturating_add(copies.saturating_sub(*min as usize) + 1)
            }
            Self::Assert(Assertion::Boundary { .. } | Assertion::EndOfLastLine) => 6,
            Self::Group(..) | Self::Look { .. } => inner.saturating_add(2),
            Self::Char(_) | Self::Class(_) | Self::Assert(_) => 1,
        }
    }
}

/// A parsed regex.
pub(crate) struct Regex {
    pub(crate) pattern: Pattern,
    /// The name of each capturing group, from group 1.
    pub(crate) groups: Vec<Option<String>>,
}

/// The parser of one syntax.
pub(crate) type Syntax = fn(&str) -> Result<Regex, RegexError>;

/// Why a regex was refused.
#[derive(Debug)]
pub(crate) struct RegexError {
    pub(crate) code: Code,
    pub(crate) reason: String,
    /// The bytes of the regex that are at fault.
    pub(crate) range: Range<usize>,
    pub(crate) help: Option<&'static str>,
}

/// Parses the regex `text`, which is written in `field`'s scalar, and reports its faults.
/// `locate` turns a range of `text` into one of the scalar.
pub(crate) fn read(
    field: &Field<'_>,
    text: &str,
    syntax: Syntax,
    locate: impl Fn(Range<usize>) -> Range<usize>,
) -> Option<Regex> {
    let regex = match syntax(text) {
        Ok(regex) => regex,
        Err(RegexError { code, reason, range, help }) => {
            let diagnostic =
                field.at_text(locate(range), code, format!("in the regex {}: {reason}", quote(text)));
            return field.reject(help.into_iter().fold(diagnostic, Diagnostic::help));
        }
    };
    if regex.pattern.size() > MAX_PATTERN_SIZE {
        let message = format!("the regex {} needs more than {MAX_PATTERN_SIZE} states", quote(text));
        let help = "lower its counted repeats, or split it into several";
        return field.reject(field.at_text(locate(0..text.len()), Code::LimitExceeded, message).help(help));
    }
    if let Some(range) = doubled_backslash(text) {
        let (written, meant) = (&text[range.clone()], &text[range.start + 1..range.end]);
        let message = format!("`{written}` in this regex matches a backslash and then `{}`", &meant[1..]);
        let help = format!("for `{meant}`, write one backslash: YAML halves them only inside double quotes");
        field.report(field.at_text(locate(range), Code::DoubledBackslash, message).help(help));
    }
    Some(regex)
}

/// The pattern that `spell` makes of a literal text, which stands at `range` of `field`'s scalar.
pub(crate) fn read_phrase(
    field: &Field<'_>,
    text: &str,
    spell: fn(&str) -> Pattern,
    range: Range<usize>,
) -> Option<Pattern> {
    if text.chars().count() > MAX_PATTERN_SIZE {
        let message = format!("the text {} has more than {MAX_PATTERN_SIZE} characters", quote(text));
        return field.reject(field.at_text(range, Code::LimitExceeded, message));
    }
    Some(spell(text))
}

/// The first `\\b`, `\\d`, `\\s` or `\\w`, in either case, whose backslashes escape one another.
/// A capital that starts a word, as in `C:\\Windows`, is taken as meant.
fn doubled_backslash(text: &str) -> Option<Range<usize>> {
    let bytes = text.as_bytes();
    let mut at = 0;
    while let Some(found) = bytes.get(at..)?.iter().position(|&byte| byte == b'\\') {
        at += found;
        match bytes[at + 1..] {
            [b'\\', b'B' | b'D' | b'S' | b'W', next, ..] if next.is_ascii_alphabetic() => {}
            [b'\\', b'b' | b'd' | b's' | b'w' | b'B' | b'D' | b'S' | b'W', ..] => return Some(at..at + 3),
            _ => {}
        }
        at += 2;
    }
    None
}
