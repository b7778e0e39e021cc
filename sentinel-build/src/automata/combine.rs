//! Decides which of a field's automata are multiplied into one, and which are stepped side by side.

use super::dfa::Dfa;
use super::limits::WIDE;
use crate::plan::Tuning;

/// Up to this many automata are stepped together at about the speed of one.
const FEW: usize = 4;

pub(super) fn combine(parts: Vec<Dfa>, tuning: &Tuning) -> Vec<Dfa> {
    let mut groups = by_halves(parts, tuning.small_dfa_entries);
    // With more than a few, it is worth larger tables to have fewer.
    let mut entries = tuning.small_dfa_entries;
    while groups.len() > FEW && (1..tuning.large_dfa_entries).contains(&entries) {
        entries *= 3;
        groups.sort_by_key(Dfa::states);
        groups = first_fit(Vec::new(), groups, entries);
    }
    groups
}

/// Merges halves first, so that no automaton is copied more than a logarithmic number of times.
fn by_halves(mut parts: Vec<Dfa>, entries: usize) -> Vec<Dfa> {
    if parts.len() <= 1 {
        return parts;
    }
    let later = by_halves(parts.split_off(parts.len() / 2), entries);
    first_fit(by_halves(parts, entries), later, entries)
}

/// Merges each part into one of the latest groups if it can. Trying them all would take quadratic time.
fn first_fit(mut groups: Vec<Dfa>, parts: Vec<Dfa>, entries: usize) -> Vec<Dfa> {
    for part in parts {
        let mut latest = groups.len().saturating_sub(FEW)..groups.len();
        match latest.find_map(|place| Some((place, merge(&groups[place], &part, entries)?))) {
            Some((place, merged)) => groups[place] = merged,
            None => groups.push(part),
        }
    }
    groups
}

/// Most patterns only add their states to a product. One that can stay half matched, such as `a.*b`,
/// multiplies them, and is left apart unless the product has at most `entries` in its table.
fn merge(left: &Dfa, right: &Dfa, entries: usize) -> Option<Dfa> {
    let sum = left.states() + right.states();
    let free = |width| if width <= WIDE { sum + sum / 4 } else { 0 };
    left.product(right, |width| (entries / width).max(free(width))).filter(Dfa::fits)
}
