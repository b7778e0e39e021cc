//! Decides which of a field's automata are multiplied into one, and which are stepped side by side.

use super::dfa::Dfa;
use crate::plan::Tuning;

/// Merges halves first, so that no automaton is copied more than a logarithmic number of times.
pub(super) fn combine(mut parts: Vec<Dfa>, tuning: &Tuning) -> Vec<Dfa> {
    if parts.len() <= 1 {
        return parts;
    }
    let later = combine(parts.split_off(parts.len() / 2), tuning);
    let mut groups = combine(parts, tuning);
    for part in later {
        match groups.iter().enumerate().find_map(|(place, group)| Some((place, merge(group, &part, tuning)?)))
        {
            Some((place, merged)) => groups[place] = merged,
            None => groups.push(part),
        }
    }
    groups
}

/// Most patterns only add their states to a product. One that can stay half matched, such as `a.*b`,
/// multiplies them, and is better left apart.
fn merge(left: &Dfa, right: &Dfa, tuning: &Tuning) -> Option<Dfa> {
    let sum = left.states() + right.states();
    left.product(right, |width| (tuning.small_dfa_entries / width).max(sum + sum / 4)).filter(Dfa::fits)
}
