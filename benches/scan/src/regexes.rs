//! Which of some regexes match. An answer has a bit for each.
//!
//! The peers differ in what `\b` and `\d` mean, so each is held to one `Regex` a pattern in its own dialect.

use anyhow::Result;
use harness::Race;
use regex::{Regex, RegexSet, RegexSetBuilder};
use sentinel_runtime::{Decision, Event};

use crate::haystacks::{self, Haystacks};
use crate::{Named, returned, with_ascii_boundaries};

/// Room for the lazy DFA, which with the default would keep clearing its cache.
const DFA_CACHE_BYTES: usize = 256 << 20;

pub(crate) fn run<const WORDS: usize>(
    title: &str,
    patterns: &[Named],
    check: impl Fn(&Event<'_>) -> Decision<'static, [u64; WORDS]>,
    sets: &[Haystacks],
) -> Result<()> {
    let unicode = Set::new(patterns.iter().map(|(_, pattern)| pattern.clone()))?;
    let ascii = Set::new(patterns.iter().map(|(_, pattern)| with_ascii_boundaries(pattern)))?;
    #[cfg(feature = "hyperscan")]
    let hyperscan = crate::hyperscan::Hyperscan::new(patterns)?;
    let sentinel = |text| {
        let decision = check(&returned(text));
        bits(decision.fired().filter_map(|rule| patterns.iter().position(|(id, _)| id == rule.id)))
    };

    let mut race = Race::default();
    for set in sets {
        let expected = set.answers(|text| unicode.one_by_one(text));
        set.enter(&mut race, "Sentinel", expected.clone(), sentinel);
        set.enter(&mut race, "`RegexSet`", expected, |text| unicode.scan(text));
        let expected = set.answers(|text| ascii.one_by_one(text));
        set.enter(&mut race, r"`RegexSet`, ASCII `\b`", expected, |text| ascii.scan(text));
        #[cfg(feature = "hyperscan")]
        {
            let expected = set.answers(|text| Some(hyperscan.one_by_one(text)));
            set.enter(&mut race, "Hyperscan, ASCII", expected, |text| hyperscan.scan(text));
        }
    }
    haystacks::report(title, race, sets)
}

pub(crate) fn bits(places: impl IntoIterator<Item = usize>) -> u64 {
    places.into_iter().fold(0, |bits, place| bits | 1 << place)
}

struct Set {
    together: RegexSet,
    apart: Vec<Regex>,
}

impl Set {
    fn new(patterns: impl Iterator<Item = String>) -> Result<Self> {
        let together = RegexSetBuilder::new(patterns).dfa_size_limit(DFA_CACHE_BYTES).build()?;
        let apart =
            together.patterns().iter().map(|pattern| Regex::new(pattern)).collect::<Result<_, _>>()?;
        Ok(Self { together, apart })
    }

    fn scan(&self, text: &str) -> u64 {
        let matches = self.together.matches(text);
        if matches.matched_any() { bits(matches) } else { 0 }
    }

    fn one_by_one(&self, text: &str) -> u64 {
        bits((0..self.apart.len()).filter(|&place| self.apart[place].is_match(text)))
    }
}
