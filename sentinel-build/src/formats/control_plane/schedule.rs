//! The order in which policies run, as steps.
//!
//! An event's policies are the global ones, then its agent's, then those of its risk level. Each list is
//! written out once behind a test of whom it is for, so the steps grow with the sum of the lists and not
//! with their product. An edition is a group of steps, which an `allow` leaves.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::assignment::{Assignments, RISK_LEVELS, agent_is};
use super::catalog::{Catalog, Policy};
use super::policy::{self, Edition};
use crate::ir::{
    Action, Condition, CounterId, Edit, Effect, EmptyMatches, Layer, Order, Outcome, OutcomeId, Part, Phase,
    Replacement, Rule, RuleId, Search, Step, Target, Template, Then, Verdict,
};

/// A rule that stops evaluation decides; failing that the first redaction, and then the first `allow`.
const ALLOW_RANK: u32 = 1;
const REDACT_RANK: u32 = 2;
const STOP_RANK: u32 = 3;

/// When an edition of a global policy runs.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Stage {
    Input,
    Rate,
    Agent,
}

/// An edition that can run, with its rules in the layer.
struct Runnable<'a> {
    when: Condition,
    stage: Stage,
    rules: Vec<Entry<'a>>,
}

struct Entry<'a> {
    rule: &'a policy::Rule<'a>,
    id: RuleId,
    counter: Option<CounterId>,
    /// `None` for a redaction, which has one for each place in which it stands.
    outcome: Option<OutcomeId>,
    on_error: Option<OutcomeId>,
}

/// Editions that run in order for the events that pass `when`, each behind a further test of its own.
struct List<'a> {
    when: Condition,
    editions: Vec<(Condition, &'a Runnable<'a>)>,
}

pub(super) fn lower(catalog: &Catalog<'_>, assignments: &Assignments<'_>, layer: &mut Layer) {
    check_registry(assignments, layer);
    let policies: Vec<_> =
        catalog.policies.iter().map(|policy| declare(policy, assignments, layer)).collect();
    let lists = lists(catalog, assignments, &policies);
    for (subject, phases) in
        [(Target::Input, &[Phase::Pre][..]), (Target::Output, &[Phase::Post, Phase::Final])]
    {
        let mut writer = Writer { layer, subject, redactions: 0 };
        let steps: Vec<_> = lists.iter().filter_map(|list| writer.list(list)).collect();
        for &phase in phases {
            for step in &steps {
                layer.add_step(phase, step.clone());
            }
        }
    }
}

fn check_registry(assignments: &Assignments<'_>, layer: &mut Layer) {
    let registry = layer.add_rule(Rule { implicit: true, ..Rule::new("registry") });
    let mut refuse_unless = |condition: Condition, message: &str| {
        let outcome = layer.add_outcome(outcome(registry, Verdict::Block, Some(message)));
        for phase in Phase::ALL {
            layer.add_step(phase, Step::decide(!condition.clone(), outcome));
        }
    };
    let declared: Vec<_> =
        assignments.agents.iter().filter(|agent| agent.is_declared).map(|agent| agent.id).collect();
    if !declared.is_empty() {
        refuse_unless(agent_is(declared), "Unknown agent");
    }
    refuse_unless(assignments.risk_is(&RISK_LEVELS), "Invalid risk level");
}

/// Adds the rules and counters of each edition of a policy that can run.
fn declare<'a>(
    policy: &'a Policy<'a>,
    assignments: &Assignments<'_>,
    layer: &mut Layer,
) -> Vec<Runnable<'a>> {
    let runnable = |(place, edition): (usize, &'a Edition<'a>)| {
        let is_assigned = policy.listed || !assignments.explicit || edition.applies_to.is_some();
        let active = policy.is_active(place).filter(|_| is_assigned)?;
        let stage = match edition.applies_to {
            Some(_) => Stage::Agent,
            None if edition.rules.iter().any(|rule| rule.trigger.rate.is_some()) => Stage::Rate,
            None => Stage::Input,
        };
        let rules = edition.rules.iter().zip(1..);
        Some(Runnable {
            when: Condition::all(Order::LeftToRight, [active].into_iter().chain(edition.applies_to.clone())),
            stage,
            rules: rules.map(|(rule, number)| Entry::new(rule, edition.id, number, layer)).collect(),
        })
    };
    policy.editions.iter().enumerate().filter_map(runnable).collect()
}

impl<'a> Entry<'a> {
    fn new(rule: &'a policy::Rule<'a>, policy: &str, number: usize, layer: &mut Layer) -> Self {
        let id = layer.add_rule(Rule {
            tags: rule.reference.map(str::to_owned).into_iter().collect(),
            origin: rule.origin.clone(),
            ..Rule::new(format!("{policy}#{number}"))
        });
        let failure = || {
            let message = Some(Template { parts: vec![Part::Error], ..Template::default() });
            Outcome { message, ..outcome(id, Verdict::Block, None) }
        };
        Self {
            rule,
            id,
            counter: rule
                .trigger
                .rate
                .as_ref()
                .map(|rate| layer.add_counter(format!("{policy}/rate/{}", rate.counted), rate.counter())),
            outcome: (rule.verdict != Verdict::Redact)
                .then(|| layer.add_outcome(outcome(id, rule.verdict, rule.reason))),
            on_error: rule.trigger.calls_evaluator.then(|| layer.add_outcome(failure())),
        }
    }
}

fn outcome(rule: RuleId, verdict: Verdict, message: Option<&str>) -> Outcome {
    let (rank, then) = match verdict {
        Verdict::Allow => (ALLOW_RANK, Then::LeaveGroup),
        Verdict::Redact => (REDACT_RANK, Then::Continue),
        _ => (STOP_RANK, Then::Stop),
    };
    Outcome { rank, then, message: message.map(Template::fixed), ..Outcome::new(Some(rule), verdict) }
}

fn lists<'a>(
    catalog: &Catalog<'_>,
    assignments: &Assignments<'_>,
    policies: &'a [Vec<Runnable<'a>>],
) -> Vec<List<'a>> {
    let editions = |place: usize| policies[place].iter().map(|edition| (Condition::Const(true), edition));
    let mut global = catalog.resolve(&assignments.global);
    global.extend((0..policies.len()).filter(|&place| !catalog.policies[place].listed));
    let mut for_all =
        List { when: Condition::Const(true), editions: global.iter().copied().flat_map(editions).collect() };
    for_all.editions.sort_by_key(|(_, edition)| edition.stage);
    let mut lists = vec![for_all];

    let global: FxHashSet<_> = global.into_iter().collect();
    let not_global = |list| catalog.resolve(list).into_iter().filter(|place| !global.contains(place));
    let mut agents_by_list = BTreeMap::<Vec<_>, Vec<_>>::new();
    let mut agents_by_policy = FxHashMap::<_, Vec<_>>::default();
    for agent in &assignments.agents {
        agents_by_list.entry(not_global(&agent.policies).collect()).or_default().push(agent.id);
        not_global(&agent.policies)
            .for_each(|place| agents_by_policy.entry(place).or_default().push(agent.id));
    }
    for (own, agents) in agents_by_list {
        lists.push(List { when: agent_is(agents), editions: own.into_iter().flat_map(editions).collect() });
    }

    // A policy runs once, so a risk level skips it for the agents that list it themselves.
    let unless_run = |place: usize| {
        let not_run =
            agents_by_policy.get(&place).map_or(Condition::Const(true), |ids| !agent_is(ids.clone()));
        policies[place].iter().map(move |edition| (not_run.clone(), edition))
    };
    for (level, list) in RISK_LEVELS.into_iter().zip(&assignments.by_risk) {
        let editions = not_global(list).flat_map(unless_run).collect();
        lists.push(List { when: assignments.risk_is(&[level]), editions });
    }
    lists
}

/// Writes the steps of the rules that guard one subject.
struct Writer<'l> {
    layer: &'l mut Layer,
    subject: Target,
    /// How many have been written. Of two that match the same text, the first evaluated is used.
    redactions: u32,
}

impl Writer<'_> {
    fn list(&mut self, list: &List<'_>) -> Option<Step> {
        let editions = list.editions.iter().filter_map(|(when, edition)| {
            let steps = edition.rules.iter().flat_map(|entry| self.rule(entry)).collect();
            group(when.clone().and_then(edition.when.clone()), steps)
        });
        group(list.when.clone(), editions.collect())
    }

    fn rule(&mut self, entry: &Entry<'_>) -> Vec<Step> {
        let trigger = &entry.rule.trigger;
        if trigger.subject != self.subject {
            return Vec::new();
        }
        let outcome = entry.outcome.unwrap_or_else(|| self.redaction(entry));
        let decide = |when| Step { when, effect: Effect::Decide { outcome, on_error: entry.on_error } };
        match trigger.rate.as_ref().zip(entry.counter) {
            Some((rate, counter)) => vec![
                Step::count(trigger.holds.clone(), counter),
                decide(trigger.holds.clone().and_then(rate.reached(counter))),
            ],
            None => vec![decide(trigger.holds.clone())],
        }
    }

    fn redaction(&mut self, &Entry { rule, id, .. }: &Entry<'_>) -> OutcomeId {
        self.redactions += 1;
        let edits = rule.trigger.patterns.iter().flatten().map(|pattern| Edit {
            target: self.subject,
            pass: 0,
            priority: self.redactions,
            action: Action::Replace {
                reach: Vec::new(),
                search: Some(Search::new(pattern.clone(), EmptyMatches::None)),
                with: Replacement::text(rule.replacement),
            },
        });
        self.layer
            .add_outcome(Outcome { edits: edits.collect(), ..outcome(id, Verdict::Redact, rule.reason) })
    }
}

/// An empty group is left out, or its test of the time would make the phase demand one.
fn group(when: Condition, steps: Vec<Step>) -> Option<Step> {
    (!steps.is_empty()).then_some(Step { when, effect: Effect::Group(steps) })
}
