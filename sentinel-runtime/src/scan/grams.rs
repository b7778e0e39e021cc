//! Searches for a large set of literals by hashing a sample of the text.
//!
//! A literal of at least `WIDTH + STRIDE - 1` bytes covers a sampled *gram* of `WIDTH` bytes wherever it
//! stands. The compiler lists a gram of each literal for each of the `STRIDE` ways it can be aligned.

use super::Table;

/// Where a gram of up to eight bytes is noted among `words` words, a power of two: a word, and two bits of it.
#[inline]
pub fn place_gram(gram: &[u8], words: usize) -> (usize, [u64; 2]) {
    let mut bytes = [0; 8];
    bytes[..gram.len()].copy_from_slice(gram);
    // A product's highest bits are the best mixed.
    let hash = u64::from_le_bytes(bytes).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    ((hash >> 48) as usize % words, [hash >> 42 & 63, hash >> 36 & 63])
}

/// How many samples are tested between two branches.
const BATCH: usize = 4;

#[derive(Clone, Copy, Debug)]
pub struct Grams<'t, const WIDTH: usize, const STRIDE: usize, const BYTES: usize> {
    /// Little-endian words, in which each listed gram has set its bits. `BYTES` is a power of two.
    pub present: &'t [u8; BYTES],
    /// For each word, where its entries start; and then where the last end.
    pub chains: Table<'t>,
    /// Two numbers for each entry: a literal, and where in it the gram stands.
    pub entries: Table<'t>,
    /// Each literal, and the number of its pattern.
    pub literals: &'t [(&'t str, u16)],
}

impl<const WIDTH: usize, const STRIDE: usize, const BYTES: usize> Grams<'_, WIDTH, STRIDE, BYTES> {
    /// Sets the bit of each literal in `text`. Returns false, having given up, if so much of the text
    /// looks like the literals that an automaton would be faster.
    #[must_use]
    #[inline(never)]
    pub fn scan(&self, text: &str, bits: &mut [u64]) -> bool {
        let text = text.as_bytes();
        let (mut at, mut work) = (0, 0);
        while at + WIDTH <= text.len() {
            at += self.skip(&text[at..]);
            for at in (at..).step_by(STRIDE).take(BATCH) {
                if let Some((word, 1)) = text.get(at..at + WIDTH).map(|gram| self.look_up(gram)) {
                    work += self.compare(text, at, word, bits);
                }
            }
            at += BATCH * STRIDE;
            if work > 64 + text.len() / 64 + at / 4 {
                return false;
            }
        }
        true
    }

    /// The bytes of the whole batches at the start of `text` in which no sample may be a listed gram.
    #[inline]
    fn skip(&self, text: &[u8]) -> usize {
        let mut rest = text;
        while let Some(batch) = rest.get(..(BATCH * STRIDE).max((BATCH - 1) * STRIDE + WIDTH)) {
            let bits = (0..BATCH).map(|sample| self.look_up(&batch[sample * STRIDE..][..WIDTH]).1);
            if bits.fold(0, |any, bit| any | bit) == 1 {
                break;
            }
            rest = &rest[BATCH * STRIDE..];
        }
        text.len() - rest.len()
    }

    /// A gram's word, and 1 if the gram may be listed.
    #[inline]
    fn look_up(&self, gram: &[u8]) -> (usize, u64) {
        let (index, [first, second]) = place_gram(gram, BYTES / 8);
        let word = u64::from_le_bytes(self.present.as_chunks().0[index]);
        (index, word >> first & word >> second & 1)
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
