//! The automata, run by the runtime's kernels, against the `regex` crate and the interpreter's backtracker.
//!
//! `SENTINEL_PATTERN_SETS` sets how many random sets of patterns are tried.

use std::ops::Range;

use sentinel_generate::{Dialect, Dice};
use sentinel_runtime::__private::Finder;

use super::fixture::{Fixture, spans};
use super::*;
use crate::interpret::Backtracker;
use crate::pattern::{python, rust};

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
                assert!(
                    !finished || found == spans(|visit| model.find_each(text, 0, true, visit)),
                    "{context}"
                );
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
