//! Holds the vector kernel to its safe twin, under `cargo fuzz` and in a seeded test.

#![allow(unreachable_pub, reason = "only a build for fuzzing exports it")]
#![expect(clippy::unwrap_used, reason = "a panic is a finding")]

use super::avx2::Avx2;
use super::{Filter, WINDOW_BYTES};

/// Makes a filter from the start of `input`, and searches the rest from each place. Returns how many
/// searches found something.
pub fn kernel(input: &[u8]) -> usize {
    let Some(kernel) = Avx2::detect() else { return usize::MAX };
    let mut bytes = input.iter().copied();
    let mut next = || bytes.next().unwrap_or(0);
    let (mut rows, mut by_nibble) = ([[[0; 8]; WINDOW_BYTES]; 256], [[0; WINDOW_BYTES]; 32]);
    let mut nibbles = [[[0; 16]; WINDOW_BYTES * 2]; 3];
    for bucket in 0..=usize::from(next() % 16) {
        let (length, group) = (2 + usize::from(next()) % (WINDOW_BYTES - 1), 1 << (next() % 8));
        for place in 0..WINDOW_BYTES {
            let allowed = if place < length { vec![next(), next()] } else { (0..=255).collect() };
            for byte in allowed.into_iter().map(usize::from) {
                rows[byte][place][bucket / 8] |= 1 << (bucket % 8);
                by_nibble[byte % 16][place] |= group;
                by_nibble[16 + byte / 16][place] |= group;
                for bank in [0, 1 + bucket % 2] {
                    nibbles[bank][place * 2][byte % 16] |= group;
                    nibbles[bank][place * 2 + 1][byte / 16] |= group;
                }
            }
        }
    }
    let row_numbers = &std::array::from_fn(|byte| u8::try_from(byte).unwrap());
    let filter = Filter { nibbles: &nibbles, by_nibble: &by_nibble, row_numbers, rows: &rows, leads: &[] };
    // An allocation of exactly its size, so that a sanitizer sees a read past either end.
    let text: Box<[u8]> = bytes.collect();
    let finds = |&from: &usize| {
        let expected = filter.find_scalar(&text, from);
        assert_eq!(kernel.find(&filter, &text, from), expected, "{input:?} from {from}");
        expected.is_some()
    };
    (0..=text.len() + 1).filter(finds).count()
}

#[test]
fn the_vector_kernel_finds_what_its_scalar_twin_finds() {
    let mut rng = fastrand::Rng::with_seed(1);
    let bytes = [0, b'a', b'b', b'w', b'~', 0x83, 0xd4, 0xfd];
    let mut input = || (0..rng.usize(0..300)).map(|_| bytes[rng.usize(..bytes.len())]).collect::<Vec<_>>();
    assert!((0..500).map(|_| kernel(&input())).fold(0, usize::saturating_add) > 10_000);
}
