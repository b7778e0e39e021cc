//! The filter's vector kernel. Its safe twin is `Filter::find_scalar`, and this is the crate's only `unsafe`.

#![expect(unsafe_code, reason = "vector loads, and a call that needs a processor feature")]

use std::arch::x86_64::{
    __m256i, _mm_loadu_si128, _mm256_alignr_epi8, _mm256_and_si256, _mm256_broadcastsi128_si256,
    _mm256_cmpeq_epi8, _mm256_loadu_si256, _mm256_movemask_epi8, _mm256_permute2x128_si256, _mm256_set1_epi8,
    _mm256_setzero_si256, _mm256_shuffle_epi8, _mm256_srli_epi16,
};

use super::filter::{Candidate, Filter, VECTOR_BYTES};

const BLOCK: usize = 32;
/// The places of a block whose windows lie wholly inside it.
const STRIDE: usize = BLOCK + 1 - VECTOR_BYTES;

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
    let tables = filter.nibbles.first_chunk()?;
    let confirm = |start: usize, mut places: u32| {
        while places != 0 {
            let at = start + places.trailing_zeros() as usize;
            match filter.buckets_at(text, at) {
                0 => places &= places - 1,
                buckets => return (at < text.len()).then_some(Candidate { at, buckets }),
            }
        }
        None
    };

    while let Some(block) = text.get(from..)?.first_chunk().filter(|_| from + BLOCK < text.len()) {
        let places = candidates(tables, block) & ((1 << STRIDE) - 1);
        if places != 0
            && let Some(found) = confirm(from, places)
        {
            return Some(found);
        }
        from += STRIDE;
    }
    // The last block ends with the text, and overlaps what came before. Only a shorter text is copied.
    let start = text.len().saturating_sub(BLOCK);
    let places = if let Some(block) = text.last_chunk() {
        candidates(tables, block)
    } else {
        let mut padded = [0; BLOCK];
        padded[..text.len()].copy_from_slice(text);
        candidates(tables, &padded)
    };
    confirm(from, places.checked_shr(u32::try_from(from - start).ok()?)?)
}

/// A bit for each place of a block at which a window may stand, if zeros follow the block.
#[inline]
#[target_feature(enable = "avx2")]
fn candidates(tables: &[[u8; 16]; VECTOR_BYTES * 2], block: &[u8; BLOCK]) -> u32 {
    // SAFETY: the reference covers the 32 bytes read, and this load needs no alignment.
    let bytes = unsafe { _mm256_loadu_si256(block.as_ptr().cast()) };
    let nibble = _mm256_set1_epi8(0x0f);
    let halves = [_mm256_and_si256(bytes, nibble), _mm256_and_si256(_mm256_srli_epi16::<4>(bytes), nibble)];

    let mut buckets = _mm256_set1_epi8(-1);
    for (half, nibbles) in halves.into_iter().enumerate() {
        let upper = _mm256_permute2x128_si256::<0x81>(nibbles, nibbles);
        let shifted: [_; VECTOR_BYTES] = [
            nibbles,
            _mm256_alignr_epi8::<1>(upper, nibbles),
            _mm256_alignr_epi8::<2>(upper, nibbles),
            _mm256_alignr_epi8::<3>(upper, nibbles),
            _mm256_alignr_epi8::<4>(upper, nibbles),
            _mm256_alignr_epi8::<5>(upper, nibbles),
        ];
        for (place, nibbles) in shifted.into_iter().enumerate() {
            buckets =
                _mm256_and_si256(buckets, _mm256_shuffle_epi8(broadcast(&tables[place * 2 + half]), nibbles));
        }
    }
    !_mm256_movemask_epi8(_mm256_cmpeq_epi8(buckets, _mm256_setzero_si256())).cast_unsigned()
}

#[inline]
#[target_feature(enable = "avx2")]
fn broadcast(table: &[u8; 16]) -> __m256i {
    // SAFETY: the reference covers the 16 bytes read, and this load needs no alignment.
    _mm256_broadcastsi128_si256(unsafe { _mm_loadu_si128(table.as_ptr().cast()) })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scan::filter::{Lead, WINDOW_BYTES};

    #[test]
    fn finds_what_its_scalar_twin_finds() {
        let Some(kernel) = Avx2::detect() else { return };
        let mut rng = fastrand::Rng::with_seed(1);
        let bytes = [0, b'a', b'b', b'q', b'r', 0x80, 0xd0, 0xff];
        let mut found = 0;
        for _ in 0..2_000 {
            let mut places = [[0; WINDOW_BYTES]; 256];
            let mut nibbles = [[0; 16]; VECTOR_BYTES * 2];
            for (bucket, length) in (0..rng.u8(1..=8))
                .map(|bucket| (1 << bucket, rng.usize(1..=WINDOW_BYTES)))
                .collect::<Vec<_>>()
            {
                for place in 0..WINDOW_BYTES {
                    let allowed: Vec<_> =
                        if place < length { rng.choose_multiple(bytes, 2) } else { (0..=255).collect() };
                    for byte in allowed.into_iter().map(usize::from) {
                        places[byte][place] |= bucket;
                        if place < VECTOR_BYTES {
                            nibbles[place * 2][byte % 16] |= bucket;
                            nibbles[place * 2 + 1][byte / 16] |= bucket;
                        }
                    }
                }
            }
            let filter = Filter { places: &places, nibbles: &nibbles, leads: [Lead::default(); 8] };
            let text: Vec<_> = (0..rng.usize(0..100)).map(|_| bytes[rng.usize(..bytes.len())]).collect();
            for from in 0..=text.len() + 1 {
                let expected = filter.find_scalar(&text, from);
                assert_eq!(kernel.find(&filter, &text, from), expected, "{text:?} from {from}");
                found += usize::from(expected.is_some());
            }
        }
        assert!(found > 10_000);
    }
}
