//! YAML as a tree in which every node knows its place, so that a caret can point inside a regex.

mod field;
mod load;
mod scalar;
mod silence;

use std::cell::Cell;
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

pub(crate) use field::{Field, Map, Reader};
pub(crate) use load::load;
pub(crate) use scalar::{Scalar, Schema};
pub(crate) use silence::read_silences;

use crate::source::{Source, Span};

/// A parsed rule file.
pub(crate) struct File {
    pub(crate) source: Arc<Source>,
    /// Those that are not empty.
    pub(crate) documents: Vec<Node>,
}

/// A node, with aliases and `<<` merges already expanded. Cloning one is cheap.
#[derive(Clone)]
pub(crate) struct Node {
    pub(crate) span: Span,
    pub(crate) kind: Rc<Kind>,
}

pub(crate) enum Kind {
    /// What a plain scalar means depends on the [`Schema`]; any other is a string.
    Scalar {
        text: String,
        plain: bool,
        quote: Option<char>,
        /// A place in `text`, and the same one in the file, from which the next search for a later one starts.
        bookmark: Cell<(usize, usize)>,
    },
    List(Vec<Node>),
    /// As written, so a key can repeat. Every key is a scalar.
    Map(Vec<(Node, Node)>),
}

impl Node {
    /// A scalar's text, whatever its type.
    pub(crate) fn text(&self) -> Option<&str> {
        match &*self.kind {
            Kind::Scalar { text, .. } => Some(text),
            _ => None,
        }
    }

    pub(crate) fn scalar(&self, schema: Schema) -> Option<Scalar<'_>> {
        match &*self.kind {
            Kind::Scalar { text, plain: true, .. } => Some(schema.resolve(text)),
            Kind::Scalar { text, plain: false, .. } => Some(Scalar::String(text)),
            _ => None,
        }
    }

    pub(crate) fn items(&self) -> Option<&[Self]> {
        match &*self.kind {
            Kind::List(items) => Some(items),
            _ => None,
        }
    }

    pub(crate) fn entries(&self) -> Option<&[(Self, Self)]> {
        match &*self.kind {
            Kind::Map(entries) => Some(entries),
            _ => None,
        }
    }

    /// The last value of a key, if this is a mapping.
    pub(crate) fn get(&self, key: &str) -> Option<&Self> {
        self.entries()?.iter().rfind(|(name, _)| name.text() == Some(key)).map(|(_, value)| value)
    }

    /// Where a range of this scalar's text stands in the file.
    ///
    /// Quoting, escapes and folding only add characters or change white space, so the two texts can be
    /// walked side by side.
    pub(crate) fn span_within(&self, range: Range<usize>) -> Span {
        let Kind::Scalar { ref text, quote, ref bookmark, .. } = *self.kind else { return self.span.clone() };
        let raw = self.span.text();
        let known = Some(bookmark.get()).filter(|(offset, _)| (1..=range.start).contains(offset));
        let (from, mut at) = known.unwrap_or((0, quote.map_or(0, char::len_utf8)));
        let (mut start, mut end) = (None, at);
        let chars = text[from..].char_indices().map(|(offset, c)| (from + offset, c));
        for (offset, c) in chars.take_while(|&(offset, _)| offset < range.end) {
            if offset <= range.start {
                bookmark.set((offset, at));
            }
            let place = find_char(raw, at, c, quote);
            if offset >= range.start {
                start.get_or_insert(place.start);
            }
            at = place.end;
            if !c.is_whitespace() || start.is_none() {
                end = at;
            }
        }
        let origin = self.span.range.start;
        Span::new(&self.span.source, origin + start.unwrap_or(end)..origin + end)
    }
}

/// The characters of `raw`, from `at` on, that stand for `c`.
fn find_char(raw: &str, mut at: usize, c: char, quote: Option<char>) -> Range<usize> {
    loop {
        let mut rest = raw[at..].chars();
        let length = match (rest.next(), rest.next(), quote) {
            (None, ..) => 0,
            (Some('\\'), Some('\r' | '\n'), Some('"')) => {
                at = raw.len() - raw[at + 1..].trim_start().len();
                continue;
            }
            (Some('\\'), Some('x'), Some('"')) => 4,
            (Some('\\'), Some('u'), Some('"')) => 6,
            (Some('\\'), Some('U'), Some('"')) => 10,
            (Some('\\'), Some(_), Some('"')) | (Some('\''), Some('\''), Some('\'')) => 2,
            (Some(found), ..) if found == c || (found.is_whitespace() && c.is_whitespace()) => {
                found.len_utf8()
            }
            (Some(_), ..) if c.is_whitespace() => 0,
            (Some(skipped), ..) => {
                at += skipped.len_utf8();
                continue;
            }
        };
        return at..raw.floor_char_boundary(at + length);
    }
}

#[cfg(test)]
mod tests;
