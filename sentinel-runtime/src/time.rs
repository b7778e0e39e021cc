//! Instants, and the wall clocks of time zones that were resolved at compile time.

use std::fmt;
use std::str::FromStr;
use std::time::{SystemTime, UNIX_EPOCH};

const NANOS_PER_SECOND: i128 = 1_000_000_000;
const SECONDS_PER_DAY: i64 = 86_400;

/// An instant, to the nanosecond. Parse one from RFC 3339, or convert a [`SystemTime`].
///
/// ```
/// # use sentinel_runtime::Timestamp;
/// let at: Timestamp = "1970-01-01T01:00:01+01:00".parse()?;
/// assert_eq!(at.unix_nanos(), 1_000_000_000);
/// # Ok::<(), sentinel_runtime::TimestampError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Timestamp {
    seconds: i64,
    nanos: u32,
}

impl Timestamp {
    /// The instant `nanos` after the Unix epoch, or the nearest that 64 bits of seconds can hold.
    #[expect(clippy::cast_possible_truncation, reason = "both parts are in range by then")]
    pub fn from_unix_nanos(nanos: i128) -> Self {
        let seconds = nanos.div_euclid(NANOS_PER_SECOND).clamp(i64::MIN.into(), i64::MAX.into());
        Self { seconds: seconds as i64, nanos: nanos.rem_euclid(NANOS_PER_SECOND) as u32 }
    }

    /// Nanoseconds since the Unix epoch.
    pub fn unix_nanos(self) -> i128 {
        i128::from(self.seconds) * NANOS_PER_SECOND + i128::from(self.nanos)
    }

    /// Nanoseconds from `earlier` to this instant.
    pub(crate) fn since(self, earlier: Self) -> i128 {
        self.unix_nanos() - earlier.unix_nanos()
    }
}

impl From<SystemTime> for Timestamp {
    fn from(time: SystemTime) -> Self {
        Self::from_unix_nanos(match time.duration_since(UNIX_EPOCH) {
            Ok(after) => after.as_nanos().cast_signed(),
            Err(before) => -before.duration().as_nanos().cast_signed(),
        })
    }
}

impl FromStr for Timestamp {
    type Err = TimestampError;

    fn from_str(text: &str) -> Result<Self, TimestampError> {
        Rfc3339(text).timestamp().ok_or(TimestampError)
    }
}

/// The text was not an RFC 3339 time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TimestampError;

impl fmt::Display for TimestampError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("expected an RFC 3339 time with its offset, such as `2026-01-15T09:30:00Z`")
    }
}

impl std::error::Error for TimestampError {}

/// The unread rest of a time.
struct Rfc3339<'a>(&'a str);

impl Rfc3339<'_> {
    fn timestamp(mut self) -> Option<Timestamp> {
        let year = self.number(4, 9999)?;
        let month = self.skip(&['-'])?.number(2, 12)?;
        let day = self.skip(&['-'])?.number(2, 31)?;
        let hour = self.skip(&['T', 't', ' '])?.number(2, 23)?;
        let minute = self.skip(&[':'])?.number(2, 59)?;
        // A leap second counts as the second before it.
        let second = self.skip(&[':'])?.number(2, 60)?.min(59);
        let nanos = if self.skip(&['.']).is_some() { self.fraction()? } else { 0 };
        let offset = self.offset()?;

        let date = first_of_month(year, month) + day - 1;
        let exists = month >= 1 && day >= 1 && date < first_of_month(year, month + 1);
        let seconds = date * SECONDS_PER_DAY + hour * 3600 + minute * 60 + second - offset;
        (exists && self.0.is_empty()).then_some(Timestamp { seconds, nanos })
    }

    fn skip(&mut self, one_of: &[char]) -> Option<&mut Self> {
        self.0 = self.0.strip_prefix(one_of)?;
        Some(self)
    }

    fn number(&mut self, width: usize, max: i64) -> Option<i64> {
        let (digits, rest) = self.0.split_at_checked(width)?;
        self.0 = rest;
        let number = digits.chars().try_fold(0, |sum, digit| Some(sum * 10 + i64::from(digit.to_digit(10)?)));
        number.filter(|&number| number <= max)
    }

    fn fraction(&mut self) -> Option<u32> {
        let (digits, rest) = self.0.split_at(self.0.bytes().take_while(u8::is_ascii_digit).count());
        self.0 = rest;
        let padded = digits.bytes().chain([b'0'; 9]).take(9);
        (!digits.is_empty()).then(|| padded.fold(0, |sum, digit| sum * 10 + u32::from(digit - b'0')))
    }

    fn offset(&mut self) -> Option<i64> {
        if self.skip(&['Z', 'z']).is_some() {
            return Some(0);
        }
        let sign = if self.0.starts_with('-') { -1 } else { 1 };
        let hours = self.skip(&['+', '-'])?.number(2, 23)?;
        // Beyond the RFC: `%z` writes no colon, and PostgreSQL no minutes.
        let has_minutes = self.skip(&[':']).is_some() || !self.0.is_empty();
        Some(sign * (hours * 3600 + if has_minutes { self.number(2, 59)? * 60 } else { 0 }))
    }
}

/// Days from the Unix epoch to the start of a month. Month 13 is the next January.
fn first_of_month(year: i64, month: i64) -> i64 {
    // Counted from March, a leap day is the last day of its year.
    let (year, month) = if month <= 2 { (year - 1, month + 9) } else { (year, month - 3) };
    let leap_days = year.div_euclid(4) - year.div_euclid(100) + year.div_euclid(400);
    year * 365 + leap_days + (153 * month + 2) / 5 - 719_468
}

/// A time zone's offsets from UTC.
#[derive(Clone, Copy, Debug)]
#[doc(hidden)]
pub struct Zone {
    /// The offset before the first transition, in seconds.
    pub initial: i32,
    /// Each Unix time at which the offset changes, and the new offset, up to [`Self::HORIZON`].
    pub transitions: &'static [(i64, i32)],
}

impl Zone {
    /// The start of the year 2500. No zone lists single changes past 2100, and the calendar repeats
    /// every 400 years, so a later time has the offset of its twin before the horizon.
    pub const HORIZON: i64 = 16_725_225_600;
    const CYCLE: i64 = 146_097 * SECONDS_PER_DAY;

    fn local_seconds(&self, at: Timestamp) -> i64 {
        let mut seconds = at.seconds;
        if seconds >= Self::HORIZON {
            seconds = Self::HORIZON - Self::CYCLE + (seconds - Self::HORIZON) % Self::CYCLE;
        }
        let passed = &self.transitions[..self.transitions.partition_point(|&(from, _)| from <= seconds)];
        seconds.saturating_add(passed.last().map_or(self.initial, |&(_, offset)| offset).into())
    }

    /// Whole seconds since local midnight.
    pub fn second_of_day(&self, at: Timestamp) -> i64 {
        self.local_seconds(at).rem_euclid(SECONDS_PER_DAY)
    }

    /// The local day of the week, from 0 for Monday.
    pub fn weekday(&self, at: Timestamp) -> i64 {
        (self.local_seconds(at).div_euclid(SECONDS_PER_DAY) + 3).rem_euclid(7)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn nanos(text: &str) -> Option<i128> {
        text.parse().ok().map(Timestamp::unix_nanos)
    }

    #[test]
    fn reads_rfc_3339() {
        assert_eq!(nanos("2024-02-29T12:00:00Z"), Some(1_709_208_000 * NANOS_PER_SECOND));
        assert_eq!(nanos("1969-12-31 18:59:59.25-05:00"), Some(-750_000_000));
        assert_eq!(["1970-01-01T05:30:00+0530", "1970-01-01 01:00:00+01"].map(nanos), [Some(0); 2]);
        assert_eq!(nanos("1970-01-01t00:00:00.1234567891z"), Some(123_456_789));
        assert_eq!(nanos("2500-01-01T00:00:00Z"), Some(i128::from(Zone::HORIZON) * NANOS_PER_SECOND));
    }

    #[test]
    fn refuses_what_is_no_instant() {
        for text in
            ["2023-02-29T00:00:00Z", "2024-00-01T00:00:00Z", "2024-01-01T00:00:00", "2024-01-01", "２0"]
        {
            assert_eq!(nanos(text), None, "{text}");
        }
    }
}
