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

/// The places at which each test is written.
///
/// They are kept beside the conditions and not in them, so that equal tests stay equal, and so that a
/// compilation which only decides events pays nothing.
#[derive(Clone, Debug, Default)]
pub(crate) struct Citations(FxHashMap<Condition, Vec<Span>>);

impl Citations {
    /// Where a rule writes this test. A test that it inherits, or takes by an alias, is written before it.
    pub(crate) fn find(&self, test: &Condition, rule: Option<&Origin>) -> Option<&Span> {
        let places = self.0.get(test)?;
        let Some(Origin { body, .. }) = rule else { return places.first() };
        places.iter().find(|place| body.contains(place)).or(places.first())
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
