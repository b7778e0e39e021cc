//! Each front end, through the interpreter. Generated code is held to the interpreter elsewhere.

#![expect(clippy::unwrap_used, clippy::panic, reason = "a test's helpers may fail loudly")]

mod aisentinel;
mod control_plane;
mod edictum;
mod maybe_dont;
mod packs;
mod policyshield;

use sentinel_build::__private::{Compilation, Input, Interpreter, Options, compile};
use serde_json::Value as Json;

/// Compiles files, named `1.yaml` and on, as one pack.
fn compile_files(files: &[&str], options: &Options) -> Compilation {
    let input = |(text, n): (&&str, u32)| Input::Text { name: format!("{n}.yaml"), text: (*text).to_owned() };
    compile(&[files.iter().zip(1..).map(input).collect()], options)
}

/// A pack's diagnostics, as a user sees them.
fn diagnose(files: &[&str]) -> String {
    let diagnostics = compile_files(files, &Options::default()).diagnostics;
    diagnostics.iter().map(ToString::to_string).collect::<Vec<_>>().join("\n\n")
}

/// The decisions of a pack on a stream of events.
fn decide(files: &[&str], events: &[Json]) -> Vec<Json> {
    let Some(policy) = compile_files(files, &Options::default()).policy else {
        panic!("{}", diagnose(files))
    };
    let input: String = events.iter().map(|event| event.to_string() + "\n").collect();
    let mut output = Vec::new();
    sentinel_host::eval(&sentinel_host::Guard::new(Interpreter::new(policy)), input.as_bytes(), &mut output)
        .unwrap();
    serde_json::Deserializer::from_slice(&output).into_iter().map(Result::unwrap).collect()
}

/// Runs events in order, and checks the keys that each expectation lists. Null stands for an absent key.
#[track_caller]
fn expect(files: &[&str], steps: &[(Json, Json)]) {
    let events: Vec<_> = steps.iter().map(|(event, _)| event.clone()).collect();
    let decisions = decide(files, &events);
    assert_eq!(decisions.len(), steps.len());
    for ((event, expected), decision) in steps.iter().zip(decisions) {
        for (key, value) in expected.as_object().unwrap() {
            assert_eq!(decision[key], *value, "`{key}` of {decision} for {event}");
        }
    }
}

/// Checks that a format's random packs compile, and that their events both fire rules and miss them.
fn check_generator(format: &str) {
    let (_, generate) = sentinel_generate::FORMATS.iter().find(|(name, _)| *name == format).unwrap();
    let mut decisions = Vec::new();
    for seed in 0..100 {
        let case = generate(&mut sentinel_generate::Dice::new(seed), 20);
        decisions.extend(decide(&case.files.iter().map(String::as_str).collect::<Vec<_>>(), &case.events));
    }
    let clean_hit = |decision: &&Json| decision["fired"].is_array() && decision["policy_error"].is_null();
    let hits = decisions.iter().filter(clean_hit).count();
    let misses = decisions.iter().filter(|decision| decision["fired"].is_null()).count();
    assert!(hits.min(misses) * 5 > decisions.len(), "{hits} hits and {misses} misses of {}", decisions.len());
}
