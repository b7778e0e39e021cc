//! Runs an NFA by keeping all its threads in step, as Pike's machine does, in borrowed memory.
//!
//! One search without look-around is linear in the text. Look-around, and searching again after each
//! match, can read the same text many times, so every step is paid for from a linear budget.

use std::fmt::{self, Write};
use std::ops::{ControlFlow, Range};

use super::{Alphabet, Filter, NfaState, Side, SymbolSet};
use crate::outcome::Exhausted;
use crate::text::Sink;

/// The budget lets every state be visited this many times for each byte of the text,
const VISITS_PER_BYTE: u64 = 16;
/// and has this many steps more, so that even a quadratic search of a few kilobytes finishes.
const BASE_STEPS: u64 = 50_000_000;

const NOWHERE: u32 = u32::MAX;

/// A state, and the place in the text that the path to it has noted.
#[derive(Clone, Copy)]
struct Thread {
    state: u32,
    place: u32,
}

/// The working memory that each state of a program brings.
#[derive(Clone, Copy)]
pub(super) struct Cell {
    /// An entry of each of two lists of threads, which take turns as the current and the next.
    lists: [Thread; 2],
    /// An entry of the stack of branches yet to be followed.
    branch: Thread,
    /// The round in which this state was last visited.
    visited: u32,
}

impl Cell {
    pub(super) const EMPTY: Self = {
        let thread = Thread { state: 0, place: 0 };
        Self { lists: [thread; 2], branch: thread, visited: 0 }
    };
}

#[derive(Clone, Copy, Default)]
pub(super) struct Query {
    pub(super) program: usize,
    pub(super) from: usize,
    /// Whether the match must start at `from`.
    pub(super) anchored: bool,
    /// Whether a match that ends at `from` is passed over.
    pub(super) must_advance: bool,
    /// Whether any match will do, rather than the preferred one.
    pub(super) earliest: bool,
    /// The slot whose place is wanted. Slot 0 is the start of the match.
    pub(super) slot: u32,
}

/// A place between two symbols.
#[derive(Clone, Copy)]
struct Place<'t> {
    before: Option<usize>,
    after: Option<usize>,
    offset: usize,
    /// The whole text, unless it is being streamed.
    text: Option<&'t str>,
}

/// A search in progress, apart from its cells.
struct Run {
    query: Query,
    /// The states of the query's program.
    states: Range<usize>,
    round: u32,
    /// How many threads the current list has.
    live: usize,
    /// The noted place and the end of the best match so far.
    found: Option<(u32, usize)>,
}

impl Run {
    fn is_over(&self) -> bool {
        let settled = self.found.is_some();
        (settled && self.query.earliest)
            || (self.live == 0 && (settled || (self.query.anchored && self.round > 0)))
    }
}

#[derive(Clone, Copy)]
pub(super) struct Machine<'t> {
    alphabet: &'t Alphabet<'t>,
    sets: &'t [SymbolSet<'t>],
    programs: &'t [u32],
    states: &'t [NfaState],
    filter: Option<&'t Filter<'t>>,
    budget: u64,
}

impl<'t> Machine<'t> {
    pub(super) fn new(
        alphabet: &'t Alphabet<'t>,
        sets: &'t [SymbolSet<'t>],
        programs: &'t [u32],
        states: &'t [NfaState],
        filter: Option<&'t Filter<'t>>,
    ) -> Self {
        Self { alphabet, sets, programs, states, filter, budget: BASE_STEPS }
    }

    /// Adds the steps that `text` earns.
    pub(super) fn with_budget(self, text: &str) -> Self {
        let earned = (text.len() as u64).saturating_mul(VISITS_PER_BYTE * self.states.len() as u64);
        Self { budget: self.budget.saturating_add(earned), ..self }
    }

    pub(super) fn is_match(&mut self, text: &str, cells: &mut [Cell]) -> Result<bool, Exhausted> {
        *self = self.with_budget(text);
        Ok(self.search(text, Query { earliest: true, ..Query::default() }, cells)?.is_some())
    }

    pub(super) fn find_each(
        self,
        text: &str,
        retry_empty: bool,
        cells: &mut [Cell],
        visit: &mut dyn FnMut(Range<usize>) -> ControlFlow<()>,
    ) -> Result<(), Exhausted> {
        let mut machine = self.with_budget(text);
        let mut query = Query::default();
        while let Some((Some(start), end)) = machine.search(text, query, cells)? {
            if visit(start..end).is_break() {
                break;
            }
            (query.from, query.must_advance) = (end, start == end);
            if start == end && !retry_empty {
                let Some(skipped) = text[end..].chars().next() else { break };
                (query.from, query.must_advance) = (end + skipped.len_utf8(), false);
            }
        }
        Ok(())
    }

    /// The place that the match noted in the query's slot, if any, and the match's end.
    /// `cells` starts with those of the query's program.
    pub(super) fn search(
        &mut self,
        text: &str,
        query: Query,
        cells: &mut [Cell],
    ) -> Result<Option<(Option<usize>, usize)>, Exhausted> {
        let alphabet = self.alphabet;
        let mut run = self.start(query, cells);
        let symbol_before = |offset| text[..offset].chars().next_back().map(|c| alphabet.symbol(c));
        let (mut offset, mut before) = (query.from, symbol_before(query.from));
        // The filter is asked again only once the last candidate is behind.
        let (filter, mut unfiltered) = (self.filter.filter(|_| !query.anchored), query.from);
        while !run.is_over() {
            if let Some(filter) = filter.filter(|_| run.live == 0 && offset >= unfiltered) {
                let Some(candidate) = filter.find(text.as_bytes(), offset) else { break };
                (offset, unfiltered) = (filter.earliest_start(text, candidate, offset), candidate.at + 1);
                before = symbol_before(offset);
            }
            let next = text[offset..].chars().next();
            let after = next.map(|c| alphabet.symbol(c));
            self.step(&mut run, Place { before, after, offset, text: Some(text) }, cells)?;
            let Some(next) = next else { break };
            (offset, before) = (offset + next.len_utf8(), after);
        }
        Ok(run.found.map(|(place, end)| ((place != NOWHERE).then_some(place as usize), end)))
    }

    fn start(&self, query: Query, cells: &mut [Cell]) -> Run {
        let first_state = |program| self.programs.get(program).map_or(self.states.len(), |&it| it as usize);
        let states = first_state(query.program)..first_state(query.program + 1);
        for cell in &mut cells[..states.len()] {
            cell.visited = 0;
        }
        Run { query, states, round: 0, live: 0, found: None }
    }

    /// Moves every thread, in order of preference, across the symbol after `at`.
    fn step(&mut self, run: &mut Run, at: Place<'_>, cells: &mut [Cell]) -> Result<(), Exhausted> {
        let (cells, later_cells) = cells.split_at_mut(run.states.len());
        let offset = u32::try_from(at.offset).ok().filter(|&offset| offset != NOWHERE).ok_or(Exhausted)?;
        let starts_here = run.found.is_none() && (run.round == 0 || !run.query.anchored);
        let fresh = Thread {
            state: self.programs[run.query.program],
            place: if run.query.slot == 0 { offset } else { NOWHERE },
        };
        run.round = run.round.checked_add(1).ok_or(Exhausted)?;
        let (current, next) = (run.round as usize % 2, 1 - run.round as usize % 2);
        let live = std::mem::take(&mut run.live);

        for index in 0..live + usize::from(starts_here) {
            let mut following = Some(if index < live { cells[index].lists[current] } else { fresh });
            let mut branches = 0;
            while let Some(Thread { state, mut place }) = following {
                self.budget = self.budget.checked_sub(1).ok_or(Exhausted)?;
                let visited = &mut cells[state as usize - run.states.start].visited;
                let is_new = std::mem::replace(visited, run.round) != run.round;
                let onward = match if is_new { self.states[state as usize] } else { NfaState::Fail } {
                    NfaState::Symbol(set, state) => {
                        if self.is_in(set, at.after) {
                            cells[run.live].lists[next] = Thread { state, place };
                            run.live += 1;
                        }
                        None
                    }
                    NfaState::Split(first, second) => {
                        cells[branches].branch = Thread { state: second, place };
                        branches += 1;
                        Some(first)
                    }
                    NfaState::Peek(side, set, wanted, state) => {
                        let symbol = if side == Side::Before { at.before } else { at.after };
                        (self.is_in(set, symbol) == wanted).then_some(state)
                    }
                    NfaState::Look(program, back, wanted, state) => {
                        let skipped = self.programs[program as usize] as usize - run.states.end;
                        (self.look(program, back, at, &mut later_cells[skipped..])? == wanted)
                            .then_some(state)
                    }
                    NfaState::Save(slot, state) => {
                        place = if slot == run.query.slot { offset } else { place };
                        Some(state)
                    }
                    NfaState::Accept if !(run.query.must_advance && at.offset == run.query.from) => {
                        // Every thread not yet moved is less preferred than this one.
                        run.found = Some((place, at.offset));
                        return Ok(());
                    }
                    NfaState::Accept | NfaState::Fail => None,
                };
                following = onward.map(|state| Thread { state, place }).or_else(|| {
                    branches = branches.checked_sub(1)?;
                    Some(cells[branches].branch)
                });
            }
        }
        Ok(())
    }

    fn is_in(&self, set: u32, symbol: Option<usize>) -> bool {
        symbol.is_some_and(|symbol| self.sets[set as usize].contains(symbol))
    }

    fn look(
        &mut self,
        program: u32,
        back: u32,
        at: Place<'_>,
        cells: &mut [Cell],
    ) -> Result<bool, Exhausted> {
        let text = at.text.ok_or(Exhausted)?;
        let earlier = text[..at.offset].char_indices().rev().map(|(offset, _)| offset);
        let Some(from) = std::iter::once(at.offset).chain(earlier).nth(back as usize) else {
            return Ok(false);
        };
        let query =
            Query { program: program as usize, from, anchored: true, earliest: true, ..Query::default() };
        Ok(self.search(text, query, cells)?.is_some())
    }
}

/// Tells whether any text of a reading matches. It gives up on meeting look-around in a text that
/// comes in pieces.
pub(super) struct Stream<'s> {
    machine: Machine<'s>,
    cells: &'s mut [Cell],
    /// The search of the text that is coming in pieces, and that text's latest symbol.
    open: Option<(Run, Option<usize>)>,
    found: Result<bool, Exhausted>,
}

impl<'s> Stream<'s> {
    pub(super) fn new(machine: Machine<'s>, cells: &'s mut [Cell]) -> Self {
        Self { machine, cells, open: None, found: Ok(false) }
    }

    pub(super) fn finish(self) -> Result<bool, Exhausted> {
        self.found
    }

    fn push(&mut self, after: Option<usize>) -> fmt::Result {
        if self.found != Ok(false) {
            return Err(fmt::Error);
        }
        let (run, before) =
            self.open.get_or_insert_with(|| (self.machine.start(Query::default(), self.cells), None));
        let at = Place { before: std::mem::replace(before, after), after, offset: 0, text: None };
        self.found = self.machine.step(run, at, self.cells).map(|()| run.found.is_some());
        Ok(())
    }
}

impl Write for Stream<'_> {
    fn write_str(&mut self, piece: &str) -> fmt::Result {
        self.machine = self.machine.with_budget(piece);
        piece.chars().try_for_each(|c| self.push(Some(self.machine.alphabet.symbol(c))))
    }
}

impl Sink for Stream<'_> {
    fn end(&mut self) {
        let _ = self.push(None);
        self.open = None;
    }

    fn whole(&mut self, text: &str) {
        if self.found == Ok(false) {
            self.found = self.machine.is_match(text, self.cells);
        }
    }
}
