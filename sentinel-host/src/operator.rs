//! What a person does to the guards that share a store.

use std::io::{self, ErrorKind};
use std::sync::Arc;
use std::time::SystemTime;

use jiff::Timestamp;
use sentinel_runtime::{AsValue, Event, OwnedValue, Value, Verdict};
use serde::{Deserialize, Serialize};

use crate::approval::{Answer, ApprovalStatus, Request, Ticket};
use crate::guard::Match;
use crate::store::{self, Store, Values, Write, keys};
use crate::text::{self, Inert};
use crate::wire::codec;

/// Answers held calls, throws the kill switch and reads quarantined results.
#[derive(Clone)]
pub struct Operator {
    store: Arc<dyn Store>,
}

impl Operator {
    /// The operator of the guards that use this store.
    pub fn new(store: impl Store + 'static) -> Self {
        Self { store: Arc::new(store) }
    }

    /// The calls that wait for an answer, oldest first.
    pub fn pending(&self) -> io::Result<Vec<Request>> {
        Ok(Ticket::pending(&*self.store)?.into_iter().map(Request).collect())
    }

    /// Lets a held call go ahead, once. The error is [`ErrorKind::NotFound`] for an unknown id, and
    /// [`ErrorKind::AlreadyExists`] for a request that has expired or been answered.
    pub fn approve(&self, id: &str, by: &str) -> io::Result<()> {
        self.answer(id, &Answer::approve(by))
    }

    /// Blocks a held call. The errors are those of [`Self::approve`].
    pub fn deny(&self, id: &str, by: &str) -> io::Result<()> {
        self.answer(id, &Answer::deny(by))
    }

    fn answer(&self, id: &str, answer: &Answer) -> io::Result<()> {
        let (kind, fault) = match Ticket::answer(&*self.store, id, answer)? {
            Some(ApprovalStatus::Pending) => return Ok(()),
            Some(ApprovalStatus::Approved) => (ErrorKind::AlreadyExists, "was already approved"),
            Some(ApprovalStatus::Denied) => (ErrorKind::AlreadyExists, "was already denied"),
            Some(ApprovalStatus::Expired) => (ErrorKind::AlreadyExists, "has expired"),
            None => (ErrorKind::NotFound, "is not in the store"),
        };
        Err(io::Error::new(kind, format!("the request `{}` {fault}", Inert(id))))
    }

    /// Blocks every event, or those whose `agent.id` is `agent`, ahead of every rule.
    pub fn stop(&self, agent: Option<&str>, reason: Option<&str>) -> io::Result<()> {
        let switch = KillSwitch {
            agent: agent.map(str::to_owned),
            reason: reason.map(str::to_owned),
            since: Timestamp::now(),
        };
        self.store.write(&[Write::json(keys::kill_switch(agent), &switch, None)?])
    }

    /// Undoes [`Self::stop`] for the same `agent`. Other switches stay as they are.
    pub fn resume(&self, agent: Option<&str>) -> io::Result<()> {
        self.store.write(&[Write::remove(keys::kill_switch(agent))])
    }

    /// The switches that are on, that for everyone first.
    pub fn kill_switches(&self) -> io::Result<Vec<KillSwitch>> {
        let mut switches: Vec<KillSwitch> = self.all(keys::KILL_SWITCH)?.collect::<io::Result<_>>()?;
        switches.sort_by(|a, b| a.agent.cmp(&b.agent));
        Ok(switches)
    }

    /// The quarantined results, in any order. Each is fetched as it is reached.
    pub fn quarantined(&self) -> io::Result<impl Iterator<Item = io::Result<Quarantined>>> {
        self.all(keys::QUARANTINE)
    }

    /// One quarantined result.
    pub fn quarantined_result(&self, id: &str) -> io::Result<Option<Quarantined>> {
        self.store.get(&keys::quarantined(id))
    }

    /// Deletes a quarantined result.
    pub fn discard(&self, id: &str) -> io::Result<()> {
        self.store.write(&[Write::remove(keys::quarantined(id))])
    }

    fn all<T: serde::de::DeserializeOwned>(
        &self,
        prefix: &str,
    ) -> io::Result<impl Iterator<Item = io::Result<T>>> {
        Ok(self.store.keys(prefix)?.into_iter().filter_map(|key| self.store.get(&key).transpose()))
    }
}

/// A kill switch that is on.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct KillSwitch {
    agent: Option<String>,
    reason: Option<String>,
    since: Timestamp,
}

impl KillSwitch {
    /// The id that its blocks have in place of a rule's.
    pub(crate) const RULE: &str = "kill-switch";

    /// The agent that it stops, or `None` for everyone.
    pub fn agent(&self) -> Option<&str> {
        self.agent.as_deref()
    }

    /// Why, if the operator said.
    pub fn reason(&self) -> Option<&str> {
        self.reason.as_deref()
    }

    /// When it was thrown.
    pub fn since(&self) -> SystemTime {
        text::system_time(self.since)
    }

    /// The block of the first switch that is on. One whose value is damaged is on all the same.
    pub(crate) fn among<'p>(values: &Values<'_>) -> Option<Match<'p>> {
        let switch = store::decode::<Self>(Some(values.iter().flatten().next()?)).ok().flatten();
        let reason = switch
            .and_then(|it| it.reason)
            .unwrap_or_else(|| "An operator has stopped all calls.".to_owned());
        Some(Match::given(Verdict::Block, Some(Self::RULE), Some(reason)))
    }
}

/// A result that was kept from the model and the user.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Quarantined {
    id: String,
    at: Timestamp,
    rule: Option<String>,
    tool: Option<String>,
    session_id: String,
    #[serde(with = "codec::value")]
    output: OwnedValue,
}

impl Quarantined {
    pub(crate) fn new(event: &Event<'_>, rule: Option<String>, output: OwnedValue) -> io::Result<Self> {
        let (tool, session_id) = (event.tool().map(str::to_owned), event.session_id().to_owned());
        Ok(Self { id: text::random_id()?, at: Timestamp::now(), rule, tool, session_id, output })
    }

    /// The `quarantine_id` of its ruling and its audit record.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// When it was stored.
    pub fn at(&self) -> SystemTime {
        text::system_time(self.at)
    }

    /// The rule that quarantined it.
    pub fn rule(&self) -> Option<&str> {
        self.rule.as_deref()
    }

    /// The tool that returned it.
    pub fn tool(&self) -> Option<&str> {
        self.tool.as_deref()
    }

    /// The session that it is from.
    pub fn session_id(&self) -> &str {
        &self.session_id
    }

    /// The result, whole but for what a rule redacted.
    pub fn output(&self) -> Value<'_> {
        self.output.as_value()
    }
}
