//! Compiles the YAML rules that guard an AI agent's tool calls into Rust, from a build script.
//!
//! ```no_run
//! // In `build.rs`:
//! sentinel_build::Config::new("guard").path("rules").compile();
//! ```
//!
//! The crate then has the same module that `include_rulepack!` would give it:
//!
//! ```text
//! mod guard {
//!     include!(concat!(env!("OUT_DIR"), "/guard.rs"));
//! }
//! ```

// The stages, in order. `docs/architecture.md` shows how they fit.
mod source;
mod yaml;

mod formats;
mod pattern;
mod zone;

mod ir;

mod automata;
#[doc(hidden)]
mod emit;
#[doc(hidden)]
mod plan;

mod interpret;

// What can be said of rules before they are used.
#[doc(hidden)]
mod analysis;
#[doc(hidden)]
mod diff;
#[doc(hidden)]
mod explain;
#[doc(hidden)]
mod lint;
#[doc(hidden)]
mod suite;

// What drives them.
#[doc(hidden)]
mod compile;
mod config;
mod diagnostic;

#[cfg(any(test, fuzzing))]
#[doc(hidden)]
pub mod fuzz;

pub use config::{Config, Generated, InvalidPack};
pub use diagnostic::{Diagnostic, Severity};
pub use formats::{Direction, Format, UnknownName};
pub use interpret::Interpreter;

/// What the macro and the command are built from. It changes without notice.
#[doc(hidden)]
pub mod __private {
    pub use crate::analysis::Example;
    pub use crate::compile::{Checks, Compilation, Input, Options, compile, with_large_stack};
    pub use crate::diagnostic::Region;
    pub use crate::diff::{Change, Comparison, Drift, Extent, compare};
    pub use crate::explain::Explanation;
    pub use crate::interpret::Interpreter;
    pub use crate::ir::Policy;
    pub use crate::lint::{Analysis, Finding, Standing};
    pub use crate::suite::{TestRun, Tests, append_tests, is_tests_file, tests_file};

    pub mod emit {
        pub use crate::emit::{deferred_tests, format, module, program, tuned_module};
        pub use crate::plan::Tuning;
    }
}
