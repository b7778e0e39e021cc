//! Finds the few places in a text at which a pattern could match, far faster than an automaton reads.
//!
//! The compiler picks from each pattern a *window*: a short run of byte classes that every match holds.
//! Windows are grouped in eight buckets, so that one byte holds a bit for each.

/// The most bytes in a window.
pub const WINDOW_BYTES: usize = 8;
/// How many of them the vector kernel tests.
pub const VECTOR_BYTES: usize = 6;

#[derive(Clone, Copy, Debug)]
pub struct Filter<'t> {
    /// For each byte value, at each place of a window, the buckets that allow it there.
    pub places: &'t [[u8; WINDOW_BYTES]],
    /// The same for the first places, by a byte's low nibble and by its high one. A byte that `places`
    /// allows is allowed by both, and so are some others.
    pub nibbles: &'t [[u8; 16]],
    pub leads: [Lead; 8],
}

/// What can stand between the start of a match and a window of one bucket.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Lead {
    /// A bit for each ASCII character.
    pub ascii: u128,
    pub non_ascii: bool,
    pub max_chars: u32,
}

impl Lead {
    pub const fn new(ascii: u128, non_ascii: bool, max_chars: u32) -> Self {
        Self { ascii, non_ascii, max_chars }
    }
}

/// A place at which the windows of some buckets stand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Candidate {
    pub(super) at: usize,
    pub(super) buckets: u8,
}

impl Filter<'_> {
    /// The first candidate at or after `from`.
    #[inline]
    pub(super) fn find(&self, text: &[u8], from: usize) -> Option<Candidate> {
        #[cfg(target_arch = "x86_64")]
        if let Some(kernel) = super::avx2::Avx2::detect() {
            return kernel.find(self, text, from);
        }
        self.find_scalar(text, from)
    }

    /// Shift-and: byte `n` of the state holds the buckets whose first `n + 1` places have just passed.
    pub(super) fn find_scalar(&self, text: &[u8], from: usize) -> Option<Candidate> {
        let places = self.places.first_chunk::<256>()?;
        let mut state = 0_u64;
        let mut step = |byte: u8| {
            state = (state << 8 | 0xff) & u64::from_le_bytes(places[usize::from(byte)]);
            Some(state.to_be_bytes()[0]).filter(|&buckets| buckets != 0)
        };
        // A short window allows anything in its last places, and so the padding too.
        let mut padded = text.get(from..)?.iter().chain(&[0; WINDOW_BYTES - 1]).enumerate();
        padded.find_map(|(end, &byte)| {
            step(byte).map(|buckets| Candidate { at: from + end + 1 - WINDOW_BYTES, buckets })
        })
    }

    /// The buckets whose whole window stands at `at`.
    #[cfg(target_arch = "x86_64")]
    #[inline]
    pub(super) fn buckets_at(&self, text: &[u8], at: usize) -> u8 {
        let allowed =
            |place: usize| self.places[usize::from(text.get(at + place).copied().unwrap_or(0))][place];
        (0..WINDOW_BYTES).fold(u8::MAX, |buckets, place| buckets & allowed(place))
    }

    /// The earliest that a match can start, from `floor` on, if its window is this candidate.
    #[inline]
    pub(super) fn earliest_start(&self, text: &str, candidate: Candidate, floor: usize) -> usize {
        let at = text.floor_char_boundary(candidate.at).max(floor);
        let mut earliest = at;
        let mut buckets = candidate.buckets;
        while let Some(lead) = self.leads.get(buckets.trailing_zeros() as usize) {
            let allows =
                |c: char| if c.is_ascii() { lead.ascii >> c as u32 & 1 == 1 } else { lead.non_ascii };
            let before =
                text[floor..at].chars().rev().take(lead.max_chars as usize).take_while(|&c| allows(c));
            earliest = earliest.min(at - before.map(char::len_utf8).sum::<usize>());
            buckets &= buckets - 1;
        }
        earliest
    }
}
