//! Engines that decide the workload's events, and how one is timed.

mod by_tool;
mod cel;
mod chains;
mod policy;
mod sentinel;
mod walker;

use anyhow::Result;
use harness::{Answer, Race, Workload};
use serde_json::Value as Json;

pub use self::by_tool::ByTool;
pub use self::cel::Cel;
pub use self::chains::Chains;
pub use self::sentinel::{ON_JSON, OnJson, TYPED, Typed};
pub use self::walker::Walker;

/// How many events are converted ahead of each timed stretch: few enough to stay in the cache, and enough
/// that reading the clock adds only a few nanoseconds to each.
pub const BATCH: usize = 100;

/// Something that decides events.
pub trait Engine {
    /// The name of its row.
    const NAME: &str;

    /// An event as this engine's user would hold it.
    type Input<'a>;

    /// The untimed part.
    fn convert<'a>(&self, event: &'a Json) -> Result<Self::Input<'a>>;

    /// The timed part.
    fn decide(&self, input: &Self::Input<'_>) -> Answer<'_>;
}

/// A way to time an engine.
pub trait Method {
    /// Enters `engine` in the race.
    fn enter<'a, E: Engine + 'a>(&'a self, race: &mut Race<'a>, workload: &'a Workload, engine: E);
}

/// One event after another, with warm caches.
pub struct Warm;

impl Method for Warm {
    fn enter<'a, E: Engine + 'a>(&'a self, race: &mut Race<'a>, workload: &'a Workload, engine: E) {
        race.add_batched((E::NAME, &workload.name), workload.lines.len(), BATCH, move |range| {
            let events = workload.events(range.clone())?;
            let inputs = events.iter().map(|event| engine.convert(event)).collect::<Result<Vec<_>>>()?;
            let (answers, time) = harness::timed(&inputs, |input| engine.decide(input));
            workload.check(range, &answers).map(|()| time)
        });
    }
}
