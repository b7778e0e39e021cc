//! The counters that rules read, kept in memory.
//!
//! A check loads the records that its event belongs to, lets the pack decide from them, and only
//! then commits what the decision counted. So a decision is a pure function of event and counters.

use std::collections::{HashMap, VecDeque};
use std::time::Duration;

use crate::event::Key;
use crate::verdict::Verdicts;
use crate::{Decision, Event, Rulepack, Timestamp};

/// A window gets its whole size up front, to keep allocation out of later checks, unless it is
/// larger than this. Such a window grows as it fills.
const MAX_RESERVED_ENTRIES: usize = 65_536;

/// Something that a pack counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[doc(hidden)]
pub struct Counter {
    pub scope: Scope,
    /// An event that reaches the counter adds to it only if the whole pack gives one of these verdicts.
    pub counts_on: Verdicts,
    /// Without a window, the counter is a running total.
    pub window: Option<Window>,
}

/// Whose events share a counter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[doc(hidden)]
pub enum Scope {
    Session,
    User,
    Agent,
    Global,
}

impl Scope {
    const ALL: [Self; 4] = [Self::Session, Self::User, Self::Agent, Self::Global];

    /// Events with no id share one record.
    pub fn id<'a>(self, event: &Event<'a>) -> Option<&'a str> {
        match self {
            Self::Session => Some(event.session_id()),
            Self::User => event.slot(Key::User)?.get("id")?.as_str(),
            Self::Agent => event.slot(Key::Agent)?.get("id")?.as_str(),
            Self::Global => None,
        }
    }
}

/// The times of a counter's latest events.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[doc(hidden)]
pub struct Window {
    /// The largest count that any rule asks about, so all that need be kept.
    pub keep: usize,
    /// The longest span that any rule asks about, in nanoseconds.
    pub span: u64,
    /// Whether a time before the latest entry is read as that entry's time.
    pub monotonic: bool,
}

/// One counter's value for one session, user or agent.
#[derive(Clone, Debug, Default)]
#[doc(hidden)]
pub struct Count {
    pub(crate) total: u64,
    /// Oldest first.
    times: VecDeque<Timestamp>,
}

impl Count {
    /// Reads what [`Self::to_bytes`] wrote.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (total, times) = bytes.split_first_chunk()?;
        let (times, []) = times.as_chunks() else { return None };
        let times = times.iter().map(|&time| Timestamp::from_unix_nanos(i128::from_be_bytes(time)));
        Some(Self { total: u64::from_be_bytes(*total), times: times.collect() })
    }

    /// The form in which stores keep a count: the total, then each time in nanoseconds, all big-endian.
    pub fn to_bytes(&self) -> Vec<u8> {
        let times = self.times.iter().flat_map(|time| time.unix_nanos().to_be_bytes());
        self.total.to_be_bytes().into_iter().chain(times).collect()
    }

    /// Whether at least `count` events are at most `span` nanoseconds older than `at`.
    pub(crate) fn reached(&self, window: Window, count: usize, span: u64, at: Timestamp) -> bool {
        let nth_latest = self.times.len().checked_sub(count).and_then(|index| self.times.get(index));
        nth_latest.is_some_and(|&then| self.read_time(window, at).since(then) <= span.into())
    }

    fn read_time(&self, window: Window, at: Timestamp) -> Timestamp {
        self.times.back().filter(|_| window.monotonic).map_or(at, |&latest| latest.max(at))
    }

    /// Counts one more event.
    pub fn add(&mut self, counter: &Counter, at: Option<Timestamp>) {
        self.total = self.total.saturating_add(1);
        let (Some(window), Some(at)) = (counter.window, at) else { return };
        let at = self.read_time(window, at);
        if self.times.len() >= window.keep && self.times.pop_front_if(|oldest| *oldest < at).is_none() {
            return;
        }
        self.times.insert(self.times.partition_point(|&then| then <= at), at);
    }
}

/// The counts of one session, user or agent, by the counter's place in the pack.
#[derive(Clone, Debug)]
struct Record {
    counts: Box<[Count]>,
    /// `None` if the last event had no time.
    last_used: Option<Timestamp>,
}

impl Record {
    fn new(scope: Scope, counters: &[Counter]) -> Self {
        let count = |counter: &Counter| {
            let keep = counter.window.filter(|_| counter.scope == scope).map_or(0, |window| window.keep);
            Count { total: 0, times: VecDeque::with_capacity(keep.min(MAX_RESERVED_ENTRIES)) }
        };
        Self { counts: counters.iter().map(count).collect(), last_used: None }
    }

    /// Whether forgetting this record could loosen a limit that is still in force.
    fn is_live(&mut self, counters: &[Counter], now: Timestamp, idle: Duration) -> bool {
        let in_use = now.since(*self.last_used.get_or_insert(now)) < idle.as_nanos().cast_signed();
        counters.iter().zip(&self.counts).any(|(counter, count)| match counter.window {
            Some(window) => count.reached(window, 1, window.span, now),
            None => in_use && count.total > 0,
        })
    }
}

/// The records of one scope.
#[derive(Clone, Debug, Default)]
struct Records {
    by_id: HashMap<Box<str>, Record>,
    anonymous: Option<Record>,
}

impl Records {
    fn get(&self, id: Option<&str>) -> Option<&Record> {
        id.map_or(self.anonymous.as_ref(), |id| self.by_id.get(id))
    }

    fn get_mut(&mut self, id: Option<&str>) -> Option<&mut Record> {
        id.map_or(self.anonymous.as_mut(), |id| self.by_id.get_mut(id))
    }

    fn insert(&mut self, id: Option<&str>, record: Record) {
        match id {
            Some(id) => drop(self.by_id.insert(id.into(), record)),
            None => self.anonymous = Some(record),
        }
    }
}

/// What a decision knows besides its event.
#[doc(hidden)]
pub struct Ledger<'s> {
    /// The counts that the event can read, by scope. A record that does not exist yet is empty.
    counts: [&'s [Count]; Scope::ALL.len()],
    /// Whether the host puts the questions of AI rules to a model. If not, those rules fail closed.
    pub(crate) judged: bool,
}

impl<'s> Ledger<'s> {
    pub(crate) const EMPTY: Self = Self::new(&[], false);

    /// A ledger with the event's count for each counter in turn.
    pub const fn new(counts: &'s [Count], judged: bool) -> Self {
        Self { counts: [counts; Scope::ALL.len()], judged }
    }

    pub(crate) fn count(&self, scope: Scope, counter: usize) -> Option<&'s Count> {
        self.counts[scope as usize].get(counter)
    }
}

/// The call counts and rate windows of one rulepack, for all its sessions, users and agents.
///
/// The compiler sizes each record from the rules, so traffic does not grow it. Only the first check
/// for a new session, user or agent allocates.
#[derive(Clone, Debug)]
pub struct State {
    /// The version and counters of the pack that first used this state.
    pack: Option<(Box<str>, Box<[Counter]>)>,
    scopes: [Records; Scope::ALL.len()],
    max_sessions: usize,
}

impl Default for State {
    fn default() -> Self {
        Self::with_max_sessions(Self::DEFAULT_MAX_SESSIONS)
    }
}

impl State {
    /// How many sessions a default state holds.
    pub const DEFAULT_MAX_SESSIONS: usize = 100_000;

    /// A state that holds at most `max_sessions` sessions, and as many users and as many agents.
    ///
    /// When it is full, an event from one more is blocked, for evicting another would reset its limits.
    pub fn with_max_sessions(max_sessions: usize) -> Self {
        Self { pack: None, scopes: Default::default(), max_sessions }
    }

    /// How many sessions have counts.
    pub fn session_count(&self) -> usize {
        self.scopes[Scope::Session as usize].by_id.len()
    }

    /// Forgets a session that has ended. Returns whether it had any counts.
    pub fn end_session(&mut self, session_id: &str) -> bool {
        self.scopes[Scope::Session as usize].by_id.remove(session_id).is_some()
    }

    /// Forgets each session, user and agent whose rate windows have all run out and whose running
    /// totals, if it has any, were last used `idle` or longer before `now`.
    ///
    /// With [`Duration::MAX`] no limit is ever loosened. Where events carry no time, idleness is
    /// measured from the first call of this method after them.
    pub fn drop_idle(&mut self, now: impl Into<Timestamp>, idle: Duration) {
        let (Some((_, counters)), now) = (&self.pack, now.into()) else { return };
        for records in &mut self.scopes {
            records.by_id.retain(|_, record| record.is_live(counters, now, idle));
        }
    }

    #[inline]
    pub(crate) fn check<'p, P: Rulepack + ?Sized>(
        &mut self,
        pack: &'p P,
        event: &Event<'_>,
    ) -> Decision<'p, P::Storage> {
        let (version, layers) = (pack.policy_version(), pack.layers());
        if layers.iter().all(|layer| layer.counters.is_empty()) {
            return Decision::__reach(version, layers, event, &Ledger::EMPTY);
        }
        let all_counters = || layers.iter().flat_map(|layer| layer.counters).copied().collect();
        let (owner, counters) = self.pack.get_or_insert_with(|| (version.into(), all_counters()));
        if **owner != *version {
            return Decision::refusal(version, "this state holds the counters of another rulepack");
        }

        let ids = Scope::ALL.map(|scope| scope.id(event));
        for (scope, (records, id)) in Scope::ALL.into_iter().zip(self.scopes.iter_mut().zip(ids)) {
            if counters.iter().any(|counter| counter.scope == scope) && records.get(id).is_none() {
                if id.is_some() && records.by_id.len() >= self.max_sessions {
                    return Decision::refusal(
                        version,
                        "the state has no room for another session, user or agent",
                    );
                }
                records.insert(id, Record::new(scope, counters));
            }
        }

        let mut ids = ids.into_iter();
        let mut records = self.scopes.each_mut().map(|records| records.get_mut(ids.next().flatten()));
        let counts = records.each_ref().map(|record| record.as_ref().map_or(&[][..], |it| &it.counts));
        let decision = Decision::__reach(version, layers, event, &Ledger { counts, judged: false });

        for (index, (counter, marked)) in counters.iter().zip(decision.__marks()).enumerate() {
            if let Some(record) = &mut records[counter.scope as usize] {
                record.last_used = event.time();
                if marked && counter.counts_on.contains(decision.verdict()) {
                    record.counts[index].add(counter, event.time());
                }
            }
        }
        decision
    }
}
