//! The kernels that run the compiler's automata over text.
//!
//! Automata read symbols, not bytes: an ASCII character stands for itself, and any other for its
//! class in the [`Alphabet`]. So Unicode's `\b`, `\d` and case folding need no second engine.

#[cfg(target_arch = "x86_64")]
mod avx2;
mod dfa;
mod filter;
#[cfg(all(any(test, fuzzing), target_arch = "x86_64"))]
pub(crate) mod fuzz;
mod grams;
mod nfa;
mod pike;
mod skim;

pub use dfa::{ACCEPT, Accept, Dfa, Scanner};
pub use filter::{BUCKETS, EAGER_BYTES, Filter, Lead, WINDOW_BYTES};
pub use grams::{Grams, place_gram};
pub use nfa::{Nfa, NfaState, Side, SymbolSet};

/// Little-endian `u16`s. Written as a byte string, a table costs rustc a tenth of what an array would.
#[derive(Clone, Copy, Debug)]
pub struct Table<'t>(&'t [[u8; 2]]);

impl<'t> Table<'t> {
    pub const fn new(bytes: &'t [u8]) -> Self {
        Self(bytes.as_chunks().0)
    }

    #[inline]
    fn get(self, index: usize) -> usize {
        u16::from_le_bytes(self.0[index]).into()
    }
}

/// The symbol of each character, as a trie of three levels in which equal blocks are shared.
#[derive(Clone, Copy, Debug)]
pub struct Alphabet<'t> {
    /// A block number for each 4,096 code points.
    pub root: Table<'t>,
    /// Blocks of 64 entries: block numbers at the second level, and symbols at the third.
    pub blocks: Table<'t>,
}

impl Alphabet<'_> {
    #[inline]
    fn symbol(&self, c: char) -> usize {
        let code = c as usize;
        if c.is_ascii() {
            return code;
        }
        let leaf = self.blocks.get(self.root.get(code >> 12) * 64 + (code >> 6 & 63));
        self.blocks.get(leaf * 64 + (code & 63))
    }
}
