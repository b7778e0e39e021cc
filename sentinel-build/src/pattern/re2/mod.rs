//! RE2's syntax, as Go's `regexp` has it.
//!
//! It looks like Rust's, but that parser would misread it. Here `\d`, `\s`, `\w` and `\b` are ASCII; a `{`
//! that starts no repeat, a `[` or `&&` in a class, and `\<` are literals; and there are `\Q..\E` and octal.

mod class;

use super::rust::{ASCII_WORD, MAX_NESTING};
use super::scan::{Parsed, Scan, invalid, one_or};
use super::{Assertion, Class, Pattern, Regex, RegexError};
use crate::diagnostic::Code;

/// The largest count in a repeat.
const MAX_COUNT: u32 = 1000;

pub(crate) fn parse(text: &str) -> Parsed<Regex> {
    let mut parser = Parser { text, at: 0, flags: Flags::default(), depth: 0, groups: Vec::new() };
    let pattern = parser.alternation()?;
    parser.end()?;
    Ok(Regex { pattern, groups: parser.groups })
}

struct Parser<'t> {
    text: &'t str,
    at: usize,
    flags: Flags,
    /// How many groups are open.
    depth: u32,
    groups: Vec<Option<String>>,
}

#[derive(Clone, Copy, Default)]
#[expect(clippy::struct_excessive_bools, reason = "each is set and cleared by itself")]
struct Flags {
    case_blind: bool,
    multiline: bool,
    dot_matches_newline: bool,
    swap_greed: bool,
}

impl Parser<'_> {
    fn alternation(&mut self) -> Parsed<Pattern> {
        self.branches(|parser, _| parser.sequence())
    }

    fn sequence(&mut self) -> Parsed<Pattern> {
        let mut items = Vec::new();
        let mut repeated = false;
        loop {
            let start = self.at;
            if let Some((min, max)) = self.bounds()? {
                let body = match items.pop() {
                    Some(body) if !repeated => Box::new(body),
                    Some(_) => return self.invalid(start, "a repeat cannot follow another"),
                    None => return self.invalid(start, "there is nothing to repeat"),
                };
                items.push(Pattern::Repeat {
                    body,
                    min,
                    max,
                    greedy: self.eat("?") == self.flags.swap_greed,
                });
                repeated = true;
                continue;
            }
            let anchor = |line, text| Pattern::Assert(if self.flags.multiline { line } else { text });
            let (caret, dollar) =
                (anchor(Assertion::LineStart, Assertion::Start), anchor(Assertion::LineEnd, Assertion::End));
            match self.next_if(|c| c != '|' && c != ')') {
                None => return Ok(one_or(items, Pattern::Concat)),
                Some('(') => items.extend(self.group(start)?),
                Some('[') => items.push(Pattern::Class(self.bracketed(start)?)),
                Some('\\') if self.eat("Q") => items.extend(self.quoted()),
                Some('\\') => items.push(self.escape(start)?),
                Some('.') if self.flags.dot_matches_newline => items.push(Pattern::Class(Class::any())),
                Some('.') => items.push(Pattern::Class(Class::single('\n').negated())),
                Some('^') => items.push(caret),
                Some('$') => items.push(dollar),
                Some(c) => items.push(self.literal(c)),
            }
            repeated = false;
        }
    }

    /// The bounds of the repeat that starts here, if one does.
    fn bounds(&mut self) -> Parsed<Option<(u32, Option<u32>)>> {
        let start = self.at;
        let bounds = match self.next() {
            Some('*') => Some((0, None)),
            Some('+') => Some((1, None)),
            Some('?') => Some((0, Some(1))),
            Some('{') => self.counted_bounds(),
            _ => None,
        };
        match bounds {
            None => self.at = start,
            Some((min, max)) if max.unwrap_or(min) > MAX_COUNT => {
                return self.invalid(start, format!("a repeat counts to at most {MAX_COUNT}"));
            }
            Some((min, Some(max))) if max < min => {
                return self.invalid(start, "the repeat's minimum is above its maximum");
            }
            Some(_) => {}
        }
        Ok(bounds)
    }

    fn counted_bounds(&mut self) -> Option<(u32, Option<u32>)> {
        let count = |parser: &mut Self| {
            let digits = parser.digits(10, usize::MAX);
            (digits == "0" || digits.starts_with(|c| c != '0')).then(|| digits.parse().unwrap_or(u32::MAX))
        };
        let min = count(self)?;
        if self.eat(",}") {
            return Some((min, None));
        }
        let max = if self.eat(",") { count(self)? } else { min };
        self.eat("}").then_some((min, Some(max)))
    }

    /// `None` for flags alone, which hold until the enclosing group ends.
    fn group(&mut self, start: usize) -> Parsed<Option<Pattern>> {
        let outer_flags = self.flags;
        let number = if ["?=", "?!", "?<=", "?<!"].iter().any(|opener| self.eat(opener)) {
            let help = "RE2 has none: match the text around it too, and keep that with a group";
            return self.unsupported(start, "look-ahead and look-behind", help);
        } else if self.eat("?P<") || self.eat("?<") {
            let name = self.group_name(start)?;
            Some(self.add_group(Some(name)))
        } else if self.eat("?") {
            if self.set_flags(start)? == ')' {
                return Ok(None);
            }
            None
        } else {
            Some(self.add_group(None))
        };
        if self.depth == MAX_NESTING {
            let fault = invalid(start..self.at, format!("groups nest more than {MAX_NESTING} deep"));
            return Err(RegexError { code: Code::LimitExceeded, ..fault });
        }
        self.depth += 1;
        let body = self.alternation()?;
        (self.depth, self.flags) = (self.depth - 1, outer_flags);
        if !self.eat(")") {
            return Err(invalid(start..start + 1, "this `(` is never closed"));
        }
        Ok(Some(match number {
            Some(number) => Pattern::Group(number, Box::new(body)),
            None => body,
        }))
    }

    fn add_group(&mut self, name: Option<String>) -> u32 {
        self.groups.push(name);
        self.groups.len().try_into().unwrap_or(u32::MAX)
    }

    fn group_name(&mut self, start: usize) -> Parsed<String> {
        let name: String = std::iter::from_fn(|| self.next_if(|c| ASCII_WORD.contains(c))).collect();
        if name.is_empty() || !self.eat(">") {
            return self.invalid(start, "a group's name is ASCII letters, digits and `_`, and then `>`");
        }
        if self.groups.iter().flatten().any(|earlier| *earlier == name) {
            return self.invalid(start, "an earlier group has this name");
        }
        Ok(name)
    }

    /// Returns the `:` or `)` that ends the flags.
    fn set_flags(&mut self, start: usize) -> Parsed<char> {
        let mut on = true;
        loop {
            let after_minus = self.text[..self.at].ends_with('-');
            match self.next() {
                Some('i') => self.flags.case_blind = on,
                Some('m') => self.flags.multiline = on,
                Some('s') => self.flags.dot_matches_newline = on,
                Some('U') => self.flags.swap_greed = on,
                Some('-') if on => on = false,
                Some(end @ (':' | ')')) if !after_minus => return Ok(end),
                _ => {
                    return self
                        .invalid(start, "expected the flags `i`, `m`, `s` or `U`, and then `:` or `)`");
                }
            }
        }
    }

    /// The characters up to `\E`, or to the end.
    fn quoted(&mut self) -> Vec<Pattern> {
        let text = self.rest().split(r"\E").next().unwrap_or_default();
        self.at += text.len();
        self.eat(r"\E");
        text.chars().map(|c| self.literal(c)).collect()
    }

    fn escape(&mut self, start: usize) -> Parsed<Pattern> {
        let boundary = |negated| Assertion::Boundary { word: ASCII_WORD.clone(), negated };
        Ok(match self.next_if(|c| matches!(c, 'A' | 'z' | 'b' | 'B')) {
            Some('A') => Pattern::Assert(Assertion::Start),
            Some('z') => Pattern::Assert(Assertion::End),
            Some(letter) => Pattern::Assert(boundary(letter == 'B')),
            None => match self.escaped_class(start)? {
                Some(class) => Pattern::Class(class),
                None => self.escaped_char(start).map(|c| self.literal(c))?,
            },
        })
    }

    fn escaped_char(&mut self, start: usize) -> Parsed<char> {
        // One digit other than 0 would be a back-reference.
        let code = if let [b'0', ..] | [b'1'..=b'7', b'0'..=b'7', ..] = self.rest().as_bytes() {
            u32::from_str_radix(self.digits(8, 3), 8).ok()
        } else if self.eat("x{") {
            u32::from_str_radix(self.digits(16, usize::MAX), 16).ok().filter(|_| self.eat("}"))
        } else if self.eat("x") {
            Some(self.digits(16, 2))
                .filter(|digits| digits.len() == 2)
                .and_then(|it| u32::from_str_radix(it, 16).ok())
        } else {
            match self.next() {
                Some('1'..='9') => return self.back_reference(start),
                Some(c) if c.is_ascii() && !c.is_ascii_alphanumeric() => return Ok(c),
                letter => "atnvfr"
                    .chars()
                    .zip([7, 9, 10, 11, 12, 13])
                    .find(|it| Some(it.0) == letter)
                    .map(|it| it.1),
            }
        };
        code.and_then(char::from_u32).map_or_else(|| self.invalid(start, "RE2 has no such escape"), Ok)
    }

    fn literal(&self, c: char) -> Pattern {
        if self.flags.case_blind {
            Pattern::Class(self.finish(Class::single(c), false))
        } else {
            Pattern::Char(c)
        }
    }
}

impl<'t> Scan<'t> for Parser<'t> {
    fn place(&self) -> (&'t str, usize) {
        (self.text, self.at)
    }

    fn advance(&mut self, bytes: usize) {
        self.at += bytes;
    }
}
