//! Deterministic automata that report patterns on their transitions.
//!
//! Reporting on transitions, and forgetting a pattern once reported, keeps a product from needing a
//! state for each set of patterns that have matched.

use std::hash::Hash;

use rustc_hash::FxHashMap;
use sentinel_runtime::__private::ACCEPT;

/// The column that is read at the end of a text.
pub(super) const END_COLUMN: usize = 0;
/// The column that forgets every partial match, so that a scan can be taken up in the middle of a text.
pub(super) const RESET_COLUMN: usize = 1;
/// Minimising can take a round for each state. Past this many table entries read, it is not worth it.
const MAX_MINIMIZING_WORK: usize = 2_000_000;

/// Numbers values in the order in which they are first seen.
pub(super) struct Interner<T> {
    numbers: FxHashMap<T, usize>,
    pub(super) values: Vec<T>,
}

impl<T: Clone + Eq + Hash> Interner<T> {
    pub(super) fn starting_with(first: T) -> Self {
        Self { numbers: FxHashMap::from_iter([(first.clone(), 0)]), values: vec![first] }
    }

    pub(super) fn number(&mut self, value: T) -> usize {
        *self.numbers.entry(value).or_insert_with_key(|value| {
            self.values.push(value.clone());
            self.values.len() - 1
        })
    }
}

/// Groups of symbols that an automaton treats alike, after the two columns that no symbol has.
#[derive(Clone)]
pub(super) struct Columns {
    pub(super) of_symbol: Vec<usize>,
    /// A symbol of each column.
    pub(super) examples: Vec<Option<usize>>,
}

impl Columns {
    /// Symbols share a column if they have the same key.
    pub(super) fn by_key<K: Eq + Hash>(symbols: usize, key: impl Fn(usize) -> K) -> Self {
        let mut examples = vec![None; RESET_COLUMN + 1];
        let mut columns = FxHashMap::default();
        let mut column = |symbol| {
            *columns.entry(key(symbol)).or_insert_with(|| {
                examples.push(Some(symbol));
                examples.len() - 1
            })
        };
        Self { of_symbol: (0..symbols).map(&mut column).collect(), examples }
    }

    pub(super) fn of(&self, symbol: Option<usize>) -> usize {
        symbol.map_or(END_COLUMN, |symbol| self.of_symbol[symbol])
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Edge {
    pub(super) next: usize,
    /// An index into [`Dfa::reports`].
    pub(super) report: usize,
}

/// Starts in state 0.
#[derive(Clone)]
pub(crate) struct Dfa {
    pub(super) columns: Columns,
    /// Row after row.
    edges: Vec<Edge>,
    /// Sets of pattern numbers, of which the first is empty.
    pub(super) reports: Vec<Vec<usize>>,
}

impl Dfa {
    /// Finds the states that `step` reaches from `start`, breadth first so that the busiest come first.
    /// `step` gives a state's successor on a column, and adds the patterns to report to its last argument.
    /// `None` if `step` gives up, or there are more than `max_states`.
    pub(super) fn explore<S: Clone + Eq + Hash>(
        start: S,
        columns: &Columns,
        max_states: usize,
        mut step: impl FnMut(&S, usize, &mut Vec<usize>) -> Option<S>,
    ) -> Option<Self> {
        let mut states = Interner::starting_with(start);
        let mut reports = Interner::starting_with(Vec::new());
        let mut edges = Vec::new();
        let width = columns.examples.len();
        while let Some(state) = states.values.get(edges.len() / width).cloned() {
            if states.values.len() > max_states {
                return None;
            }
            for column in 0..width {
                let mut patterns = Vec::new();
                let next = step(&state, column, &mut patterns)?;
                let report = if patterns.is_empty() {
                    0
                } else {
                    patterns.sort_unstable();
                    patterns.dedup();
                    reports.number(patterns)
                };
                edges.push(Edge { next: if column == END_COLUMN { 0 } else { states.number(next) }, report });
            }
        }
        Some(Self { columns: columns.clone(), edges, reports: reports.values })
    }

    pub(crate) fn width(&self) -> usize {
        self.columns.examples.len()
    }

    pub(crate) fn states(&self) -> usize {
        self.edges.len() / self.width()
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = &[Edge]> {
        self.edges.chunks(self.width())
    }

    pub(super) fn edge(&self, state: usize, column: usize) -> Edge {
        self.edges[state * self.width() + column]
    }

    /// Whether any pattern is reported on a text.
    pub(super) fn matches(&self, text: impl Iterator<Item = usize>) -> bool {
        let mut state = 0;
        text.map(Some).chain([None]).any(|symbol| {
            let edge = self.edge(state, self.columns.of(symbol));
            state = edge.next;
            edge.report != 0
        })
    }

    /// A single pattern's automaton, reporting it under another number.
    pub(super) fn renumbered(&self, number: usize) -> Self {
        Self { reports: vec![vec![], vec![number]], ..self.clone() }
    }

    /// Merges the states that no text tells apart, by Moore's refinement.
    pub(super) fn minimized(self) -> Self {
        let mut groups = vec![0; self.states()];
        let mut firsts = vec![0];
        for _ in 0..MAX_MINIMIZING_WORK / self.edges.len() {
            let known = std::mem::take(&mut firsts).len();
            let mut numbers = FxHashMap::default();
            let mut regroup = |(state, row): (usize, &[Edge])| {
                let behaviour: Vec<_> = row.iter().map(|edge| groups[edge.next] * 2 + edge.report).collect();
                *numbers.entry(behaviour).or_insert_with(|| {
                    firsts.push(state);
                    firsts.len() - 1
                })
            };
            groups = self.rows().enumerate().map(&mut regroup).collect();
            if firsts.len() == known {
                let rows =
                    firsts.iter().flat_map(|&state| &self.edges[state * self.width()..][..self.width()]);
                return Self {
                    edges: rows.map(|edge| Edge { next: groups[edge.next], ..*edge }).collect(),
                    ..self
                };
            }
        }
        self
    }

    /// The automaton that runs both, if it has at most as many states as `max_states` allows for its width.
    pub(super) fn product(&self, other: &Self, max_states: impl Fn(usize) -> usize) -> Option<Self> {
        let both = |symbol| (self.columns.of(symbol), other.columns.of(symbol));
        let columns = Columns::by_key(self.columns.of_symbol.len(), |symbol| both(Some(symbol)));
        let mut pairs: Vec<_> = columns.examples.iter().copied().map(both).collect();
        pairs[RESET_COLUMN] = (RESET_COLUMN, RESET_COLUMN);
        let (width, other_width) = (self.width(), other.width());
        // A pair of states is packed into one number, which is the cheaper to hash.
        let others = other.states();
        Self::explore(0, &columns, max_states(pairs.len()), |&pair, column, patterns| {
            let left = self.edges[pair / others * width + pairs[column].0];
            let right = other.edges[pair % others * other_width + pairs[column].1];
            if left.report != 0 || right.report != 0 {
                patterns.extend(self.reports[left.report].iter().chain(&other.reports[right.report]));
            }
            Some(left.next * others + right.next)
        })
    }

    /// Whether the runtime's tables can hold this automaton.
    pub(super) fn fits(&self) -> bool {
        let mut accepts: Vec<_> =
            self.edges.iter().filter(|it| it.report != 0).map(|it| (it.next, it.report)).collect();
        accepts.sort_unstable();
        accepts.dedup();
        let patterns: usize = self.reports.iter().map(Vec::len).sum();
        self.states() < ACCEPT && accepts.len() < ACCEPT && patterns <= u16::MAX.into()
    }
}
