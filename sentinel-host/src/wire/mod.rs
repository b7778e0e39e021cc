//! The JSON of events and decisions, as `docs/events.md` has it.

pub(crate) mod codec;
mod lines;
mod read;
#[cfg(feature = "commands")]
pub(crate) mod splice;
mod write;

pub(crate) use lines::Lines;
#[cfg(feature = "commands")]
pub(crate) use read::parse_foreign;
pub(crate) use read::{MAX_EVENT_BYTES, parse, parse_owned};
#[cfg(feature = "commands")]
pub(crate) use write::put_ruling;
pub(crate) use write::{JsonObject, write_ruling};
