//! Where rules and their tests are written. None of this decides anything.

use std::cell::RefCell;

use rustc_hash::FxHashMap;

use super::Condition;
use crate::source::Span;

/// Where a rule is written.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Origin {
    /// Its first key and that key's value, where a diagnostic about the whole rule points.
    pub(crate) head: Span,
    pub(crate) body: Span,
}

/// A test, and where it is written.
pub(crate) type Cited<'c> = (&'c Condition, &'c Span);

/// The places at which each test is written.
///
/// They are kept beside the conditions and not in them, so that equal tests stay equal, and so that a
/// compilation which only decides events pays nothing.
#[derive(Clone, Debug, Default)]
pub(crate) struct Citations(FxHashMap<Condition, Vec<Span>>);

impl Citations {
    /// Where a rule writes this test. A test that it inherits, or takes by an alias, is written before it.
    pub(crate) fn find(&self, test: &Condition, rule: &Origin) -> Option<&Span> {
        let places = self.0.get(test)?;
        // Many tests fold to a constant, so one that is written in another rule is not this one.
        let elsewhere = places.first().filter(|_| !matches!(test, Condition::Const(_)));
        places.iter().find(|place| rule.body.contains(place)).or(elsewhere)
    }

    pub(crate) fn places(&self, test: &Condition) -> &[Span] {
        self.0.get(test).map_or(&[], Vec::as_slice)
    }

    /// The outermost written tests in a condition.
    pub(crate) fn tests_in<'c>(&'c self, condition: &'c Condition, rule: &Origin) -> Vec<Cited<'c>> {
        match self.find(condition, rule) {
            Some(place) => vec![(condition, place)],
            None => condition.operands().iter().flat_map(|it| self.tests_in(it, rule)).collect(),
        }
    }

    /// The parts that a condition needs all of, each where its first test is written.
    pub(crate) fn needed_tests<'c>(&'c self, condition: &'c Condition, rule: &Origin) -> Vec<Cited<'c>> {
        match (self.find(condition, rule), condition) {
            (None, Condition::All(_, operands)) => {
                operands.iter().flat_map(|it| self.needed_tests(it, rule)).collect()
            }
            _ => match self.tests_in(condition, rule)[..] {
                [] => Vec::new(),
                [(_, place), ..] => vec![(condition, place)],
            },
        }
    }
}

/// Where front ends put citations. Without a table inside, it drops them.
#[derive(Default)]
pub(crate) struct CitationSink(Option<RefCell<Citations>>);

impl CitationSink {
    pub(crate) fn new(keeps: bool) -> Self {
        Self(keeps.then(RefCell::default))
    }

    pub(crate) fn add(&self, test: &Condition, place: impl FnOnce() -> Span) {
        if let Some(table) = &self.0 {
            table.borrow_mut().0.entry(test.clone()).or_default().push(place());
        }
    }

    pub(crate) fn finish(self) -> Citations {
        self.0.unwrap_or_default().into_inner()
    }
}
