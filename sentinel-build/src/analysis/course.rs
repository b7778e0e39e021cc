//! The course of a decision as formulas: when each step acts, and when its outcome wins.

use std::ops::Range;

use super::Logic;
use super::budget::Exhausted;
use super::condition::Truth;
use super::formula::{Formula, Tools};
use super::place::{Free, Tally};
use super::term::Scope;
use crate::ir::{Condition, CounterId, Effect, Layer, Outcome, Phase, RuleId, Step, Then};

/// Comparing two acts is this many times cheaper than a step.
const COMPARISONS_PER_STEP: usize = 4;

/// One thing that a step can do.
pub(crate) struct Act<'p> {
    pub(crate) phase: Phase,
    pub(crate) condition: &'p Condition,
    /// The rule whose condition that is.
    pub(crate) rule: Option<RuleId>,
    /// What is noted, unless it is `counter` that is marked.
    pub(crate) outcome: Option<&'p Outcome>,
    pub(super) counter: Option<CounterId>,
    pub(crate) by_error: bool,
    /// When it is done, if no earlier act is in the way.
    pub(crate) wanted: Formula,
    tools: Tools,
    /// The later acts that it keeps from being done.
    pub(crate) skips: Range<usize>,
}

impl Act<'_> {
    fn rank(&self) -> u32 {
        self.outcome.map_or(0, |outcome| outcome.rank)
    }

    fn then(&self) -> Then {
        self.outcome.map_or(Then::Continue, |outcome| outcome.then)
    }
}

/// Another act by its place, and when it is in the way.
pub(crate) type Obstacle = (usize, Formula);

/// The acts of a layer, phase by phase and in order.
pub(crate) struct Course<'p> {
    pub(crate) layer: &'p Layer,
    pub(crate) acts: Vec<Act<'p>>,
    pub(super) tallies: Vec<Tally>,
    leaves_groups: bool,
    /// Whether every outcome that skips others can decide.
    skippers_decide: bool,
    /// By act, once worked out.
    reachable: Vec<Option<Formula>>,
    done: Vec<Option<Formula>>,
}

impl<'p> Course<'p> {
    pub(super) fn new(layer: &'p Layer, tallies: Vec<Tally>, logic: &mut Logic) -> Self {
        let mut course = Self {
            layer,
            acts: Vec::new(),
            tallies,
            leaves_groups: layer.outcomes.iter().any(|it| it.then == Then::LeaveGroup),
            skippers_decide: layer.outcomes.iter().all(|it| it.then == Then::Continue || it.rank > 0),
            reachable: Vec::new(),
            done: Vec::new(),
        };
        for phase in Phase::ALL {
            let (start, guard) = (course.acts.len(), logic.phase_is(phase));
            course.add(layer.steps(phase), phase, guard, logic);
            course.close(start, Then::Stop);
        }
        course.reachable.resize(course.acts.len(), None);
        course.done.resize(course.acts.len(), None);
        course
    }

    pub(crate) fn truth(&self, condition: &Condition, logic: &mut Logic) -> Truth {
        logic.truth(condition, Scope { tallies: &self.tallies, members: &[] })
    }

    fn add(&mut self, steps: &'p [Step], phase: Phase, guard: Formula, logic: &mut Logic) {
        let (start, layer) = (self.acts.len(), self.layer);
        for step in steps {
            let (rule, mut truth) = (layer.rule_of(step), self.truth(&step.when, logic));
            if rule.is_some_and(|rule| layer.is_judged(rule)) {
                (truth.yes, truth.error) = (logic.free(Free::ModelObjects(phase)), Formula::FALSE);
            }
            let mut push = |when, outcome, counter, by_error| {
                let wanted = logic.formulas.all([guard, when]);
                let (condition, tools) = (&step.when, logic.formulas.tools(wanted));
                self.acts.push(Act {
                    phase,
                    condition,
                    rule,
                    outcome,
                    counter,
                    by_error,
                    wanted,
                    tools,
                    skips: 0..0,
                });
            };
            match &step.effect {
                Effect::Decide { outcome, on_error } => {
                    push(truth.yes, Some(&layer.outcomes[outcome.0]), None, false);
                    if let Some(outcome) = on_error.filter(|_| truth.error != Formula::FALSE) {
                        push(truth.error, Some(&layer.outcomes[outcome.0]), None, true);
                    }
                }
                Effect::Count(counter) => push(truth.yes, None, Some(*counter), false),
                Effect::Group(inner) => {
                    let guard = logic.formulas.all([guard, truth.yes]);
                    self.add(inner, phase, guard, logic);
                }
            }
        }
        self.close(start, Then::LeaveGroup);
    }

    /// Ends the reach of the acts from `start` on that go on with `then`, unless an inner group has.
    fn close(&mut self, start: usize, then: Then) {
        let end = self.acts.len();
        for (place, act) in self.acts.iter_mut().enumerate().skip(start) {
            if act.then() == then && act.skips.end == 0 {
                act.skips = place + 1..end;
            }
        }
    }

    /// The other acts in a range that one event might want too, and that pass a test.
    pub(crate) fn rivals(
        &self,
        place: usize,
        among: Range<usize>,
        logic: &mut Logic,
        is_included: impl Fn(usize, &Act<'p>) -> bool,
    ) -> Result<Vec<usize>, Exhausted> {
        logic.budget.spend_afresh(among.len() / COMPARISONS_PER_STEP)?;
        let Act { phase, tools, .. } = self.acts[place];
        let mut rivals = Vec::new();
        for other in among {
            let act = &self.acts[other];
            if act.tools.0 & tools.0 != 0 && act.phase == phase && other != place && is_included(other, act) {
                rivals.push(other);
            }
        }
        logic.budget.spend_afresh(rivals.len() * 2)?;
        Ok(rivals)
    }

    /// When an act is done, unless the layer has stopped before it.
    ///
    /// That is all that later acts need to know of it: whatever stops the layer before it, stops them too.
    pub(crate) fn reachable(&mut self, place: usize, logic: &mut Logic) -> Result<Formula, Exhausted> {
        if let Some(known) = self.reachable[place] {
            return Ok(known);
        }
        let leaves = |_, act: &Act<'_>| act.skips.contains(&place) && act.then() == Then::LeaveGroup;
        let earlier =
            if self.leaves_groups { self.rivals(place, 0..place, logic, leaves)? } else { Vec::new() };
        let unless = earlier.into_iter().map(|other| !self.acts[other].wanted);
        let reachable = logic.formulas.all(unless.chain([self.acts[place].wanted]));
        Ok(*self.reachable[place].insert(reachable))
    }

    /// The earlier acts that keep one from being done.
    pub(crate) fn obstacles(&mut self, place: usize, logic: &mut Logic) -> Result<Vec<Obstacle>, Exhausted> {
        let earlier = self.rivals(place, 0..place, logic, |_, act| act.skips.contains(&place))?;
        earlier.into_iter().map(|other| Ok((other, self.reachable(other, logic)?))).collect()
    }

    pub(crate) fn done(&mut self, place: usize, logic: &mut Logic) -> Result<Formula, Exhausted> {
        if let Some(known) = self.done[place] {
            return Ok(known);
        }
        let unless = self.obstacles(place, logic)?.into_iter().map(|(_, when)| !when);
        let done = logic.formulas.all(unless.chain([self.acts[place].wanted]));
        Ok(*self.done[place].insert(done))
    }

    /// The acts whose outcomes beat that of one that is done.
    pub(crate) fn betters(&mut self, place: usize, logic: &mut Logic) -> Result<Vec<Obstacle>, Exhausted> {
        let (rank, skipped) = (self.acts[place].rank(), self.acts[place].skips.clone());
        let beats = |other, act: &Act<'_>| {
            let outranks = act.rank() > rank || (act.rank() == rank && other < place);
            outranks && !act.skips.contains(&place) && !skipped.contains(&other)
        };
        let mut betters = Vec::new();
        for other in self.rivals(place, 0..self.acts.len(), logic, beats)? {
            betters.push((
                other,
                if other < place { self.reachable(other, logic)? } else { self.done(other, logic)? },
            ));
        }
        Ok(betters)
    }

    /// A formula that holds if an act is done, and only if it or another that can decide is.
    pub(super) fn deciding(&mut self, place: usize, logic: &mut Logic) -> Result<Formula, Exhausted> {
        if self.skippers_decide { Ok(self.acts[place].wanted) } else { self.done(place, logic) }
    }

    /// When the outcome of an act that can decide is the layer's decision.
    pub(crate) fn wins(&mut self, place: usize, logic: &mut Logic) -> Result<Formula, Exhausted> {
        let done = self.done(place, logic)?;
        let unless = self.betters(place, logic)?.into_iter().map(|(_, when)| !when);
        Ok(logic.formulas.all(unless.chain([done])))
    }
}
