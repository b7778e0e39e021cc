//! Counters as a store keeps them: one key for each counter and each session, user or agent.

use std::io;
use std::time::Duration;

use sentinel_runtime::__private::{Count, Counter, Scope, Verdicts, Window};
use sentinel_runtime::Timestamp;
use serde::{Deserialize, Serialize};

use crate::store::{self, Write};

/// A running total lasts this long after the last event that reached it.
const TOTAL_LIFETIME: Duration = Duration::from_hours(7 * 24);
/// A window outlasts its span by this much, for clocks that disagree.
const WINDOW_MARGIN: Duration = Duration::from_hours(1);

pub(super) fn decode(value: Option<&[u8]>) -> io::Result<Count> {
    value.map_or_else(|| Ok(Count::default()), |bytes| Count::from_bytes(bytes).ok_or_else(store::damaged))
}

pub(super) fn save(key: &str, counter: &Counter, count: &Count) -> Write {
    let lifetime = counter.window.map_or(TOTAL_LIFETIME, |it| Duration::from_nanos(it.span) + WINDOW_MARGIN);
    Write::set(key, count.to_bytes(), Some(lifetime))
}

/// A count that a held call adds to if it is approved.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Deferred {
    pub(crate) key: String,
    /// The `keep`, `span` and `monotonic` of its window, if it has one.
    window: Option<(usize, u64, bool)>,
}

impl Deferred {
    pub(super) fn new(key: &str, counter: &Counter) -> Self {
        Self { key: key.to_owned(), window: counter.window.map(|it| (it.keep, it.span, it.monotonic)) }
    }

    pub(crate) fn add_to(&self, value: Option<&[u8]>, at: Timestamp) -> io::Result<Write> {
        let window = self.window.map(|(keep, span, monotonic)| Window { keep, span, monotonic });
        // Only the window matters to adding and saving.
        let counter = Counter { scope: Scope::Global, counts_on: Verdicts::ALL, window };
        let mut count = decode(value)?;
        count.add(&counter, Some(at));
        Ok(save(&self.key, &counter, &count))
    }
}
