//! The filter's vector kernel. Its safe twin is `Filter::find_scalar`, and this is the crate's only `unsafe`.

#![expect(unsafe_code, reason = "vector loads, and a call that needs a processor feature")]

use std::arch::x86_64::{
    __m256i, _mm_loadu_si128, _mm256_alignr_epi8, _mm256_and_si256, _mm256_broadcastsi128_si256,
    _mm256_cmpeq_epi8, _mm256_loadu_si256, _mm256_movemask_epi8, _mm256_permute2x128_si256, _mm256_set1_epi8,
    _mm256_setzero_si256, _mm256_shuffle_epi8, _mm256_srli_epi16,
};

use super::filter::{Candidate, EAGER_BYTES, Filter, WINDOW_BYTES};

const BLOCK: usize = 32;
/// The places of a block whose windows lie wholly inside it.
const STRIDE: usize = BLOCK + 1 - WINDOW_BYTES;

type Bank = [[u8; 16]; WINDOW_BYTES * 2];
/// The coarse bank and the fine ones.
type Banks<'t> = (&'t Bank, &'t [Bank]);

/// Proof that the processor has AVX2.
#[derive(Clone, Copy)]
pub(super) struct Avx2(());

impl Avx2 {
    #[inline]
    pub(super) fn detect() -> Option<Self> {
        is_x86_feature_detected!("avx2").then_some(Self(()))
    }

    #[inline]
    #[expect(clippy::unused_self, reason = "having one is the proof")]
    pub(super) fn find(self, filter: &Filter<'_>, text: &[u8], from: usize) -> Option<Candidate> {
        // SAFETY: only `detect` makes an `Avx2`, and only if the processor has the feature.
        unsafe { find(filter, text, from) }
    }
}

#[target_feature(enable = "avx2")]
fn find(filter: &Filter<'_>, text: &[u8], mut from: usize) -> Option<Candidate> {
    let banks = filter.nibbles.split_first()?;
    let confirm = |start: usize, mut places: u32| {
        while places != 0 {
            if let Some(found) = filter.confirm(text, start + places.trailing_zeros() as usize) {
                return Some(found);
            }
            places &= places - 1;
        }
        None
    };

    while let Some(bytes) = text.get(from..)?.first_chunk() {
        let places = candidates_ahead(banks, bytes);
        if places != 0
            && let Some(found) = confirm(from, places)
        {
            return Some(found);
        }
        from += BLOCK;
    }
    if let Some(block) = text.get(from..)?.first_chunk().filter(|_| from + BLOCK < text.len()) {
        if let Some(found) = confirm(from, candidates(banks, block) & ((1 << STRIDE) - 1)) {
            return Some(found);
        }
        from += STRIDE;
    }
    // The last block ends with the text, and overlaps what came before. Only a shorter text is copied.
    let start = text.len().saturating_sub(BLOCK);
    let places = if let Some(block) = text.last_chunk() {
        candidates(banks, block)
    } else {
        let mut padded = [0; BLOCK];
        padded[..text.len()].copy_from_slice(text);
        candidates(banks, &padded)
    };
    confirm(from, places.checked_shr(u32::try_from(from - start).ok()?)?)
}

/// A bit for each of the first 32 places at which a window may stand.
#[inline]
#[target_feature(enable = "avx2")]
fn candidates_ahead(banks: Banks<'_>, bytes: &[u8; BLOCK + WINDOW_BYTES - 1]) -> u32 {
    sift(banks, |place| nibbles(bytes[place..].first_chunk().unwrap_or(&[0; BLOCK])))
}

/// The same for a block that zeros follow. Shifting in registers is slower than loading again, but
/// reads nothing past the block.
#[inline]
#[target_feature(enable = "avx2")]
fn candidates(banks: Banks<'_>, block: &[u8; BLOCK]) -> u32 {
    let [low, high] = nibbles(block);
    let (low, high) = (shifts(low), shifts(high));
    sift(banks, |place| [low[place], high[place]])
}

/// The coarse test and then the finer, given the nibbles that each place of a window sees.
#[inline]
#[target_feature(enable = "avx2")]
fn sift((coarse, fine): Banks<'_>, seen_from: impl Fn(usize) -> [__m256i; 2]) -> u32 {
    let passing = |bank: &Bank, places: usize| {
        let mut groups = _mm256_set1_epi8(-1);
        for place in 0..places {
            let [low, high] = seen_from(place);
            let low = _mm256_shuffle_epi8(broadcast(&bank[place * 2]), low);
            let high = _mm256_shuffle_epi8(broadcast(&bank[place * 2 + 1]), high);
            groups = _mm256_and_si256(groups, _mm256_and_si256(low, high));
        }
        !_mm256_movemask_epi8(_mm256_cmpeq_epi8(groups, _mm256_setzero_si256())).cast_unsigned()
    };
    let mut places = 0;
    if passing(coarse, EAGER_BYTES) != 0 {
        for bank in fine {
            places |= passing(bank, WINDOW_BYTES);
        }
    }
    places
}

/// The vector as seen from each place of a window.
#[inline]
#[target_feature(enable = "avx2")]
fn shifts(vector: __m256i) -> [__m256i; WINDOW_BYTES] {
    let upper = _mm256_permute2x128_si256::<0x81>(vector, vector);
    [
        vector,
        _mm256_alignr_epi8::<1>(upper, vector),
        _mm256_alignr_epi8::<2>(upper, vector),
        _mm256_alignr_epi8::<3>(upper, vector),
        _mm256_alignr_epi8::<4>(upper, vector),
        _mm256_alignr_epi8::<5>(upper, vector),
        _mm256_alignr_epi8::<6>(upper, vector),
        _mm256_alignr_epi8::<7>(upper, vector),
    ]
}

/// The low and the high nibble of each byte.
#[inline]
#[target_feature(enable = "avx2")]
fn nibbles(block: &[u8; BLOCK]) -> [__m256i; 2] {
    // SAFETY: the reference covers the 32 bytes read, and this load needs no alignment.
    let bytes = unsafe { _mm256_loadu_si256(block.as_ptr().cast()) };
    let mask = _mm256_set1_epi8(0x0f);
    [_mm256_and_si256(bytes, mask), _mm256_and_si256(_mm256_srli_epi16::<4>(bytes), mask)]
}

#[inline]
#[target_feature(enable = "avx2")]
fn broadcast(table: &[u8; 16]) -> __m256i {
    // SAFETY: the reference covers the 16 bytes read, and this load needs no alignment.
    _mm256_broadcastsi128_si256(unsafe { _mm_loadu_si128(table.as_ptr().cast()) })
}
