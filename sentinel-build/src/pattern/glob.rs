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
        let (mut glob, mut chars) = (Self::exactly(""), text.chars());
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

    fn exactly(text: &str) -> Self {
        Self { prefix: text.to_owned(), rest: Vec::new() }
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
        text.starts_with(&self.prefix) && self.overlaps(&Self::exactly(text))
    }

    /// Whether some text matches both globs.
    fn overlaps(&self, other: &Self) -> bool {
        let Some(surplus) = self.prefix.strip_prefix(&other.prefix) else {
            return other.prefix.starts_with(&self.prefix) && other.overlaps(self);
        };
        let surplus: Vec<_> = surplus.chars().map(Part::Char).collect();
        // For the parts of this glob so far: with how many of the other's they can match one text.
        let mut reached = vec![false; other.rest.len() + 1];
        let mut next = reached.clone();
        next[0] = true;
        for ours in surplus.iter().chain(&self.rest).map(Some).chain([None]) {
            std::mem::swap(&mut reached, &mut next);
            next.fill(false);
            for place in 0..reached.len() {
                match (ours, other.rest.get(place)) {
                    _ if !reached[place] => {}
                    (Some(Part::Star), None) => next[place] = true,
                    (Some(Part::Star), _) | (_, Some(Part::Star)) => {
                        (next[place], reached[place + 1]) = (true, true);
                    }
                    (Some(ours), Some(theirs)) => next[place + 1] |= ours.meets(theirs),
                    _ => {}
                }
            }
        }
        reached[other.rest.len()]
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

impl Part {
    fn meets(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Star, _) | (_, Self::Star) => true,
            (Self::Char(a), Self::Char(b)) => a == b,
            (Self::Char(c), Self::Set(class)) | (Self::Set(class), Self::Char(c)) => class.contains(*c),
            (Self::Set(a), Self::Set(b)) => a.ranges().any(|a| b.ranges().any(|b| a.0 <= b.1 && b.0 <= a.1)),
        }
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
    fn overlap() {
        for (a, b, expected) in [
            ("ab", "ab", true),
            ("ab", "a", false),
            ("a*", "*b", true),
            ("a*c", "*b", false),
            ("*", "", true),
            ("a?*", "a", false),
            ("x[a-c]", "?[!a-b]", true),
            ("x[a-c]", "?[!a-c]", false),
            ("*a*b", "bbaab", true),
        ] {
            let (left, right) = (Glob::new(a), Glob::new(b));
            assert_eq!([left.overlaps(&right), right.overlaps(&left)], [expected; 2], "{a} and {b}");
        }
    }
}
