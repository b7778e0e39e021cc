//! What surrounds a Sentinel decision: the clock, the environment, and events and decisions as JSON.
//!
//! It serves a compiled or an interpreted rulepack alike, and does not depend on the compiler.

#[cfg(feature = "commands")]
#[doc(hidden)]
pub mod commands;
mod eval;
mod wire;

pub use eval::{EvalSummary, eval};

/// What the sibling crates are built from. It changes without notice.
#[doc(hidden)]
pub mod __private {
    /// This crate's manifest and source, from which `sentinel build` makes a program.
    #[cfg(feature = "sources")]
    pub static SOURCES: (&str, include_dir::Dir<'_>) =
        (include_str!("../Cargo.toml"), include_dir::include_dir!("$CARGO_MANIFEST_DIR/src"));
}
