//! Where a layer's program reports what it found.

use std::cell::Cell;

use super::{Operand, Truth};
use crate::outcome::{Exhausted, Outcome};
use crate::pack::Layer;
use crate::state::{Count, Ledger};
use crate::{Event, PolicyError, Rule};

/// Whether a layer goes on to its later rules.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow {
    Continue,
    Stop,
}

impl Flow {
    #[inline]
    pub const fn stops(self) -> bool {
        matches!(self, Self::Stop)
    }
}

/// One layer's findings about one event, and its view of the counters.
pub struct Tally<'p, 'run> {
    layer: &'p Layer<'p>,
    bits: &'run mut [u64],
    ledger: &'run Ledger<'run>,
    /// The place of this layer's first counter among those of the pack.
    first_counter: usize,
    pub(crate) winner: Option<&'p Outcome<'p>>,
    pub(crate) error: Option<PolicyError<'p>>,
    pub(crate) exhausted: Cell<bool>,
}

impl<'p, 'run> Tally<'p, 'run> {
    #[inline]
    pub(crate) fn new(
        layer: &'p Layer<'p>,
        bits: &'run mut [u64],
        ledger: &'run Ledger<'run>,
        first_counter: usize,
    ) -> Self {
        Self { layer, bits, ledger, first_counter, winner: None, error: None, exhausted: Cell::new(false) }
    }

    /// Notes an outcome. Among those of the highest rank, the first noted decides.
    #[cold]
    pub fn hit(&mut self, outcome: usize) {
        self.set(outcome);
        let outcome = &self.layer.outcomes[outcome];
        if outcome.rank > self.winner.map_or(0, |winner| winner.rank) {
            self.winner = Some(outcome);
        }
    }

    /// Notes the outcome of a condition that could not be evaluated. The first reason is kept.
    #[cold]
    pub fn fail(&mut self, outcome: usize, reason: &'p str) {
        let rule = self.layer.outcomes[outcome].rule;
        let is_asked =
            |rule: &Rule<'_>| self.layer.questions.iter().any(|question| std::ptr::eq(question.rule, rule));
        // An AI rule always fails here, unless the host is going to ask its question.
        if self.ledger.judged && rule.is_some_and(is_asked) {
            return;
        }
        self.hit(outcome);
        self.error.get_or_insert(PolicyError { rule: rule.map(|rule| rule.id), reason });
    }

    /// Notes an outcome unless its condition is false, and returns whether it did.
    #[inline]
    pub fn fires(&mut self, outcome: usize, condition: Truth<'p>) -> bool {
        match condition {
            Truth::False => return false,
            Truth::True => self.hit(outcome),
            Truth::Error(reason) => self.fail(outcome, reason),
        }
        true
    }

    /// The result of a search that may have run out of steps. If it did, the layer blocks whatever its
    /// rules go on to find.
    pub fn settled(&self, found: Result<bool, Exhausted>) -> bool {
        self.exhausted.set(self.exhausted.get() || found.is_err());
        found == Ok(true)
    }

    /// Marks a counter, which the event adds to if the final verdict is one that it counts.
    #[inline]
    pub fn count(&mut self, counter: usize) {
        self.set(self.layer.outcomes.len() + counter);
    }

    /// How many earlier events a counter has counted.
    #[inline]
    pub fn total(&self, counter: usize) -> Operand<'static> {
        Operand::unsigned(self.read(counter).map_or(0, |count| count.total))
    }

    /// Whether a counter has at least `count` events that are at most `span` nanoseconds old.
    pub fn recent(&self, counter: usize, count: usize, span: u64, event: &Event<'_>) -> bool {
        match (self.read(counter), self.layer.counters[counter].window, event.time()) {
            (Some(seen), Some(window), Some(at)) => seen.reached(window, count, span, at),
            _ => false,
        }
    }

    #[inline]
    fn read(&self, counter: usize) -> Option<&Count> {
        self.ledger.count(self.layer.counters[counter].scope, self.first_counter + counter)
    }

    #[inline]
    fn set(&mut self, bit: usize) {
        self.bits[bit / 64] |= 1 << (bit % 64);
    }
}
