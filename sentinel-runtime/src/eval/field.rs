//! A field that is scanned once, when first needed, for all the patterns that rules have on it.

use super::Operand;

/// Which of a scan's patterns matched.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bits<const WORDS: usize>(pub [u64; WORDS]);

impl<const WORDS: usize> Bits<WORDS> {
    pub const NONE: Self = Self([0; WORDS]);

    #[inline]
    pub const fn set(&mut self, bit: usize) {
        self.0[bit / 64] |= 1 << (bit % 64);
    }

    #[inline]
    pub const fn has(&self, bit: usize) -> bool {
        self.0[bit / 64] >> (bit % 64) & 1 == 1
    }
}

/// The places of the set bits, in order.
pub(crate) fn set_bits(words: &[u64]) -> impl Iterator<Item = usize> {
    words.iter().enumerate().flat_map(|(index, &word)| {
        std::iter::successors(Some(word), |word| Some(word & word.wrapping_sub(1)))
            .take_while(|&word| word != 0)
            .map(move |word| index * 64 + word.trailing_zeros() as usize)
    })
}

/// A value and the scan that is owed to it. It lives on the stack, for one check.
pub struct Field<'a, const WORDS: usize> {
    value: Operand<'a>,
    scan: fn(Operand<'_>) -> Bits<WORDS>,
    bits: Option<Bits<WORDS>>,
}

impl<'a, const WORDS: usize> Field<'a, WORDS> {
    #[inline]
    pub const fn new(value: Operand<'a>, scan: fn(Operand<'_>) -> Bits<WORDS>) -> Self {
        Self { value, scan, bits: None }
    }

    /// Whether pattern number `bit` matches.
    #[inline]
    pub fn has(&mut self, bit: usize) -> bool {
        self.bits().has(bit)
    }

    /// Whether any pattern in `mask`, of those numbered from `64 * word`, matches.
    #[inline]
    pub fn has_any(&mut self, word: usize, mask: u64) -> bool {
        self.bits().0[word] & mask != 0
    }

    #[inline]
    fn bits(&mut self) -> &Bits<WORDS> {
        self.bits.get_or_insert_with(|| (self.scan)(self.value))
    }
}
