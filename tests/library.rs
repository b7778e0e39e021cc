//! The module that `include_rulepack!` makes, as a program uses it.

use std::time::{Duration, SystemTime};

use sentinel_macros::include_rulepack;
use sentinel_runtime::{Event, Phase, State, Verdict};
use serde_json::json;

include_rulepack!(mod guard = "examples/agent.yaml", from = "aisentinel", deny_warnings);
include_rulepack!(mod limited = "tests/packs/policyshield.yaml");
include_rulepack!(mod office = "tests/packs/control-plane.yaml");
include_rulepack!(mod tone = "examples/evaluator.yaml", evaluators = { "shouting" = checks::is_shouting });
include_rulepack!(mod slow = "tests/packs/slow-pattern.yaml");

mod checks {
    pub(crate) fn is_shouting(event: &sentinel_runtime::Event<'_>) -> Result<bool, ()> {
        Ok(event.get("input").and_then(sentinel_runtime::Value::as_str).ok_or(())?.ends_with('!'))
    }
}

fn at(seconds: u64) -> SystemTime {
    SystemTime::UNIX_EPOCH + Duration::from_secs(seconds)
}

fn search(session: &str, seconds: u64, state: &mut State) -> Verdict {
    limited::check_with(
        &Event::tool_call("search", &()).with_session_id(session).with_time(at(seconds)),
        state,
    )
    .verdict()
}

#[test]
fn a_decision_outlives_its_event() {
    const VERSION: &str = guard::POLICY_VERSION;
    let decision: guard::Decision = guard::check(&Event::tool_call("bash", &json!({"command": "rm -rf /"})));
    assert_eq!(decision.verdict(), Verdict::Block);
    assert_eq!(decision.rule(), Some(&guard::RULES[0]));
    assert_eq!(decision.policy_version(), VERSION);
}

#[test]
fn a_pack_that_needs_the_time_says_so() {
    let decision = office::check_with(&Event::new(Phase::Pre).with_input("hello"), &mut State::default());
    assert_eq!(decision.verdict(), Verdict::Block);
    assert_eq!(
        decision.policy_error().unwrap().to_string(),
        "the rules read the time, and the event has no `at`"
    );
}

#[test]
fn a_full_state_refuses_a_new_session_and_keeps_its_limits() {
    let mut state = State::with_max_sessions(1);
    let verdicts =
        [("a", 0), ("a", 1), ("b", 2), ("a", 3)].map(|(session, time)| search(session, time, &mut state));
    assert_eq!(verdicts, [Verdict::Allow, Verdict::Allow, Verdict::Block, Verdict::Block]);
    assert!(state.end_session("a"));
    assert_eq!(search("b", 4, &mut state), Verdict::Allow);
}

#[test]
fn only_sessions_with_no_live_window_are_dropped() {
    let mut state = State::default();
    search("old", 0, &mut state);
    search("recent", 100, &mut state);
    state.drop_idle(at(120), Duration::ZERO);
    assert_eq!(state.session_count(), 2);
    state.drop_idle(at(121), Duration::ZERO);
    assert_eq!((state.session_count(), state.end_session("recent")), (1, true));
}

#[test]
fn traffic_does_not_grow_a_session() {
    let mut state = State::default();
    search("a", 0, &mut state);
    let mut allowed = 0;
    let allocations = allocation_counter::measure(|| {
        allowed = (1..=6_000).filter(|&second| search("a", second, &mut state) == Verdict::Allow).count();
    });
    assert_eq!((allowed, allocations.count_total), (200, 0));
}

#[test]
fn a_state_serves_one_pack() {
    let mut state = State::default();
    search("a", 0, &mut state);
    let decision = office::check_with(&Event::new(Phase::Pre).with_time(at(40_000)), &mut state);
    assert_eq!(decision.verdict(), Verdict::Block);
    assert!(decision.policy_error().unwrap().to_string().contains("another rulepack"));
}

#[test]
fn a_custom_evaluator_decides_and_its_error_blocks() {
    let decisions =
        [Some("hi"), Some("hi!"), None].map(|input| tone::check(&Event::new(Phase::Pre).with_input(&input)));
    let seen = decisions.map(|decision| (decision.verdict(), decision.policy_error().is_some()));
    assert_eq!(seen, [(Verdict::Allow, false), (Verdict::Escalate, false), (Verdict::Block, true)]);
}

#[test]
fn a_tool_that_is_no_name_is_blocked() {
    let decision = guard::check(&Event::from_json(&json!({"tool": ["bash"]})).unwrap());
    assert_eq!((decision.verdict(), decision.policy_error().is_some()), (Verdict::Block, true));
}

#[test]
fn a_pattern_that_runs_out_of_steps_blocks_even_under_not() {
    let check = |text: String| slow::check(&Event::tool_call("t", &[("text", text)]));
    assert_eq!(check("a".repeat(30) + "b").verdict(), Verdict::Allow);
    let decision = check("ab".repeat(20_000) + "!");
    assert_eq!(decision.verdict(), Verdict::Block);
    assert_eq!(decision.policy_error().unwrap().to_string(), "a pattern ran out of its step budget");
}
