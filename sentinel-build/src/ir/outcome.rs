//! What follows when a rule matches. These are the owned twins of the runtime's tables, which say what
//! each field means.

use std::sync::Arc;

use super::{Checksum, EmptyMatches, Listing, RuleId, Target, Verdict};
use crate::pattern::Pattern;

/// One way in which a rule can match. A rule whose action depends on the event has several.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Outcome {
    pub(crate) rule: Option<RuleId>,
    pub(crate) verdict: Verdict,
    pub(crate) listing: Listing,
    /// The highest rank decides, and the first noted on a tie. Rank 0 never decides.
    pub(crate) rank: u32,
    pub(crate) then: Then,
    pub(crate) message: Option<Template>,
    pub(crate) recommendation: Option<Template>,
    /// Applied whichever outcome decides.
    pub(crate) edits: Vec<Edit>,
    pub(crate) cancels_edits: bool,
}

impl Outcome {
    /// An enforced match of the lowest rank that can decide, after which evaluation goes on.
    pub(crate) fn new(rule: Option<RuleId>, verdict: Verdict) -> Self {
        Self {
            rule,
            verdict,
            listing: Listing::Fired,
            rank: 1,
            then: Then::Continue,
            message: None,
            recommendation: None,
            edits: Vec::new(),
            cancels_edits: false,
        }
    }

    /// This match, listed in `observed` and changing nothing. It keeps its words for the audit log.
    pub(crate) fn observed(self) -> Self {
        let Self { rule, verdict, message, recommendation, .. } = self;
        Self { listing: Listing::Observed, rank: 0, message, recommendation, ..Self::new(rule, verdict) }
    }
}

/// Where evaluation goes after an outcome is noted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Then {
    Continue,
    /// Past the innermost group; outside any, like `Stop`.
    LeaveGroup,
    /// To the end of the layer.
    Stop,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Segment {
    Key(String),
    KeyOrIndex(String, usize),
    /// Only in the reach of an edit.
    EveryItem,
}

impl Segment {
    pub(crate) fn name(&self) -> Option<&str> {
        match self {
            Self::Key(name) | Self::KeyOrIndex(name, _) => Some(name),
            Self::EveryItem => None,
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Template {
    pub(crate) prefix: String,
    pub(crate) parts: Vec<Part>,
    pub(crate) max_chars: Option<usize>,
}

impl Template {
    pub(crate) fn fixed(text: impl Into<String>) -> Self {
        Self { prefix: text.into(), ..Self::default() }
    }

    /// The whole message, if no event changes it.
    pub(crate) fn as_fixed(&self) -> Option<String> {
        let texts = self
            .parts
            .iter()
            .map(|part| if let Part::Text(text) = part { Some(text.as_str()) } else { None });
        let text: String = texts.collect::<Option<_>>()?;
        self.max_chars.is_none_or(|max| text.chars().count() <= max).then(|| self.prefix.clone() + &text)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Part {
    Text(String),
    Value(Placeholder),
    Found { search: Search, paths: Vec<Vec<Segment>>, fallback: String },
    Error,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Placeholder {
    /// From a top-level key of the event.
    pub(crate) path: Vec<Segment>,
    pub(crate) fallback: String,
    pub(crate) default: Option<String>,
    pub(crate) infer_type: bool,
    pub(crate) secret: Option<Search>,
    pub(crate) max_chars: Option<usize>,
}

impl Placeholder {
    pub(crate) fn new(path: Vec<Segment>, fallback: impl Into<String>) -> Self {
        Self {
            path,
            fallback: fallback.into(),
            default: None,
            infer_type: false,
            secret: None,
            max_chars: None,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Search {
    pub(crate) pattern: Arc<Pattern>,
    pub(crate) empty_matches: EmptyMatches,
    pub(crate) checksum: Option<Checksum>,
}

impl Search {
    pub(crate) fn new(pattern: impl Into<Arc<Pattern>>, empty_matches: EmptyMatches) -> Self {
        Self { pattern: pattern.into(), empty_matches, checksum: None }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Edit {
    pub(crate) target: Target,
    pub(crate) pass: u32,
    /// On equal priority, the earlier rule wins, and then the earlier edit.
    pub(crate) priority: u32,
    pub(crate) action: Action,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Action {
    Flatten,
    Set(Template),
    /// `reach` starts inside the target.
    Replace {
        reach: Vec<Segment>,
        search: Option<Search>,
        with: Replacement,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Replacement {
    Pieces(Vec<Piece>),
    Mask,
}

impl Replacement {
    pub(crate) fn text(text: impl Into<String>) -> Self {
        Self::Pieces(vec![Piece::Text(text.into())])
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Piece {
    Text(String),
    Group(usize),
}
