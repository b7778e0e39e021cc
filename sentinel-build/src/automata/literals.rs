//! Automata for sets of literal strings.

use aho_corasick::automaton::Automaton;
use aho_corasick::{Anchored, dfa};
use rustc_hash::FxHashSet;

use super::alphabet::Alphabet;
use super::dfa::{Columns, Dfa, END_COLUMN, RESET_COLUMN};
use super::limits::WIDE;

/// The most bytes of literals that go into one automaton, which has at most a state for each.
const MAX_BYTES: usize = 60_000;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Literal<'a> {
    pub(super) text: &'a str,
    /// Whether it counts only at the end of the text.
    pub(super) at_end: bool,
    pub(super) number: usize,
}

/// Aho-Corasick automata for literals that may start anywhere.
pub(super) fn floating(literals: &[Literal<'_>], alphabet: &Alphabet) -> Vec<Dfa> {
    split_to_fit(literals, &|literals| {
        let texts = literals.iter().map(|literal| literal.text);
        let automaton = dfa::Builder::new().prefilter(false).build(texts).ok()?;
        let columns = columns(literals, alphabet);
        // A character of a literal is a symbol to itself, so any example stands for its whole column.
        let spell =
            |symbol: &Option<usize>| symbol.map(|it| alphabet.example(it).to_string()).unwrap_or_default();
        let spellings: Vec<_> = columns.examples.iter().map(spell).collect();
        let start = automaton.start_state(Anchored::No).ok()?;
        Dfa::explore(start, &columns, usize::MAX, |&state, column, found| {
            if column == RESET_COLUMN {
                return Some(start);
            }
            let next = spellings[column]
                .bytes()
                .fold(state, |state, byte| automaton.next_state(Anchored::No, state, byte));
            if automaton.is_match(next) {
                let ending_here =
                    (0..automaton.match_len(next)).map(|it| literals[automaton.match_pattern(next, it)]);
                found.extend(
                    ending_here.filter(|literal| column == END_COLUMN || !literal.at_end).map(|it| it.number),
                );
            }
            Some(next)
        })
    })
}

/// Tries for literals that must start the text.
pub(super) fn anchored(literals: &mut [Literal<'_>], alphabet: &Alphabet) -> Vec<Dfa> {
    literals.sort_unstable();
    split_to_fit(literals, &|literals| {
        let columns = columns(literals, alphabet);
        // A state is the run of literals that start with the text so far, and that text's length.
        Dfa::explore((0..literals.len(), 0), &columns, usize::MAX, |(run, depth), column, found| {
            if column == RESET_COLUMN {
                return Some((0..0, 0));
            }
            let candidates = &literals[run.clone()];
            let complete = candidates.iter().take_while(|literal| literal.text.len() == *depth);
            found.extend(
                complete.filter(|literal| column == END_COLUMN || !literal.at_end).map(|it| it.number),
            );
            let read = columns.examples[column].map_or('\0', |symbol| alphabet.example(symbol));
            let next = |literal: &Literal<'_>| literal.text[*depth..].chars().next();
            let start = run.start + candidates.partition_point(|literal| next(literal) < Some(read));
            let end = run.start + candidates.partition_point(|literal| next(literal) <= Some(read));
            Some(if start < end { (start..end, depth + read.len_utf8()) } else { (0..0, 0) })
        })
    })
}

/// A column for each character of the literals, and one for all others.
fn columns(literals: &[Literal<'_>], alphabet: &Alphabet) -> Columns {
    let used: FxHashSet<_> =
        literals.iter().flat_map(|it| it.text.chars()).map(|c| alphabet.symbol(c)).collect();
    Columns::by_key(alphabet.len(), |symbol| used.get(&symbol))
}

/// Halves a set until each part has an automaton that fits. One literal always does, as its size is limited.
fn split_to_fit(literals: &[Literal<'_>], build: &dyn Fn(&[Literal<'_>]) -> Option<Dfa>) -> Vec<Dfa> {
    if literals.is_empty() {
        return Vec::new();
    }
    let texts = || literals.iter().map(|literal| literal.text);
    let width = || texts().flat_map(str::chars).collect::<FxHashSet<_>>().len();
    let small = literals.len() == 1 || (texts().map(str::len).sum::<usize>() <= MAX_BYTES && width() <= WIDE);
    if let Some(dfa) = small.then(|| build(literals)).flatten().filter(Dfa::fits) {
        return vec![dfa];
    }
    assert!(literals.len() > 1, "a literal within the size limit has an automaton");
    let (left, right) = literals.split_at(literals.len() / 2);
    [left, right].into_iter().flat_map(|half| split_to_fit(half, build)).collect()
}
