//! What a rule redacts: the text that its own tests look for, and what the detectors find.

use std::sync::{Arc, LazyLock};

use super::rule::{PII_PREFIX, Rule};
use super::when::Check;
use crate::ir::{Action, Edit, EmptyMatches, Replacement, Search, Segment};
use crate::pattern::{Pattern, rust};

const DEFAULT_PLACEHOLDER: &str = "[REDACTED]";

/// A built-in search for one kind of personal data.
pub(super) struct Detector {
    /// What a message calls its first match.
    pub(super) variable: &'static str,
    placeholder: &'static str,
    pub(super) search: Search,
}

pub(super) static DETECTORS: LazyLock<[Detector; 3]> = LazyLock::new(|| {
    let detector = |variable, placeholder, regex| Detector {
        variable,
        placeholder,
        search: Search::new(rust::builtin(regex), EmptyMatches::None),
    };
    let phone =
        concat!(r"(?-u)(?:\+\d{1,3}[ .-]?)?(?:\(\d{3}\) ?|\b\d{3}[ .-])\d{3}[ .-]\d{4}\b", r"|\+\d{8,15}\b",);
    [
        detector("detected_email", "[REDACTED_EMAIL]", r"(?-u)[\w.%+-]+@[[:alnum:].-]+\.[[:alpha:]]{2,}"),
        detector("detected_phone", "[REDACTED_PHONE]", phone),
        detector("detected_ssn", "[REDACTED_SSN]", r"(?-u)\b\d{3}-\d{2}-\d{4}\b"),
    ]
});

/// Whose placeholder is written where two match the same text. The first is preferred.
#[derive(Clone, Copy)]
enum Priority {
    Author,
    Detector,
    Default,
}

pub(super) fn edits(rule: &Rule<'_>) -> Vec<Edit> {
    if !rule.redacts {
        return Vec::new();
    }
    let (target, subject) = rule.subject();
    let edit = |reach: &[Segment], search, (placeholder, priority): (&str, Priority)| Edit {
        target,
        pass: 0,
        priority: priority as u32,
        action: Action::Replace {
            reach: reach.to_vec(),
            search: Some(search),
            with: Replacement::text(placeholder),
        },
    };
    let chosen = rule.replacement.map(|text| (text, Priority::Author));

    let mut edits = Vec::new();
    for (test, negated) in rule.when.tests() {
        let pattern = match &test.check {
            _ if negated || test.path.root() != subject => continue,
            Check::Contains(text) => Arc::new(Pattern::literal(text)),
            Check::Matches(pattern) => pattern.clone(),
            _ => continue,
        };
        let with = chosen.unwrap_or((DEFAULT_PLACEHOLDER, Priority::Default));
        edits.push(edit(&test.path.segments[1..], Search::new(pattern, EmptyMatches::None), with));
    }
    if edits.is_empty() || rule.name.starts_with(PII_PREFIX) {
        let chosen = chosen.filter(|_| edits.is_empty());
        edits.extend(DETECTORS.iter().map(|detector| {
            edit(&[], detector.search.clone(), chosen.unwrap_or((detector.placeholder, Priority::Detector)))
        }));
    }
    edits
}
