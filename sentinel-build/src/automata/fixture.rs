//! Runs automata on the runtime's kernels, as generated code would, with no compiler in between.

#![expect(clippy::unwrap_used, reason = "a panic is a finding")]

use std::ops::{ControlFlow, Range};

use sentinel_runtime::__private as rt;

use super::*;
use crate::ir::{Effect, Phase, Reading, Step, Term};

/// A pack's tests, with its automata and their tables as the runtime holds them.
pub(crate) struct Fixture<'a> {
    arena: &'a bumpalo::Bump,
    pub(super) automata: Automata,
    alphabet: &'a rt::Alphabet<'a>,
}

fn table<'a>(arena: &'a bumpalo::Bump, bytes: &[u8]) -> rt::Table<'a> {
    rt::Table::new(arena.alloc_slice_copy(bytes))
}

impl<'a> Fixture<'a> {
    pub(crate) fn new(arena: &'a bumpalo::Bump, tests: &[TextTest], tuning: Tuning) -> Self {
        let mut layer = Layer::default();
        for test in tests {
            let when = Term::key("text").text(Reading::String, test.clone());
            layer.add_step(Phase::Pre, Step { when, effect: Effect::Group(vec![]) });
        }
        let automata = Automata::new(&layer, tuning);
        let (root, blocks) = automata.alphabet.encode();
        let alphabet = arena.alloc(rt::Alphabet { root: table(arena, &root), blocks: table(arena, &blocks) });
        Self { arena, automata, alphabet }
    }

    fn filter(&self, filter: &Filter) -> &'a rt::Filter<'a> {
        self.arena.alloc(rt::Filter {
            nibbles: self.arena.alloc_slice_copy(&filter.nibbles),
            by_nibble: self.arena.alloc_slice_copy(&filter.by_nibble),
            row_numbers: self.arena.alloc(filter.row_numbers),
            rows: self.arena.alloc_slice_copy(&filter.rows),
            leads: self.arena.alloc_slice_copy(&filter.leads),
        })
    }

    fn scanner(&self, dfa: &Dfa) -> rt::Scanner<'a, 1> {
        let Scanner { columns, transitions, dfas } = Scanner::new(std::slice::from_ref(dfa));
        let EncodedDfa { end, reset, ref accepts, ref patterns, dead } = dfas[0];
        rt::Scanner {
            alphabet: self.alphabet,
            columns: self.arena.alloc_slice_copy(&columns).as_chunks().0.as_chunks().0,
            transitions: table(self.arena, &transitions),
            dfas: [rt::Dfa {
                end,
                reset,
                accepts: table(self.arena, accepts),
                patterns: table(self.arena, patterns),
                dead,
            }],
        }
    }

    pub(crate) fn nfa(&mut self, pattern: &Pattern, purpose: Purpose) -> rt::Nfa<'a, 2048> {
        let (nfa, filter) =
            (Nfa::new(pattern, purpose, &self.automata.alphabet), self.automata.filter(pattern));
        let sets = nfa.sets.iter().map(|set| rt::SymbolSet(self.arena.alloc_slice_copy(&set.encode())));
        rt::Nfa {
            alphabet: self.alphabet,
            sets: self.arena.alloc_slice_fill_iter(sets),
            programs: self.arena.alloc_slice_copy(&nfa.programs),
            states: self.arena.alloc_slice_copy(&nfa.states),
            filter: filter.map(|filter| self.filter(&filter)),
        }
    }

    /// Which tests pass on each text, by the passes that generated code would make.
    pub(crate) fn scan(&mut self, tests: &[TextTest], haystacks: &[String]) -> Vec<Vec<bool>> {
        let (scanned, left): (Vec<_>, Vec<_>) =
            tests.iter().enumerate().partition(|it| self.automata.can_scan(it.1));
        let mut found = vec![vec![0; tests.len().div_ceil(64)]; haystacks.len()];
        for Pass { dfas, shortcut } in self.automata.passes(&scanned) {
            let scanners: Vec<_> = dfas.iter().map(|dfa| self.scanner(dfa)).collect();
            for (text, bits) in haystacks.iter().zip(&mut found) {
                match &shortcut {
                    Shortcut::Filter(filter) => {
                        for scanner in &scanners {
                            scanner.skim(self.filter(filter), text, bits);
                        }
                    }
                    Shortcut::Grams(tables) if tables.iter().all(|grams| self.sample(grams, text, bits)) => {}
                    _ => scanners.iter().for_each(|scanner| scanner.scan(text, bits)),
                }
            }
        }
        for (bit, test) in left {
            let nfa = self.nfa(test.pattern().unwrap(), Purpose::Test);
            for (text, bits) in haystacks.iter().zip(&mut found) {
                bits[bit / 64] |=
                    u64::from(nfa.matches(rt::Operand::string(text), rt::Reading::String).unwrap())
                        << (bit % 64);
            }
        }
        found
            .iter()
            .map(|bits| (0..tests.len()).map(|bit| bits[bit / 64] >> (bit % 64) & 1 == 1).collect())
            .collect()
    }

    fn sample(&self, grams: &Grams, text: &str, bits: &mut [u64]) -> bool {
        let literals: Vec<_> =
            grams.literals.iter().map(|(it, bit)| (it.as_str(), u16::try_from(*bit).unwrap())).collect();
        let (chains, entries) = (table(self.arena, &grams.chains), table(self.arena, &grams.entries));
        macro_rules! scan {
            ($($bytes:literal)*) => {
                match (grams.width, grams.stride, &grams.present[..], &literals[..]) {
                    $((8, 4, present, literals) if let Ok(present) = present.try_into() => {
                        rt::Grams::<8, 4, $bytes> { present, chains, entries, literals }.scan(text, bits)
                    }
                    (4, 3, present, literals) if let Ok(present) = present.try_into() => {
                        rt::Grams::<4, 3, $bytes> { present, chains, entries, literals }.scan(text, bits)
                    })*
                    _ => panic!("no kernel is tested for {} bytes", grams.present.len()),
                }
            };
        }
        scan!(32 64 128 256 512 1024 2048 4096 524_288)
    }
}

pub(crate) fn spans(
    find_each: impl FnOnce(&mut dyn FnMut(Range<usize>) -> ControlFlow<()>),
) -> Vec<Range<usize>> {
    let mut spans = Vec::new();
    find_each(&mut |span| {
        spans.push(span);
        ControlFlow::Continue(())
    });
    spans
}
