//! Personal data: the kinds that every pack knows, and those that it adds.

use std::sync::{Arc, LazyLock};

use super::{scalar, warn_of_typos};
use crate::ir::{
    Action, Checksum, Condition, Edit, EmptyMatches, Order, Reading, Replacement, Search, Target, Term,
    TextTest,
};
use crate::pattern::python;
use crate::yaml::Map;

/// The kind of all that `pii_patterns` finds.
const CUSTOM: &str = "CUSTOM";

/// Each kind's name, shape and check.
const KINDS: [(&str, &str, Option<Checksum>); 12] = [
    ("EMAIL", r"(?a)[\w.%+-]+@[A-Za-z\d.-]+\.[A-Za-z]{2,}", None),
    ("PHONE", r"\+\d{1,3}[\s.-]?\(?\d{2,4}\)?(?:[\s.-]?\d{2,4}){2}(?:[\s.-]?\d{1,4})?", None),
    (
        "CREDIT_CARD",
        r"\b(?:(?:\d{4}[ -]){3}\d{1,7}|(?:4\d|5[1-5]|3[47]|65)\d{10,14}|6011\d{8,12})\b",
        Some(Checksum::Card),
    ),
    ("SSN", r"\b\d{3}-\d\d-\d{4}\b", None),
    ("IBAN", r"\b[A-Z]{2}\d\d[0-9A-Z]{4}\d{7}[0-9A-Z]{0,16}\b", Some(Checksum::Iban)),
    ("IP_ADDRESS", r"\b(?:25[0-5]|2[0-4]\d|[01]?\d{1,2})(?:\.(?:25[0-5]|2[0-4]\d|[01]?\d{1,2})){3}\b", None),
    ("PASSPORT", r"\b[A-Z]{2}\d{7}\b", None),
    ("DATE_OF_BIRTH", r"\b(?:(?:\d\d?[./-]){2}\d{2,4}|\d{4}(?:[./-]\d\d?){2})\b", Some(Checksum::BirthDate)),
    ("INN", r"\b(?:\d\d){5,6}\b", Some(Checksum::Inn)),
    ("SNILS", r"\b(?:\d{3}-){2}\d{3}\s?\d\d\b", Some(Checksum::Snils)),
    ("RU_PASSPORT", r"(?<!\d)(?:\d\d\s){2}\d{6}(?!\d)", None),
    ("RU_PHONE", r"(?:\+7|8)[\s(-]*\d{3}[\s)-]*\d{3}(?:[\s-]*\d\d){2}\b", None),
];

pub(super) fn names() -> impl Iterator<Item = &'static str> {
    KINDS.iter().map(|&(name, ..)| name).chain([CUSTOM])
}

/// A search for each kind.
pub(super) struct Pii(Vec<(&'static str, Search)>);

impl Pii {
    pub(super) fn read(custom: &[Map<'_>]) -> Self {
        static BUILT_IN: LazyLock<[(&str, Search); KINDS.len()]> = LazyLock::new(|| {
            KINDS.map(|(name, regex, checksum)| {
                (name, Search { checksum, ..Search::new(python::builtin(regex), EmptyMatches::None) })
            })
        });
        let custom = custom.iter().filter_map(|entry| {
            warn_of_typos(entry, &["name", "pattern"]);
            Some((CUSTOM, Search::new(scalar::long_regex(&entry.require("pattern")?)?, EmptyMatches::All)))
        });
        Self(BUILT_IN.iter().cloned().chain(custom).collect())
    }

    /// Whether any string in a value holds personal data: of one kind, or of any.
    pub(super) fn found(&self, value: &Term, kind: Option<&str>) -> Condition {
        let searches = self.0.iter().filter(|&&(name, _)| kind.is_none_or(|kind| kind == name));
        let finds = searches.map(|(_, Search { pattern, checksum, .. })| {
            let has_shape = value.text(Reading::Strings, TextTest::Matches(Arc::clone(pattern)));
            let passes =
                checksum.map(|it| value.text(Reading::Strings, TextTest::Finds(Arc::clone(pattern), it)));
            passes.into_iter().fold(has_shape, Condition::and_then)
        });
        Condition::any(Order::LeftToRight, finds)
    }

    /// One pass, so that finds which overlap are masked as one.
    pub(super) fn masks(&self, target: Target) -> Vec<Edit> {
        let mask = |(_, search): &(_, Search)| Action::Replace {
            reach: Vec::new(),
            search: Some(search.clone()),
            with: Replacement::Mask,
        };
        self.0.iter().map(mask).map(|action| Edit { target, pass: 0, priority: 0, action }).collect()
    }
}
