//! The JSON of events and decisions, as `docs/events.md` has it.

mod read;
mod write;

pub(crate) use read::{MAX_EVENT_BYTES, parse};
pub use write::write_decision;
pub(crate) use write::write_refusal;
