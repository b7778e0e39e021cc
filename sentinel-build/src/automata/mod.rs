//! Builds, at compile time, the automata that the runtime's kernels step through.
//!
//! A pattern becomes an [`Nfa`], and from that, unless it explodes, a small minimal [`Dfa`]. Literals
//! become one Aho-Corasick automaton or trie. The DFAs of a field are then multiplied together for as
//! long as the product stays small, so that one pass answers every test.

mod alphabet;
mod combine;
mod dfa;
mod literals;
mod nfa;
mod subset;

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

pub(crate) use self::alphabet::Alphabet;
pub(crate) use self::dfa::{Dfa, EncodedDfa};
pub(crate) use self::nfa::{Nfa, Purpose};
use crate::ir::{Layer, TextTest};
use crate::pattern::Pattern;
use crate::plan::Tuning;

/// The automata of one layer, which share an alphabet.
pub(crate) struct Automata {
    pub(crate) alphabet: Alphabet,
    pub(crate) tuning: Tuning,
    singles: FxHashMap<Arc<Pattern>, Option<Rc<Dfa>>>,
}

impl Automata {
    pub(crate) fn new(layer: &Layer, tuning: Tuning) -> Self {
        let (tests, searches) = (layer.text_tests(), layer.searches());
        let patterns =
            tests.iter().filter_map(|test| test.pattern()).chain(searches.iter().map(|it| &it.pattern));
        let alphabet = Alphabet::new(patterns.map(|it| &**it), tests.iter().flat_map(|test| test.literals()));
        Self { alphabet, tuning, singles: FxHashMap::default() }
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
        let any = |passes: fn(&str, &str) -> bool| Some(wanted.literals().iter().any(|it| passes(text, it)));
        match wanted {
            TextTest::Equals(_) => any(|text, literal| text == literal),
            TextTest::Contains(_) => any(|text, literal| text.contains(literal)),
            TextTest::StartsWith(_) => any(|text, literal| text.starts_with(literal)),
            TextTest::EndsWith(_) => any(|text, literal| text.ends_with(literal)),
            TextTest::Matches(pattern) => {
                Some(self.single(pattern)?.matches(text.chars().map(|c| self.alphabet.symbol(c))))
            }
            TextTest::Finds(..) => None,
        }
    }

    /// DFAs that between them report the number of each test that passes. All must be scannable.
    pub(crate) fn scan(&mut self, tests: &[(usize, &TextTest)]) -> Vec<Dfa> {
        let mut parts = Vec::new();
        let (mut floating, mut anchored) = (Vec::new(), Vec::new());
        for &(number, test) in tests {
            let numbered =
                |at_end| test.literals().iter().map(move |text| literals::Literal { text, at_end, number });
            match test {
                TextTest::Contains(_) => floating.extend(numbered(false)),
                TextTest::EndsWith(_) => floating.extend(numbered(true)),
                TextTest::StartsWith(_) => anchored.extend(numbered(false)),
                TextTest::Equals(_) => anchored.extend(numbered(true)),
                TextTest::Matches(pattern) | TextTest::Finds(pattern, _) => {
                    parts.extend(self.single(pattern).map(|dfa| dfa.renumbered(number)));
                }
            }
        }
        parts.extend(literals::floating(&floating, &self.alphabet));
        parts.extend(literals::anchored(&mut anchored, &self.alphabet));
        combine::combine(parts, &self.tuning)
    }
}
