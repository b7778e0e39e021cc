//! RE2's classes: bracketed, Perl's, POSIX's and Unicode's.

use regex_syntax::ast::ClassAsciiKind;

use super::Parser;
use crate::pattern::scan::{Parsed, Scan, invalid};
use crate::pattern::{Class, Pattern, rust};

impl Parser<'_> {
    /// Cases are folded before negating, so that `(?i)[^k]` matches no `K`.
    pub(super) fn finish(&self, mut class: Class, negated: bool) -> Class {
        if self.flags.case_blind {
            let mut set = class.to_set();
            set.case_fold_simple();
            class = set.into();
        }
        if negated { class.negated() } else { class }
    }

    pub(super) fn bracketed(&mut self, start: usize) -> Parsed<Class> {
        let negated = self.eat("^");
        let (first, mut ranges) = (self.at, Vec::new());
        // A `]` that comes first is a member.
        while self.at == first || !self.eat("]") {
            match self.named_member()? {
                Some(class) => ranges.extend(class.ranges()),
                None => ranges.push(self.range(start)?),
            }
        }
        Ok(self.finish(Class::of(ranges), negated))
    }

    fn named_member(&mut self) -> Parsed<Option<Class>> {
        let start = self.at;
        if let Some((name, _)) = self.rest().strip_prefix("[:").and_then(|rest| rest.split_once(":]")) {
            self.at += name.len() + "[::]".len();
            return self.named(start, name, posix_class, false).map(Some);
        }
        let class = if self.eat("\\") { self.escaped_class(start)? } else { None };
        if class.is_none() {
            self.at = start;
        }
        Ok(class)
    }

    fn range(&mut self, bracket: usize) -> Parsed<(char, char)> {
        let member = |parser: &mut Self| match parser.next() {
            None => Err(invalid(bracket..bracket + 1, "this `[` is never closed")),
            Some('\\') => parser.escaped_char(parser.at - 1),
            Some(c) => Ok(c),
        };
        let (start, low) = (self.at, member(self)?);
        let high = if !self.rest().starts_with("-]") && self.eat("-") { member(self)? } else { low };
        if high < low { self.invalid(start, "the range runs backwards") } else { Ok((low, high)) }
    }

    /// The class whose backslash has just been read, if it is one.
    pub(super) fn escaped_class(&mut self, start: usize) -> Parsed<Option<Class>> {
        let Some(letter) = self.next_if(|c| "dswpDSWP".contains(c)) else { return Ok(None) };
        let negated = letter.is_ascii_uppercase();
        let class = match letter.to_ascii_lowercase() {
            'd' => Class::of([('0', '9')]),
            's' => Class::of([('\t', '\n'), ('\x0c', '\r'), (' ', ' ')]),
            'w' => rust::ASCII_WORD.clone(),
            _ => {
                let rest = self.rest();
                let braced = rest.strip_prefix('{').and_then(|rest| rest.split_once('}'));
                let (name, after) = braced.unwrap_or(rest.split_at(rest.ceil_char_boundary(1)));
                self.at += rest.len() - after.len();
                return self.named(start, name, unicode_class, negated).map(Some);
            }
        };
        Ok(Some(self.finish(class, negated)))
    }

    /// A `^` before the name negates the class.
    fn named(
        &self,
        start: usize,
        name: &str,
        find: fn(&str) -> Option<Class>,
        negated: bool,
    ) -> Parsed<Class> {
        match find(name.strip_prefix('^').unwrap_or(name)) {
            Some(class) => Ok(self.finish(class, negated != name.starts_with('^'))),
            None => self.invalid(start, "RE2 has no class of this name"),
        }
    }
}

fn posix_class(name: &str) -> Option<Class> {
    ClassAsciiKind::from_name(name).and_then(|_| lookup(name, "[[:", ":]]"))
}

/// RE2 knows general categories and scripts, and no other property.
fn unicode_class(name: &str) -> Option<Class> {
    lookup(name, r"\p{gc=", "}").or_else(|| lookup(name, r"\p{sc=", "}"))
}

/// Takes a named class from the tables of Rust's parser, which spells it between `before` and `after`.
fn lookup(name: &str, before: &str, after: &str) -> Option<Class> {
    if !name.chars().all(|c| c.is_ascii_alphabetic() || c == '_') {
        return None;
    }
    match rust::parse(&format!("{before}{name}{after}")).ok()?.pattern {
        Pattern::Class(class) => Some(class),
        only => only.as_literal()?.chars().next().map(Class::single),
    }
}
