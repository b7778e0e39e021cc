//! A guard's answer.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use sentinel_runtime::{AsValue, OwnedValue, Rewrite, Value, Verdict};
use serde::{Deserialize, Serialize};

use crate::approval::{ApprovalState, ApprovalStatus};
use crate::wire::codec;

/// What a rule says about an event, in words.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Finding {
    #[serde(with = "codec::verdict")]
    pub(crate) verdict: Verdict,
    pub(crate) rule: Option<String>,
    /// The type of the rule, unless it is a plain condition.
    pub(crate) kind: Option<String>,
    pub(crate) message: Option<String>,
    pub(crate) recommendation: Option<String>,
    pub(crate) severity: Option<String>,
    pub(crate) tags: Vec<String>,
    #[serde(with = "codec::value")]
    pub(crate) metadata: OwnedValue,
}

impl Finding {
    pub(crate) const fn bare(verdict: Verdict) -> Self {
        Self {
            verdict,
            rule: None,
            kind: None,
            message: None,
            recommendation: None,
            severity: None,
            tags: Vec::new(),
            metadata: OwnedValue::Null,
        }
    }
}

/// What a guard decided about one event, once the kill switch, the judge and any approver have had their say.
///
/// It displays as a sentence that can be shown to the agent.
#[derive(Clone, Debug)]
#[must_use = "a ruling guards nothing until its verdict is acted on"]
pub struct Ruling {
    pub(crate) version: Arc<str>,
    /// `None` for the usual answer, `allow` with nothing to add.
    pub(crate) details: Option<Box<Details>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Details {
    pub(crate) finding: Finding,
    pub(crate) fired: Vec<String>,
    pub(crate) observed: Vec<String>,
    pub(crate) rewrite: Rewrite,
    pub(crate) error: Option<String>,
    pub(crate) approval: Option<ApprovalState>,
    pub(crate) quarantine_id: Option<String>,
    /// How much of the call's blocking budget the judge has used.
    pub(crate) judged_for: Duration,
}

impl Details {
    pub(crate) const fn of(finding: Finding) -> Self {
        Self {
            finding,
            fired: Vec::new(),
            observed: Vec::new(),
            rewrite: Rewrite::__NONE,
            error: None,
            approval: None,
            quarantine_id: None,
            judged_for: Duration::ZERO,
        }
    }
}

static NOTHING_TO_ADD: Details = Details::of(Finding::bare(Verdict::Allow));

impl Ruling {
    pub(crate) fn new(version: &Arc<str>, details: Details) -> Self {
        Self { version: version.clone(), details: Some(Box::new(details)) }
    }

    /// A block that no rule is behind.
    pub(crate) fn failure(version: &Arc<str>, error: impl fmt::Display) -> Self {
        Self::new(
            version,
            Details { error: Some(error.to_string()), ..Details::of(Finding::bare(Verdict::Block)) },
        )
    }

    #[inline]
    pub(crate) fn details(&self) -> &Details {
        self.details.as_deref().unwrap_or(&NOTHING_TO_ADD)
    }

    pub(crate) fn details_mut(&mut self) -> &mut Details {
        self.details.get_or_insert_with(|| Box::new(NOTHING_TO_ADD.clone()))
    }

    /// What to do. A held call that was approved has the verdict that it would otherwise have had, and
    /// one that was not has `block`.
    #[inline]
    pub fn verdict(&self) -> Verdict {
        self.details().finding.verdict
    }

    /// Whether the call is waiting for a person.
    pub fn is_held(&self) -> bool {
        holds(self.verdict())
    }

    /// The id of the rule that decided, if one did.
    pub fn rule(&self) -> Option<&str> {
        self.details().finding.rule.as_deref()
    }

    /// That rule's message.
    pub fn message(&self) -> Option<&str> {
        self.details().finding.message.as_deref()
    }

    /// That rule's advice for the agent.
    pub fn recommendation(&self) -> Option<&str> {
        self.details().finding.recommendation.as_deref()
    }

    /// That rule's severity.
    pub fn severity(&self) -> Option<&str> {
        self.details().finding.severity.as_deref()
    }

    /// That rule's tags.
    pub fn tags(&self) -> &[String] {
        &self.details().finding.tags
    }

    /// That rule's metadata: an object, or null.
    pub fn metadata(&self) -> Value<'_> {
        self.details().finding.metadata.as_value()
    }

    /// The ids of the enforced rules that matched.
    pub fn fired(&self) -> &[String] {
        &self.details().fired
    }

    /// The ids of the rules that matched and were only observed.
    pub fn observed(&self) -> &[String] {
        &self.details().observed
    }

    /// The values to use in place of the event's own.
    pub fn rewrite(&self) -> &Rewrite {
        &self.details().rewrite
    }

    /// Why a rule, the store, the model or the log failed, if one did.
    pub fn policy_error(&self) -> Option<&str> {
        self.details().error.as_deref()
    }

    /// Where the approval stands, if the call was held and the guard has an approver.
    pub fn approval(&self) -> Option<&ApprovalState> {
        self.details().approval.as_ref()
    }

    /// The id under which an operator can read a quarantined result.
    pub fn quarantine_id(&self) -> Option<&str> {
        self.details().quarantine_id.as_deref()
    }

    /// The version of the rules that decided.
    pub fn policy_version(&self) -> &str {
        &self.version
    }
}

pub(crate) fn holds(verdict: Verdict) -> bool {
    !verdict.goes_ahead() && verdict != Verdict::Block
}

impl fmt::Display for Ruling {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self.verdict() {
            Verdict::Block => "Blocked",
            Verdict::Quarantine => "Quarantined",
            Verdict::Redact | Verdict::AutoFix => "Rewritten",
            Verdict::Warn | Verdict::SuggestAlternative => "Flagged",
            _ if self.is_held() => "Held for approval",
            _ => "Allowed",
        })?;
        if let Some(rule) = self.rule() {
            write!(out, " by rule `{rule}`")?;
        }
        match self.approval().map(ApprovalState::status) {
            Some(ApprovalStatus::Denied) => out.write_str(" (approval was denied)")?,
            Some(ApprovalStatus::Expired) => out.write_str(" (no approval came in time)")?,
            _ => {}
        }
        if let Some(message) = self.message() {
            write!(out, ": {message}")?;
        }
        match (self.policy_error(), self.message()) {
            (Some(error), None) => write!(out, ": {error}")?,
            (Some(error), Some(message))
                if !message.ends_with(error.rsplit(": ").next().unwrap_or(error)) =>
            {
                write!(out, " ({error})")?;
            }
            _ => {}
        }
        self.recommendation().map_or(Ok(()), |advice| write!(out, "\n{advice}"))
    }
}
