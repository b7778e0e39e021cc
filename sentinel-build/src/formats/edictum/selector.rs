//! Selectors, which name a value of the event in a condition or a message.

use crate::diagnostic::{Diagnostic, closest, quote};
use crate::ir::{Conversion, Phase, Placeholder, Segment, Term};

/// The most keys in a selector's path. It bounds the depth of a term.
pub(super) const MAX_KEYS: usize = 64;

const DEFAULT_ENVIRONMENT: &str = "production";

/// The selectors that are complete as they stand.
const FIXED: [&str; 8] = [
    "tool.name",
    "environment",
    "output.text",
    "principal.user_id",
    "principal.service_id",
    "principal.org_id",
    "principal.role",
    "principal.ticket_ref",
];

/// The selectors that a path follows.
const ROOTS: [&str; 5] = ["args", "metadata", "env", "principal.claims", "result"];

pub(super) enum Selector<'t> {
    Environment,
    Variable(&'t str),
    OutputText,
    /// From a top-level key of the event.
    Path(Vec<&'t str>),
}

impl<'t> Selector<'t> {
    /// `None` if the selector is always missing in this phase.
    pub(super) fn parse(text: &'t str, phase: Phase) -> Option<Self> {
        let keys: Vec<_> = text.split('.').collect();
        Some(match keys[..] {
            ["environment"] => Self::Environment,
            ["env", _, ..] => Self::Variable(text.strip_prefix("env.")?),
            ["tool", "name"] => Self::Path(vec!["tool"]),
            ["output", "text"] if phase == Phase::Post => Self::OutputText,
            ["result", _, ..] if phase == Phase::Post => Self::Path([&["output"], &keys[1..]].concat()),
            ["args" | "metadata", _, ..] | ["principal", "claims", _, ..] => Self::Path(keys),
            ["principal", _] if FIXED.contains(&text) => Self::Path(keys),
            _ => return None,
        })
    }

    fn path(&self) -> Vec<Segment> {
        let keys = match self {
            Self::Environment => &["environment"][..],
            Self::Variable(name) => &["env", name],
            Self::OutputText => &["output"],
            Self::Path(keys) => keys,
        };
        keys.iter().map(|&key| Segment::Key(key.to_owned())).collect()
    }

    pub(super) fn term(&self) -> Term {
        let term = Term::at(&self.path());
        match self {
            Self::Environment => term.or(Term::string(DEFAULT_ENVIRONMENT)),
            Self::Variable(_) => term.convert(Conversion::InferType),
            Self::OutputText | Self::Path(_) => term,
        }
    }

    pub(super) fn placeholder(&self, fallback: &str) -> Placeholder {
        Placeholder {
            default: matches!(self, Self::Environment).then(|| DEFAULT_ENVIRONMENT.to_owned()),
            infer_type: matches!(self, Self::Variable(_)),
            ..Placeholder::new(self.path(), fallback)
        }
    }
}

/// Adds advice about a selector that is always missing.
pub(super) fn advise(diagnostic: Diagnostic, text: &str) -> Diagnostic {
    let respelt = text
        .rmatch_indices('.')
        .find_map(|(dot, _)| closest(&text[..dot], ROOTS).map(|root| format!("{root}{}", &text[dot..])));
    if Selector::parse(text, Phase::Post).is_some() {
        diagnostic.help("only a `post` rule can read the output")
    } else if let Some(near) = closest(text, FIXED).or(respelt.as_deref()) {
        diagnostic.help(format!("did you mean {}?", quote(near)))
    } else {
        let paths = ROOTS.map(|root| format!("{root}.NAME"));
        diagnostic.suggest(text, paths.iter().map(String::as_str).chain(FIXED))
    }
}
