//! The steps of the rules. Every rule is tried, and ranks pick the winner.

use super::history::History;
use super::pii::Pii;
use super::rule::Rule;
use crate::ir::{self, Condition, Effect, Layer, Listing, Order, Outcome, Step, Target, Then, Verdict};

/// Arguments are masked by one outcome that all `redact` rules share, and that a stricter rule cancels.
pub(super) fn lower(rules: &[Rule<'_>], default: Verdict, pii: &Pii, layer: &mut Layer) -> Vec<Step> {
    let unlisted = |verdict| Outcome { listing: Listing::Unlisted, ..Outcome::new(None, verdict) };
    let failure =
        Outcome { rank: u32::MAX, then: Then::Stop, cancels_edits: true, ..unlisted(Verdict::Block) };
    let on_error =
        rules.iter().any(|rule| rule.when.condition.can_fail()).then(|| layer.add_outcome(failure));
    let step = |when, outcome| Step { when, effect: Effect::Decide { outcome, on_error } };

    let mut steps = Vec::new();
    for rule in rules {
        let id = layer.add_rule(ir::Rule {
            severity: Some(rule.severity.0.to_owned()),
            origin: Some(rule.origin.clone()),
            ..ir::Rule::new(rule.id)
        });
        let outcome = Outcome {
            rank: rule.rank(),
            message: rule.message.map(ir::Template::fixed),
            cancels_edits: rule.verdict > Verdict::Redact,
            ..Outcome::new(Some(id), rule.verdict)
        };
        steps.push(step(rule.when.condition.clone(), layer.add_outcome(outcome)));
    }
    if default != Verdict::Allow {
        steps.push(step(Condition::Const(true), layer.add_outcome(unlisted(default))));
    }

    let mut masking: Vec<_> = conditions(rules, &[Verdict::Redact]).collect();
    if default == Verdict::Redact {
        masking.push(!Condition::any(Order::LeftToRight, conditions(rules, &[Verdict::Allow])));
    }
    if !masking.is_empty() {
        let mask = layer.add_outcome(Outcome {
            rank: 0,
            edits: pii.masks(Target::Args),
            ..unlisted(Verdict::Redact)
        });
        steps.extend(masking.into_iter().map(|when| step(when, mask)));
    }
    steps
}

fn conditions<'r>(rules: &'r [Rule<'_>], verdicts: &'r [Verdict]) -> impl Iterator<Item = Condition> + 'r {
    rules.iter().filter(|rule| verdicts.contains(&rule.verdict)).map(|rule| rule.when.condition.clone())
}

/// The session has seen what is in the arguments of a call that a rule redacts or blocks.
pub(super) fn note_pii_in_args(rules: &[Rule<'_>], pii: &Pii, history: &History<'_>) -> Option<Step> {
    let sightings = history.sightings(pii, &ir::Term::key("args"));
    (!sightings.is_empty()).then(|| Step {
        when: Condition::any(Order::LeftToRight, conditions(rules, &[Verdict::Redact, Verdict::Block])),
        effect: Effect::Group(sightings),
    })
}
