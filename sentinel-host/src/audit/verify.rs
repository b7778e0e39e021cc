//! Checks a log's chain, line by line.

use std::io::{self, Read};

use serde::Deserialize;

use super::action;
use super::chain::{self, FORMAT, GENESIS, Link};
use crate::wire::Lines;

/// What [`verify`] found in one file.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Verification {
    /// How many records are intact, up to any fault.
    pub records: u64,
    /// The lines that a crash tore, and that the next writer noted in the chain.
    pub torn_lines: Vec<u64>,
    /// The first line that is not as it was written.
    pub fault: Option<Fault>,
    /// Whether the file carries on the chain of one that was rotated away.
    pub is_continuation: bool,
    last: Option<Link>,
}

/// A line of a log that is not as it was written.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fault {
    /// Its number, counted from 1.
    pub line: u64,
    /// What is wrong with it.
    pub reason: String,
}

impl Verification {
    /// The hash of the last intact record. Kept elsewhere, it vouches for the log up to there.
    pub fn last_hash(&self) -> Option<&str> {
        self.last.as_ref().map(|link| link.hash.as_str())
    }
}

#[derive(Deserialize)]
struct Seal {
    sentinel_format: u64,
    action: String,
    seq: u64,
    prev_hash: String,
    hash: String,
    #[serde(default)]
    torn_lines: usize,
}

/// Checks one file of a log. Give it the result for the file before, if there is one, to check the join too.
pub fn verify(log: impl Read, earlier: Option<&Verification>) -> io::Result<Verification> {
    let mut lines = Lines::new(log);
    let mut found = Verification { last: earlier.and_then(|it| it.last.clone()), ..Verification::default() };
    // The first of a run of lines that are no record, and their number.
    let mut stray: Option<(u64, Vec<u64>)> = None;
    for number in 1_u64.. {
        let Some(line) = lines.next(|| Ok(()))?.map(<[u8]>::trim_ascii) else { break };
        if line.is_empty() {
            continue;
        }
        let Some((is_sealed, seal)) = chain::is_sealed(line).zip(serde_json::from_slice::<Seal>(line).ok())
        else {
            stray.get_or_insert((number, Vec::new())).1.push(number);
            continue;
        };
        if let Some((first, torn)) = stray.take() {
            if seal.action != action::RECOVERED || seal.torn_lines != torn.len() {
                return Ok(found.failing(first, "it is not a record: it was edited, cut or put in"));
            }
            found.torn_lines.extend(torn);
        }
        if let Some(fault) = fault(&seal, is_sealed, found.last.as_ref()) {
            return Ok(found.failing(number, fault));
        }
        found.is_continuation |= found.records == 0 && seal.action == action::CONTINUED;
        found.records += 1;
        found.last = Some(Link { seq: seal.seq, hash: seal.hash, policy_version: String::new() });
    }
    Ok(match stray {
        Some((first, _)) => found.failing(first, "it is torn: a crash cut it short, or it was edited"),
        None => found,
    })
}

impl Verification {
    fn failing(self, line: u64, fault: impl Into<String>) -> Self {
        Self { fault: Some(Fault { line, reason: fault.into() }), ..self }
    }
}

fn fault(seal: &Seal, is_sealed: bool, previous: Option<&Link>) -> Option<String> {
    if !is_sealed {
        return Some("it was edited: its hash is not that of its text".to_owned());
    } else if seal.sentinel_format > FORMAT {
        return Some(format!("its format, {}, needs a later Sentinel", seal.sentinel_format));
    } else if previous.is_none() && seal.action == action::CONTINUED {
        return None;
    }
    let (seq, hash) = previous.map_or((0, GENESIS), |link| (link.seq, &link.hash));
    let expected = seq.saturating_add(1);
    if seal.seq == expected {
        let fault = "it does not follow the record before it: one of the two was replaced";
        return (seal.prev_hash != hash).then(|| fault.to_owned());
    }
    Some(format!(
        "a record was removed or reordered: this is number {}, and {expected} should be here",
        seal.seq
    ))
}
