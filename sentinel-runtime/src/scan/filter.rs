//! Finds the few places in a text at which a pattern could match, far faster than an automaton reads.
//!
//! The compiler picks from each pattern a *window*: a short run of byte classes that every match holds.
//! A coarse test runs over all the text, a finer one where that passes, and an exact one last.

/// The most bytes in a window.
pub const WINDOW_BYTES: usize = 8;
/// How many of them the vector kernel's coarse test reads.
pub const EAGER_BYTES: usize = 5;
/// The exact test has a bit for each bucket, which is one window unless there are more than this.
pub const BUCKETS: usize = 64;

#[derive(Clone, Copy, Debug)]
pub struct Filter<'t> {
    /// Banks of eight groups of windows: first the coarse test's, and then those of the finer one. A bank
    /// has, for each place of a window, the groups that allow each low nibble there, and then each high one.
    pub nibbles: &'t [[[u8; 16]; WINDOW_BYTES * 2]],
    /// The coarse bank turned about, for the scalar kernel: for each low and each high nibble, the groups by place.
    pub by_nibble: &'t [[u8; WINDOW_BYTES]],
    /// The row of each byte value.
    pub row_numbers: &'t [u8; 256],
    /// For each place, the buckets that allow a byte there, as a little-endian `u64`.
    pub rows: &'t [[[u8; 8]; WINDOW_BYTES]],
    /// One for each bucket.
    pub leads: &'t [Lead],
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
    pub(super) buckets: u64,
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

    /// Shift-and: byte `n` of the state holds the groups whose first `n + 1` places have just passed.
    pub(super) fn find_scalar(&self, text: &[u8], from: usize) -> Option<Candidate> {
        let by_nibble = self.by_nibble.first_chunk::<32>()?;
        let groups = |index: u8| u64::from_le_bytes(by_nibble[usize::from(index)]);
        let mut state = 0_u64;
        // A short window allows anything in its last places, and so the padding too.
        let mut padded = text.get(from..)?.iter().chain(&[0; WINDOW_BYTES - 1]).enumerate();
        padded.find_map(|(end, &byte)| {
            state = (state << 8 | 0xff) & groups(byte % 16) & groups(16 + byte / 16);
            (state >> 56 != 0).then(|| self.confirm(text, from + end + 1 - WINDOW_BYTES))?
        })
    }

    /// The exact test.
    #[inline]
    pub(super) fn confirm(&self, text: &[u8], at: usize) -> Option<Candidate> {
        let rest = text.get(at..).filter(|rest| !rest.is_empty())?;
        let padded = || std::array::from_fn(|place| rest.get(place).copied().unwrap_or(0));
        let window: [u8; WINDOW_BYTES] = rest.first_chunk().copied().unwrap_or_else(padded);
        let mut buckets = u64::MAX;
        for (place, byte) in window.into_iter().enumerate() {
            buckets &= u64::from_le_bytes(self.rows[usize::from(self.row_numbers[usize::from(byte)])][place]);
        }
        (buckets != 0).then_some(Candidate { at, buckets })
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
