//! Builds, at compile time, the automata that the runtime's kernels step through.
//!
//! A pattern becomes an [`Nfa`], and from that, unless it explodes, a small minimal [`Dfa`]. Literals
//! become one Aho-Corasick automaton or trie. The DFAs of a field are then multiplied together for as
//! long as the product stays small, so that one pass answers every test. A [`Filter`] or [`Grams`] in
//! front spares them most of the text.

mod alphabet;
mod combine;
mod dfa;
mod encode;
mod filter;
#[cfg(any(test, fuzzing))]
pub(crate) mod fixture;
mod frequency;
mod grams;
mod limits;
mod literals;
mod nfa;
mod passes;
mod subset;
mod union;
mod window;
mod witness;

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

pub(crate) use self::alphabet::Alphabet;
pub(crate) use self::dfa::Dfa;
pub(crate) use self::encode::{EncodedDfa, Scanner, table};
pub(crate) use self::filter::Filter;
pub(crate) use self::grams::Grams;
pub(crate) use self::limits::exceeded_limit;
pub(crate) use self::nfa::{Nfa, Purpose};
pub(crate) use self::passes::{Pass, Shortcut};
use self::window::Windows;
pub(crate) use self::witness::{READABLE, Recogniser};
use crate::ir::{Layer, Search, TextTest};
use crate::pattern::Pattern;
use crate::plan::Tuning;

/// The automata of one layer, which share an alphabet.
pub(crate) struct Automata {
    pub(crate) alphabet: Alphabet,
    pub(crate) tuning: Tuning,
    windows: Windows,
    singles: FxHashMap<Arc<Pattern>, Option<Rc<Dfa>>>,
}

impl Automata {
    pub(crate) fn new(layer: &Layer, tuning: Tuning) -> Self {
        Self::of(&layer.text_tests(), &layer.searches(), tuning)
    }

    pub(crate) fn for_tests(tests: &[&TextTest]) -> Self {
        Self::of(tests, &[], Tuning::DEFAULT)
    }

    fn of(tests: &[&TextTest], searches: &[&Search], tuning: Tuning) -> Self {
        let patterns =
            tests.iter().filter_map(|test| test.pattern()).chain(searches.iter().map(|it| &it.pattern));
        let alphabet = Alphabet::new(patterns.map(|it| &**it), tests.iter().flat_map(|test| test.literals()));
        Self { alphabet, tuning, windows: Windows::default(), singles: FxHashMap::default() }
    }

    /// The DFA that reports pattern 0 if `pattern` matches, unless it would be too large.
    pub(crate) fn single(&mut self, pattern: &Arc<Pattern>) -> Option<Rc<Dfa>> {
        let build = || {
            let nfa = Nfa::new(pattern, Purpose::Test, &self.alphabet);
            subset::determinize(&nfa, &self.alphabet, &self.tuning).map(|dfa| Rc::new(dfa.minimized()))
        };
        self.singles.entry(pattern.clone()).or_insert_with(build).clone()
    }

    /// Whether a test can be part of a scan. One that cannot is left to its NFA.
    pub(crate) fn can_scan(&mut self, test: &TextTest) -> bool {
        match test {
            TextTest::Matches(pattern) => self.single(pattern).is_some(),
            TextTest::Finds(..) => false,
            _ => true,
        }
    }

    /// The result of a test on a text that is known at compile time, if it can be scanned.
    pub(crate) fn evaluate(&mut self, wanted: &TextTest, text: &str) -> Option<bool> {
        match wanted {
            TextTest::Matches(pattern) => {
                Some(self.single(pattern)?.matches(text.chars().map(|c| self.alphabet.symbol(c))))
            }
            TextTest::Finds(..) => None,
            _ => Some(wanted.passes_literally(text)),
        }
    }
}

#[cfg(test)]
mod tests;
