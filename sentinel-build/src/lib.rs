//! Compiles the YAML rules that guard an AI agent's tool calls into Rust.
#![allow(dead_code, unused_imports, reason = "the stages that use these are being added")]

#[doc(hidden)]
mod compile;
mod diagnostic;
mod formats;
mod interpret;
mod ir;
mod pattern;
mod source;
mod yaml;
mod zone;

pub use diagnostic::{Diagnostic, Severity};
pub use formats::{Format, UnknownFormat};

/// What the macro and the command are built from. It changes without notice.
#[doc(hidden)]
pub mod __private {
    pub use crate::compile::{Compilation, Input, Options, compile};
    pub use crate::interpret::Interpreter;
    pub use crate::ir::Policy;
}
