//! Globs as Python's `fnmatch` reads them: `*`, `?`, `[a-c]` and `[!a-c]`. All else is literal.

use super::{Class, Pattern};

/// The pattern of a glob, which is not anchored. No glob is invalid.
pub(crate) fn parse(glob: &str) -> Pattern {
    let any = || Pattern::Class(Class::any());
    let (mut parts, mut rest) = (Vec::new(), glob.chars());
    while let Some(c) = rest.next() {
        parts.push(match c {
            '*' => any().repeat(0, None),
            '?' => any(),
            '[' if let Some((class, after)) = set(rest.as_str()) => {
                rest = after.chars();
                Pattern::Class(class)
            }
            _ => Pattern::Char(c),
        });
    }
    Pattern::Concat(parts)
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
            assert_eq!(parse(literal).as_literal().as_deref(), Some(literal));
        }
    }

    #[test]
    fn sets() {
        let one = |class| Pattern::Concat(vec![Pattern::Class(class)]);
        assert_eq!(parse("[]a-c^-]"), one(Class::of([(']', '^'), ('a', 'c'), ('-', '-')])));
        assert_eq!(parse("[!a]"), one(Class::single('a').negated()));
        assert_eq!(parse("[c-a]"), one(Class::of([])));
    }
}
