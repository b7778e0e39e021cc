//! Tests that tell a real identifier from digits that merely have its shape.

use crate::text::digit_value;

/// A test of the text that a pattern found. Digits may be of any script.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[doc(hidden)]
pub enum Checksum {
    /// A payment card number: at least 13 digits, which pass Luhn's check.
    Card,
    /// A bank account number, by ISO 13616.
    Iban,
    /// A Russian taxpayer number, of 10 or 12 digits.
    Inn,
    /// A Russian social insurance number, of 11 digits.
    Snils,
    /// Three numbers that could be a living person's date of birth, with the year first or last.
    BirthDate,
}

impl Checksum {
    pub fn accepts(self, found: &str) -> bool {
        let digits = found.chars().filter_map(digit_value);
        match (self, digits.clone().count()) {
            (Self::Card, 13..) => luhn(digits),
            (Self::Iban, _) => iban_remainder(found) == Some(1),
            (Self::Inn, 10) => ends_in_inn_digit(digits.rev()),
            (Self::Inn, 12) => {
                ends_in_inn_digit(digits.clone().rev().skip(1)) && ends_in_inn_digit(digits.rev())
            }
            (Self::Snils, 11) => weigh(digits.clone(), (1..=9).rev()) % 101 % 100 == number(digits.skip(9)),
            (Self::BirthDate, _) => is_birth_date(found),
            _ => false,
        }
    }
}

fn number(digits: impl Iterator<Item = u32>) -> u32 {
    digits.fold(0, |number, digit| number.saturating_mul(10).saturating_add(digit))
}

fn weigh(digits: impl Iterator<Item = u32>, weights: impl IntoIterator<Item = u32>) -> u32 {
    digits.zip(weights).map(|(digit, weight)| digit * weight).sum()
}

fn luhn(digits: impl DoubleEndedIterator<Item = u32>) -> bool {
    let weighted = digits.rev().zip([1, 2].into_iter().cycle()).map(|(digit, weight)| digit * weight);
    weighted.map(|product| product / 10 + product % 10).sum::<u32>() % 10 == 0
}

/// The country and check digits go last, and a letter stands for two digits.
fn iban_remainder(iban: &str) -> Option<u32> {
    iban.chars().skip(4).chain(iban.chars().take(4)).try_fold(0, |remainder, c| {
        let value = digit_value(c).or(c.to_digit(36))?;
        Some((remainder * if value < 10 { 10 } else { 100 } + value) % 97)
    })
}

fn ends_in_inn_digit(mut backwards: impl Iterator<Item = u32>) -> bool {
    backwards.next() == Some(weigh(backwards, [8, 6, 4, 9, 5, 3, 10, 4, 2, 7, 3]) % 11 % 10)
}

fn is_birth_date(date: &str) -> bool {
    let mut parts = date.split(['/', '.', '-']).map(|part| number(part.chars().filter_map(digit_value)));
    let [Some(first), Some(middle), Some(last), None] = std::array::from_fn(|_| parts.next()) else {
        return false;
    };
    match (first, middle, last) {
        (a, b, year @ 32..) | (year @ 32.., a, b) => {
            (1900..=2100).contains(&year) && a.max(b) <= 31 && a.min(b) <= 12
        }
        _ => first.min(middle).min(last) <= 12,
    }
}

#[cfg(test)]
mod tests {
    use super::Checksum::*;

    #[test]
    fn tells_identifiers_from_near_misses() {
        for (checksum, valid, invalid) in [
            (Card, "4111 1111 1111 111١", "4111 1111 1111 1112"),
            (Card, "0000000000000", "000000000000"),
            (Iban, "GB8٢WEST12345698765432", "GB83WEST12345698765432"),
            (Inn, "7707083893", "7707083894"),
            (Inn, "500100732259", "500100732266"),
            (Snils, "112-233-445 95", "112-233-445 96"),
            (Snils, "920-000-003 00", "920-000-003 01"),
            (BirthDate, "31.12.1900", "31.13.1900"),
            (BirthDate, "2100-1-31", "2101-1-31"),
            (BirthDate, "13/12/31", "13/12/32"),
        ] {
            assert!(checksum.accepts(valid), "{valid}");
            assert!(!checksum.accepts(invalid), "{invalid}");
        }
    }
}
