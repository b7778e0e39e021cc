//! The syntax of Python 3.11's `re`, for text patterns.
//!
//! This accepts what Python does, less what no automaton can match and `\N{..}`. The parser is one
//! recursive descent: sequences and repeats are here, and the rest in the modules named for them.

mod escape;
mod group;
mod set;
mod unicode;

use self::group::Flags;
use super::scan::{Parsed, Scan, invalid, one_or};
use super::{Assertion, Pattern, Regex};

pub(crate) fn parse(text: &str) -> Parsed<Regex> {
    let regex = Parser::new(text, false).regex()?;
    // Python's `\B` fails in an empty text. Saying so takes a look-ahead, which only a pattern that
    // can match no characters has need of.
    if text.contains(r"\B") && regex.pattern.width().0 == 0 {
        return Parser::new(text, true).regex();
    }
    Ok(regex)
}

/// A pattern of the compiler's own.
#[expect(clippy::expect_used, reason = "the text is a constant of the compiler, never a user's")]
pub(crate) fn builtin(text: &'static str) -> Pattern {
    parse(text).expect("a built-in pattern is valid").pattern
}

struct Parser<'t> {
    text: &'t str,
    at: usize,
    flags: Flags,
    /// How many groups are open.
    depth: u32,
    groups: Vec<Option<String>>,
    may_meet_empty_text: bool,
}

/// A member of a sequence. Python lets a repeat follow only an atom.
enum Item {
    Atom(Pattern),
    Anchor(Pattern),
    Repeat(Pattern),
}

impl Item {
    fn into_pattern(self) -> Pattern {
        let (Self::Atom(pattern) | Self::Anchor(pattern) | Self::Repeat(pattern)) = self;
        pattern
    }
}

impl<'t> Parser<'t> {
    fn new(text: &'t str, may_meet_empty_text: bool) -> Self {
        Self { text, at: 0, flags: Flags::NONE, depth: 0, groups: Vec::new(), may_meet_empty_text }
    }

    fn regex(mut self) -> Parsed<Regex> {
        let pattern = self.alternation()?;
        self.end()?;
        Ok(Regex { pattern, groups: self.groups })
    }

    fn alternation(&mut self) -> Parsed<Pattern> {
        self.branches(|parser, is_first| parser.sequence(is_first && parser.depth == 0))
    }

    fn sequence(&mut self, starts_regex: bool) -> Parsed<Pattern> {
        let mut items = Vec::new();
        loop {
            let start = self.at;
            if let Some((min, max)) = self.bounds()? {
                let repeat = self.repeat(start, items.pop(), min, max)?;
                items.push(Item::Repeat(repeat));
                continue;
            }
            let (verbose, multiline) = (self.flags.has(Flags::VERBOSE), self.flags.has(Flags::MULTILINE));
            let anchor = |assertion| Some(Item::Anchor(Pattern::Assert(assertion)));
            items.extend(match self.next_if(|c| c != '|' && c != ')') {
                None => break,
                Some(' ' | '\t'..='\r') if verbose => None,
                Some('#') if verbose => self.skip_comment('\n').map(|_| None)?,
                Some('(') => self.group(start, starts_regex && items.is_empty())?.map(Item::Atom),
                Some('[') => Some(Item::Atom(self.set(start)?)),
                Some('\\') => Some(self.escape(start)?),
                Some('.') => Some(Item::Atom(Pattern::Class(unicode::dot(self.flags)))),
                Some('^') => anchor(if multiline { Assertion::LineStart } else { Assertion::Start }),
                Some('$') => anchor(if multiline { Assertion::LineEnd } else { Assertion::EndOfLastLine }),
                Some(c) => Some(Item::Atom(unicode::literal(c, self.flags))),
            });
        }
        Ok(one_or(items.into_iter().map(Item::into_pattern).collect(), Pattern::Concat))
    }

    /// The bounds of the repeat that starts here, if one does. Any other `{` is a literal.
    fn bounds(&mut self) -> Parsed<Option<(u32, Option<u32>)>> {
        let start = self.at;
        match self.next() {
            Some('*') => return Ok(Some((0, None))),
            Some('+') => return Ok(Some((1, None))),
            Some('?') => return Ok(Some((0, Some(1)))),
            Some('{') if !self.eat("}") => {
                let min = self.digits(10, usize::MAX);
                let max = if self.eat(",") { self.digits(10, usize::MAX) } else { min };
                if self.eat("}") {
                    let (min, max) = (self.count(start, min)?.unwrap_or(0), self.count(start, max)?);
                    if max.is_some_and(|max| max < min) {
                        return self.invalid(start, "the repeat's minimum is above its maximum");
                    }
                    return Ok(Some((min, max)));
                }
            }
            _ => {}
        }
        self.at = start;
        Ok(None)
    }

    fn count(&self, start: usize, digits: &str) -> Parsed<Option<u32>> {
        match digits.parse() {
            _ if digits.is_empty() => Ok(None),
            Ok(count) if count < u32::MAX => Ok(Some(count)),
            _ => self.invalid(start, "the repeat's count is too large"),
        }
    }

    fn repeat(&mut self, start: usize, body: Option<Item>, min: u32, max: Option<u32>) -> Parsed<Pattern> {
        match body {
            None | Some(Item::Anchor(_)) => self.invalid(start, "there is nothing to repeat"),
            Some(Item::Repeat(_)) => self.invalid(start, "a repeat cannot follow another"),
            _ if self.flags.has(Flags::TEMPLATE) => self.invalid(start, "the flag `t` allows no repeat"),
            _ if self.eat("+") => self.unsupported(start, "possessive repeats", "remove the last `+`"),
            Some(Item::Atom(body)) => {
                Ok(Pattern::Repeat { body: Box::new(body), min, max, greedy: !self.eat("?") })
            }
        }
    }

    /// Skips past the first `end` that no backslash escapes, and returns whether there is one.
    fn skip_comment(&mut self, end: char) -> Parsed<bool> {
        loop {
            match self.next() {
                None => return Ok(false),
                Some('\\') => drop(self.escaped()?),
                Some(c) if c == end => return Ok(true),
                Some(_) => {}
            }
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

#[cfg(test)]
mod tests;
