//! The ways in which a rule says which tools it is for.

use super::scalar;
use crate::diagnostic::{Code, quote};
use crate::ir::{Condition, Reading, Term, TextTest};
use crate::pattern::Pattern;
use crate::pattern::glob::{self, Glob};
use crate::yaml::Field;

/// Regexes that hardly any name fails.
const BROAD: [&str; 2] = [".*", ".+"];

pub(super) fn name() -> Term {
    Term::key("tool")
}

pub(super) struct Tools<'a> {
    pub(super) called: Condition,
    /// Whether they are named, which breaks a tie between rules.
    pub(super) named: bool,
    /// As written, in order of name. Rules that agree in this are for the same tools.
    pub(super) spelling: Vec<&'a str>,
}

impl<'a> Tools<'a> {
    pub(super) const ALL: Self = Self { called: Condition::Const(true), named: false, spelling: Vec::new() };

    /// A regex for the whole name, or a list of exact names.
    pub(super) fn read(field: &Field<'a>) -> Option<Self> {
        if field.node.items().is_some() {
            let mut names = field.list_of(Field::string)?;
            names.sort_unstable();
            return Some(Self {
                called: field.cite(name().is_one_of(names.iter().copied())),
                named: true,
                spelling: names,
            });
        }
        let text = field.string()?;
        if text.is_empty() {
            return Some(Self::ALL);
        }
        if text.starts_with('*') {
            let diagnostic =
                field.at_text(0..1, Code::InvalidRegex, format!("{} is a glob, not a regex", quote(text)));
            return field.reject(
                diagnostic.help("write `.*` for any characters, or for every tool leave `tool` out"),
            );
        }
        let named = !text.contains(['*', '.', '+', '?', '[', '|']);
        Some(Self { called: field.cite(matches(scalar::regex(field)?)), named, spelling: vec![text] })
    }

    pub(super) fn read_glob(field: &Field<'a>) -> Option<Self> {
        let text = field.non_empty_string()?;
        let glob = Glob::new(text);
        let called = field.cite(matches(glob::any_of(field, [&glob])?));
        Some(Self { called, named: glob.as_literal().is_some(), spelling: vec![text] })
    }
}

fn matches(pattern: Pattern) -> Condition {
    // An event with no tool has the empty name. Only the plain key is dispatched on.
    let name = if pattern.width().0 == 0 { name().or(Term::string("")) } else { name() };
    name.text(Reading::String, TextTest::matches_whole(pattern))
}

pub(super) fn warn_if_broad(field: &Field<'_>) {
    if field.node.items().is_some() {
        for item in
            field.list().iter().flatten().filter(|item| BROAD.contains(&item.node.text().unwrap_or_default()))
        {
            warn_of_literal(item);
        }
    } else if let Some(text) = field.node.text().filter(|text| BROAD.contains(text)) {
        let diagnostic = field.at_value(Code::BroadTool, format!("{} matches every tool", quote(text)));
        field.report(diagnostic.help("if that is meant, leave `tool` out"));
    }
}

/// An exact name, with a warning if it looks like a pattern.
pub(super) fn exact<'a>(field: &Field<'a>) -> Option<&'a str> {
    field.string().inspect(|name| {
        if name.contains(['*', '|']) {
            warn_of_literal(field);
        }
    })
}

fn warn_of_literal(field: &Field<'_>) {
    let message =
        format!("{} is taken as the exact name of a tool here", quote(field.node.text().unwrap_or_default()));
    field.report(field.at_value(Code::LiteralName, message).help("list each tool by its name"));
}
