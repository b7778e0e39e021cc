//! Nondeterministic automata: for a pattern whose DFA would be too large, and for the place of a match.

use std::fmt::{self, Write};
use std::ops::{ControlFlow, Range};

use super::pike::{Cell, Machine, Query, Stream};
use super::{Alphabet, Filter};
use crate::Value;
use crate::eval::Operand;
use crate::outcome::{Checksum, EmptyMatches, Exhausted, Finder, Search};
use crate::text::{Buffer, Reading, Sink};

/// Look-around needs the text in one piece. A text that is made on the fly, such as the JSON of an
/// object, is gathered on the stack for it, up to this size.
const MAX_GATHERED_BYTES: usize = 64 * 1024;

/// A set of symbols, one bit each.
#[derive(Clone, Copy, Debug)]
pub struct SymbolSet<'t>(pub &'t [u8]);

impl SymbolSet<'_> {
    #[inline]
    pub(super) fn contains(self, symbol: usize) -> bool {
        self.0[symbol / 8] >> (symbol % 8) & 1 == 1
    }
}

/// A side of a place in the text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    Before,
    After,
}

/// A state. Its last field is the state that follows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NfaState {
    /// Consumes a symbol of this set.
    Symbol(u32, u32),
    /// Tries both states, and prefers the first.
    Split(u32, u32),
    /// Passes if whether the neighbouring symbol is in this set is as given. An end is in no set.
    Peek(Side, u32, bool, u32),
    /// Passes if whether this program matches, starting so many characters back, is as given.
    Look(u32, u32, bool, u32),
    /// Notes the place in this slot: twice a group's number for its start, and one more for its end.
    Save(u32, u32),
    Accept,
    Fail,
}

/// An automaton of `N` states, whose working memory is an array of that size on the stack.
#[derive(Clone, Copy, Debug)]
pub struct Nfa<'t, const N: usize> {
    pub alphabet: &'t Alphabet<'t>,
    pub sets: &'t [SymbolSet<'t>],
    /// Where each program's states begin, with its start state. The pattern itself is program 0, and
    /// the body of a look-around is a later program than the one that holds it.
    pub programs: &'t [u32],
    pub states: &'t [NfaState],
    /// Its buckets all have the same lead.
    pub filter: Option<&'t Filter<'t>>,
}

impl<const N: usize> Nfa<'_, N> {
    fn machine(&self) -> Machine<'_> {
        Machine::new(self.alphabet, self.sets, self.programs, self.states, self.filter)
    }

    /// Whether the pattern matches a text of `value`.
    pub fn matches(&self, value: Operand<'_>, reading: Reading) -> Result<bool, Exhausted> {
        let Some(value) = value.0 else { return Ok(false) };
        let mut cells = [Cell::EMPTY; N];
        let mut stream = Stream::new(self.machine(), &mut cells);
        reading.read(value, &mut stream);
        stream.finish().or_else(|Exhausted| match (reading, value) {
            (Reading::String | Reading::Strings | Reading::Nested, _)
            | (Reading::Json | Reading::Python { .. }, Value::String(_)) => Err(Exhausted),
            _ => any_gathered(value, reading, &mut |text| self.machine().is_match(text, &mut cells)),
        })
    }

    /// Whether a text of `value` has a match that passes `checksum`.
    pub fn finds(&self, value: Operand<'_>, reading: Reading, checksum: Checksum) -> Result<bool, Exhausted> {
        let search = Search { finder: self, empty_matches: EmptyMatches::None, checksum: Some(checksum) };
        value.0.map_or(Ok(false), |value| {
            any_gathered(value, reading, &mut |text| Ok(search.first(text)?.is_some()))
        })
    }
}

impl<const N: usize> Finder for Nfa<'_, N> {
    fn find_each(
        &self,
        text: &str,
        retry_empty: bool,
        visit: &mut dyn FnMut(Range<usize>) -> ControlFlow<()>,
    ) -> Result<(), Exhausted> {
        self.machine().find_each(text, retry_empty, &mut [Cell::EMPTY; N], visit)
    }

    fn group(&self, text: &str, found: Range<usize>, group: usize) -> Option<Range<usize>> {
        // A thread carries one place only, so each end of the group takes a run of its own.
        let place = |slot| {
            let query = Query { from: found.start, anchored: true, slot, ..Query::default() };
            let (place, end) =
                self.machine().with_budget(text).search(text, query, &mut [Cell::EMPTY; N]).ok()??;
            place.filter(|_| end == found.end)
        };
        let slot = u32::try_from(group * 2).ok()?;
        if group == 0 { Some(found.clone()) } else { Some(place(slot)?..place(slot + 1)?) }
    }
}

/// Whether `test` holds for a text of `value`, each in one piece.
#[inline(never)]
fn any_gathered(
    value: Value<'_>,
    reading: Reading,
    test: &mut dyn FnMut(&str) -> Result<bool, Exhausted>,
) -> Result<bool, Exhausted> {
    let mut gatherer = Gatherer { text: Buffer::new(), test, found: Ok(false) };
    reading.read(value, &mut gatherer);
    gatherer.found
}

struct Gatherer<'g> {
    text: Buffer<MAX_GATHERED_BYTES>,
    test: &'g mut dyn FnMut(&str) -> Result<bool, Exhausted>,
    found: Result<bool, Exhausted>,
}

impl Write for Gatherer<'_> {
    fn write_str(&mut self, piece: &str) -> fmt::Result {
        self.text.write_str(piece).inspect_err(|_| self.found = self.found.and(Err(Exhausted)))
    }
}

impl Sink for Gatherer<'_> {
    fn end(&mut self) {
        if self.found == Ok(false) {
            self.found = (self.test)(self.text.as_str());
        }
        self.text.truncate(0);
    }

    fn whole(&mut self, text: &str) {
        if self.found == Ok(false) {
            self.found = (self.test)(text);
        }
    }
}
