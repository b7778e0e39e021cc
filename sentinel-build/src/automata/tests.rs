//! The automata, run by the runtime's kernels, against the `regex` crate and the interpreter's backtracker.
//!
//! `SENTINEL_PATTERN_SETS` sets how many random sets of patterns are tried.

use std::ops::{ControlFlow, Range};

use sentinel_generate::{Dialect, Dice};
use sentinel_runtime::__private::{self as rt, Finder};

use super::*;
use crate::interpret::Backtracker;
use crate::ir::{Effect, Phase, Reading, Step, Term};
use crate::pattern::{python, rust};

/// A pack's tests, with its automata and their tables as the runtime holds them.
struct Fixture<'a> {
    arena: &'a bumpalo::Bump,
    automata: Automata,
    alphabet: &'a rt::Alphabet<'a>,
}

fn table<'a>(arena: &'a bumpalo::Bump, bytes: &[u8]) -> rt::Table<'a> {
    rt::Table::new(arena.alloc_slice_copy(bytes))
}

impl<'a> Fixture<'a> {
    fn new(arena: &'a bumpalo::Bump, tests: &[TextTest], tuning: Tuning) -> Self {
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

    fn nfa(&mut self, pattern: &Pattern, purpose: Purpose) -> rt::Nfa<'a, 2048> {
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
    fn scan(&mut self, tests: &[TextTest], haystacks: &[String]) -> Vec<Vec<bool>> {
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

fn seeds() -> Range<u64> {
    0..std::env::var("SENTINEL_PATTERN_SETS").map_or(40, |count| count.parse().unwrap())
}

fn strategy(seed: u64) -> Tuning {
    Tuning::STRATEGIES[usize::try_from(seed).unwrap() % Tuning::STRATEGIES.len()].1
}

/// Texts near the hits, some far enough into other text for a filter to skip to them, and some
/// among so many near misses that it gives way.
fn haystacks(dice: &mut Dice, hits: &[String]) -> Vec<String> {
    dice.several(40..=40, |dice| {
        let hit = dice.pick(hits);
        let padding =
            ["the quick brown fox ", "ПРИВЕТ "].map(|it| it.repeat(dice.roll(0..=1) * dice.roll(1..=4)));
        let most = dice.pick(&[0, 0, 0, 80]);
        let [before, after] = [(); 2].map(|()| {
            let halves = dice.several(0..=most, |dice| {
                let other = dice.pick(hits);
                other[..other.floor_char_boundary(other.len() * 2 / 3)].to_owned()
                    + dice.pick(&["", " ", "~ ~"])
            });
            halves.concat()
        });
        format!("{}{before}{}{after}{}", padding[0], dice.near(&hit), padding[1])
    })
}

fn random_regexes(seed: u64, dialect: Dialect) -> (Vec<String>, Vec<String>) {
    let mut dice = Dice::new(seed);
    let regexes = dice.several(1..=6, |dice| dice.regex(dialect));
    let hits: Vec<_> = regexes.iter().flat_map(|regex| regex.hits.clone()).collect();
    (regexes.into_iter().map(|regex| regex.source).collect(), haystacks(&mut dice, &hits))
}

fn spans(find_each: impl FnOnce(&mut dyn FnMut(Range<usize>) -> ControlFlow<()>)) -> Vec<Range<usize>> {
    let mut spans = Vec::new();
    find_each(&mut |span| {
        spans.push(span);
        ControlFlow::Continue(())
    });
    spans
}

#[test]
fn rust_patterns_match_as_the_regex_crate_does() {
    for seed in seeds() {
        let (sources, haystacks) = random_regexes(seed, Dialect::Rust);
        let tests: Vec<_> =
            sources.iter().map(|it| TextTest::matches(rust::parse(it).unwrap().pattern)).collect();
        let arena = bumpalo::Bump::new();
        let mut fixture = Fixture::new(&arena, &tests, strategy(seed));
        let scanned = fixture.scan(&tests, &haystacks);
        for (bit, source) in sources.iter().enumerate() {
            let theirs = regex::Regex::new(source).unwrap();
            let ours = fixture.nfa(tests[bit].pattern().unwrap(), Purpose::Search);
            for (text, scanned) in haystacks.iter().zip(&scanned) {
                let context = format!("seed {seed}: {source} on {text:?}");
                assert_eq!(scanned[bit], theirs.is_match(text), "{context}");
                let mut found = spans(|visit| ours.find_each(text, false, visit).unwrap());
                found.dedup_by(|next, last| next.start == next.end && next.start == last.end);
                assert_eq!(
                    found,
                    theirs.find_iter(text).map(|it| it.range()).collect::<Vec<_>>(),
                    "{context}"
                );
                let group = found.first().and_then(|span| ours.group(text, span.clone(), 1));
                assert_eq!(group, theirs.captures(text).and_then(|it| Some(it.get(1)?.range())), "{context}");
            }
        }
    }
}

#[test]
fn look_around_matches_as_a_backtracker_does() {
    for seed in seeds() {
        let (sources, haystacks) = random_regexes(seed, Dialect::Python);
        let tests: Vec<_> =
            sources.iter().map(|it| TextTest::matches(python::parse(it).unwrap().pattern)).collect();
        let arena = bumpalo::Bump::new();
        let mut fixture = Fixture::new(&arena, &tests, strategy(seed));
        let scanned = fixture.scan(&tests, &haystacks);
        for (bit, source) in sources.iter().enumerate() {
            let pattern = tests[bit].pattern().unwrap();
            let (model, ours) = (Backtracker::new(pattern), fixture.nfa(pattern, Purpose::Search));
            for (text, scanned) in haystacks.iter().zip(&scanned) {
                let context = format!("seed {seed}: {source} on {text:?}");
                assert_eq!(scanned[bit], model.is_match(text), "{context}");
                let mut finished = true;
                let found = spans(|visit| finished = ours.find_each(text, true, visit).is_ok());
                assert!(!finished || found == spans(|visit| model.find_each(text, true, visit)), "{context}");
            }
        }
    }
}

#[test]
fn literals_match_as_str_does() {
    for seed in seeds() {
        let mut dice = Dice::new(seed);
        let kinds = [
            TextTest::Contains,
            TextTest::Contains,
            TextTest::StartsWith,
            TextTest::EndsWith,
            TextTest::Equals,
        ];
        let most = dice.pick(&[3, 100]);
        let tests = dice.several(1..=most, |dice| {
            dice.pick(&kinds)(dice.several(1..=3, |dice| dice.text() + &dice.text()))
        });
        let haystacks =
            haystacks(&mut dice, &tests.iter().flat_map(|test| test.literals().to_vec()).collect::<Vec<_>>());
        let arena = bumpalo::Bump::new();
        let mut fixture = Fixture::new(&arena, &tests, strategy(seed));
        for (text, scanned) in haystacks.iter().zip(fixture.scan(&tests, &haystacks)) {
            let expected: Vec<_> =
                tests.iter().map(|test| fixture.automata.evaluate(test, text).unwrap()).collect();
            assert_eq!(scanned, expected, "seed {seed}: {tests:?} on {text:?}");
        }
    }
}

fn dfa_states(source: &str) -> Option<usize> {
    let test = TextTest::matches(python::parse(source).unwrap().pattern);
    let arena = bumpalo::Bump::new();
    let mut fixture = Fixture::new(&arena, std::slice::from_ref(&test), Tuning::DEFAULT);
    fixture.automata.single(test.pattern().unwrap()).map(|dfa| dfa.states())
}

#[test]
fn counted_classes_and_look_around_keep_a_small_dfa() {
    for source in [
        r"\bAIza[A-Za-z0-9_-]{35}",
        r"sk-[\w-]{20,}\.",
        "a.{0,100}b",
        "[ab]*a[ab]{30}",
        r"(?=.*\d)(?=.*[A-Z]).{8,}$",
        r"(?i)\bdelete\b(?!.*\bwhere\b)",
        r"(?<!api_)(?<![\w-])key(?![\w-])",
    ] {
        assert!(dfa_states(source).is_some_and(|states| states < 250), "{source}: {:?}", dfa_states(source));
    }
    assert_eq!(dfa_states("a.{30}b"), None);
}

#[test]
fn a_set_that_grows_too_large_is_split() {
    let sources = ('a'..='p').map(|letter| format!("{letter}1.*{letter}2"));
    let mut tests: Vec<_> = sources.map(|it| TextTest::matches(rust::parse(&it).unwrap().pattern)).collect();
    tests.push(TextTest::Contains(
        (0..9_000_u64).map(|n| format!("{:x}", n.wrapping_mul(0x9e37_79b9_7f4a_7c15) | 1 << 63)).collect(),
    ));
    let arena = bumpalo::Bump::new();
    let mut fixture = Fixture::new(&arena, &tests, Tuning::DEFAULT);
    assert!(fixture.automata.dfas(&tests.iter().enumerate().collect::<Vec<_>>()).len() > 3);

    let scanned = fixture.scan(&tests, &[format!("p1 h1 h2 {} p2 a2", tests[16].literals()[8_999])]);
    assert_eq!((0..17).filter(|&bit| scanned[0][bit]).collect::<Vec<_>>(), [7, 15, 16]);
}
