//! Random rulepacks, and events made to hit and just miss their tests.
//!
//! A case is a function of its generator and its seed, so any failure can be replayed.

mod aisentinel;
mod control_plane;
mod dice;
mod maybe_dont;
mod regex;

pub use dice::Dice;
pub use regex::{Dialect, Regex};
use serde_json::Value as Json;

/// A pack that compiles, and a stream of events for it.
pub struct Case {
    /// The text of each file. JSON is YAML too, and needs no care in quoting.
    pub files: Vec<String>,
    /// In order, sharing one state. Each has the `at` and `env` that the pack needs.
    pub events: Vec<Json>,
}

/// Makes a case with this many events.
pub type Generator = fn(&mut Dice, usize) -> Case;

/// The generator of each format.
pub const FORMATS: &[(&str, Generator)] = &[
    ("aisentinel", aisentinel::case),
    ("control-plane", control_plane::case),
    ("maybe-dont", maybe_dont::case),
];
