//! A scan that reads only around the candidates of a filter, and plainly wherever those are dense.

use super::filter::Candidate;
use super::{Filter, Scanner};

/// A shorter text is read whole, as that costs less than setting a filter to work.
const MIN_FILTERED_BYTES: usize = 12;
/// What it costs to take up a candidate. All costs are in the bytes that an automaton reads in that time.
const CANDIDATE_COST: usize = 12;
/// By how much candidates may outrun the text that they spare before they count as dense.
const MAX_DEBT: usize = 96;
/// How much is read plainly where candidates are dense. It doubles for as long as they stay so.
const FIRST_STRETCH: usize = 256;

impl<const N: usize> Scanner<'_, N> {
    /// Does what [`Self::scan`] does, given the filter of its patterns.
    #[inline]
    pub fn skim(&self, filter: &Filter<'_>, text: &str, bits: &mut [u64]) {
        if text.len() < MIN_FILTERED_BYTES {
            self.scan(text, bits);
        } else if let Some(first) = filter.find(text.as_bytes(), 0) {
            self.skim_from(first, filter, text, bits);
        }
    }

    #[inline(never)]
    fn skim_from(&self, mut candidate: Candidate, filter: &Filter<'_>, text: &str, bits: &mut [u64]) {
        let (mut from, mut covered) = (0, 0..0);
        let (mut work, mut debt, mut stretch) = (0, 0_usize, FIRST_STRETCH);
        loop {
            let skipped = candidate.at - from;
            debt = debt.saturating_sub(skipped);
            // With the lead of every bucket, a run also takes in the matches of any later candidate that it passes.
            let is_dense = debt > MAX_DEBT;
            let buckets = if is_dense { u64::MAX } else { candidate.buckets };
            let start = filter.earliest_start(text, Candidate { buckets, ..candidate }, 0);
            let mut cost = CANDIDATE_COST + candidate.at - start;
            if is_dense || !(covered.contains(&start) && covered.contains(&candidate.at)) {
                covered = start
                    ..self.scan_around(text, start, candidate.at + if is_dense { stretch } else { 0 }, bits);
                cost += covered.len();
            }
            from = if is_dense || covered.start == 0 { covered.end } else { 0 }.max(candidate.at + 1);
            (debt, stretch) = match (is_dense, debt) {
                (true, _) => (MAX_DEBT + CANDIDATE_COST * 4, stretch.saturating_mul(2)),
                (false, 0) => (cost, FIRST_STRETCH),
                (false, _) => (debt + cost, stretch),
            };

            // Long leads could have the same text read again and again. This keeps the time linear.
            work += cost;
            let Some(next) = filter.find(text.as_bytes(), from) else { return };
            if work > 4 * (text.len() + MAX_DEBT) {
                return self.scan(text, bits);
            }
            candidate = next;
        }
    }
}
