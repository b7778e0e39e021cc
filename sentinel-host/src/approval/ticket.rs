//! A held call as the store keeps it, from its filing to the one use of its answer.

use std::io;
use std::time::Duration;

use jiff::Timestamp;
use sentinel_runtime::{Event, Rewrite, Verdict};
use serde::{Deserialize, Serialize};

use super::{Answer, ApprovalState, ApprovalStatus};
use crate::audit::mask::Subject;
use crate::guard::{Deferred, Finding, Match};
use crate::operator::KillSwitch;
use crate::store::{Store, Write, decode, keys};
use crate::text;
use crate::wire::codec;

/// How many calls a store holds at once.
const MAX_HELD_CALLS: usize = 1_000;
const MAX_TIMEOUT: Duration = Duration::from_hours(365 * 24);
/// How long after its time-out a ticket is kept, for its caller to come back for the answer.
const GRACE: Duration = Duration::from_hours(1);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Ticket {
    pub(crate) id: String,
    pub(crate) policy_version: String,
    pub(crate) finding: Finding,
    pub(crate) subject: Subject,
    pub(crate) terms: Terms,
    pub(crate) requested_at: Timestamp,
    pub(crate) expires_at: Timestamp,
    answer: Option<Answer>,
    /// Whether the caller has had its answer.
    settled: bool,
}

/// What an answer leads to.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Terms {
    pub(crate) timeout: Duration,
    pub(crate) allow_on_timeout: bool,
    #[serde(with = "codec::verdict")]
    pub(crate) once_approved: Verdict,
    /// Not masked, as a caller that polls goes ahead with these values.
    #[serde(with = "codec::rewrite")]
    pub(crate) rewrite: Rewrite,
    pub(crate) deferred: Vec<Deferred>,
    /// The keys of the kill switches that stop this call.
    pub(crate) kill_switches: Vec<String>,
}

/// When a ticket's answer was used.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Settlement {
    NotYet,
    Now,
    Earlier,
}

/// An entry of the list of tickets that are not settled.
#[derive(Serialize, Deserialize)]
struct Stub {
    id: String,
    /// By which the same call finds its ticket again.
    fingerprint: Option<String>,
    expires_at: Timestamp,
}

/// What makes two events the same call. The time and the host's variables do not.
pub(crate) fn fingerprint(event: &Event<'_>, policy_version: &str) -> String {
    let mut fields = Vec::new();
    event
        .__each_field(&mut |name, value| fields.extend((name != "env").then(|| format!("{name:?}:{value}"))));
    fields.sort_unstable();
    text::sha256(format!("{policy_version} {} {}", event.phase().as_str(), fields.join(",")).as_bytes())
}

pub(crate) fn lost() -> io::Error {
    io::Error::new(io::ErrorKind::NotFound, "the store no longer has the request for approval")
}

fn later(time: Timestamp, by: Duration) -> Timestamp {
    time.checked_add(by).unwrap_or(Timestamp::MAX)
}

impl Ticket {
    pub(crate) fn new(
        finding: Finding,
        subject: Subject,
        terms: Terms,
        policy_version: &str,
    ) -> io::Result<Self> {
        let requested_at = Timestamp::now();
        Ok(Self {
            id: text::random_id()?,
            policy_version: policy_version.to_owned(),
            expires_at: later(requested_at, terms.timeout.min(MAX_TIMEOUT)),
            finding,
            subject,
            terms,
            requested_at,
            answer: None,
            settled: false,
        })
    }

    pub(crate) fn status(&self) -> ApprovalStatus {
        match &self.answer {
            Some(Answer { approved: true, .. }) => ApprovalStatus::Approved,
            Some(_) => ApprovalStatus::Denied,
            None if self.settled || Timestamp::now() >= self.expires_at => ApprovalStatus::Expired,
            None => ApprovalStatus::Pending,
        }
    }

    pub(crate) fn verdict(&self) -> Verdict {
        match self.status() {
            ApprovalStatus::Pending => self.finding.verdict,
            ApprovalStatus::Approved => self.terms.once_approved,
            ApprovalStatus::Expired if self.terms.allow_on_timeout => self.terms.once_approved,
            _ => Verdict::Block,
        }
    }

    pub(crate) fn state(&self) -> ApprovalState {
        ApprovalState {
            status: self.status(),
            by: self.answer.as_ref().map(|it| it.by.clone()),
            ..self.requested()
        }
    }

    /// Its state when it was filed.
    pub(crate) fn requested(&self) -> ApprovalState {
        ApprovalState {
            id: self.id.clone(),
            status: ApprovalStatus::Pending,
            expires_at: self.expires_at,
            by: None,
        }
    }

    pub(crate) fn load(store: &dyn Store, id: &str) -> io::Result<Option<Self>> {
        store.get(&keys::ticket(id))
    }

    /// Those that wait for an answer, oldest first. A damaged one cannot be approved, and hides no other.
    pub(crate) fn pending(store: &dyn Store) -> io::Result<Vec<Self>> {
        let stubs: Vec<Stub> = store.get(keys::HELD_CALLS)?.unwrap_or_default();
        let tickets = stubs.iter().filter_map(|stub| Self::load(store, &stub.id).transpose());
        let is_listed = |ticket: &io::Result<Self>| match ticket {
            Ok(ticket) => ticket.status() == ApprovalStatus::Pending,
            Err(error) => error.kind() != io::ErrorKind::InvalidData,
        };
        tickets.filter(is_listed).collect()
    }

    /// Stores this ticket, unless a call with the same fingerprint has one, which is then returned.
    pub(crate) fn file(self, store: &dyn Store, fingerprint: Option<&str>) -> io::Result<Self> {
        let known = store.transact(&[keys::HELD_CALLS], |values, writes| {
            let (mut stubs, now) = (decode::<Vec<Stub>>(values[0])?.unwrap_or_default(), Timestamp::now());
            let kept_for = if stubs.len() < MAX_HELD_CALLS { GRACE } else { Duration::ZERO };
            stubs.retain(|stub| now < later(stub.expires_at, kept_for));
            if let Some(stub) =
                stubs.iter().find(|it| fingerprint.is_some() && it.fingerprint.as_deref() == fingerprint)
            {
                return Ok(Some(stub.id.clone()));
            }
            if stubs.len() >= MAX_HELD_CALLS {
                return Err(io::Error::other(format!(
                    "{MAX_HELD_CALLS} calls are already held for approval"
                )));
            }
            let fingerprint = fingerprint.map(str::to_owned);
            stubs.push(Stub { id: self.id.clone(), fingerprint, expires_at: self.expires_at });
            writes.extend([save_stubs(&stubs)?, self.save()?]);
            Ok(None)
        })?;
        known.map_or(Ok(self), |id| Self::load(store, &id)?.ok_or_else(lost))
    }

    /// Records an answer if the ticket is pending, and returns the status that it had.
    pub(crate) fn answer(store: &dyn Store, id: &str, answer: &Answer) -> io::Result<Option<ApprovalStatus>> {
        store.transact(&[&keys::ticket(id)], |values, writes| {
            let Some(ticket) = decode::<Self>(values[0])? else { return Ok(None) };
            let status = ticket.status();
            if status == ApprovalStatus::Pending {
                writes.push(Self { answer: Some(answer.clone()), ..ticket }.save()?);
            }
            Ok(Some(status))
        })
    }

    /// Uses up the ticket's answer, if it has one, and counts a call that goes ahead as executed. Also
    /// returns a kill switch that was thrown while the call waited.
    pub(crate) fn settle<'p>(
        store: &dyn Store,
        id: &str,
    ) -> io::Result<(Self, Settlement, Option<Match<'p>>)> {
        let (key, terms) = (keys::ticket(id), Self::load(store, id)?.ok_or_else(lost)?.terms);
        let others = terms.kill_switches.iter().chain(terms.deferred.iter().map(|count| &count.key));
        let keys: Vec<_> = [&key, keys::HELD_CALLS].into_iter().chain(others.map(String::as_str)).collect();
        store.transact(&keys, |values, writes| {
            let mut ticket: Self = decode(values[0])?.ok_or_else(lost)?;
            let (switches, counts) = values[2..].split_at(terms.kill_switches.len());
            let stop = KillSwitch::among(switches);
            if ticket.settled || (stop.is_none() && ticket.status() == ApprovalStatus::Pending) {
                let settlement = if ticket.settled { Settlement::Earlier } else { Settlement::NotYet };
                return Ok((ticket, settlement, stop));
            }
            if stop.is_some() {
                ticket.answer = Some(Answer::deny(KillSwitch::RULE));
            }
            ticket.settled = true;
            let mut stubs = decode::<Vec<Stub>>(values[1])?.unwrap_or_default();
            stubs.retain(|stub| stub.id != id);
            writes.extend([save_stubs(&stubs)?, ticket.save()?]);
            if ticket.verdict().goes_ahead() {
                for (deferred, &count) in terms.deferred.iter().zip(counts) {
                    writes.push(deferred.add_to(count, ticket.time_of_use())?);
                }
            }
            Ok((ticket, Settlement::Now, stop))
        })
    }

    /// Turns the answer of a settled ticket into no, for whoever asks again.
    pub(crate) fn revoke(self, store: &dyn Store, by: &str) -> io::Result<()> {
        store.write(&[Self { answer: Some(Answer::deny(by)), ..self }.save()?])
    }

    /// Now, by the clock of the event, which may have brought its own time.
    fn time_of_use(&self) -> sentinel_runtime::Timestamp {
        let waited = Timestamp::now().duration_since(self.requested_at);
        sentinel_runtime::Timestamp::from_unix_nanos(self.subject.at.as_nanosecond() + waited.as_nanos())
    }

    fn save(&self) -> io::Result<Write> {
        Write::json(keys::ticket(&self.id), self, Some(time_left(self.expires_at)))
    }
}

fn save_stubs(stubs: &[Stub]) -> io::Result<Write> {
    match stubs.iter().map(|stub| stub.expires_at).max() {
        Some(last) => Write::json(keys::HELD_CALLS, &stubs, Some(time_left(last))),
        None => Ok(Write::remove(keys::HELD_CALLS)),
    }
}

fn time_left(expires_at: Timestamp) -> Duration {
    later(expires_at, GRACE).duration_since(Timestamp::now()).try_into().unwrap_or(Duration::ZERO)
}
