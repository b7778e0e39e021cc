//! Deterministic automata that tell, in one pass, which of many patterns a text matches.

use std::fmt::{self, Write};

use super::{Alphabet, Table};
use crate::eval::Operand;
use crate::text::{Reading, Sink};

/// A transition from this number up is this plus the number of an [`Accept`]. Any other is a state.
pub const ACCEPT: usize = 0x8000;

/// For how long at a time a scan looks out for a place to stop.
const WATCHED_BYTES: usize = 48;

/// Automata that are stepped together, so that the processor overlaps their loads. Each starts in
/// state 0, and reports matches on its transitions.
#[derive(Clone, Copy, Debug)]
pub struct Scanner<'t, const N: usize> {
    pub alphabet: &'t Alphabet<'t>,
    /// For each symbol, where each automaton's column for it starts, as little-endian `u32`s.
    pub columns: &'t [[[u8; 4]; N]],
    /// Column after column, so that finding a column is off the chain of dependent loads, and the busy
    /// low states share cache lines.
    pub transitions: Table<'t>,
    pub dfas: [Dfa<'t>; N],
}

/// What a scan needs of one automaton only now and then.
#[derive(Clone, Copy, Debug)]
pub struct Dfa<'t> {
    /// Where the column for the end of the text starts.
    pub end: usize,
    /// The same for the column that forgets every partial match, and keeps only what assertions know
    /// of the last symbol.
    pub reset: usize,
    /// Three entries for each [`Accept`]: its `next`, `first` and `count`.
    pub accepts: Table<'t>,
    /// Runs of pattern numbers.
    pub patterns: Table<'t>,
    /// The state from which nothing more can match, or a number that is no state.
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
    /// The state that a transition leads to, whatever it reports.
    #[inline]
    fn target(&self, transition: usize) -> usize {
        transition.checked_sub(ACCEPT).map_or(transition, |accept| self.accepts.get(accept * 3))
    }

    /// Sets the bits of the patterns that a transition reports, and returns the state that it leads to.
    #[inline]
    fn follow(&self, transition: usize, bits: &mut [u64]) -> usize {
        if let Some(accept) = transition.checked_sub(ACCEPT) {
            let (first, count) = (self.accepts.get(accept * 3 + 1), self.accepts.get(accept * 3 + 2));
            for pattern in (first..first + count).map(|index| self.patterns.get(index)) {
                bits[pattern / 64] |= 1 << (pattern % 64);
            }
        }
        self.target(transition)
    }
}

impl<const N: usize> Scanner<'_, N> {
    /// Sets the bit of each pattern that matches `text`.
    #[inline(never)]
    pub fn scan(&self, text: &str, bits: &mut [u64]) {
        let mut run = Run { scanner: self, states: [0; N], bits };
        if run.advance::<false>(text).is_none() {
            run.end();
        }
    }

    /// Sets the bit of each pattern that matches a text of `value`.
    pub fn read(&self, value: Operand<'_>, reading: Reading, bits: &mut [u64]) {
        if let Some(value) = value.0 {
            reading.read(value, &mut Run { scanner: self, states: [0; N], bits });
        }
    }

    /// Scans from `start` until past `through`, and on until no match is in progress. Returns where it stopped.
    #[inline(never)]
    pub(super) fn scan_around(&self, text: &str, start: usize, through: usize, bits: &mut [u64]) -> usize {
        let mut run = Run { scanner: self, states: [0; N], bits };
        if let Some(symbol) = text[..start].chars().next_back().map(|c| self.alphabet.symbol(c)) {
            let first = self.step([0; N], &self.columns[symbol]);
            for ((state, dfa), first) in run.states.iter_mut().zip(&self.dfas).zip(first) {
                *state = dfa.target(self.transitions.get(dfa.reset + dfa.target(first)));
            }
        }
        // Watching for idleness halves the speed, so after a short while it is done only now and then.
        let (mut at, mut through) = (start, through);
        while at < text.len() {
            let watched = text.floor_char_boundary(through).max(at);
            let next = text.floor_char_boundary(watched + WATCHED_BYTES);
            if run.advance::<false>(&text[at..watched]).is_some() {
                return text.len();
            }
            if let Some(length) = run.advance::<true>(&text[watched..next]) {
                return watched + length;
            }
            (at, through) = (next, next + (next - start));
        }
        run.end();
        text.len()
    }

    #[inline]
    fn step(&self, mut states: [usize; N], columns: &[[u8; 4]; N]) -> [usize; N] {
        for index in 0..N {
            states[index] = self.transitions.get(u32::from_le_bytes(columns[index]) as usize + states[index]);
        }
        states
    }

    #[inline]
    fn is_idle(&self, states: &[usize; N]) -> bool {
        let differences =
            (0..N).map(|it| self.transitions.get(self.dfas[it].reset + states[it]) ^ states[it]);
        differences.fold(0, |any, difference| any | difference) == 0
    }
}

/// A scan in progress.
struct Run<'r, const N: usize> {
    scanner: &'r Scanner<'r, N>,
    states: [usize; N],
    bits: &'r mut [u64],
}

impl<const N: usize> Run<'_, N> {
    /// Reads until every automaton is dead, or with `UNTIL_IDLE` has no match in progress, and returns
    /// how many bytes that took. `None` if the text ran out first.
    #[inline]
    fn advance<const UNTIL_IDLE: bool>(&mut self, text: &str) -> Option<usize> {
        let scanner = self.scanner;
        let mut at = 0;
        while let Some(&byte) = text.as_bytes().get(at) {
            if byte.is_ascii() {
                at += self.advance_ascii::<UNTIL_IDLE>(&text.as_bytes()[at..]);
            } else {
                let c = text[at..].chars().next()?;
                self.states = scanner.step(self.states, &scanner.columns[scanner.alphabet.symbol(c)]);
                at += c.len_utf8();
            }
            if (needs_attention(&self.states) && self.attend())
                || (UNTIL_IDLE && scanner.is_idle(&self.states))
            {
                return Some(at);
            }
        }
        None
    }

    /// The inner loop. It calls nothing, so that the states stay in registers, and stops at whatever
    /// needs more: a transition to attend to, or a character that is not ASCII.
    #[inline]
    fn advance_ascii<const UNTIL_IDLE: bool>(&mut self, text: &[u8]) -> usize {
        let (scanner, mut states) = (self.scanner, self.states);
        let ascii = &scanner.columns[..128];
        let mut read = 0;
        while let Some(columns) = text.get(read).and_then(|&byte| ascii.get(usize::from(byte))) {
            states = scanner.step(states, columns);
            read += 1;
            if needs_attention(&states) || (UNTIL_IDLE && scanner.is_idle(&states)) {
                break;
            }
        }
        self.states = states;
        read
    }

    /// Reports what the last transitions found. Returns whether every automaton is dead.
    #[inline]
    fn attend(&mut self) -> bool {
        let mut all_dead = true;
        for (state, dfa) in self.states.iter_mut().zip(&self.scanner.dfas) {
            *state = dfa.follow(*state, self.bits);
            all_dead &= *state == dfa.dead;
        }
        all_dead
    }
}

#[inline]
fn needs_attention<const N: usize>(states: &[usize; N]) -> bool {
    states.iter().fold(0, |any, state| any | state) >= ACCEPT
}

impl<const N: usize> Write for Run<'_, N> {
    /// Fails once every automaton is dead, as the rest of the text cannot matter.
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.advance::<false>(text).map_or(Ok(()), |_| Err(fmt::Error))
    }
}

impl<const N: usize> Sink for Run<'_, N> {
    #[inline]
    fn end(&mut self) {
        for (state, dfa) in self.states.iter_mut().zip(&self.scanner.dfas) {
            dfa.follow(self.scanner.transitions.get(dfa.end + std::mem::take(state)), self.bits);
        }
    }
}
