//! The words of a condition.
//!
//! Values are free text, so there is no lexer: the parser asks for the kind of word that it expects.

use std::ops::Range;

use super::{Path, operator};

/// A place in a condition. A copy of one looks ahead.
#[derive(Clone, Copy)]
pub(super) struct Cursor<'a> {
    pub(super) text: &'a str,
    pub(super) at: usize,
}

pub(super) struct Word<'a> {
    pub(super) text: &'a str,
    pub(super) range: Range<usize>,
}

impl<'a> Cursor<'a> {
    pub(super) fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    /// The next character that is not white space.
    pub(super) fn peek(&mut self) -> Option<char> {
        self.at = self.text.len() - self.rest().trim_start().len();
        self.rest().chars().next()
    }

    pub(super) fn eat(&mut self, symbol: char) -> bool {
        let found = self.peek() == Some(symbol);
        self.at += if found { symbol.len_utf8() } else { 0 };
        found
    }

    /// Passes a keyword, in any letter case, if it is next.
    pub(super) fn eat_keyword(&mut self, keyword: &str) -> bool {
        let mut ahead = *self;
        let found = ahead.word().text.eq_ignore_ascii_case(keyword);
        if found {
            *self = ahead;
        }
        found
    }

    /// The next word, parenthesis or comparison sign. At the end it is empty.
    pub(super) fn word(&mut self) -> Word<'a> {
        let first = self.peek();
        let rest = self.rest();
        let length = match first {
            Some('(' | ')') => 1,
            Some('<' | '>' | '=' | '!') => 1 + usize::from(rest[1..].starts_with('=')),
            _ => rest.find(|c: char| c.is_whitespace() || "()<>=!".contains(c)).unwrap_or(rest.len()),
        };
        let range = self.at..self.at + length;
        self.at = range.end;
        Word { text: &rest[..length], range }
    }

    /// Whether what follows reads as a test, as far as its operator.
    pub(super) fn starts_test(mut self) -> bool {
        while self.eat('(') || self.eat_keyword("not") {}
        let has_path = Path::parse(self.word().text).is_some();
        self.eat_keyword("not");
        has_path && operator::find(self.word().text).is_some()
    }
}

pub(super) fn is_path_char(c: char) -> bool {
    c.is_alphanumeric() || matches!(c, '_' | '-')
}
