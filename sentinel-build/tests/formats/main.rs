//! Each front end, through the interpreter. Generated code is held to the interpreter elsewhere.

#![expect(clippy::unwrap_used, clippy::panic, reason = "a test's helpers may fail loudly")]

mod packs;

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
    sentinel_host::eval(&Interpreter::new(policy), input.as_bytes(), &mut output).unwrap();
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
