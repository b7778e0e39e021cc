//! A check allocates nothing, whatever the format and the event. Every check in this file is measured,
//! so each pack's first is too.

#![expect(clippy::unwrap_used, reason = "a test's helpers may fail loudly")]

use std::io::Write;

use sentinel_macros::include_rulepack;
use sentinel_runtime::Verdict::{
    self, Allow, Block, Escalate, Redact, RequireApproval, SuggestAlternative, Warn,
};
use sentinel_runtime::{Event, Rulepack, State};
use serde_json::{Value as Json, json};

include_rulepack!(mod aisentinel = "tests/packs/aisentinel.yaml");
include_rulepack!(mod edictum = "tests/packs/edictum.yaml");
include_rulepack!(mod policyshield = "tests/packs/policyshield.yaml");
include_rulepack!(mod control_plane = "tests/packs/control-plane.yaml");
include_rulepack!(mod maybe_dont = "tests/packs/maybe-dont.yaml");

const NOON: &str = "2026-06-01T12:00:00+02:00";

/// Reads each event, decides it, lists the rules and writes the message.
#[track_caller]
fn expect_no_allocation(pack: &impl Rulepack, state: &mut State, cases: &[(Json, Verdict)]) {
    for (place, (json, expected)) in cases.iter().enumerate() {
        let mut verdict = None;
        let allocations = allocation_counter::measure(|| {
            let event = Event::from_json(json).unwrap();
            let decision = pack.check_with(&event, state);
            std::hint::black_box(decision.fired().chain(decision.observed()).count());
            if let Some(message) = decision.message(&event) {
                write!(&mut [0; 256][..], "{message}").ok();
            }
            verdict = Some(decision.verdict());
        });
        assert_eq!((verdict, allocations.count_total), (Some(*expected), 0), "case {place}");
    }
}

/// A state that knows the default session and the anonymous user. Only this may allocate.
fn known_session(pack: &impl Rulepack) -> State {
    let mut state = State::default();
    let _ = pack.check_with(&Event::from_json(&json!({"phase": "final", "at": NOON})).unwrap(), &mut state);
    state
}

fn megabyte(ending: &str) -> String {
    "Ωμέγα 東京 and so on/".repeat(40_000) + ending
}

/// The cases that every format's pack has a rule for.
fn reads() -> Vec<(Json, Verdict)> {
    let read = |path: String| json!({"tool": "read_file", "args": {"path": path}, "at": NOON});
    assert!(megabyte("").len() > 1 << 20);
    vec![
        (read("src/main.rs".into()), Allow),
        (read("app/.env".into()), Block),
        (read("проект/naïve.txt".into()), Allow),
        (read("проект/.env".into()), Block),
        (read(megabyte("notes")), Allow),
        (read(megabyte(".env")), Block),
    ]
}

#[test]
fn aisentinel() {
    let more = vec![
        (
            json!({"args": {"ids": [1.5, {"a": "b"}, "all"]}, "estimate": {"cost": " 2e0 "}}),
            SuggestAlternative,
        ),
        (json!({"phase": "post", "output": {"rows": [7, megabyte("sk-٣٣٣٣")]}}), Redact),
    ];
    expect_no_allocation(&aisentinel::PACK, &mut State::default(), &[reads(), more].concat());
}

#[test]
fn edictum() {
    let shell = |command: String| json!({"tool": "shell", "args": {"command": command}});
    let more = vec![
        (json!({"tool": "sql", "args": {"query": "delete é ".repeat(120_000) + "WHERE"}}), Allow),
        (shell("curl 'https://A.example.com/x' -o /workspace/a/../b".into()), Allow),
        (shell(format!("cat /workspace/{} https://other.example", megabyte(""))), Block),
        (json!({"phase": "post", "tool": "t", "output": [1e21, megabyte("a12345678901234567890b")]}), Warn),
        (json!({"tool": "read_file", "args": {"path": ["not", "a", "string"]}}), Block),
    ];
    expect_no_allocation(&edictum::PACK, &mut State::default(), &[reads(), more].concat());
}

#[test]
fn policyshield() {
    let call = |tool| json!({"tool": tool, "at": NOON});
    let more = vec![
        (json!({"tool": "read_file", "args": {"path": {"é": [1.0, null, megabyte("")]}}, "at": NOON}), Allow),
        (call("search"), Allow),
        (call("search"), Allow),
        (call("search"), Block),
        (call("upload"), RequireApproval),
        (json!({"phase": "post", "output": megabyte(" 4111 1111 1111 1111"), "at": NOON}), Redact),
    ];
    expect_no_allocation(
        &policyshield::PACK,
        &mut known_session(&policyshield::PACK),
        &[reads(), more].concat(),
    );
}

#[test]
fn control_plane() {
    let cases = [
        (json!({"input": "hello", "at": NOON}), Allow),
        (json!({"input": megabyte("PAſſWORT"), "at": NOON}), Block),
        (json!({"input": "hello", "at": "2026-06-01T23:00:00Z"}), Escalate),
        (json!({"input": megabyte(""), "at": NOON}), Allow),
        (json!({"input": "hello", "at": NOON}), Block),
    ];
    expect_no_allocation(&control_plane::PACK, &mut known_session(&control_plane::PACK), &cases);
}

#[test]
fn maybe_dont() {
    let more = vec![
        (json!({"type": "cli", "tool": "cat", "args": ["-n", "a/.env"]}), Block),
        (json!({"tool": "read_file", "args": {}}), Block),
    ];
    expect_no_allocation(&maybe_dont::PACK, &mut State::default(), &[reads(), more].concat());
}
