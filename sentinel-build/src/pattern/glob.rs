//! Globs as Python's `fnmatch` reads them: `*`, `?`, `[a-c]` and `[!a-c]`. All else is literal.

use super::{Class, MAX_PATTERN_SIZE, Pattern};
use crate::diagnostic::Code;
use crate::yaml::Field;

/// A glob for a whole text.
pub(crate) struct Glob {
    /// The characters before the first wildcard.
    prefix: String,
    rest: Vec<Part>,
}

#[derive(PartialEq)]
enum Part {
    Star,
    Char(char),
    Set(Class),
}

impl Glob {
    /// No glob is invalid.
    pub(crate) fn new(text: &str) -> Self {
        let (mut glob, mut chars) = (Self { prefix: String::new(), rest: Vec::new() }, text.chars());
        while let Some(c) = chars.next() {
            match c {
                '*' => glob.rest.push(Part::Star),
                '?' => glob.rest.push(Part::Set(Class::any())),
                '[' if let Some((class, after)) = set(chars.as_str()) => {
                    chars = after.chars();
                    glob.rest.push(Part::Set(class));
                }
                _ if glob.rest.is_empty() => glob.prefix.push(c),
                _ => glob.rest.push(Part::Char(c)),
            }
        }
        glob
    }

    pub(crate) fn read(field: &Field<'_>) -> Option<Self> {
        field.non_empty_string().map(Self::new)
    }

    /// The one text that matches, if the glob has no wildcard.
    pub(crate) fn as_literal(&self) -> Option<&str> {
        self.rest.is_empty().then_some(&self.prefix)
    }

    /// What texts must start with, if the glob asks no more.
    pub(crate) fn as_prefix(&self) -> Option<&str> {
        (self.rest == [Part::Star]).then_some(&self.prefix)
    }

    pub(crate) fn matches(&self, text: &str) -> bool {
        let Some(text) = text.strip_prefix(&self.prefix) else { return false };
        let chars: Vec<_> = text.chars().collect();
        // For each number of characters, whether the parts so far can match that many.
        let mut reached: Vec<_> = (0..=chars.len()).map(|count| count == 0).collect();
        for part in &self.rest {
            let takes = |c: char| match part {
                Part::Star => true,
                Part::Char(wanted) => c == *wanted,
                Part::Set(class) => class.contains(c),
            };
            reached = if *part == Part::Star {
                let first = reached.iter().position(|&is_reached| is_reached);
                (0..reached.len()).map(|count| first.is_some_and(|first| count >= first)).collect()
            } else {
                let onward = reached.iter().zip(&chars).map(|(&is_reached, &c)| is_reached && takes(c));
                std::iter::once(false).chain(onward).collect()
            };
        }
        reached[chars.len()]
    }

    fn pattern(&self) -> Pattern {
        let rest = self.rest.iter().map(|part| match part {
            Part::Star => Pattern::Class(Class::any()).repeat(0, None),
            Part::Char(c) => Pattern::Char(*c),
            Part::Set(class) => Pattern::Class(class.clone()),
        });
        Pattern::Concat(self.prefix.chars().map(Pattern::Char).chain(rest).collect())
    }
}

/// The pattern, not anchored, for any of the globs that `field` holds.
pub(crate) fn any_of<'g>(field: &Field<'_>, globs: impl IntoIterator<Item = &'g Glob>) -> Option<Pattern> {
    let pattern = Pattern::Alternate(globs.into_iter().map(Glob::pattern).collect());
    if pattern.size() > MAX_PATTERN_SIZE {
        let message = format!("{} needs more than {MAX_PATTERN_SIZE} states", field.subject());
        return field.reject(field.at_key(Code::LimitExceeded, message).help("list fewer or shorter globs"));
    }
    Some(pattern)
}

/// The set that a `[` opens, and the text after it. Its first member may be `]`.
fn set(text: &str) -> Option<(Class, &str)> {
    let body = text.strip_prefix('!').unwrap_or(text);
    let (end, _) = body.match_indices(']').find(|&(at, _)| at > 0)?;
    let members: Vec<_> = body[..end].chars().collect();
    let (mut ranges, mut members) = (Vec::new(), &members[..]);
    while let [low, '-', high, rest @ ..] | [low @ high, rest @ ..] = members {
        ranges.extend((low <= high).then_some((*low, *high)));
        members = rest;
    }
    let class = Class::of(ranges);
    Some((if body.len() < text.len() { class.negated() } else { class }, &body[end + 1..]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_closed_brackets_are_special() {
        for literal in [r"a{b,c}\d", "[a", "[]", "[!]"] {
            assert_eq!(Glob::new(literal).as_literal(), Some(literal));
        }
    }

    #[test]
    fn sets() {
        let parse = |text| Glob::new(text).pattern();
        let one = |class| Pattern::Concat(vec![Pattern::Class(class)]);
        assert_eq!(parse("[]a-c^-]"), one(Class::of([(']', '^'), ('a', 'c'), ('-', '-')])));
        assert_eq!(parse("[!a]"), one(Class::single('a').negated()));
        assert_eq!(parse("[c-a]"), one(Class::of([])));
    }

    #[test]
    fn matching() {
        for (glob, text, expected) in [
            ("ab", "ab", true),
            ("ab", "a", false),
            ("a*c", "acb", false),
            ("*", "", true),
            ("a?*", "a", false),
            ("?[!a-b]", "éc", true),
            ("?[!a-c]", "xc", false),
            ("*a*b", "bbaab", true),
        ] {
            assert_eq!(Glob::new(glob).matches(text), expected, "{glob} on {text}");
        }
    }
}
