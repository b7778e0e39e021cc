//! A search of the product of some automata, for a text that each accepts or rejects as it is told to.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::Automata;
use super::dfa::{Dfa, END_COLUMN, RESET_COLUMN};
use super::literals::{self, Literal};
use crate::ir::TextTest;

/// The characters that an example is made of if it has the choice, the best first.
pub(crate) const READABLE: &str =
    "xabcdefghijklmnopqrstuvwyz1023456789 /.-_ABCDEFGHIJKLMNOPQRSTUVWXYZ:=,@+*#%&!?;~^|$()[]{}<>'\"`\\";

/// The state of an automaton whose answer no further text can change.
const SETTLED: usize = usize::MAX;
/// How much nearness to a match counts for, against the length of the text so far.
const GREED: usize = 4;

/// The automaton of one test.
pub(crate) struct Recogniser {
    dfa: Rc<Dfa>,
    /// For each state, the fewest characters after which the test passes, if it still can.
    distances: Vec<Option<usize>>,
}

impl Recogniser {
    fn new(dfa: Rc<Dfa>) -> Self {
        let (mut distances, mut sources) = (vec![None; dfa.states()], vec![Vec::new(); dfa.states()]);
        let mut queue = VecDeque::new();
        for (state, row) in dfa.rows().enumerate() {
            let on_symbols = &row[RESET_COLUMN + 1..];
            if row[END_COLUMN].report != 0 {
                queue.push_front((state, 0));
            } else if on_symbols.iter().any(|edge| edge.report != 0) {
                queue.push_back((state, 1));
            }
            for edge in on_symbols {
                sources[edge.next].push(state);
            }
        }
        while let Some((state, distance)) = queue.pop_front() {
            if distances[state].is_none() {
                distances[state] = Some(distance);
                sources[state].dedup();
                queue.extend(sources[state].iter().map(|&source| (source, distance + 1)));
            }
        }
        Self { dfa, distances }
    }

    pub(crate) fn entries(&self) -> usize {
        self.dfa.states() * self.dfa.width()
    }

    /// `None` if the answer can no longer be the one that is wanted.
    fn step(&self, state: usize, column: usize, wanted: bool) -> Option<usize> {
        if state == SETTLED {
            return Some(SETTLED);
        }
        let edge = self.dfa.edge(state, column);
        if edge.report != 0 {
            wanted.then_some(SETTLED)
        } else if column == END_COLUMN || self.distances[edge.next].is_none() {
            (!wanted).then_some(SETTLED)
        } else {
            Some(edge.next)
        }
    }
}

impl Automata {
    /// `None` for a test that has no automaton, or too large a one.
    pub(crate) fn recogniser(&mut self, test: &TextTest) -> Option<Recogniser> {
        let at_end = matches!(test, TextTest::Equals(_) | TextTest::EndsWith(_));
        let mut texts: Vec<_> =
            test.literals().iter().map(|text| Literal { text, at_end, number: 0 }).collect();
        let dfas = match test {
            TextTest::Matches(pattern) => return self.single(pattern).map(Recogniser::new),
            TextTest::Finds(..) => return None,
            TextTest::Contains(_) | TextTest::EndsWith(_) => literals::floating(&texts, &self.alphabet),
            TextTest::Equals(_) | TextTest::StartsWith(_) => literals::anchored(&mut texts, &self.alphabet),
        };
        <[_; 1]>::try_from(dfas).ok().map(|[dfa]| Recogniser::new(dfa.into()))
    }

    /// A text for which each automaton gives the answer beside it, or `None` if there is none. The search
    /// heads for the matches that are wanted, and tells `spend` of its work.
    pub(crate) fn witness<E>(
        &self,
        parts: &[(Rc<Recogniser>, bool)],
        spend: &mut dyn FnMut(usize) -> Result<(), E>,
    ) -> Result<Option<String>, E> {
        spend(self.alphabet.len() * parts.len())?;
        let moves = self.moves(parts);
        let step = |states: &[usize], columns: &[usize]| -> Option<Vec<_>> {
            let each = parts.iter().zip(states).zip(columns);
            each.map(|(((part, wanted), &state), &column)| part.step(state, column, *wanted)).collect()
        };
        let distance = |states: &[usize]| -> usize {
            let wanted = parts.iter().zip(states).filter(|((_, wanted), _)| *wanted);
            wanted.filter_map(|((part, _), &state)| *part.distances.get(state)?).sum()
        };

        let (start, end) = (vec![0; parts.len()], vec![END_COLUMN; parts.len()]);
        let mut seen = FxHashSet::from_iter([start.clone()]);
        // Each text is an earlier one and a character.
        let mut texts: Vec<Option<(usize, char)>> = vec![None];
        let mut queue = BinaryHeap::from([Reverse((0, 0, 0, start))]);
        while let Some(Reverse((_, text, length, states))) = queue.pop() {
            if step(&states, &end).is_some() {
                let backwards: Vec<_> =
                    std::iter::successors(texts[text], |&(earlier, _)| texts[earlier]).collect();
                return Ok(Some(backwards.into_iter().rev().map(|(_, c)| c).collect()));
            }
            spend(moves.len() * (parts.len() + 2))?;
            for (c, columns) in &moves {
                if let Some(next) = step(&states, columns).filter(|next| !seen.contains(next)) {
                    seen.insert(next.clone());
                    queue.push(Reverse((distance(&next) * GREED + length, texts.len(), length + 1, next)));
                    texts.push(Some((text, *c)));
                }
            }
        }
        Ok(None)
    }

    /// The most readable character of each group that all the automata treat alike, and its column in each.
    fn moves(&self, parts: &[(Rc<Recogniser>, bool)]) -> Vec<(char, Vec<usize>)> {
        let symbols = READABLE.chars().chain(['\n', '\t']).map(|c| self.alphabet.symbol(c));
        let columns =
            |symbol: usize| parts.iter().map(|(part, _)| part.dfa.columns.of_symbol[symbol]).collect();
        let mut seen = FxHashSet::<Vec<_>>::default();
        let all = symbols.chain(0..self.alphabet.len()).map(|it| (self.alphabet.example(it), columns(it)));
        all.filter(|(_, columns): &(_, Vec<_>)| seen.insert(columns.clone())).collect()
    }
}
