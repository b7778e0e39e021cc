//! What a response rule replaces, with what, and where in the output.

use super::rule::warn_unused;
use super::{given, text};
use crate::diagnostic::{Code, quote};
use crate::ir::{Action, Edit, EmptyMatches, Piece, Replacement, Search, Segment, Target};
use crate::pattern::{self, re2};
use crate::yaml::{Field, Map};

const DEFAULT_REPLACEMENT: &str = "[REDACTED]";

pub(super) struct Redaction {
    /// Without one, each text is replaced whole.
    search: Option<Search>,
    with: Replacement,
}

impl Redaction {
    pub(super) fn read(rule: &Map<'_>) -> Self {
        let mut redaction = Self { search: None, with: Replacement::text(DEFAULT_REPLACEMENT) };
        if given(rule, "redaction_pattern").is_none() {
            warn_unused(
                rule,
                &["redaction_replacement"],
                "with no `redaction_pattern`, the text becomes `[REDACTED]`",
            );
        }
        let pattern = text(rule, "redaction_pattern");
        if let Some(regex) =
            pattern.and_then(|(regex, field)| pattern::read(&field, regex, re2::parse, |it| it))
        {
            if let Some((template, field)) = text(rule, "redaction_replacement") {
                redaction.with = Replacement::Pieces(pieces(&field, template, &regex.groups));
            }
            redaction.search = Some(Search::new(regex.pattern, EmptyMatches::Apart));
        }
        redaction
    }

    /// Only what a model would read is rewritten, so that the result stays valid.
    pub(super) fn of_mcp_result(&self, pass: u32) -> Vec<Edit> {
        let key = |name: &str| Segment::Key(name.to_owned());
        let reaches = [
            vec![key("content"), Segment::EveryItem, key("text")],
            vec![key("content"), Segment::EveryItem, key("resource"), key("text")],
            vec![key("structuredContent")],
        ];
        reaches.into_iter().map(|reach| self.edit(reach, pass)).collect()
    }

    pub(super) fn of_any_json(&self, pass: u32) -> Vec<Edit> {
        vec![self.edit(Vec::new(), pass)]
    }

    fn edit(&self, reach: Vec<Segment>, pass: u32) -> Edit {
        let action = Action::Replace { reach, search: self.search.clone(), with: self.with.clone() };
        Edit { target: Target::Output, pass, priority: 0, action }
    }
}

/// Reads a replacement as Go's `Regexp.Expand` does: a `$` that starts no reference is text, and a
/// reference to no group is empty.
fn pieces(field: &Field<'_>, template: &str, groups: &[Option<String>]) -> Vec<Piece> {
    let mut pieces = Vec::new();
    let mut literal = String::new();
    let mut rest = template;
    while let Some((before, after)) = rest.split_once('$') {
        literal += before;
        let Some((name, following)) = reference(after) else {
            literal.push('$');
            rest = after.strip_prefix('$').unwrap_or(after);
            continue;
        };
        rest = following;
        if let Some(group) = find_group(name, groups) {
            pieces.extend([Piece::Text(std::mem::take(&mut literal)), Piece::Group(group)]);
        } else {
            let range = template.len() - after.len() - 1..template.len() - rest.len();
            let message = format!("the pattern has no group {}, so this is replaced by nothing", quote(name));
            let help = "write `${1}x` for a group before a letter or digit, and `$$` for a dollar sign";
            field.report(field.at_text(range, Code::UnknownGroup, message).help(help));
        }
    }
    pieces.push(Piece::Text(literal + rest));
    pieces.retain(|piece| !matches!(piece, Piece::Text(text) if text.is_empty()));
    pieces
}

/// The name, with or without braces, that `text` starts with, and what follows it.
fn reference(text: &str) -> Option<(&str, &str)> {
    let inside = text.strip_prefix('{');
    let text = inside.unwrap_or(text);
    let (name, rest) =
        text.split_at(text.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(text.len()));
    let rest = if inside.is_some() { rest.strip_prefix('}')? } else { rest };
    (!name.is_empty()).then_some((name, rest))
}

fn find_group(name: &str, groups: &[Option<String>]) -> Option<usize> {
    match name.parse::<usize>() {
        Ok(number) if number.to_string() == name => (number <= groups.len()).then_some(number),
        _ => groups.iter().position(|group| group.as_deref() == Some(name)).map(|place| place + 1),
    }
}
