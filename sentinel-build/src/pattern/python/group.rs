//! What starts with a parenthesis: groups, look-around, comments and flags.

use super::{Parsed, Parser, Scan, invalid, unicode};
use crate::diagnostic::{Code, quote};
use crate::pattern::rust::MAX_NESTING;
use crate::pattern::{Pattern, RegexError};

/// A set of inline flags.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Flags(u8);

impl Flags {
    pub(super) const NONE: Self = Self(0);
    pub(super) const IGNORE_CASE: Self = Self(1);
    pub(super) const MULTILINE: Self = Self(1 << 1);
    pub(super) const DOT_ALL: Self = Self(1 << 2);
    pub(super) const VERBOSE: Self = Self(1 << 3);
    pub(super) const TEMPLATE: Self = Self(1 << 4);
    pub(super) const ASCII: Self = Self(1 << 5);
    const UNICODE: Self = Self(1 << 6);
    /// At most one of these is on.
    const ALPHABETS: Self = Self::ASCII.with(Self::UNICODE);

    fn named(letter: char) -> Option<Self> {
        Some(match letter {
            'i' => Self::IGNORE_CASE,
            'm' => Self::MULTILINE,
            's' => Self::DOT_ALL,
            'x' => Self::VERBOSE,
            't' => Self::TEMPLATE,
            'a' => Self::ASCII,
            'u' => Self::UNICODE,
            _ => return None,
        })
    }

    /// Whether any of `flags` is on.
    pub(super) fn has(self, flags: Self) -> bool {
        self.0 & flags.0 != 0
    }

    const fn with(self, flags: Self) -> Self {
        Self(self.0 | flags.0)
    }

    fn without(self, flags: Self) -> Self {
        Self(self.0 & !flags.0)
    }
}

impl Parser<'_> {
    /// What the `(` at `open` starts. A comment, or flags for the whole regex, leave no pattern.
    pub(super) fn group(&mut self, open: usize, starts_regex: bool) -> Parsed<Option<Pattern>> {
        if !self.eat("?") {
            return self.capture(open, None).map(Some);
        }
        let behind = self.eat("<");
        let pattern = match self.next() {
            None => return Err(unclosed(open)),
            Some(sign @ ('=' | '!')) => self.look(open, behind, sign == '!'),
            Some(_) if behind => {
                let help = Some("in Python's syntax, a named group is `(?P<name>...)`");
                Err(RegexError { help, ..invalid(open..self.at, "unknown kind of group") })
            }
            Some(':') => self.body(open, self.flags),
            Some('P') if self.eat("<") => self.name(open).and_then(|name| self.capture(open, Some(name))),
            Some('P') if self.eat("=") => self.back_reference(open),
            Some('>') => self.unsupported(open, "atomic groups", "write a plain group, `(?:...)`"),
            Some('(') => self.unsupported(open, "conditional groups", "write out each alternative instead"),
            Some('#') => return self.skip_comment(')')?.then_some(None).ok_or_else(|| unclosed(open)),
            Some(c) if c == '-' || Flags::named(c).is_some() => {
                self.at -= 1;
                return self.flag_group(open, starts_regex);
            }
            Some(_) => self.invalid(open, "unknown kind of group"),
        };
        pattern.map(Some)
    }

    /// The rest of a group, read under `flags`.
    fn body(&mut self, open: usize, flags: Flags) -> Parsed<Pattern> {
        if self.depth == MAX_NESTING {
            let reason = format!("groups nest more than {MAX_NESTING} deep");
            return Err(RegexError { code: Code::LimitExceeded, ..invalid(open..self.at, reason) });
        }
        let outer = (self.flags, self.depth);
        (self.flags, self.depth) = (flags, self.depth + 1);
        let body = self.alternation()?;
        (self.flags, self.depth) = outer;
        self.eat(")").then_some(body).ok_or_else(|| unclosed(open))
    }

    fn capture(&mut self, open: usize, name: Option<String>) -> Parsed<Pattern> {
        self.groups.push(name);
        let index = self.groups.len().try_into().unwrap_or(u32::MAX);
        Ok(Pattern::Group(index, Box::new(self.body(open, self.flags)?)))
    }

    fn name(&mut self, open: usize) -> Parsed<String> {
        let Some((name, _)) = self.rest().split_once('>') else {
            return self.invalid(open, "the group's name has no closing `>`");
        };
        self.at += name.len() + 1;
        if !unicode::is_identifier(name) {
            return self.invalid(open, format!("{} cannot be the name of a group", quote(name)));
        }
        if self.groups.iter().flatten().any(|taken| taken == name) {
            return self.invalid(open, format!("two groups are named {}", quote(name)));
        }
        Ok(name.to_owned())
    }

    fn look(&mut self, open: usize, behind: bool, negated: bool) -> Parsed<Pattern> {
        let body = self.body(open, self.flags)?;
        if behind && !matches!(body.width(), (min, Some(max)) if min == max) {
            let help = Some("give each length a look-behind of its own");
            return Err(RegexError {
                help,
                ..invalid(open..self.at, "a look-behind must have a fixed length")
            });
        }
        Ok(Pattern::Look { behind, negated, body: Box::new(body) })
    }

    /// `(?on)` or `(?on-off:...)`.
    fn flag_group(&mut self, open: usize, starts_regex: bool) -> Parsed<Option<Pattern>> {
        let on = self.flag_letters();
        let off = self.eat("-").then(|| self.flag_letters());
        let (end, last) = (self.at, self.next());
        let scoped = last == Some(':');
        let outer = if scoped && on.has(Flags::ALPHABETS) {
            self.flags.without(Flags::ALPHABETS)
        } else {
            self.flags
        };
        let flags = outer.with(on);
        match (last, off.unwrap_or(Flags::NONE)) {
            (None, _) => Err(unclosed(open)),
            _ if flags.has(Flags::ASCII) && flags.has(Flags::UNICODE) => {
                self.invalid(open, "the flags `a` and `u` exclude each other")
            }
            (Some(')'), _) if off.is_some() => {
                self.invalid(open, "only a group such as `(?-i:...)` can turn flags off")
            }
            (Some(')'), _) if !starts_regex => {
                let help = Some("move them there, or give them a group, as in `(?i:...)`");
                Err(RegexError {
                    help,
                    ..invalid(open..self.at, "these flags are not at the start of the regex")
                })
            }
            (Some(')'), _) => {
                self.flags = flags;
                Ok(None)
            }
            _ if !scoped => self.invalid(end, "unknown flag"),
            _ if off == Some(Flags::NONE) => self.invalid(open, "no flag follows the `-`"),
            (_, off) if on.with(off).has(Flags::TEMPLATE) || off.has(Flags::ALPHABETS.with(on)) => {
                self.invalid(open, "a group cannot change these flags")
            }
            (_, off) => self.body(open, flags.without(off)).map(Some),
        }
    }

    fn flag_letters(&mut self) -> Flags {
        std::iter::from_fn(|| Flags::named(self.next_if(|c| Flags::named(c).is_some())?))
            .fold(Flags::NONE, Flags::with)
    }
}

fn unclosed(open: usize) -> RegexError {
    invalid(open..open + 1, "this `(` is never closed")
}
