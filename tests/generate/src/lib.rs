//! Random rulepacks, and events made to hit and just miss their tests.
//!
//! A case is a function of its generator and its seed, so any failure can be replayed.

mod aisentinel;
mod control_plane;
mod dice;
mod edictum;
mod maybe_dont;
mod mutate;
mod policyshield;
mod regex;

pub use dice::Dice;
pub use mutate::try_mutants;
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
    ("edictum", edictum::case),
    ("policyshield", policyshield::case),
    ("control-plane", control_plane::case),
    ("maybe-dont", maybe_dont::case),
];

/// JSON that YAML 1.1 reads alike. There `1e21` would be a string.
pub fn yaml_1_1(json: &Json) -> String {
    let join = |members: Vec<String>| members.join(", ");
    match json {
        Json::Array(items) => format!("[{}]", join(items.iter().map(yaml_1_1).collect())),
        Json::Object(fields) => {
            let field = |(key, value): (&String, _)| format!("{}: {}", Json::from(&**key), yaml_1_1(value));
            format!("{{{}}}", join(fields.iter().map(field).collect()))
        }
        Json::Number(number) if number.is_f64() => format!("{:.30}", number.as_f64().unwrap_or_default()),
        _ => json.to_string(),
    }
}
