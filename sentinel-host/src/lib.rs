//! What surrounds a Sentinel decision: audit, approvals, the kill switch, shared counters and the AI judge.
//!
//! Wrap a [`Guard`] around an agent's tool calls. It serves a compiled or an interpreted rulepack alike,
//! and this crate does not depend on the compiler.
//!
//! | feature | adds |
//! | --- | --- |
//! | `sqlite` | `store::Sqlite`, for several processes on one machine |
//! | `redis` | `store::Redis`, for replicas |
//! | `providers` | `judge::Provider`, a client for the APIs of models |

pub mod approval;
pub mod audit;
#[cfg(feature = "commands")]
#[doc(hidden)]
pub mod commands;
mod eval;
mod files;
mod guard;
#[cfg(feature = "commands")]
mod hook;
#[cfg(feature = "providers")]
mod http;
#[cfg(feature = "commands")]
mod inspect;
pub mod judge;
#[cfg(feature = "commands")]
mod mcp;
mod operator;
#[cfg(feature = "commands")]
mod path;
#[cfg(feature = "commands")]
mod report;
#[cfg(feature = "commands")]
mod serve;
#[cfg(feature = "commands")]
mod shell;
pub mod store;
mod telemetry;
mod text;
mod wire;

#[doc(hidden)]
pub use eval::{EvalSummary, eval};
pub use guard::{Guard, GuardBuilder, Mode, Refusal, Reply, Ruling};
pub use operator::{KillSwitch, Operator, Quarantined};

/// What the sibling crates are built from. It changes without notice.
#[doc(hidden)]
pub mod __private {
    pub use crate::wire::{AsUtf8, Lines, MAX_EVENT_BYTES, parse_owned, unmarked};
    #[cfg(fuzzing)]
    pub use crate::{hook::fuzz::hook, mcp::fuzz::proxy};

    /// This crate's manifest and source, from which `sentinel build` makes a program.
    #[cfg(feature = "sources")]
    pub static SOURCES: (&str, include_dir::Dir<'_>) =
        (include_str!("../Cargo.toml"), include_dir::include_dir!("$CARGO_MANIFEST_DIR/src"));
    #[cfg(feature = "sources")]
    pub static TEMPLATES: include_dir::Dir<'_> = include_dir::include_dir!("$CARGO_MANIFEST_DIR/templates");
}
