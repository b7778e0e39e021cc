//! A rough model of the text that agents pass around: prose, code, paths and JSON.
//!
//! It only ranks windows and grams by how seldom they should turn up. A wrong guess costs time and
//! never changes a result.

use std::sync::LazyLock;

use super::window::Bytes;

const KINDS: usize = 5;

/// How often a byte is a lower-case letter, a capital, a digit, other ASCII, or part of a longer character.
const FIRST: [f64; KINDS] = [0.62, 0.04, 0.02, 0.28, 0.04];
/// The same after a byte of each kind. Digits and capitals come in runs.
const NEXT: [[f64; KINDS]; KINDS] = [
    [0.78, 0.01, 0.01, 0.20, 0.002],
    [0.45, 0.38, 0.03, 0.14, 0.002],
    [0.06, 0.02, 0.6, 0.32, 0.001],
    [0.52, 0.09, 0.07, 0.31, 0.01],
    [0.05, 0.005, 0.005, 0.12, 0.82],
];

/// Shapes that fill logs and API results, far beyond what their bytes suggest.
const COMMONPLACE: &[u8] =
    b"2024-01-15T10:30:00Z 1700000000 12.50 v1.2.3 https://www.example.com/api/ http://localhost:8080";
/// How often a byte of text starts a given part of them.
const COMMONPLACE_CHANCE: f64 = 2e-4;

const LETTERS_BY_FREQUENCY: &[u8] = b"etaoinsrlcdhumpfgbywvkxjqz";

fn kind(byte: u8) -> usize {
    match byte {
        b'a'..=b'z' => 0,
        b'A'..=b'Z' => 1,
        b'0'..=b'9' => 2,
        0..=0x7f => 3,
        _ => 4,
    }
}

/// How often a byte turns up, against the others of its kind.
fn weight(byte: u8) -> f64 {
    match byte {
        _ if byte.is_ascii_alphabetic() => {
            let rarer =
                LETTERS_BY_FREQUENCY.iter().take_while(|&&letter| letter != byte.to_ascii_lowercase());
            rarer.fold(1.0, |weight, _| weight * 0.88)
        }
        b' ' => 40.0,
        b'.' | b'"' | b'/' | b'\n' | b',' | b'-' | b'_' | 0xc3 | 0xd0 | 0xd1 | 0xe2..=0xe9 => 5.0,
        b':' | b'(' | b')' | b'=' | b'\'' | b'\t' => 2.0,
        b'0'..=b'9' | 0x80..=0xbf => 1.0,
        0..=0x1f | 0x7f => 0.02,
        _ => 0.4,
    }
}

/// Each byte's share of its kind.
static SHARES: LazyLock<Vec<f64>> = LazyLock::new(|| {
    let total = |wanted| (0..=255).filter(|&byte| kind(byte) == wanted).map(weight).sum::<f64>();
    let totals: Vec<_> = (0..KINDS).map(total).collect();
    (0..=255).map(|byte| weight(byte) / totals[kind(byte)]).collect()
});

/// How much of each kind a set of bytes covers.
#[derive(Clone, Copy, Default)]
pub(super) struct Coverage([f64; KINDS]);

impl Coverage {
    pub(super) fn of(bytes: impl IntoIterator<Item = u8>) -> Self {
        let (mut coverage, shares) = (Self::default(), &*SHARES);
        for byte in bytes {
            coverage.0[kind(byte)] += shares[usize::from(byte)];
        }
        coverage
    }
}

/// The chance that a byte of each set stands, one after another, at a given place in a text.
pub(super) fn likelihood(sets: impl IntoIterator<Item = Coverage>) -> f64 {
    chance(sets, 0.0)
}

/// The same for bytes that a rule looks for, which are no accident: people write `://` far more often
/// than its three bytes would suggest.
pub(super) fn likelihood_of_idiom(sets: &[(Bytes, Coverage)]) -> f64 {
    let stands_in = |text: &[u8]| sets.iter().zip(text).all(|((bytes, _), &byte)| bytes.contains(byte));
    let is_commonplace = COMMONPLACE.windows(sets.len()).any(stands_in);
    chance(sets.iter().map(|it| it.1), 0.07) + if is_commonplace { COMMONPLACE_CHANCE } else { 0.0 }
}

/// The rarest byte makes each of the others likelier by `idiom`.
fn chance(sets: impl IntoIterator<Item = Coverage>, idiom: f64) -> f64 {
    let (mut next, mut chance, mut rarest) = (FIRST, 1.0, 1.0_f64);
    let in_idiom = |chance: f64| idiom + (1.0 - idiom) * chance;
    for Coverage(covered) in sets {
        let before = std::mem::take(&mut next);
        let here: f64 = (0..KINDS).map(|kind| before[kind] * covered[kind]).sum();
        for kind in (0..KINDS).filter(|&kind| covered[kind] > 0.0) {
            for after in 0..KINDS {
                next[after] += before[kind] * covered[kind] / here * NEXT[kind][after];
            }
        }
        (chance, rarest) = (chance * in_idiom(here), rarest.min(here));
    }
    if rarest > 0.0 { chance / in_idiom(rarest) * rarest } else { 0.0 }
}
