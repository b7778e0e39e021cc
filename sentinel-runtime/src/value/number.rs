//! Numbers that compare exactly, whether they were written as integers or as decimals.

use std::cmp::Ordering;
use std::fmt;

/// A 64-bit integer or float. `1` equals `1.0`, but each displays as it is.
#[derive(Clone, Copy, Debug)]
pub struct Number(Repr);

#[derive(Clone, Copy, Debug)]
enum Repr {
    Signed(i64),
    Unsigned(u64),
    Float(f64),
}

impl Number {
    /// A signed integer.
    pub const fn from_i64(value: i64) -> Self {
        Self(Repr::Signed(value))
    }

    /// An unsigned integer.
    pub const fn from_u64(value: u64) -> Self {
        Self(Repr::Unsigned(value))
    }

    /// A decimal.
    pub const fn from_f64(value: f64) -> Self {
        Self(Repr::Float(value))
    }

    /// The integer itself if it fits in 64 bits, otherwise the nearest float.
    #[expect(clippy::cast_precision_loss, reason = "rounding is the documented result")]
    pub fn from_i128(value: i128) -> Self {
        i64::try_from(value)
            .map(Self::from_i64)
            .or_else(|_| u64::try_from(value).map(Self::from_u64))
            .unwrap_or(Self::from_f64(value as f64))
    }

    /// The value of an integer; `None` for a decimal, even a whole one.
    #[inline]
    pub fn as_i128(self) -> Option<i128> {
        match self.0 {
            Repr::Signed(value) => Some(value.into()),
            Repr::Unsigned(value) => Some(value.into()),
            Repr::Float(_) => None,
        }
    }

    /// The nearest float.
    #[inline]
    #[expect(clippy::cast_precision_loss, reason = "rounding is the documented result")]
    pub fn as_f64(self) -> f64 {
        match self.0 {
            Repr::Signed(value) => value as f64,
            Repr::Unsigned(value) => value as f64,
            Repr::Float(value) => value,
        }
    }
}

impl PartialEq for Number {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.partial_cmp(other) == Some(Ordering::Equal)
    }
}

impl PartialOrd for Number {
    #[inline]
    #[expect(clippy::cast_possible_truncation, reason = "a float that ties with an integer is whole")]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        // Rounding never reverses an order, so only a tie between the floats needs a second look.
        let rounded = || self.as_f64().partial_cmp(&other.as_f64());
        match (self.as_i128(), other.as_i128()) {
            (Some(left), Some(right)) => Some(left.cmp(&right)),
            (Some(left), None) => Some(rounded()?.then_with(|| left.cmp(&(other.as_f64() as i128)))),
            (None, Some(right)) => Some(rounded()?.then_with(|| (self.as_f64() as i128).cmp(&right))),
            (None, None) => rounded(),
        }
    }
}

/// As JSON spells it, which has only `null` for the infinities and NaN.
impl fmt::Display for Number {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Repr::Signed(value) => write!(out, "{value}"),
            Repr::Unsigned(value) => write!(out, "{value}"),
            Repr::Float(value) if value.is_finite() => {
                out.write_str(zmij::Buffer::new().format_finite(value))
            }
            Repr::Float(_) => out.write_str("null"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Number;

    #[test]
    fn integers_compare_exactly_with_floats() {
        let float = Number::from_f64(9_007_199_254_740_992.0);
        assert_eq!(Number::from_i64(9_007_199_254_740_992), float);
        assert!(Number::from_i64(9_007_199_254_740_993) > float);
        assert!(Number::from_f64(18_446_744_073_709_551_616.0) > Number::from_u64(u64::MAX));
        assert!(Number::from_i64(-1) < Number::from_u64(0));
        assert_eq!(Number::from_f64(f64::NAN).partial_cmp(&Number::from_i64(0)), None);
    }
}
