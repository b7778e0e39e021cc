//! Calls that wait for a person.
//!
//! Every held call has a ticket in the guard's store, where an [`Operator`](crate::Operator) can answer it.
//! An [`Approver`] is one more way to get an answer. The first answer stands.

mod terminal;
mod ticket;

use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, SystemTime};
use std::{fmt, io};

use sentinel_runtime::{AsValue, Rewrite, Value, Verdict};
use serde::ser::SerializeMap;
use serde::{Deserialize, Serialize, Serializer};
pub use terminal::Terminal;
pub(crate) use ticket::{Settlement, Terms, Ticket, fingerprint, lost};

use crate::store::Store;
use crate::text::{self, Inert};
use crate::wire::codec::Json;

/// How often a waiting call looks for an answer in the store.
const POLL_PERIOD: Duration = Duration::from_millis(50);

/// Asks a person about a held call.
pub trait Approver: Send + Sync {
    /// Waits for an answer. It should give up, with `None`, once the request [is over](Pending::is_over).
    /// An error, or `None` before then, denies the call.
    fn ask(&self, pending: &Pending<'_>) -> io::Result<Option<Answer>>;
}

impl<F: Fn(&Pending<'_>) -> io::Result<Option<Answer>> + Send + Sync> Approver for F {
    fn ask(&self, pending: &Pending<'_>) -> io::Result<Option<Answer>> {
        self(pending)
    }
}

/// Leaves held calls in the store until an operator answers, as with `sentinel approvals approve`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Queue;

impl Approver for Queue {
    fn ask(&self, pending: &Pending<'_>) -> io::Result<Option<Answer>> {
        while !pending.is_over() {
            thread::sleep(POLL_PERIOD);
        }
        Ok(None)
    }
}

/// A person's yes or no.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Answer {
    approved: bool,
    by: String,
}

impl Answer {
    /// Yes, from the person named.
    pub fn approve(by: impl Into<String>) -> Self {
        Self { approved: true, by: by.into() }
    }

    /// No, from the person named.
    pub fn deny(by: impl Into<String>) -> Self {
        Self { approved: false, by: by.into() }
    }
}

/// A held call, as the person who answers is to see it. Secrets in it are masked.
#[derive(Clone)]
pub struct Request(pub(crate) Ticket);

/// Leaves out the ticket's terms, which are not masked.
impl fmt::Debug for Request {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = out.debug_struct("Request");
        fields.field("id", &self.id()).field("rule", &self.rule()).field("event", &self.event());
        fields.finish_non_exhaustive()
    }
}

impl Request {
    /// What an operator names it by.
    pub fn id(&self) -> &str {
        &self.0.id
    }

    /// `require_approval`, or `escalate`.
    pub fn verdict(&self) -> Verdict {
        self.0.finding.verdict
    }

    /// The id of the rule that holds it.
    pub fn rule(&self) -> Option<&str> {
        self.0.finding.rule.as_deref()
    }

    /// That rule's message.
    pub fn message(&self) -> Option<&str> {
        self.0.finding.message.as_deref()
    }

    /// The event in its JSON form, with the values that it would go ahead with.
    pub fn event(&self) -> Value<'_> {
        self.0.subject.fields.as_value()
    }

    /// Whether some of the event is not shown: it held a secret, or more than a mebibyte.
    pub fn is_partial(&self) -> bool {
        self.0.subject.masked || self.0.subject.truncated
    }

    /// Whether it would go ahead with a value that a rule rewrote.
    pub fn is_rewritten(&self) -> bool {
        self.0.terms.rewrite != Rewrite::default()
    }

    /// When it stops waiting.
    pub fn expires_at(&self) -> SystemTime {
        text::system_time(self.0.expires_at)
    }

    /// The call as indented lines for a terminal.
    pub(crate) fn summary(&self) -> String {
        let line = |key| Some(format!("  {key}: {}\n", Inert(self.event().get(key)?)));
        let lines = ["tool", "args", "input", "output", "session_id", "agent"].into_iter().filter_map(line);
        lines.chain(self.is_partial().then(|| "  (part of it is masked or cut)\n".to_owned())).collect()
    }
}

/// As an object with `id`, `verdict`, `rule`, `message`, `event`, `partial`, `rewritten`, `requested_at`
/// and `expires_at`.
impl Serialize for Request {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let mut object = out.serialize_map(None)?;
        object.serialize_entry("id", self.id())?;
        object.serialize_entry("verdict", self.verdict().as_str())?;
        object.serialize_entry("rule", &self.rule())?;
        object.serialize_entry("message", &self.message())?;
        object.serialize_entry("event", &Json(self.event()))?;
        object.serialize_entry("partial", &self.is_partial())?;
        object.serialize_entry("rewritten", &self.is_rewritten())?;
        object.serialize_entry("requested_at", &self.0.requested_at)?;
        object.serialize_entry("expires_at", &self.0.expires_at)?;
        object.end()
    }
}

/// A request that a guard is waiting on.
pub struct Pending<'a> {
    request: Request,
    store: &'a dyn Store,
    abandoned: &'a AtomicBool,
}

impl<'a> Pending<'a> {
    pub(crate) fn new(ticket: Ticket, store: &'a dyn Store, abandoned: &'a AtomicBool) -> Self {
        Self { request: Request(ticket), store, abandoned }
    }

    /// The call in question.
    pub fn request(&self) -> &Request {
        &self.request
    }

    /// Whether it has expired, been answered by an operator, or been given up by its caller.
    pub fn is_over(&self) -> bool {
        // A store that fails now may be back before the time is up.
        let is_answered = || {
            let ticket = Ticket::load(self.store, self.request.id());
            ticket.is_ok_and(|ticket| ticket.is_none_or(|it| it.status() != ApprovalStatus::Pending))
        };
        self.abandoned.load(Ordering::Relaxed)
            || self.request.0.status() != ApprovalStatus::Pending
            || is_answered()
    }
}

/// Where the approval of one call stands.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct ApprovalState {
    id: String,
    status: ApprovalStatus,
    expires_at: jiff::Timestamp,
    #[serde(skip_serializing_if = "Option::is_none")]
    by: Option<String>,
}

impl ApprovalState {
    /// The id of the request.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// Whether and how it was answered.
    pub fn status(&self) -> ApprovalStatus {
        self.status
    }

    /// When it stops waiting.
    pub fn expires_at(&self) -> SystemTime {
        text::system_time(self.expires_at)
    }

    /// Who answered.
    pub fn by(&self) -> Option<&str> {
        self.by.as_deref()
    }
}

/// Whether and how a request was answered.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ApprovalStatus {
    /// Not yet.
    Pending,
    /// Yes.
    Approved,
    /// No.
    Denied,
    /// Not in time, so the rule's `timeout_action` decides.
    Expired,
}
