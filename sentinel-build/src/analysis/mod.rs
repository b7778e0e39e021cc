//! The one analysis: is there an event for which this holds? The answer is an example, "no" or "unknown".
//!
//! Conditions become [formulas](formula) over facts about [places](place), and a layer's order of rules
//! becomes formulas too ([course]). A [search] looks for [values](value) that make them true, with
//! products of automata for [text].
//!
//! Whatever is not modelled is left free, so the formulas admit every real event and perhaps more. "No" is
//! therefore a proof. A solution proves nothing until the interpreter has confirmed its [example].

mod budget;
mod condition;
mod course;
mod draft;
mod example;
mod fact;
mod formula;
mod place;
mod search;
mod subject;
mod term;
mod text;
mod value;

use rustc_hash::FxHashMap;

use self::budget::Budget;
pub(crate) use self::budget::Exhausted;
pub(crate) use self::course::{Act, Obstacle};
use self::example::Confirm;
pub use self::example::Example;
pub(crate) use self::formula::Formula;
use self::formula::Formulas;
use self::place::Places;
use self::search::Search;
pub(crate) use self::search::Solution;
use self::subject::Counting;
pub(crate) use self::subject::{Ruling, Subject};
use self::text::Texts;
use crate::ir::{Layer, Phase};

/// How many solutions are tried for one that the interpreter confirms.
const MAX_ATTEMPTS: usize = 6;

/// The formulas of some layers, and all that has been learnt about them.
pub(crate) struct Logic {
    pub(crate) formulas: Formulas,
    pub(crate) budget: Budget,
    places: Places,
    /// How many places the layers themselves read.
    surveyed_places: usize,
    texts: Texts,
    tool_numbers: FxHashMap<String, usize>,
    /// By tally.
    countings: Vec<Counting>,
    search: Search,
}

impl Logic {
    /// A logic for questions about these layers, which may take so many steps in all.
    pub(crate) fn new<'p>(layers: impl IntoIterator<Item = &'p Layer>, steps: usize) -> Self {
        let mut logic = Self {
            formulas: Formulas::default(),
            budget: Budget::new(steps),
            places: Places::default(),
            surveyed_places: 0,
            texts: Texts::default(),
            tool_numbers: FxHashMap::default(),
            countings: Vec::new(),
            search: Search::default(),
        };
        for step in layers.into_iter().flat_map(|layer| Phase::ALL.map(|phase| layer.steps(phase))).flatten()
        {
            step.walk(&mut |condition| logic.survey(condition));
        }
        logic.surveyed_places = logic.places.all.len();
        logic
    }

    /// An example for which the goals hold, and which `confirm` accepts.
    pub(crate) fn example(
        &mut self,
        goals: &[Formula],
        subjects: &mut [&mut Subject<'_>],
        confirm: Confirm<'_>,
    ) -> Option<Example> {
        let mut goals = goals.to_vec();
        for _ in 0..MAX_ATTEMPTS {
            let Solution::Found = self.solve(&goals) else { break };
            let facts = self.search.facts();
            match self.complete(subjects, confirm).ok()? {
                Some(example) => return Some(example),
                None => goals.push(!self.formulas.all(facts)),
            }
        }
        None
    }

    /// Whether it is proved that the goals cannot all hold.
    pub(crate) fn refutes(&mut self, goals: &[Formula]) -> bool {
        matches!(self.solve(goals), Solution::None(_))
    }
}
