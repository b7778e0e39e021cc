//! Why one event got its decision: what became of each rule, and of each of its tests.

mod render;
mod trace;

use sentinel_runtime::{AsValue, Event, OwnedValue, State, Value};

use self::trace::{Line, Tracer};
use crate::interpret::{Evaluator, Interpreter};
use crate::ir::{Effect, Layer, Listing, Phase, Rule, RuleId, Step, Verdict};
use crate::source::Span;

/// A decision and the way to it. It displays as text for a terminal.
pub struct Explanation<'p> {
    decision: OwnedValue,
    /// Layer by layer, in file order.
    pub(crate) rules: Vec<RuleTrace<'p>>,
}

pub(crate) struct RuleTrace<'p> {
    pub(crate) rule: &'p Rule,
    fate: Fate<'p>,
    lines: Vec<Line<'p>>,
}

/// What became of a rule. Of several steps, the one that got furthest speaks for it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fate<'p> {
    OtherPhase,
    Judged,
    NotForThisEvent,
    NotReached,
    NoMatch,
    Failed(&'p str),
    Observed(Verdict),
    Matched(Verdict),
    Decided(Verdict),
}

impl<'p> Explanation<'p> {
    /// Decides an event, and counts it in `state`.
    pub fn new(interpreter: &'p Interpreter, event: &Event<'_>, state: &mut State) -> Self {
        let policy = interpreter.policy();
        let mut layers: Vec<_> = policy.layers.iter().map(|layer| unreached(layer, event.phase())).collect();
        let decision = interpreter.watch(event, state, |place, step, evaluator| {
            let (layer, traces) = (&policy.layers[place], &mut layers[place]);
            if let Some(rule) = layer.rule_of(step) {
                let trace = &mut traces[rule.0];
                trace.fate = trace.fate.max(fate(layer, step, evaluator));
                let origin = trace.rule.origin.as_ref();
                trace
                    .lines
                    .extend(Tracer { citations: &policy.citations, origin, evaluator }.trace(&step.when));
            } else if let Effect::Group(inner) = &step.effect
                && evaluator.holds(&step.when, &[]) != Ok(true)
            {
                each_rule(layer, inner, &mut |rule| {
                    if traces[rule.0].fate == Fate::NotReached {
                        traces[rule.0].fate = Fate::NotForThisEvent;
                    }
                });
            }
        });
        let mut rules: Vec<_> = layers.into_iter().flatten().collect();
        let [id, verdict] =
            ["rule", "verdict"].map(|key| decision.as_value().get(key).and_then(Value::as_str));
        let decided = rules.iter_mut().find_map(|trace| match trace.fate {
            Fate::Matched(own) if id == Some(&trace.rule.id) && verdict == Some(own.as_str()) => {
                Some((trace, own))
            }
            _ => None,
        });
        if let Some((trace, verdict)) = decided {
            trace.fate = Fate::Decided(verdict);
        }
        Self { decision, rules }
    }
}

impl RuleTrace<'_> {
    /// A place in the rule, and a few words to put under it.
    pub(crate) fn why_it_did_not_decide(&self) -> Option<(&Span, String)> {
        let last_test = self.lines.iter().rev().find_map(Line::as_finding);
        match (self.fate, last_test) {
            (Fate::NoMatch, Some(finding)) => Some(finding),
            (fate, _) => Some((&self.rule.origin.as_ref()?.head, format!("the expected rule {fate}"))),
        }
    }
}

/// The rules of a layer before any step has run.
fn unreached(layer: &Layer, phase: Phase) -> Vec<RuleTrace<'_>> {
    let trace = |rule| RuleTrace { rule, fate: Fate::OtherPhase, lines: Vec::new() };
    let mut traces: Vec<_> = layer.rules.iter().map(trace).collect();
    each_rule(layer, layer.steps(phase), &mut |rule| traces[rule.0].fate = Fate::NotReached);
    for question in layer.questions.iter().filter(|question| question.phase == phase) {
        traces[question.rule.0].fate = Fate::Judged;
    }
    traces
}

fn each_rule(layer: &Layer, steps: &[Step], visit: &mut dyn FnMut(RuleId)) {
    for step in steps {
        match &step.effect {
            Effect::Group(inner) => each_rule(layer, inner, visit),
            _ => layer.rule_of(step).into_iter().for_each(&mut *visit),
        }
    }
}

fn fate<'p>(layer: &Layer, step: &'p Step, evaluator: &Evaluator<'_, '_>) -> Fate<'p> {
    match (evaluator.holds(&step.when, &[]), &step.effect) {
        (Err(reason), _) => Fate::Failed(reason),
        (Ok(true), Effect::Decide { outcome, .. }) => match &layer.outcomes[outcome.0] {
            outcome if outcome.listing == Listing::Observed => Fate::Observed(outcome.verdict),
            outcome => Fate::Matched(outcome.verdict),
        },
        (Ok(_), _) => Fate::NoMatch,
    }
}
