//! Whether any of many strings occurs.

use aho_corasick::{AhoCorasick, AhoCorasickKind};
use anyhow::Result;
use harness::Race;

use crate::haystacks::{self, Haystacks};
use crate::returned;

pub(crate) fn run(literals: &[String], sets: &[Haystacks]) -> Result<()> {
    let automaton = AhoCorasick::builder().kind(Some(AhoCorasickKind::DFA)).build(literals)?;
    let sentinel = |text| packs::literals::check(&returned(text)).fired().next().is_some();
    let mut race = Race::default();
    for set in sets {
        let expected = set.answers(|text| literals.iter().any(|literal| text.contains(literal)));
        set.enter(&mut race, "Sentinel", expected.clone(), sentinel);
        set.enter(&mut race, "`aho-corasick`, DFA", expected, |text| automaton.is_match(text));
    }
    haystacks::report(&format!("Whether any of {} literals occurs, in 4 KB", literals.len()), race, sets)
}
