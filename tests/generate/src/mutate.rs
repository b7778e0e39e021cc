//! The fuzz targets' inputs without a fuzzer: seeds, cut and spliced at random.

use std::panic::{catch_unwind, resume_unwind};

use crate::Dice;

const MARKS: &[u8] = b"\"'\\(){}[]<>|&*+?!^$#:,.-=%`/ \t\n09\0\xff";

/// Gives a fuzz target each seed, and then `count` mutants that are the same on every run.
///
/// # Panics
/// If the target does, or refuses a seed: the mutants of that would hardly get past the first check.
pub fn try_mutants<'s>(target: fn(&[u8]) -> bool, seeds: impl IntoIterator<Item = &'s str>, count: usize) {
    let run = |input: &[u8]| {
        catch_unwind(|| target(input)).unwrap_or_else(|panic| {
            eprintln!("the input was b\"{}\"", input.escape_ascii());
            resume_unwind(panic)
        })
    };
    let (seeds, mut dice): (Vec<_>, _) = (seeds.into_iter().map(str::as_bytes).collect(), Dice::new(0));
    let refused: Vec<_> =
        seeds.iter().filter(|seed| !run(seed)).map(|it| String::from_utf8_lossy(it)).collect();
    assert!(refused.is_empty(), "these seeds are refused: {refused:#?}");
    for _ in 0..count {
        run(&dice.mutant(&seeds));
    }
}

impl Dice {
    fn mutant(&mut self, seeds: &[&[u8]]) -> Vec<u8> {
        let mut bytes = self.pick(seeds).to_vec();
        for _ in 0..self.roll(1..=3) {
            let donor = self.pick(seeds);
            let inserted = match self.roll(0..=3) {
                0 => Vec::new(),
                1 => vec![self.pick(MARKS)],
                2 => self.word().into_bytes(),
                _ => donor[self.stretch(donor, 24)].to_vec(),
            };
            bytes.splice(self.stretch(&bytes, 4), inserted);
        }
        bytes
    }

    fn stretch(&mut self, bytes: &[u8], longest: usize) -> std::ops::Range<usize> {
        let start = self.roll(0..=bytes.len());
        start..self.roll(start..=bytes.len().min(start + longest))
    }
}
