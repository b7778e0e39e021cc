//! Where a value ends. It needs no quotes, so it runs until something that can only be syntax.

use std::ops::Range;

use super::words::Cursor;
use crate::diagnostic::{Code, quote};
use crate::yaml::Field;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Shape {
    Text,
    /// Also ends at a comma.
    Item,
    /// Never ends inside a group or class, or at an escaped character.
    Regex,
}

pub(super) struct Value {
    pub(super) text: String,
    /// Its place in the condition, without quotes.
    pub(super) range: Range<usize>,
    pub(super) quote: Option<char>,
}

impl Value {
    /// Where a range of the text stands in the condition, in which quotes are doubled.
    pub(super) fn locate(&self, range: Range<usize>) -> Range<usize> {
        let doubled = |end| self.quote.map_or(0, |quote| self.text[..end].matches(quote).count());
        let place = |offset| self.range.start + offset + doubled(offset);
        place(range.start)..place(range.end)
    }

    /// The items of a list that was quoted as a whole.
    pub(super) fn split(self) -> Vec<Self> {
        if !self.text.contains(',') {
            return vec![self];
        }
        let mut start = self.range.start;
        let item = |text: &str| {
            let length = text.len() + self.quote.map_or(0, |quote| text.matches(quote).count());
            let range = start..start + length;
            start = range.end + 1;
            Self { text: text.trim().to_owned(), range, quote: self.quote }
        };
        self.text.split(',').map(item).collect()
    }
}

pub(super) struct Scanner<'f> {
    pub(super) field: &'f Field<'f>,
    pub(super) shape: Shape,
    /// Whether a `(` of the condition is waiting for its `)`.
    pub(super) in_group: bool,
}

impl Scanner<'_> {
    /// A bare value may be empty. `None` if the rest of the condition cannot be made out.
    pub(super) fn scan(&self, cursor: &mut Cursor<'_>) -> Option<Value> {
        match cursor.peek() {
            Some(quote @ ('"' | '\'')) => self.quoted(cursor, quote),
            _ => Some(self.bare(cursor)),
        }
    }

    fn quoted(&self, cursor: &mut Cursor<'_>, mark: char) -> Option<Value> {
        let open = cursor.at;
        let mut text = String::new();
        while cursor.rest().starts_with(mark) {
            let Some((piece, _)) = cursor.rest()[1..].split_once(mark) else {
                let help = "close it, or put the whole value in the other kind of quotes";
                return self.reject(open..open + 1, "this quote is never closed", help);
            };
            text.extend((cursor.at > open).then_some(mark));
            text += piece;
            cursor.at += piece.len() + 2;
        }
        let range = open + 1..cursor.at - 1;
        let ends = match cursor.peek() {
            None => true,
            Some(',') => self.shape == Shape::Item,
            Some(')') => self.in_group,
            Some(_) => connective(*cursor).is_some(),
        };
        if !ends {
            let word = cursor.word();
            let help = "join tests with `AND` or `OR`; for a quote inside a value, write it twice";
            return self.reject(word.range, &format!("{} follows a closing quote", quote(word.text)), help);
        }
        Some(Value { text, range, quote: Some(mark) })
    }

    fn reject<T>(&self, range: Range<usize>, message: &str, help: &str) -> Option<T> {
        self.field.reject(self.field.at_text(range, Code::InvalidCondition, message).help(help))
    }

    fn bare(&self, cursor: &mut Cursor<'_>) -> Value {
        let (start, is_regex) = (cursor.at, self.shape == Shape::Regex);
        let mut open_parentheses = 0_usize;
        while let Some(c) = cursor.rest().chars().next() {
            match c {
                '\\' | '[' if is_regex => {
                    cursor.at += regex_atom(cursor.rest());
                    continue;
                }
                '(' => open_parentheses += 1,
                ')' if open_parentheses > 0 => open_parentheses -= 1,
                ')' if self.in_group => break,
                // In a regex this is an error, which is reported when that is parsed.
                ')' if !is_regex => self.warn_kept(cursor.at..cursor.at + 1, ")", "no group is open"),
                ',' if self.shape == Shape::Item => break,
                _ if is_regex && (open_parentheses > 0 || follows_escaped_space(*cursor)) => {}
                _ if self.ends_at_connective(*cursor) => break,
                _ => {}
            }
            cursor.at += c.len_utf8();
        }
        let text = cursor.text[start..cursor.at].trim_end();
        Value { text: text.to_owned(), range: start..start + text.len(), quote: None }
    }

    fn ends_at_connective(&self, cursor: Cursor<'_>) -> bool {
        let Some(word) = connective(cursor) else { return false };
        let after = Cursor { at: cursor.at + word.len(), ..cursor };
        let ends = matches!(word, "AND" | "OR") || after.starts_test();
        if !ends {
            self.warn_kept(cursor.at..after.at, word, "no test follows it");
        }
        ends
    }

    fn warn_kept(&self, range: Range<usize>, text: &str, reason: &str) {
        let message = format!("{} is part of the value, as {reason}", quote(text));
        let help = "if that is what you mean, put the value in quotes";
        self.field.report(self.field.at_text(range, Code::AmbiguousValue, message).help(help));
    }
}

/// The word `and` or `or`, in any case, if it stands here by itself.
fn connective(cursor: Cursor<'_>) -> Option<&str> {
    let stands_here = |keyword: &str| {
        let (word, after) = cursor.rest().split_at_checked(keyword.len())?;
        let ends = after.chars().next().is_none_or(|c| c.is_whitespace() || c == '(');
        (ends && word.eq_ignore_ascii_case(keyword)).then_some(word)
    };
    cursor.text[..cursor.at].strip_suffix(char::is_whitespace)?;
    stands_here("and").or_else(|| stands_here("or"))
}

fn follows_escaped_space(cursor: Cursor<'_>) -> bool {
    let before = cursor.text[..cursor.at].strip_suffix(char::is_whitespace);
    before.is_some_and(|before| before.bytes().rev().take_while(|&byte| byte == b'\\').count() % 2 == 1)
}

/// The length of the escape or the class, nested ones included, that `regex` starts with.
fn regex_atom(regex: &str) -> usize {
    let mut chars = regex.char_indices().peekable();
    let mut open_classes = 0_usize;
    while let Some((_, c)) = chars.next() {
        match c {
            '\\' => drop(chars.next()),
            '[' => {
                open_classes += 1;
                // A `]` that comes first in a class is one of its members.
                chars.next_if(|&(_, c)| c == '^');
                chars.next_if(|&(_, c)| c == ']');
            }
            ']' => open_classes -= 1,
            _ => {}
        }
        if open_classes == 0 {
            break;
        }
    }
    chars.next().map_or(regex.len(), |(at, _)| at)
}
