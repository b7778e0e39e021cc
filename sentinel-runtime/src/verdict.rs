//! What a guard can answer.

use std::fmt;

/// What to do with a call or its output. Verdicts are ordered from the mildest to the strictest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Verdict {
    /// Go ahead.
    Allow,
    /// Go ahead, and log the message.
    Warn,
    /// Go ahead, and pass the recommendation to the agent.
    SuggestAlternative,
    /// Go ahead with the rewritten value, if there is one.
    AutoFix,
    /// Go ahead with the rewritten value.
    Redact,
    /// Go ahead, but keep the result from the model and the user.
    Quarantine,
    /// Hold the call until a person approves it.
    RequireApproval,
    /// Hold the call and hand the case to human review.
    Escalate,
    /// Refuse.
    Block,
}

impl Verdict {
    #[doc(hidden)]
    pub const ALL: [Self; 9] = [
        Self::Allow,
        Self::Warn,
        Self::SuggestAlternative,
        Self::AutoFix,
        Self::Redact,
        Self::Quarantine,
        Self::RequireApproval,
        Self::Escalate,
        Self::Block,
    ];

    /// Whether the call may run without waiting for a person.
    #[inline]
    pub const fn goes_ahead(self) -> bool {
        Verdicts::GO_AHEAD.contains(self)
    }

    /// The name used in JSON, such as `require_approval`.
    pub const fn as_str(self) -> &'static str {
        match self {
            Self::Allow => "allow",
            Self::Warn => "warn",
            Self::SuggestAlternative => "suggest_alternative",
            Self::AutoFix => "auto_fix",
            Self::Redact => "redact",
            Self::Quarantine => "quarantine",
            Self::RequireApproval => "require_approval",
            Self::Escalate => "escalate",
            Self::Block => "block",
        }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(self.as_str())
    }
}

/// A set of verdicts, one bit each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[doc(hidden)]
pub struct Verdicts(pub u16);

impl Verdicts {
    pub const ALL: Self = Self::up_to(Verdict::Block);
    pub const GO_AHEAD: Self = Self::up_to(Verdict::Quarantine);

    const fn up_to(strictest: Verdict) -> Self {
        Self((2 << strictest as u16) - 1)
    }

    pub const fn only(verdict: Verdict) -> Self {
        Self(1 << verdict as u16)
    }

    pub const fn without(self, verdict: Verdict) -> Self {
        Self(self.0 & !Self::only(verdict).0)
    }

    #[inline]
    pub const fn contains(self, verdict: Verdict) -> bool {
        self.0 & Self::only(verdict).0 != 0
    }
}
