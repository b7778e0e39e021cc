//! Searches for a large set of literals by hashing a sample of the text.
//!
//! A literal of at least `WIDTH + STRIDE - 1` bytes covers a sampled *gram* of `WIDTH` bytes wherever it
//! stands. The compiler lists a gram of each literal for each of the `STRIDE` ways it can be aligned.

use super::Table;

/// The hash of a gram of up to eight bytes. Its highest bits are the best mixed.
#[inline]
pub fn hash_gram(gram: &[u8]) -> u64 {
    let mut word = [0; 8];
    word[..gram.len()].copy_from_slice(gram);
    u64::from_le_bytes(word).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

#[derive(Clone, Copy, Debug)]
pub struct Grams<'t, const WIDTH: usize, const STRIDE: usize> {
    /// A bit for each value of a hash's highest `hash_bits`: whether a listed gram has it.
    pub present: &'t [u8],
    pub hash_bits: u32,
    /// For each 64 of those values, where their entries start; and then where the last end.
    pub chains: Table<'t>,
    /// Two numbers for each entry: a literal, and where in it the gram stands.
    pub entries: Table<'t>,
    /// Each literal, and the number of its pattern.
    pub literals: &'t [(&'t str, u16)],
}

impl<const WIDTH: usize, const STRIDE: usize> Grams<'_, WIDTH, STRIDE> {
    /// Sets the bit of each literal in `text`. Returns false, having given up, if so much of the text
    /// looks like the literals that an automaton would be faster.
    #[must_use]
    pub fn scan(&self, text: &str, bits: &mut [u64]) -> bool {
        let text = text.as_bytes();
        let mut comparisons = 0;
        let mut at = 0;
        while let Some(gram) = text.get(at..at + WIDTH) {
            #[expect(clippy::cast_possible_truncation, reason = "at most 32 bits are left")]
            let hash = (hash_gram(gram) >> (64 - self.hash_bits)) as usize;
            if self.present[hash / 8] >> (hash % 8) & 1 == 1 {
                comparisons += self.compare(text, at, hash / 64, bits);
                if comparisons > 64 + text.len() / 256 + at / 4 {
                    return false;
                }
            }
            at += STRIDE;
        }
        true
    }

    /// Compares the literals of a chain with the text, and returns about how much work that was.
    #[inline(never)]
    fn compare(&self, text: &[u8], at: usize, chain: usize, bits: &mut [u64]) -> usize {
        let mut work = 0;
        for entry in self.chains.get(chain)..self.chains.get(chain + 1) {
            let (literal, pattern) = self.literals[self.entries.get(entry * 2)];
            let (literal, pattern) = (literal.as_bytes(), usize::from(pattern));
            let start = at.wrapping_sub(self.entries.get(entry * 2 + 1));
            let found = text.get(start..).and_then(|rest| rest.get(..literal.len()));
            // The ends nearly always settle it, without a call.
            if found.is_some_and(|it| {
                it.first() == literal.first() && it.last() == literal.last() && it == literal
            }) {
                bits[pattern / 64] |= 1 << (pattern % 64);
            }
            work += 1 + literal.len() / 64;
        }
        work
    }
}
