//! The store of one process.

use std::collections::HashMap;
use std::io;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use smallvec::SmallVec;

use super::{Store, Values, Write};

/// What a key costs beyond its own bytes and its value's.
const OVERHEAD_BYTES: usize = 128;
/// How often expired keys are dropped: when there is room, and when there is none.
const SWEEP_PERIOD: Duration = Duration::from_mins(1);
const SWEEP_PERIOD_WHEN_FULL: Duration = Duration::from_secs(1);

/// A store in this process's memory, which a guard has unless it is given another.
///
/// When it is full, a call that needs more room is blocked, for evicting a count would reset a limit.
pub struct Memory {
    entries: Mutex<Entries>,
    was_written: AtomicBool,
}

struct Entries {
    by_key: HashMap<String, Entry>,
    bytes: usize,
    max_bytes: usize,
    swept: Instant,
}

struct Entry {
    value: Vec<u8>,
    expires: Option<Instant>,
}

impl Memory {
    /// How much a default store holds: about a million counts.
    pub const DEFAULT_MAX_BYTES: usize = 256 << 20;

    /// An empty store that holds about `max_bytes`.
    pub fn with_max_bytes(max_bytes: usize) -> Self {
        let entries = Entries { by_key: HashMap::new(), bytes: 0, max_bytes, swept: Instant::now() };
        Self { entries: Mutex::new(entries), was_written: AtomicBool::new(false) }
    }
}

impl Default for Memory {
    fn default() -> Self {
        Self::with_max_bytes(Self::DEFAULT_MAX_BYTES)
    }
}

impl Store for Memory {
    fn update(&self, keys: &[&str], change: &mut dyn FnMut(&Values<'_>) -> Vec<Write>) -> io::Result<()> {
        let (mut entries, now) = (self.entries.lock(), Instant::now());
        let value = |key: &&str| entries.by_key.get(*key).filter(|it| it.is_live(now)).map(|it| &*it.value);
        let writes = change(&keys.iter().map(value).collect::<SmallVec<[_; 8]>>());
        if !writes.is_empty() {
            entries.make_room(&writes, now)?;
            self.was_written.store(true, Ordering::Release);
            for write in writes {
                entries.apply(write, now);
            }
        }
        Ok(())
    }

    fn keys(&self, prefix: &str) -> io::Result<Vec<String>> {
        let (entries, now) = (self.entries.lock(), Instant::now());
        let live = entries.by_key.iter().filter(|(key, entry)| key.starts_with(prefix) && entry.is_live(now));
        Ok(live.map(|(key, _)| key.clone()).collect())
    }

    fn is_known_empty(&self) -> bool {
        !self.was_written.load(Ordering::Acquire)
    }
}

impl Entry {
    fn is_live(&self, now: Instant) -> bool {
        self.expires.is_none_or(|expires| now < expires)
    }
}

fn cost(key: &str, value: &[u8]) -> usize {
    key.len() + value.len() + OVERHEAD_BYTES
}

impl Entries {
    fn make_room(&mut self, writes: &[Write], now: Instant) -> io::Result<()> {
        let period = if self.has_room(writes) { SWEEP_PERIOD } else { SWEEP_PERIOD_WHEN_FULL };
        if now - self.swept >= period {
            self.by_key.retain(|_, entry| entry.is_live(now));
            self.bytes = self.by_key.iter().map(|(key, entry)| cost(key, &entry.value)).sum();
            self.swept = now;
        }
        if self.has_room(writes) { Ok(()) } else { Err(io::Error::other("the store in memory is full")) }
    }

    /// What lasts for good always fits: that is the kill switch, which must work when all else is full.
    fn has_room(&self, writes: &[Write]) -> bool {
        let added = writes.iter().filter_map(|it| it.lifetime.and(Some(cost(&it.key, it.value.as_ref()?))));
        let freed = writes.iter().filter_map(|it| Some(cost(&it.key, &self.by_key.get(&it.key)?.value)));
        let added: usize = added.sum();
        self.bytes + added <= self.max_bytes || added <= freed.sum()
    }

    fn apply(&mut self, Write { key, value, lifetime }: Write, now: Instant) {
        let key_cost = cost(&key, &[]);
        let old = match value {
            Some(value) => {
                self.bytes += key_cost + value.len();
                self.by_key.insert(key, Entry { value, expires: lifetime.and_then(|it| now.checked_add(it)) })
            }
            None => self.by_key.remove(&key),
        };
        self.bytes -= old.map_or(0, |old| key_cost + old.value.len());
    }
}
