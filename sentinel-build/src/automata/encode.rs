//! DFAs as the tables of the runtime's `Scanner`, whose fields these are.

use sentinel_runtime::__private::{ACCEPT, Accept};

use super::dfa::{Dfa, END_COLUMN, Edge, Interner, RESET_COLUMN};

pub(crate) struct Scanner {
    pub(crate) columns: Vec<u8>,
    pub(crate) transitions: Vec<u8>,
    pub(crate) dfas: Vec<EncodedDfa>,
}

pub(crate) struct EncodedDfa {
    pub(crate) end: usize,
    pub(crate) reset: usize,
    pub(crate) accepts: Vec<u8>,
    pub(crate) patterns: Vec<u8>,
    pub(crate) dead: usize,
}

/// The bytes of a runtime `Table`.
#[expect(clippy::expect_used, reason = "what is too large is split before it gets here")]
pub(crate) fn table(entries: &[usize]) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(entries.len() * 2);
    for &entry in entries {
        bytes.extend_from_slice(&u16::try_from(entry).expect("an entry fits in 16 bits").to_le_bytes());
    }
    bytes
}

impl Scanner {
    pub(crate) fn new(dfas: &[Dfa]) -> Self {
        let (mut transitions, mut starts) = (Vec::new(), Vec::new());
        let append = |dfa| {
            starts.push(transitions.len());
            append(dfa, &mut transitions)
        };
        let encoded = dfas.iter().map(append).collect();
        let mut columns = Vec::new();
        for symbol in 0..dfas.first().map_or(0, |dfa| dfa.columns.of_symbol.len()) {
            for (dfa, start) in dfas.iter().zip(&starts) {
                columns.extend(&(start + dfa.columns.of_symbol[symbol] * dfa.states()).to_le_bytes()[..4]);
            }
        }
        Self { columns, transitions: table(&transitions), dfas: encoded }
    }
}

fn append(dfa: &Dfa, transitions: &mut Vec<usize>) -> EncodedDfa {
    let (start, states) = (transitions.len(), dfa.states());
    let is_dead = |(state, row): (usize, &[Edge])| {
        row.iter()
            .enumerate()
            .all(|(column, edge)| edge.report == 0 && (column == END_COLUMN || edge.next == state))
    };
    let dead = dfa.rows().enumerate().position(is_dead).unwrap_or(states);
    let mut firsts = vec![0];
    firsts.extend(dfa.reports.iter().scan(0, |total, report| {
        *total += report.len();
        Some(*total)
    }));

    let mut accepts = Interner::starting_with(Accept { next: dead, first: 0, count: 0 });
    transitions.resize(start + states * dfa.width(), 0);
    for (state, row) in dfa.rows().enumerate() {
        for (column, &Edge { next, report }) in row.iter().enumerate() {
            transitions[start + column * states + state] = if report == 0 && (next != dead || state == dead) {
                next
            } else {
                ACCEPT
                    + accepts.number(Accept { next, first: firsts[report], count: dfa.reports[report].len() })
            };
        }
    }
    let accepts: Vec<_> = accepts.values.iter().flat_map(|it| [it.next, it.first, it.count]).collect();
    EncodedDfa {
        end: start + END_COLUMN * states,
        reset: start + RESET_COLUMN * states,
        accepts: table(&accepts),
        patterns: table(&dfa.reports.concat()),
        dead,
    }
}
