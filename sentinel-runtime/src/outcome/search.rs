//! Finding where a pattern matches, for rewrites and messages.

use std::ops::{ControlFlow, Range};

use super::Checksum;

/// A pattern's engine. Of the matches that start first, it prefers the one a backtracker would find.
#[doc(hidden)]
pub trait Finder: Sync {
    /// Visits successive matches, each searched for from the end of the one before. After an empty
    /// match, the search resumes at the next character, or with `retry_empty` at the same place
    /// for a match that is not empty.
    fn find_each(
        &self,
        text: &str,
        retry_empty: bool,
        visit: &mut dyn FnMut(Range<usize>) -> ControlFlow<()>,
    ) -> Result<(), Exhausted>;

    /// What a group captured in a match that `find_each` visited.
    fn group(&self, text: &str, found: Range<usize>, group: usize) -> Option<Range<usize>>;
}

/// A search ran out of its step budget.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[doc(hidden)]
pub struct Exhausted;

/// Which matches of no characters count.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[doc(hidden)]
pub enum EmptyMatches {
    None,
    /// All but one straight after another match, as in Rust and Go.
    Apart,
    /// All, as in Python.
    All,
}

/// A pattern, and which of its matches count.
#[derive(Clone, Copy)]
#[doc(hidden)]
pub struct Search<'p> {
    pub finder: &'p dyn Finder,
    pub empty_matches: EmptyMatches,
    pub checksum: Option<Checksum>,
}

impl Search<'_> {
    pub(crate) fn each(
        &self,
        text: &str,
        mut visit: impl FnMut(Range<usize>) -> ControlFlow<()>,
    ) -> Result<(), Exhausted> {
        let mut last_end = None;
        self.finder.find_each(text, self.empty_matches == EmptyMatches::All, &mut |found| {
            let adjacent = last_end.replace(found.end) == Some(found.start);
            let counts = match self.empty_matches {
                EmptyMatches::None => !found.is_empty(),
                EmptyMatches::Apart => !(found.is_empty() && adjacent),
                EmptyMatches::All => true,
            };
            if counts && self.checksum.is_none_or(|checksum| checksum.accepts(&text[found.clone()])) {
                return visit(found);
            }
            ControlFlow::Continue(())
        })
    }

    /// The first match that counts.
    pub fn first<'t>(&self, text: &'t str) -> Result<Option<&'t str>, Exhausted> {
        let mut first = None;
        self.each(text, |found| {
            first = Some(&text[found]);
            ControlFlow::Break(())
        })?;
        Ok(first)
    }
}
