//! Three-valued logic, for conditions that can fail to evaluate.

use std::ops::Not;

/// The result of a condition. An error says why.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Truth<'p> {
    False,
    True,
    Error(&'p str),
}

/// True if `holds`, and otherwise an error.
#[inline]
pub const fn require(holds: bool, reason: &str) -> Truth<'_> {
    if holds { Truth::True } else { Truth::Error(reason) }
}

impl<'p> Truth<'p> {
    #[inline]
    pub const fn of(holds: bool) -> Self {
        if holds { Self::True } else { Self::False }
    }

    /// The answer of a user's function.
    #[inline]
    pub fn of_call<E>(answer: Result<bool, E>, reason: &'p str) -> Self {
        answer.map_or(Self::Error(reason), Self::of)
    }

    #[inline]
    pub const fn is_true(self) -> bool {
        matches!(self, Self::True)
    }

    /// Left to right: an error stops the evaluation.
    #[inline]
    pub fn and_then<T: Into<Self>>(self, next: impl FnOnce() -> T) -> Self {
        if self.is_true() { next().into() } else { self }
    }

    /// Left to right: an error stops the evaluation.
    #[inline]
    pub fn or_else<T: Into<Self>>(self, next: impl FnOnce() -> T) -> Self {
        if matches!(self, Self::False) { next().into() } else { self }
    }

    /// In either order: a false operand outweighs an error.
    #[inline]
    pub fn and<T: Into<Self>>(self, other: impl FnOnce() -> T) -> Self {
        match self {
            Self::True => other().into(),
            Self::Error(_) if matches!(other().into(), Self::False) => Self::False,
            Self::False | Self::Error(_) => self,
        }
    }

    /// In either order: a true operand outweighs an error.
    #[inline]
    pub fn or<T: Into<Self>>(self, other: impl FnOnce() -> T) -> Self {
        !(!self).and(|| !other().into())
    }
}

impl From<bool> for Truth<'_> {
    #[inline]
    fn from(holds: bool) -> Self {
        Self::of(holds)
    }
}

impl Not for Truth<'_> {
    type Output = Self;

    #[inline]
    fn not(self) -> Self {
        match self {
            Self::False => Self::True,
            Self::True => Self::False,
            Self::Error(_) => self,
        }
    }
}
