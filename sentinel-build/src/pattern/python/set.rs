//! Sets in square brackets. They do not nest, and have no operators.

use regex_syntax::hir::{ClassUnicode, ClassUnicodeRange};

use super::escape::Member;
use super::{Parsed, Parser, Scan, invalid, unicode};
use crate::pattern::{Class, Pattern};

impl Parser<'_> {
    /// The set whose `[` is at `open`.
    pub(super) fn set(&mut self, open: usize) -> Parsed<Pattern> {
        let negated = self.eat("^");
        let (first, mut ranges, mut categories) = (self.at, Vec::new(), Vec::new());
        while self.at == first || !self.eat("]") {
            let start = self.at;
            let member = self.member(open)?;
            let last =
                if !self.rest().starts_with("-]") && self.eat("-") { Some(self.member(open)?) } else { None };
            match (member, last) {
                (Member::Class(category), None) => categories.push(category),
                (Member::CodePoint(only), None) => ranges.extend(characters(only, only)),
                (Member::CodePoint(low), Some(Member::CodePoint(high))) if low <= high => {
                    ranges.extend(characters(low, high));
                }
                _ => return self.invalid(start, "a range must run from one character up to another"),
            }
        }
        let mut set = unicode::with_other_cases(ClassUnicode::new(ranges), self.flags);
        for category in categories {
            set.union(&category.to_set());
        }
        Ok(match set.ranges() {
            _ if negated => Pattern::Class(Class::from(set).negated()),
            [only] if only.start() == only.end() => Pattern::Char(only.start()),
            _ => Pattern::Class(set.into()),
        })
    }

    fn member(&mut self, open: usize) -> Parsed<Member> {
        let start = self.at;
        match self.next() {
            None => Err(invalid(open..open + 1, "this `[` is never closed")),
            Some('\\') => self.escaped().and_then(|c| self.escaped_member(start, c)),
            Some(c) => Ok(Member::CodePoint(c.into())),
        }
    }
}

/// A range of code points, less the surrogates at its ends.
fn characters(low: u32, high: u32) -> Option<ClassUnicodeRange> {
    let (low, high) = (char::from_u32(low).unwrap_or('\u{e000}'), char::from_u32(high).unwrap_or('\u{d7ff}'));
    (low <= high).then(|| ClassUnicodeRange::new(low, high))
}
