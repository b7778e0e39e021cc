//! Tests that tell a real identifier from digits that merely have its shape.

/// A test of the text that a pattern found.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[doc(hidden)]
pub enum Checksum {
    /// A payment card number: at least 13 digits, which pass Luhn's check.
    Card,
}

impl Checksum {
    pub fn accepts(self, found: &str) -> bool {
        let digits = found.chars().filter_map(|c| c.to_digit(10));
        match self {
            Self::Card => digits.clone().count() >= 13 && luhn(digits),
        }
    }
}

fn luhn(digits: impl DoubleEndedIterator<Item = u32>) -> bool {
    let weighted = digits.rev().zip([1, 2].into_iter().cycle()).map(|(digit, weight)| digit * weight);
    weighted.map(|product| product / 10 + product % 10).sum::<u32>() % 10 == 0
}
