//! What a front end has to tell a person about a pack, apart from its faults.

use sentinel_runtime::Timestamp;

use super::{Condition, Order};

/// A fact about a layer, such as which version of a policy is active. It decides nothing.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Note {
    pub(crate) text: String,
    /// When it is true.
    pub(crate) period: Period,
}

/// The time from one instant until just before another. Either end may be open.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Period {
    pub(crate) from: Option<Timestamp>,
    pub(crate) until: Option<Timestamp>,
}

impl Period {
    pub(crate) fn contains(self, at: Timestamp) -> bool {
        self.from.is_none_or(|from| at >= from) && self.until.is_none_or(|until| at < until)
    }

    /// Whether the event's time is in this period. With both ends open, the time is not read.
    pub(crate) fn holds_event(self) -> Condition {
        let ends = [self.from.map(Condition::Since), self.until.map(|until| !Condition::Since(until))];
        Condition::all(Order::LeftToRight, ends.into_iter().flatten())
    }
}
