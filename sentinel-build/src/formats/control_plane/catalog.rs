//! The policies of a pack by id, and which edition of each is active when.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};
use sentinel_runtime::Timestamp;

use super::assignment::{Assignments, Mention};
use super::policy::Edition;
use crate::diagnostic::{Code, closest, quote};
use crate::ir::{Condition, Note, Order, Period};

/// In file order, and then the built-in policies that are listed.
#[derive(Default)]
pub(super) struct Catalog<'a> {
    pub(super) policies: Vec<Policy<'a>>,
    places: FxHashMap<&'a str, usize>,
}

pub(super) struct Policy<'a> {
    id: &'a str,
    /// Whether any list names it.
    pub(super) listed: bool,
    pub(super) editions: Vec<Edition<'a>>,
    /// All of time, cut where the active edition changes.
    timeline: Vec<(Period, Option<usize>)>,
}

impl<'a> Catalog<'a> {
    pub(super) fn new(
        own: impl Iterator<Item = Edition<'a>>,
        builtin: impl Iterator<Item = Edition<'a>>,
        assignments: &Assignments<'_>,
    ) -> Self {
        let listed: FxHashSet<_> = assignments.mentions().map(|mention| mention.id).collect();
        let mut catalog = Self::default();
        own.for_each(|edition| catalog.add(edition));
        let mut known: Vec<_> = catalog.policies.iter().map(|policy| policy.id).collect();
        for edition in builtin {
            known.push(edition.id);
            if listed.contains(edition.id) && !catalog.places.contains_key(edition.id) {
                catalog.add(edition);
            }
        }
        for mention in assignments.mentions().filter(|mention| !catalog.places.contains_key(mention.id)) {
            report_undefined(mention, &known);
        }
        for policy in &mut catalog.policies {
            policy.listed = listed.contains(policy.id);
            policy.timeline = timeline(&policy.editions);
            if assignments.explicit && !policy.listed {
                policy
                    .editions
                    .iter()
                    .filter(|edition| edition.applies_to.is_none())
                    .for_each(warn_unassigned);
            }
        }
        catalog
    }

    fn add(&mut self, edition: Edition<'a>) {
        let place = *self.places.entry(edition.id).or_insert(self.policies.len());
        if place == self.policies.len() {
            self.policies.push(Policy { id: edition.id, listed: false, editions: vec![], timeline: vec![] });
        }
        let editions = &mut self.policies[place].editions;
        if let Some(twin) = editions.iter().find(|it| it.version.is_some() && it.version == edition.version) {
            let (id, version) = (quote(edition.id), quote(edition.version_text));
            let message = format!("the version {version} of the policy {id} is defined twice");
            let diagnostic = edition.id_field.at_value(Code::DuplicateId, message);
            edition.id_field.report(diagnostic.related(&twin.id_field.node.span, "first defined here"));
        }
        editions.push(edition);
    }

    /// The places of the policies in a list. One that is repeated keeps its first.
    pub(super) fn resolve(&self, list: &[Mention<'_>]) -> Vec<usize> {
        let mut seen = FxHashSet::default();
        let places = list.iter().filter_map(|mention| self.places.get(mention.id).copied());
        places.filter(|&place| seen.insert(place)).collect()
    }

    pub(super) fn notes(&self) -> Vec<Note> {
        let note = |policy: &Policy<'_>, &(period, active): &(Period, Option<usize>)| {
            let version = match active {
                Some(edition) => format!("version {}", policy.editions[edition].version_text),
                None => "no version".to_owned(),
            };
            Note { text: format!("policy {}: {version} is active", quote(policy.id)), period }
        };
        self.policies
            .iter()
            .flat_map(|policy| policy.timeline.iter().map(move |it| note(policy, it)))
            .collect()
    }
}

impl Policy<'_> {
    /// Whether an edition is active at the time of the event, or `None` if it never is.
    pub(super) fn is_active(&self, edition: usize) -> Option<Condition> {
        let terms = self.timeline.iter().filter(|(_, active)| *active == Some(edition));
        let terms: Vec<_> = terms.map(|(period, _)| period.holds_event()).collect();
        (!terms.is_empty()).then_some(Condition::Any(Order::LeftToRight, terms))
    }
}

/// The active edition is the highest that has taken effect, is enabled and has not been replaced.
fn timeline(editions: &[Edition<'_>]) -> Vec<(Period, Option<usize>)> {
    let mut by_date: Vec<_> = editions.iter().enumerate().collect();
    by_date.sort_by_key(|(_, edition)| edition.effective);

    let mut changes: Vec<(Option<Timestamp>, _)> = vec![(None, None)];
    let (mut candidates, mut replaced) = (BTreeSet::new(), FxHashSet::default());
    for batch in by_date.chunk_by(|a, b| a.1.effective == b.1.effective) {
        for &(place, edition) in batch {
            candidates.extend(edition.version.as_ref().filter(|_| edition.enabled).zip(Some(place)));
            replaced.extend(&edition.replaces);
        }
        while candidates.last().is_some_and(|(version, _)| replaced.contains(version)) {
            candidates.pop_last();
        }
        let from = batch[0].1.effective;
        changes.pop_if(|(earlier, _)| *earlier == from);
        changes.push((from, candidates.last().map(|&(_, place)| place)));
    }
    changes.dedup_by_key(|(_, active)| *active);

    let ends = changes.iter().skip(1).map(|&(from, _)| from).chain([None]);
    changes.iter().zip(ends).map(|(&(from, active), until)| (Period { from, until }, active)).collect()
}

fn report_undefined(Mention { id, field }: &Mention<'_>, known: &[&str]) {
    let help = match closest(id, known.iter().copied()) {
        Some(near) => format!("did you mean {}?", quote(near)),
        None => {
            "define it in this pack: in this file, or in another of the same directory or list".to_owned()
        }
    };
    field.report(field.at_value(Code::UnknownName, format!("no policy has the id {}", quote(id))).help(help));
}

fn warn_unassigned(Edition { id, id_field, .. }: &Edition<'_>) {
    let message = format!("the policy {} never runs, as nothing assigns it", quote(id));
    let help = "list it in `global_policies`, an agent's `policies` or `policy_assignments`, or give it `applies_to`";
    id_field.report(id_field.at_value(Code::UnassignedPolicy, message).help(help));
}
