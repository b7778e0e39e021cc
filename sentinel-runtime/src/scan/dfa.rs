//! Deterministic automata that tell, in one pass, which of many patterns a text matches.

use std::fmt::{self, Write};

use super::{Alphabet, Table};
use crate::eval::Operand;
use crate::text::{Reading, Sink};

/// An automaton that starts in state 0 and reports matches on its transitions.
#[derive(Clone, Copy, Debug)]
pub struct Dfa<'t> {
    pub states: usize,
    /// The column of each symbol. Column 0 is that of the end of the text.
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

    /// Sets the bits of a transition's patterns, and returns its next state.
    #[cold]
    fn accept(&self, entry: usize, bits: &mut [u64]) -> usize {
        let field = |offset| self.accepts.get((entry - self.states) * 3 + offset);
        let accept = Accept { next: field(0), first: field(1), count: field(2) };
        for pattern in (accept.first..accept.first + accept.count).map(|index| self.patterns.get(index)) {
            bits[pattern / 64] |= 1 << (pattern % 64);
        }
        accept.next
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
        run.whole(text);
    }

    /// Sets the bit of each pattern that matches a text of `value`.
    pub fn read(&self, value: Operand<'_>, reading: Reading, bits: &mut [u64]) {
        if let Some(value) = value.0 {
            reading.read(value, &mut Run { scanner: self, states: [0; N], bits });
        }
    }
}

/// A scan in progress.
struct Run<'r, const N: usize> {
    scanner: &'r Scanner<'r, N>,
    states: [usize; N],
    bits: &'r mut [u64],
}

impl<const N: usize> Write for Run<'_, N> {
    /// Fails once every automaton is dead, as the rest of the text cannot matter.
    #[inline]
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let Scanner { alphabet, dfas } = self.scanner;
        let mut states = self.states;
        let mut result = Ok(());
        for c in text.chars() {
            let symbol = alphabet.symbol(c);
            let mut accepted = false;
            for (state, dfa) in states.iter_mut().zip(dfas) {
                *state = dfa.entry(*state, dfa.columns.get(symbol));
                if *state >= dfa.states {
                    *state = dfa.accept(*state, self.bits);
                    accepted = true;
                }
            }
            if accepted && states.iter().zip(dfas).all(|(&state, dfa)| state == dfa.dead) {
                result = Err(fmt::Error);
                break;
            }
        }
        self.states = states;
        result
    }
}

impl<const N: usize> Sink for Run<'_, N> {
    #[inline]
    fn end(&mut self) {
        for (state, dfa) in self.states.iter_mut().zip(&self.scanner.dfas) {
            let entry = dfa.entry(std::mem::take(state), 0);
            if entry >= dfa.states {
                dfa.accept(entry, self.bits);
            }
        }
    }
}
