//! The subset construction, extended so that look-around stays on the one-pass path.
//!
//! A look-behind is a second search that runs alongside the first. A look-ahead cannot be answered yet,
//! so the thread that meets it goes on under an obligation: the threads of the look-ahead's body, which
//! move with it until one accepts or all die.

use std::cell::Cell;

use rustc_hash::{FxHashMap, FxHashSet};
use sentinel_runtime::__private::{NfaState, Side};

use super::alphabet::Alphabet;
use super::dfa::{Columns, Dfa, RESET_COLUMN};
use super::nfa::Nfa;
use crate::plan::Tuning;

/// Within what a table can number.
const MAX_STATES: usize = 32_000;
/// How many NFA states may be visited in all. This bounds the compile time of any one pattern.
const MAX_VISITS: usize = 5_000_000;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Thread {
    state: u32,
    obligations: Vec<Obligation>,
}

/// Whether one of these threads must come to accept, or none may.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Obligation {
    wanted: bool,
    threads: Vec<Thread>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Subset {
    /// A symbol that looks the same as the last one to every assertion.
    before: Option<usize>,
    /// The threads that have consumed a symbol. A fresh one joins them at every place.
    threads: Vec<Thread>,
    /// The same for each look-behind.
    behind: Vec<Vec<Thread>>,
}

/// What became of some threads at one place.
#[derive(Clone, Default)]
struct Progress {
    /// Whether one has accepted, with nothing owed.
    accepted: bool,
    /// Those that have accepted, but whose obligations are still open.
    waiting: Vec<Thread>,
    /// Those that have consumed the next symbol.
    moved: Vec<Thread>,
}

impl Progress {
    /// Adds to `obligations` what must yet happen for a match to be as `wanted`. False if it cannot be.
    fn oblige(self, wanted: bool, obligations: &mut Vec<Obligation>) -> bool {
        let threads = sorted([self.waiting, self.moved].concat());
        if self.accepted || threads.is_empty() {
            return self.accepted == wanted;
        }
        let obligation = Obligation { wanted, threads };
        if let Err(place) = obligations.binary_search(&obligation) {
            obligations.insert(place, obligation);
        }
        true
    }
}

fn sorted(mut threads: Vec<Thread>) -> Vec<Thread> {
    threads.sort_unstable();
    threads.dedup();
    threads
}

/// The DFA that reports pattern 0 on a match, unless it is too large.
pub(super) fn determinize(nfa: &Nfa, alphabet: &Alphabet, tuning: &Tuning) -> Option<Dfa> {
    let columns = Columns::by_key(alphabet.len(), |symbol| {
        nfa.sets.iter().map(|set| set.0[symbol]).collect::<Vec<_>>()
    });
    let contexts = contexts(nfa, &columns);
    // Inner look-behinds come later, and must be stepped first.
    let look_behind =
        |state: &NfaState| if let NfaState::Look(program, 1.., ..) = *state { Some(program) } else { None };
    let mut look_behinds: Vec<_> = nfa.states.iter().filter_map(look_behind).collect();
    look_behinds.sort_unstable_by(|a, b| b.cmp(a));
    look_behinds.dedup();

    let start = Subset { before: None, threads: vec![], behind: vec![vec![]; look_behinds.len()] };
    let max_states =
        MAX_STATES.min(tuning.base_dfa_states + tuning.dfa_states_per_nfa_state * nfa.states.len());
    let (visits, certain) = (Cell::new(0), certain_states(nfa));
    Dfa::explore(start.clone(), &columns, max_states, |subset, column, patterns| {
        if column == RESET_COLUMN {
            return Some(Subset { before: subset.before, ..start.clone() });
        }
        let mut place = Place {
            nfa,
            before: subset.before,
            after: columns.examples[column],
            behind: vec![],
            visits: &visits,
        };
        let mut behind = Vec::new();
        for (&program, threads) in look_behinds.iter().zip(&subset.behind) {
            let mut progress = place.advance(threads, Some(program));
            behind.push(sorted(std::mem::take(&mut progress.moved)));
            place.behind.push((program, progress));
        }
        let Progress { accepted, waiting, moved } = place.advance(&subset.threads, Some(0));
        let mut threads = sorted([waiting, moved].concat());
        if accepted
            || threads.iter().any(|thread| thread.obligations.is_empty() && certain[thread.state as usize])
        {
            patterns.push(0);
            threads.clear();
        }
        (visits.get() <= MAX_VISITS).then(|| Subset { before: contexts[column], threads, behind })
    })
}

/// For each column, the first symbol, or the lack of one, that no look at the last symbol tells from it.
fn contexts(nfa: &Nfa, columns: &Columns) -> Vec<Option<usize>> {
    let peeked =
        |state: &NfaState| if let NfaState::Peek(Side::Before, set, ..) = *state { Some(set) } else { None };
    let sets: FxHashSet<_> = nfa.states.iter().filter_map(peeked).collect();
    let mut firsts = FxHashMap::default();
    let looks = |symbol| sets.iter().map(|&set| is_in(nfa, set, symbol)).collect::<Vec<_>>();
    columns.examples.iter().map(|&symbol| *firsts.entry(looks(symbol)).or_insert(symbol)).collect()
}

/// The states that accept whatever comes next. Reporting from them at once, and not a symbol later,
/// spares every product a state.
fn certain_states(nfa: &Nfa) -> Vec<bool> {
    let mut certain = vec![false; nfa.states.len()];
    for (index, state) in nfa.states.iter().enumerate().rev().chain(nfa.states.iter().enumerate()) {
        certain[index] |= match *state {
            NfaState::Split(first, second) => certain[first as usize] || certain[second as usize],
            state => state == NfaState::Accept,
        };
    }
    certain
}

fn is_in(nfa: &Nfa, set: u32, symbol: Option<usize>) -> bool {
    symbol.is_some_and(|symbol| nfa.sets[set as usize].0[symbol])
}

/// A place between two symbols.
struct Place<'a> {
    nfa: &'a Nfa,
    before: Option<usize>,
    after: Option<usize>,
    /// Whether the program of each look-behind has a match that ends here.
    behind: Vec<(u32, Progress)>,
    visits: &'a Cell<usize>,
}

impl Place<'_> {
    /// Moves threads, and a fresh one of `program`, across the next symbol.
    fn advance(&self, threads: &[Thread], program: Option<u32>) -> Progress {
        let mut pending: Vec<_> =
            threads.iter().filter_map(|thread| self.advance_obligations(thread)).collect();
        pending
            .extend(program.map(|it| Thread { state: self.nfa.programs[it as usize], obligations: vec![] }));
        let mut progress = Progress::default();
        let mut consuming = Vec::new();
        let mut seen = FxHashSet::default();
        while let Some(mut thread) = pending.pop().filter(|_| self.visits.get() <= MAX_VISITS) {
            self.visits.set(self.visits.get() + 1);
            match self.nfa.states[thread.state as usize] {
                NfaState::Symbol(set, next) if is_in(self.nfa, set, self.after) => {
                    consuming.push((thread, next));
                }
                // Only a split can multiply threads or close a loop.
                NfaState::Split(first, second) if seen.insert(thread.clone()) => {
                    pending.push(Thread { state: first, ..thread.clone() });
                    pending.push(Thread { state: second, ..thread });
                }
                NfaState::Peek(side, set, wanted, state)
                    if is_in(self.nfa, set, if side == Side::Before { self.before } else { self.after })
                        == wanted =>
                {
                    pending.push(Thread { state, ..thread });
                }
                NfaState::Look(program, _, wanted, state) => {
                    let behind = self.behind.iter().find(|it| it.0 == program).map(|it| it.1.clone());
                    let look = behind.unwrap_or_else(|| self.advance(&[], Some(program)));
                    pending.extend(
                        look.oblige(wanted, &mut thread.obligations).then_some(Thread { state, ..thread }),
                    );
                }
                NfaState::Save(_, state) => pending.push(Thread { state, ..thread }),
                NfaState::Accept if thread.obligations.is_empty() => progress.accepted = true,
                NfaState::Accept => progress.waiting.push(thread),
                _ => {}
            }
        }
        progress.moved = self.without_outranked(consuming);
        progress
    }

    fn advance_obligations(&self, thread: &Thread) -> Option<Thread> {
        let mut obligations = Vec::new();
        let mut owed = thread.obligations.iter();
        let alive = owed.all(|it| self.advance(&it.threads, None).oblige(it.wanted, &mut obligations));
        alive.then_some(Thread { state: thread.state, obligations })
    }

    fn without_outranked(&self, consuming: Vec<(Thread, u32)>) -> Vec<Thread> {
        let mut best = FxHashMap::default();
        let mut moved = Vec::new();
        for (Thread { state, obligations }, next) in consuming {
            match self.nfa.ranks.get(&state) {
                Some(rank) => {
                    let leader = best.entry((rank.family, obligations)).or_insert((rank.standing, next));
                    *leader = (rank.standing, next).max(*leader);
                }
                None => moved.push(Thread { state: next, obligations }),
            }
        }
        moved.extend(best.into_iter().map(|((_, obligations), (_, state))| Thread { state, obligations }));
        moved
    }
}
