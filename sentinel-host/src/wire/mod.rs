//! The JSON of events and decisions, as `docs/events.md` has it.

pub(crate) mod codec;
mod lines;
mod read;
mod write;

pub(crate) use lines::Lines;
pub(crate) use read::{MAX_EVENT_BYTES, parse, parse_owned};
pub(crate) use write::{JsonObject, write_ruling};
