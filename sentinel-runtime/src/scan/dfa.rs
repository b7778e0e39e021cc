//! Deterministic automata that tell, in one pass, which of many patterns a text matches.

use std::fmt::{self, Write};

use super::{Alphabet, Filter, Table};
use crate::eval::Operand;
use crate::text::{Reading, Sink};

/// The column that is read at the end of a text.
pub const END_COLUMN: usize = 0;
/// The column that forgets every partial match, and keeps only what assertions know of the last symbol.
pub const RESET_COLUMN: usize = 1;

/// A shorter text is read whole, as that costs less than setting a filter to work.
const MIN_FILTERED_BYTES: usize = 12;
/// What it costs to take up a candidate, as the bytes that an automaton reads in that time.
const CANDIDATE_COST: usize = 12;

/// An automaton that starts in state 0 and reports matches on its transitions.
#[derive(Clone, Copy, Debug)]
pub struct Dfa<'t> {
    pub states: usize,
    /// The column of each symbol.
    pub columns: Table<'t>,
    /// Column after column, so that finding a column is off the chain of dependent loads, and the
    /// busy low states share cache lines. An entry from `states` up is `states` plus an [`Accept`].
    pub transitions: Table<'t>,
    /// Three entries for each [`Accept`]: its `next`, `first` and `count`.
    pub accepts: Table<'t>,
    /// Runs of pattern numbers.
    pub patterns: Table<'t>,
    /// The state from which nothing more can match, or `states` if there is none.
    pub dead: usize,
}

/// A transition that needs attention: it reports patterns, or enters the dead state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Accept {
    pub next: usize,
    /// Where its run starts in [`Dfa::patterns`].
    pub first: usize,
    pub count: usize,
}

impl Dfa<'_> {
    #[inline]
    fn entry(&self, state: usize, column: usize) -> usize {
        self.transitions.get(column * self.states + state)
    }

    /// The state that an entry leads to, whatever it reports.
    #[inline]
    fn target(&self, entry: usize) -> usize {
        entry.checked_sub(self.states).map_or(entry, |accept| self.accepts.get(accept * 3))
    }

    /// Sets the bits of the patterns that an entry reports, and returns the state that it leads to.
    #[inline]
    fn follow(&self, entry: usize, bits: &mut [u64]) -> usize {
        if let Some(accept) = entry.checked_sub(self.states) {
            let (first, count) = (self.accepts.get(accept * 3 + 1), self.accepts.get(accept * 3 + 2));
            for pattern in (first..first + count).map(|index| self.patterns.get(index)) {
                bits[pattern / 64] |= 1 << (pattern % 64);
            }
        }
        self.target(entry)
    }
}

/// Automata that are stepped together, so that the processor overlaps their loads.
#[derive(Clone, Copy, Debug)]
pub struct Scanner<'t, const N: usize> {
    pub alphabet: &'t Alphabet<'t>,
    pub dfas: [Dfa<'t>; N],
}

impl<const N: usize> Scanner<'_, N> {
    /// Sets the bit of each pattern that matches `text`.
    pub fn scan(&self, text: &str, bits: &mut [u64]) {
        let mut run = Run { scanner: self, states: [0; N], bits };
        if run.advance(text, |_| false).is_none() {
            run.end();
        }
    }

    /// Sets the bit of each pattern that matches a text of `value`.
    pub fn read(&self, value: Operand<'_>, reading: Reading, bits: &mut [u64]) {
        if let Some(value) = value.0 {
            reading.read(value, &mut Run { scanner: self, states: [0; N], bits });
        }
    }

    /// Does what [`Self::scan`] does, but reads only around the candidates of the patterns' filter.
    #[inline]
    pub fn skim(&self, filter: &Filter<'_>, text: &str, bits: &mut [u64]) {
        if text.len() < MIN_FILTERED_BYTES {
            return self.scan(text, bits);
        }
        let (mut from, mut work, mut covered) = (0, 0, 0..0);
        while let Some(candidate) = filter.find(text.as_bytes(), from) {
            let start = filter.earliest_start(text, candidate, 0);
            work += CANDIDATE_COST + candidate.at - start;
            if !(covered.contains(&start) && covered.contains(&candidate.at)) {
                covered = start..self.read_around(text, start, candidate.at, bits);
                work += covered.len();
            }
            // Where candidates are dense, the plain scan is the faster. This also keeps the time linear.
            if work > 128 + text.len() / 64 + candidate.at / 2 {
                return self.scan(text, bits);
            }
            from = if covered.start == 0 { covered.end } else { 0 }.max(candidate.at + 1);
        }
    }

    /// Reads from `start` until past `window`, and on until no match is in progress. Returns where it stopped.
    #[inline(never)]
    fn read_around(&self, text: &str, start: usize, window: usize, bits: &mut [u64]) -> usize {
        let mut run = Run { scanner: self, states: [0; N], bits };
        if let Some(symbol) = text[..start].chars().next_back().map(|c| self.alphabet.symbol(c)) {
            for (state, dfa) in run.states.iter_mut().zip(&self.dfas) {
                *state =
                    dfa.target(dfa.entry(dfa.target(dfa.entry(0, dfa.columns.get(symbol))), RESET_COLUMN));
            }
        }
        let window = text.floor_char_boundary(window);
        let is_idle = |states: &[usize; N]| {
            states.iter().zip(&self.dfas).all(|(&it, dfa)| dfa.entry(it, RESET_COLUMN) == it)
        };
        if run.advance(&text[start..window], |_| false).is_some() {
            return window;
        }
        let stopped = run.advance(&text[window..], is_idle);
        stopped.map_or_else(
            || {
                run.end();
                text.len()
            },
            |length| window + length,
        )
    }
}

/// A scan in progress.
struct Run<'r, const N: usize> {
    scanner: &'r Scanner<'r, N>,
    states: [usize; N],
    bits: &'r mut [u64],
}

impl<const N: usize> Run<'_, N> {
    /// Reads until the states are such that `is_done`, or all are dead, and returns how many bytes that
    /// took. `None` if the text ran out first.
    #[inline]
    fn advance(&mut self, text: &str, is_done: impl Fn(&[usize; N]) -> bool) -> Option<usize> {
        let Scanner { alphabet, dfas } = self.scanner;
        let mut states = self.states;
        let mut at = 0;
        while let Some(&byte) = text.as_bytes().get(at) {
            let (symbol, length) =
                if byte.is_ascii() { (byte.into(), 1) } else { alphabet.decode(&text[at..]) };
            at += length;
            let mut needs_attention = false;
            for (state, dfa) in states.iter_mut().zip(dfas) {
                *state = dfa.entry(*state, dfa.columns.get(symbol));
                needs_attention |= *state >= dfa.states;
            }
            let mut all_dead = false;
            if needs_attention {
                std::hint::cold_path();
                all_dead = true;
                for (state, dfa) in states.iter_mut().zip(dfas) {
                    *state = dfa.follow(*state, self.bits);
                    all_dead &= *state == dfa.dead;
                }
            }
            if all_dead || is_done(&states) {
                self.states = states;
                return Some(at);
            }
        }
        self.states = states;
        None
    }
}

impl<const N: usize> Write for Run<'_, N> {
    /// Fails once every automaton is dead, as the rest of the text cannot matter.
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.advance(text, |_| false).map_or(Ok(()), |_| Err(fmt::Error))
    }
}

impl<const N: usize> Sink for Run<'_, N> {
    #[inline]
    fn end(&mut self) {
        for (state, dfa) in self.states.iter_mut().zip(&self.scanner.dfas) {
            dfa.follow(dfa.entry(std::mem::take(state), END_COLUMN), self.bits);
        }
    }
}
