//! What follows a backslash.

use super::{Item, Parsed, Parser, Scan, invalid, unicode};
use crate::pattern::{Assertion, Class, Pattern, RegexError};

/// What a character or an escape stands for.
pub(super) enum Member {
    /// Python lets this be a surrogate, which no text of ours holds.
    CodePoint(u32),
    Class(Class),
}

impl Parser<'_> {
    /// An escape outside a set, whose backslash is at `start`.
    pub(super) fn escape(&mut self, start: usize) -> Parsed<Item> {
        let anchor = |assertion| Ok(Item::Anchor(Pattern::Assert(assertion)));
        let member = match self.escaped()? {
            'A' => return anchor(Assertion::Start),
            'Z' => return anchor(Assertion::End),
            letter @ ('b' | 'B') => return Ok(Item::Anchor(self.boundary(letter == 'B'))),
            '1'..='9'
                if !matches!(
                    self.text.as_bytes()[start + 1..],
                    [b'0'..=b'7', b'0'..=b'7', b'0'..=b'7', ..]
                ) =>
            {
                self.digits(10, 1);
                let group = self.text[start + 1..self.at].parse().unwrap_or(usize::MAX);
                if group > self.groups.len() {
                    return self.invalid(start, format!("there is no group {group} to refer to"));
                }
                return self.back_reference(start);
            }
            c => self.escaped_member(start, c)?,
        };
        Ok(Item::Atom(match member {
            Member::CodePoint(code) => char::from_u32(code)
                .map_or_else(|| Pattern::Class(Class::of([])), |c| unicode::literal(c, self.flags)),
            Member::Class(class) => Pattern::Class(class),
        }))
    }

    /// The character after a backslash.
    pub(super) fn escaped(&mut self) -> Parsed<char> {
        self.next().ok_or_else(|| invalid(self.at - 1..self.at, "the last backslash escapes nothing"))
    }

    /// The escapes that a set can hold too. `c` follows the backslash at `start`.
    pub(super) fn escaped_member(&mut self, start: usize, c: char) -> Parsed<Member> {
        Ok(Member::CodePoint(match c {
            'd' | 'D' | 's' | 'S' | 'w' | 'W' => return Ok(Member::Class(unicode::category(c, self.flags))),
            'a' => 0x07,
            'b' => 0x08,
            't' => 0x09,
            'n' => 0x0a,
            'v' => 0x0b,
            'f' => 0x0c,
            'r' => 0x0d,
            'x' => self.hexadecimal(start, 2)?,
            'u' => self.hexadecimal(start, 4)?,
            'U' => self.hexadecimal(start, 8)?,
            '0'..='7' => self.octal(start)?,
            'N' if self.eat("{") => {
                self.skip_comment('}')?;
                let help = r"write the character itself, or its number as in `\u00e9`";
                return self.unsupported(start, "named characters", help);
            }
            _ if c.is_ascii_alphanumeric() => return Err(unknown_escape(start, c)),
            _ => c.into(),
        }))
    }

    fn hexadecimal(&mut self, start: usize, length: usize) -> Parsed<u32> {
        let digits = self.digits(16, length);
        match u32::from_str_radix(digits, 16) {
            _ if digits.len() < length => {
                self.invalid(start, format!("this escape needs {length} hexadecimal digits"))
            }
            Ok(code) if code <= char::MAX.into() => Ok(code),
            _ => self.invalid(start, "there is no such character"),
        }
    }

    fn octal(&mut self, start: usize) -> Parsed<u32> {
        self.digits(8, 2);
        u8::from_str_radix(&self.text[start + 1..self.at], 8)
            .map(u32::from)
            .or_else(|_| self.invalid(start, r"an octal escape cannot be above `\377`"))
    }

    fn boundary(&self, negated: bool) -> Pattern {
        let boundary =
            Pattern::Assert(Assertion::Boundary { word: unicode::category('w', self.flags), negated });
        if negated && self.may_meet_empty_text {
            return Pattern::Concat(vec![boundary, Pattern::literal("").whole().look_ahead(true)]);
        }
        boundary
    }
}

fn unknown_escape(start: usize, c: char) -> RegexError {
    let help = match c {
        'z' => Some(r"in Python's syntax, the end of the text is `\Z`"),
        'p' | 'P' => Some(r"Python's syntax has no Unicode properties; `[^\W\d_]` matches any letter"),
        _ => None,
    };
    RegexError { help, ..invalid(start..start + 2, format!(r"unknown escape `\{c}`")) }
}
