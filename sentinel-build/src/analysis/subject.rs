//! A whole policy under analysis: how its layers come to one decision, and when an event is counted.

use std::cell::OnceCell;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Logic;
use super::budget::Exhausted;
use super::course::Course;
use super::formula::Formula;
use super::place::Tally;
use crate::interpret::Interpreter;
use crate::ir::{Condition, Counter, Effect, Layer, Outcome, Phase, Policy, Rule, Step, Verdict, Verdicts};

/// One way in which a policy can decide. Of a phase's rulings, exactly one holds for each event.
#[derive(Clone, Copy)]
pub(crate) struct Ruling<'p> {
    pub(crate) when: Formula,
    pub(crate) phase: Phase,
    /// `None` for the `allow` that is left when nothing decides.
    pub(crate) outcome: Option<&'p Outcome>,
    pub(crate) rule: Option<&'p Rule>,
}

impl Ruling<'_> {
    pub(crate) fn verdict(&self) -> Verdict {
        self.outcome.map_or(Verdict::Allow, |outcome| outcome.verdict)
    }
}

/// What makes a counter of one policy the same as one of another, as far as can be seen without a proof.
pub(super) struct Counting {
    pub(super) counter: Counter,
    marks: Vec<Condition>,
}

pub(crate) struct Subject<'p> {
    pub(crate) courses: Vec<Course<'p>>,
    rulings: Option<Vec<Ruling<'p>>>,
    counts: FxHashMap<Tally, Formula>,
    interpreter: OnceCell<Interpreter>,
}

impl<'p> Subject<'p> {
    pub(crate) fn new(layers: &'p [Layer], logic: &mut Logic) -> Self {
        // Only the tallies of earlier subjects can be shared.
        let mut free: FxHashSet<_> = (0..logic.countings.len()).map(Tally).collect();
        let mut courses = Vec::new();
        for layer in layers {
            let tallies =
                countings(layer).into_iter().map(|counting| logic.tally(counting, &mut free)).collect();
            courses.push(Course::new(layer, tallies, logic));
        }
        Self { courses, rulings: None, counts: FxHashMap::default(), interpreter: OnceCell::new() }
    }

    /// What confirms examples. It takes a model to object to nothing.
    pub(crate) fn interpreter(&self) -> &Interpreter {
        self.interpreter.get_or_init(|| {
            let layers = self.courses.iter().map(|course| course.layer.clone()).collect();
            Interpreter::new(Policy { layers, ..Policy::default() }.without_a_model())
        })
    }

    pub(crate) fn tallies(&self) -> impl Iterator<Item = Tally> {
        self.courses.iter().flat_map(|course| course.tallies.iter().copied())
    }

    /// The strictest layer wins, and the earlier on a tie.
    pub(crate) fn rulings(&mut self, logic: &mut Logic) -> Result<Vec<Ruling<'p>>, Exhausted> {
        if let Some(known) = &self.rulings {
            return Ok(known.clone());
        }
        let layers =
            self.courses.iter_mut().map(|course| rulings_of(course, logic)).collect::<Result<Vec<_>, _>>()?;
        let mut rulings = Vec::new();
        for (place, ruling) in
            layers.iter().enumerate().flat_map(|(place, all)| all.iter().map(move |it| (place, it)))
        {
            let mut operands = vec![ruling.when];
            for (other, rivals) in layers.iter().enumerate().filter(|&(other, _)| other != place) {
                logic.budget.spend_afresh(rivals.len())?;
                let beats = |it: &&Ruling<'_>| {
                    it.phase == ruling.phase && (it.verdict(), place) > (ruling.verdict(), other)
                };
                operands.push(!logic.formulas.any(rivals.iter().filter(beats).map(|it| it.when)));
            }
            rulings.push(Ruling { when: logic.formulas.all(operands), ..*ruling });
        }
        rulings.retain(|ruling| ruling.when != Formula::FALSE);
        Ok(self.rulings.insert(rulings).clone())
    }

    /// When an event reaches a counter. Whether it is then counted depends on the verdict.
    pub(crate) fn marks(&mut self, tally: Tally, logic: &mut Logic) -> Result<Formula, Exhausted> {
        let mut marks = Vec::new();
        for course in &mut self.courses {
            logic.budget.spend_afresh(course.acts.len())?;
            for place in 0..course.acts.len() {
                if course.acts[place].counter.is_some_and(|counter| course.tallies[counter.0] == tally) {
                    marks.push(course.done(place, logic)?);
                }
            }
        }
        Ok(logic.formulas.any(marks))
    }

    pub(super) fn counts(&mut self, tally: Tally, logic: &mut Logic) -> Result<Formula, Exhausted> {
        if let Some(&known) = self.counts.get(&tally) {
            return Ok(known);
        }
        let (mut counts, counts_on) = (self.marks(tally, logic)?, logic.countings[tally.0].counter.counts_on);
        if counts_on != Verdicts::ALL {
            let counted = self.rulings(logic)?.into_iter().filter(|it| counts_on.contains(it.verdict()));
            let counted = logic.formulas.any(counted.map(|ruling| ruling.when));
            counts = logic.formulas.all([counts, counted]);
        }
        self.counts.insert(tally, counts);
        Ok(counts)
    }
}

fn rulings_of<'p>(course: &mut Course<'p>, logic: &mut Logic) -> Result<Vec<Ruling<'p>>, Exhausted> {
    let mut rulings = Vec::new();
    for phase in Phase::ALL {
        let mut undecided = vec![logic.phase_is(phase)];
        for place in 0..course.acts.len() {
            let (act, layer) = (&course.acts[place], course.layer);
            if let Some(outcome) = act.outcome.filter(|outcome| act.phase == phase && outcome.rank > 0) {
                let rule = outcome.rule.map(|rule| &layer.rules[rule.0]);
                rulings.push(Ruling {
                    when: course.wins(place, logic)?,
                    phase,
                    outcome: Some(outcome),
                    rule,
                });
                undecided.push(!course.deciding(place, logic)?);
            }
        }
        rulings.push(Ruling { when: logic.formulas.all(undecided), phase, outcome: None, rule: None });
    }
    Ok(rulings)
}

fn countings(layer: &Layer) -> Vec<Counting> {
    fn collect(steps: &[Step], countings: &mut [Counting]) {
        for step in steps {
            match &step.effect {
                Effect::Count(counter) => countings[counter.0].marks.push(step.when.clone()),
                Effect::Group(inner) => collect(inner, countings),
                Effect::Decide { .. } => {}
            }
        }
    }
    let mut countings: Vec<_> =
        layer.counters.iter().map(|&counter| Counting { counter, marks: vec![] }).collect();
    for phase in Phase::ALL {
        collect(layer.steps(phase), &mut countings);
    }
    countings
}

impl Logic {
    /// The tally of an earlier subject that counts alike and is still `free`, or else a new one.
    fn tally(&mut self, counting: Counting, free: &mut FxHashSet<Tally>) -> Tally {
        // The size of a window changes no answer that it gives.
        let manner = |it: &Counter| (it.scope, it.counts_on, it.window.map(|window| window.monotonic));
        let is_alike = |known: &Counting| {
            manner(&known.counter) == manner(&counting.counter) && known.marks == counting.marks
        };
        let found =
            free.iter().copied().filter(|tally| is_alike(&self.countings[tally.0])).min_by_key(|it| it.0);
        found.and_then(|tally| free.take(&tally)).unwrap_or_else(|| {
            self.countings.push(counting);
            Tally(self.countings.len() - 1)
        })
    }
}
