//! What a decision can say about a rule.

use std::time::Duration;

use crate::Value;

/// A rule's name and labels. Its condition was compiled away.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Rule<'p> {
    /// The rule's id or name, as its file gives it.
    pub id: &'p str,
    /// How serious a match is, in the words of the rule's format.
    pub severity: Option<&'p str>,
    /// Free-form labels.
    pub tags: &'p [&'p str],
    /// What else the author attached: an object, or null.
    pub metadata: Value<'p>,
    /// How long to wait for a person, if the rule says.
    pub approval: Option<Approval>,
    /// Which of its format's types of rule this is, unless it is a plain condition.
    #[doc(hidden)]
    pub __kind: Option<&'p str>,
}

/// The terms on which a rule holds a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Approval {
    /// How long to wait for an answer.
    pub timeout: Duration,
    /// Whether the call goes ahead if no answer comes.
    pub allow_on_timeout: bool,
}

#[doc(hidden)]
impl<'p> Rule<'p> {
    pub const fn __new(
        id: &'p str,
        severity: Option<&'p str>,
        tags: &'p [&'p str],
        metadata: Value<'p>,
        approval: Option<Approval>,
    ) -> Self {
        Self { id, severity, tags, metadata, approval, __kind: None }
    }

    pub const fn __of_kind(self, kind: Option<&'p str>) -> Self {
        Self { __kind: kind, ..self }
    }
}

#[doc(hidden)]
impl Approval {
    pub const fn __new(seconds: u64, allow_on_timeout: bool) -> Self {
        Self { timeout: Duration::from_secs(seconds), allow_on_timeout }
    }
}
