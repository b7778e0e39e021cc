//! The JSON of events and decisions, as `docs/events.md` has it.

mod lines;
mod read;
mod write;

pub(crate) use lines::Lines;
pub(crate) use read::{MAX_EVENT_BYTES, parse};
pub(crate) use write::{write_decision, write_refusal};
