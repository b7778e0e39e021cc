//! The JSON of events and decisions, as `docs/events.md` has it.

pub(crate) mod codec;
mod encoding;
mod lines;
mod read;
#[cfg(feature = "commands")]
pub(crate) mod splice;
mod write;

pub use encoding::{AsUtf8, unmarked};
pub use lines::Lines;
pub(crate) use read::parse;
#[cfg(feature = "commands")]
pub(crate) use read::parse_foreign;
pub use read::{MAX_EVENT_BYTES, parse_owned};
#[cfg(feature = "commands")]
pub(crate) use write::put_ruling;
pub(crate) use write::{JsonObject, write_ruling};
