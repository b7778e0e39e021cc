//! What the regex parsers share: moving through the text, and refusing a part of it.

use std::ops::Range;

use super::{Pattern, RegexError};
use crate::diagnostic::Code;

pub(super) type Parsed<T> = Result<T, RegexError>;

pub(super) trait Scan<'t> {
    /// The regex, and how many of its bytes have been read.
    fn place(&self) -> (&'t str, usize);

    fn advance(&mut self, bytes: usize);

    fn rest(&self) -> &'t str {
        let (text, at) = self.place();
        &text[at..]
    }

    fn next(&mut self) -> Option<char> {
        self.next_if(|_| true)
    }

    fn next_if(&mut self, wanted: impl Fn(char) -> bool) -> Option<char> {
        self.rest().chars().next().filter(|&c| wanted(c)).inspect(|c| self.advance(c.len_utf8()))
    }

    fn eat(&mut self, prefix: &str) -> bool {
        self.rest().starts_with(prefix).then(|| self.advance(prefix.len())).is_some()
    }

    fn digits(&mut self, radix: u32, most: usize) -> &'t str {
        let rest = self.rest();
        let count = rest.chars().take(most).take_while(|c| c.is_digit(radix)).count();
        self.advance(count);
        &rest[..count]
    }

    /// Reads `a|b`, given how to read a branch, which is told whether it is the first.
    fn branches(&mut self, branch: impl Fn(&mut Self, bool) -> Parsed<Pattern>) -> Parsed<Pattern> {
        let mut branches = vec![branch(self, true)?];
        while self.eat("|") {
            branches.push(branch(self, false)?);
        }
        Ok(one_or(branches, Pattern::Alternate))
    }

    /// Only a `)` can stop the outermost branches short of the end.
    fn end(&mut self) -> Parsed<()> {
        let start = self.place().1;
        if self.eat(")") { self.invalid(start, "this `)` closes no group") } else { Ok(()) }
    }

    /// Refuses what has been read since `start`.
    fn invalid<T>(&self, start: usize, reason: impl Into<String>) -> Parsed<T> {
        Err(invalid(start..self.place().1, reason))
    }

    fn unsupported<T>(&self, start: usize, constructs: &str, help: &'static str) -> Parsed<T> {
        let reason = format!("{constructs} are not supported");
        Err(RegexError {
            code: Code::UnsupportedRegex,
            reason,
            range: start..self.place().1,
            help: Some(help),
        })
    }

    fn back_reference<T>(&self, start: usize) -> Parsed<T> {
        let help = "they cannot be matched in linear time; write out each alternative instead";
        self.unsupported(start, "back-references", help)
    }
}

pub(super) fn invalid(range: Range<usize>, reason: impl Into<String>) -> RegexError {
    RegexError { code: Code::InvalidRegex, reason: reason.into(), range, help: None }
}

pub(super) fn one_or(parts: Vec<Pattern>, join: fn(Vec<Pattern>) -> Pattern) -> Pattern {
    <[Pattern; 1]>::try_from(parts).map_or_else(join, |[only]| only)
}
