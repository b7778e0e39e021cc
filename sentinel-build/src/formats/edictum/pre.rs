//! Before a call: five stages, in which the first enforced match decides.

use std::collections::BTreeMap;

use sentinel_runtime::Number;

use super::Active;
use super::rule::Check;
use super::tools::tool;
use crate::ir::{
    Condition, Counter, CounterId, Layer, Outcome, OutcomeId, Phase, Relation, Scope, Step, Term, Then,
    Verdicts,
};

/// In the order in which they run.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Stage {
    Attempts,
    Pre,
    Sandbox,
    Calls,
    CallsPerTool,
}

pub(super) fn lower(rules: &[Active<'_>], layer: &mut Layer) {
    let mut counters = Counters::default();
    let mut steps = Vec::new();
    for active in rules {
        let tests = match &active.rule.check {
            Check::Post(..) => continue,
            Check::Pre(trigger) => vec![(Stage::Pre, trigger.condition())],
            Check::Sandbox(trigger) => vec![(Stage::Sandbox, trigger.condition())],
            Check::Session(limits) => {
                // The attempt being decided counts too.
                let attempts =
                    limits.attempts.map(|(at, limit)| (Stage::Attempts, Counted::Attempts, (at, limit - 1)));
                let calls = limits.calls.map(|limit| (Stage::Calls, Counted::Calls, limit));
                let per_tool = limits.calls_per_tool.iter();
                let per_tool =
                    per_tool.map(|&limit| (Stage::CallsPerTool, Counted::CallsOf(limit.0.name), limit));
                let all = attempts.into_iter().chain(calls).chain(per_tool);
                all.map(|(stage, what, (at, limit))| (stage, at.cite(counters.reached(what, limit, layer))))
                    .collect()
            }
        };
        let outcome = outcome(active, layer);
        steps.extend(
            tests.into_iter().map(|(stage, when)| ((active.candidate, stage), Step::decide(when, outcome))),
        );
    }
    // Candidates come last, so they see only the calls that are allowed.
    steps.sort_by_key(|&(place, _)| place);
    for (_, step) in steps {
        layer.add_step(Phase::Pre, step);
    }
}

fn outcome(Active { rule, id, enforced, .. }: &Active<'_>, layer: &mut Layer) -> OutcomeId {
    let message = Some(rule.then.message.clone());
    let outcome = Outcome { then: Then::Stop, message, ..Outcome::new(Some(*id), rule.then.verdict) };
    layer.add_outcome(if *enforced { outcome } else { outcome.observed() })
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Counted<'a> {
    Attempts,
    Calls,
    CallsOf(&'a str),
}

/// The counters that some limit reads.
#[derive(Default)]
struct Counters<'a>(BTreeMap<Counted<'a>, CounterId>);

impl<'a> Counters<'a> {
    /// Whether the session's earlier events have reached a limit. A new counter's step goes straight
    /// into the layer, and so precedes every rule that could stop it.
    fn reached(&mut self, what: Counted<'a>, limit: u64, layer: &mut Layer) -> Condition {
        let (name, applies, counts_on) = match what {
            Counted::Attempts => ("attempts".to_owned(), Condition::Const(true), Verdicts::ALL),
            Counted::Calls => ("calls".to_owned(), Condition::Const(true), Verdicts::GO_AHEAD),
            Counted::CallsOf(name) => (format!("calls/{name}"), tool().is_one_of([name]), Verdicts::GO_AHEAD),
        };
        let counter = *self.0.entry(what).or_insert_with(|| {
            let counter = layer.add_counter(name, Counter { scope: Scope::Session, counts_on, window: None });
            layer.add_step(Phase::Pre, Step::count(applies.clone(), counter));
            counter
        });
        applies.and_then(
            Term::Total(counter).relate(Relation::GreaterOrEqual, Term::number(Number::from_u64(limit))),
        )
    }
}
