//! Searches for values of the places that make some formulas true.
//!
//! There is always a value for every place. The search takes a disjunction that those values leave false,
//! assumes one of its alternatives, and chooses new values for the places that this contradicts. So of a
//! thousand other rules it looks only into those that are in the way. A dead end names the decisions that
//! led to it, and the search jumps back to the latest of them.

use std::collections::BTreeSet;
use std::ops::Not;

use rustc_hash::FxHashMap;
use sentinel_runtime::OwnedValue;

use super::budget::Exhausted;
use super::formula::{Formula, Node};
use super::place::PlaceId;
use super::value::{Choice, Chooser};
use super::{Logic, fact};

/// The most decisions that one line of the search may stack up.
const MAX_DEPTH: usize = 500;

pub(crate) enum Solution {
    /// The places have values that do it, as far as the analysis models them.
    Found,
    /// No event does. The goals at these indices are enough to show it.
    None(Vec<usize>),
    Unknown,
}

/// A goal by its index, or after those a decision by its depth.
type Level = usize;

enum DeadEnd {
    /// These cannot all stand.
    Conflict(BTreeSet<Level>),
    Exhausted,
}

impl From<Exhausted> for DeadEnd {
    fn from(_: Exhausted) -> Self {
        Self::Exhausted
    }
}

/// A value among those that have ever been chosen.
type ValueId = usize;

enum Undo {
    Assumption(Formula),
    Disjunction,
    Fact(PlaceId),
    Value(PlaceId, ValueId),
}

#[derive(Default)]
pub(super) struct Search {
    /// By node: the sign with which it is assumed, and why.
    assumed: Vec<Option<(Formula, Level)>>,
    /// By node: the `epoch` in which its truth was worked out, and that truth.
    evaluated: Vec<(usize, bool)>,
    epoch: usize,
    disjunctions: Vec<(Formula, Level)>,
    /// By place.
    facts: Vec<Vec<Formula>>,
    current: Vec<ValueId>,
    trail: Vec<Undo>,
    /// Whether a place that has no sure value is passed, and whether one has been turned back at.
    lenient: bool,
    met_unsure: bool,

    values: Vec<Option<OwnedValue>>,
    value_ids: FxHashMap<String, ValueId>,
    choices: FxHashMap<Vec<Formula>, Choice<ValueId>>,
    truths: FxHashMap<(usize, ValueId), bool>,
}

impl Search {
    fn intern(&mut self, value: Option<OwnedValue>) -> ValueId {
        *self.value_ids.entry(value.as_ref().map(ToString::to_string).unwrap_or_default()).or_insert_with(
            || {
                self.values.push(value);
                self.values.len() - 1
            },
        )
    }

    fn undo_to(&mut self, length: usize) {
        self.epoch += 1;
        for undo in self.trail.drain(length..).rev() {
            match undo {
                Undo::Assumption(formula) => self.assumed[formula.node()] = None,
                Undo::Disjunction => drop(self.disjunctions.pop()),
                Undo::Fact(place) => drop(self.facts[place.0].pop()),
                Undo::Value(place, value) => self.current[place.0] = value,
            }
        }
    }

    fn is_assumed(&self, formula: Formula) -> bool {
        matches!(self.assumed[formula.node()], Some((assumed, _)) if assumed == formula)
    }

    fn levels(&self, facts: &[Formula]) -> BTreeSet<Level> {
        facts.iter().filter_map(|fact| Some(self.assumed[fact.node()]?.1)).collect()
    }

    /// The value of a place in the last solution.
    pub(super) fn value(&self, place: PlaceId) -> Option<&OwnedValue> {
        self.values[*self.current.get(place.0)?].as_ref()
    }

    /// The facts that the last solution rests on.
    pub(super) fn facts(&self) -> Vec<Formula> {
        self.facts.concat()
    }
}

impl Logic {
    /// Whether the goals can all hold.
    pub(crate) fn solve(&mut self, goals: &[Formula]) -> Solution {
        if self.budget.spend_afresh(1).is_err() {
            return Solution::Unknown;
        }
        // A sure value makes the better example. But only a search that passes over the others can say "no".
        for lenient in [false, true] {
            self.search.undo_to(0);
            self.make_room();
            (self.search.lenient, self.search.met_unsure) = (lenient, false);
            match self.pursue(goals) {
                Ok(()) => return Solution::Found,
                Err(DeadEnd::Conflict(_)) if self.search.met_unsure => {}
                Err(DeadEnd::Conflict(levels)) => return Solution::None(levels.into_iter().collect()),
                Err(DeadEnd::Exhausted) => break,
            }
        }
        Solution::Unknown
    }

    /// Whether a formula is true in the last solution.
    pub(crate) fn is_true(&mut self, formula: Formula) -> bool {
        self.make_room();
        self.evaluate(formula)
    }

    fn make_room(&mut self) {
        let search = &mut self.search;
        search.assumed.resize(self.formulas.len(), None);
        search.evaluated.resize(self.formulas.len(), (0, false));
        for place in &self.places.all[search.current.len()..] {
            let value = search.intern(place.address.initial());
            search.current.push(value);
            search.facts.push(Vec::new());
        }
    }

    fn pursue(&mut self, goals: &[Formula]) -> Result<(), DeadEnd> {
        let mut touched = BTreeSet::new();
        for (level, &goal) in goals.iter().enumerate() {
            self.assume(goal, level, &mut touched)?;
        }
        self.descend(touched, goals.len(), 0)
    }

    /// Goes on from new facts about the `touched` places.
    fn descend(&mut self, touched: BTreeSet<PlaceId>, level: Level, depth: usize) -> Result<(), DeadEnd> {
        touched.into_iter().try_for_each(|place| self.revalue(place))?;
        let Some((alternatives, reason)) = self.most_pressing()? else { return Ok(()) };
        if depth == MAX_DEPTH {
            self.budget.ran_out = true;
            return Err(DeadEnd::Exhausted);
        }
        let (mark, mut conflict) = (self.search.trail.len(), BTreeSet::from([reason]));
        for alternative in alternatives {
            let mut touched = BTreeSet::new();
            let assumed = self.assume(alternative, level, &mut touched);
            let result = assumed.and_then(|()| self.descend(touched, level + 1, depth + 1));
            let Err(DeadEnd::Conflict(mut levels)) = result else { return result };
            self.search.undo_to(mark);
            if !levels.remove(&level) {
                return Err(DeadEnd::Conflict(levels));
            }
            conflict.extend(levels);
        }
        Err(DeadEnd::Conflict(conflict))
    }

    /// Assumes a formula and all that plainly follows. The places that get new facts go into `touched`.
    fn assume(
        &mut self,
        formula: Formula,
        level: Level,
        touched: &mut BTreeSet<PlaceId>,
    ) -> Result<(), DeadEnd> {
        let search = &mut self.search;
        let mut pending = vec![formula];
        while let Some(formula) = pending.pop() {
            self.budget.spend(2)?;
            match search.assumed[formula.node()] {
                Some((assumed, _)) if assumed == formula => continue,
                Some((_, reason)) => return Err(DeadEnd::Conflict(BTreeSet::from([reason, level]))),
                None => search.assumed[formula.node()] = Some((formula, level)),
            }
            search.trail.push(Undo::Assumption(formula));
            match (self.formulas.get(formula), formula.is_positive()) {
                (Node::Atom(atom), _) => {
                    search.facts[atom.place.0].push(formula);
                    search.trail.push(Undo::Fact(atom.place));
                    touched.insert(atom.place);
                }
                (Node::All(operands), true) => pending.extend(operands.iter().rev()),
                (Node::All(_), false) => {
                    search.disjunctions.push((formula, level));
                    search.trail.push(Undo::Disjunction);
                }
                (&Node::Exists { own, .. }, true) => pending.push(own),
                (&Node::Exists { any, .. }, false) => pending.push(!any),
            }
        }
        search.epoch += 1;
        Ok(())
    }

    /// The alternatives of the false disjunction that has the fewest left, and why it must hold.
    fn most_pressing(&mut self) -> Result<Option<(Vec<Formula>, Level)>, Exhausted> {
        let mut best = None::<(usize, _, _)>;
        for place in 0..self.search.disjunctions.len() {
            let (disjunction, reason) = self.search.disjunctions[place];
            if self.evaluate(disjunction) {
                continue;
            }
            let Node::All(negated) = self.formulas.get(disjunction) else { continue };
            // If an alternative is assumed and false, a disjunction inside it is the one to mend.
            if negated.iter().any(|&it| self.search.is_assumed(!it)) {
                continue;
            }
            let open = negated.iter().filter(|&&it| !self.search.is_assumed(it)).count();
            if best.as_ref().is_none_or(|&(fewest, ..)| open < fewest) {
                best = Some((open, negated.iter().copied().map(Not::not).collect(), reason));
            }
            if open <= 1 {
                break;
            }
        }
        self.budget.spend(std::mem::take(&mut self.texts.steps_owed))?;
        Ok(best.map(|(_, alternatives, reason)| (alternatives, reason)))
    }

    fn evaluate(&mut self, formula: Formula) -> bool {
        let (epoch, mut truth) = self.search.evaluated[formula.node()];
        self.texts.steps_owed += 1;
        if epoch != self.search.epoch {
            truth = match (self.formulas.get(formula), self.search.assumed[formula.node()]) {
                // An unsure value may not bear out its facts.
                (Node::Atom(_), Some((assumed, _))) => assumed.is_positive(),
                (Node::Atom(_), None) => self.atom_holds(formula),
                (Node::All(operands), _) => {
                    (0..operands.len()).all(|place| self.evaluate(self.formulas.operand(formula, place)))
                }
                (&Node::Exists { any, .. }, _) => self.evaluate(any),
            };
            self.search.evaluated[formula.node()] = (self.search.epoch, truth);
        }
        truth == formula.is_positive()
    }

    fn atom_holds(&mut self, formula: Formula) -> bool {
        let (Node::Atom(atom), search) = (self.formulas.get(formula), &mut self.search) else { return false };
        let value = search.current[atom.place.0];
        let holds = || fact::holds(atom, search.values[value].as_ref(), &mut self.texts);
        *search.truths.entry((formula.node(), value)).or_insert_with(holds)
    }

    /// Gives a place a value that bears out its facts.
    fn revalue(&mut self, place: PlaceId) -> Result<(), DeadEnd> {
        let facts = self.search.facts[place.0].clone();
        self.budget.spend(facts.len())?;
        if facts.iter().all(|&fact| self.atom_holds(fact) == fact.is_positive()) {
            return Ok(());
        }
        let value = match self.choose(place, facts.clone())? {
            Choice::Found(value) => value,
            Choice::Unsure(value) if self.search.lenient => value,
            Choice::Unsure(_) => {
                self.search.met_unsure = true;
                return Err(DeadEnd::Conflict(self.search.levels(&facts)));
            }
            Choice::Impossible => return Err(DeadEnd::Conflict(self.blame(place, facts)?)),
        };
        let earlier = std::mem::replace(&mut self.search.current[place.0], value);
        self.search.trail.push(Undo::Value(place, earlier));
        self.search.epoch += 1;
        Ok(())
    }

    /// The levels of facts that contradict each other, less each level that they do so without.
    fn blame(&mut self, place: PlaceId, mut facts: Vec<Formula>) -> Result<BTreeSet<Level>, Exhausted> {
        for level in self.search.levels(&facts).into_iter().rev().skip(1) {
            let is_kept =
                |fact: &Formula| self.search.assumed[fact.node()].is_some_and(|(_, it)| it != level);
            let fewer: Vec<_> = facts.iter().copied().filter(is_kept).collect();
            if matches!(self.choose(place, fewer.clone())?, Choice::Impossible) {
                facts = fewer;
            }
        }
        Ok(self.search.levels(&facts))
    }

    fn choose(&mut self, place: PlaceId, mut key: Vec<Formula>) -> Result<Choice<ValueId>, Exhausted> {
        key.sort_unstable();
        self.budget.spend(key.len())?;
        if let Some(choice) = self.search.choices.get(&key) {
            return Ok(choice.clone());
        }
        let fact = |&it| {
            if let Node::Atom(atom) = self.formulas.get(it) { Some((atom, it.is_positive())) } else { None }
        };
        let facts: Vec<_> = key.iter().filter_map(fact).collect();
        let (address, texts, budget) = (&self.places.get(place).address, &mut self.texts, &mut self.budget);
        let choice = match (Chooser { address, facts: &facts, texts, budget }).choose()? {
            Choice::Found(value) => Choice::Found(self.search.intern(value)),
            Choice::Unsure(value) => Choice::Unsure(self.search.intern(value)),
            Choice::Impossible => Choice::Impossible,
        };
        self.search.choices.insert(key, choice.clone());
        Ok(choice)
    }
}
