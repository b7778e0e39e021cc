//! ai-control-plane policies.

use sentinel_build::__private::{Interpreter, Options};
use sentinel_runtime::{Event, Phase, Rulepack, State, Timestamp, Verdict};
use serde_json::{Value as Json, json};

use crate::{check_generator, compile_files, decide, diagnose, expect};

/// A policy with one rule. `more` holds further keys, each followed by a comma.
fn policy(id: &str, more: &str, condition: &str, action: &str) -> String {
    format!("policy: {{id: {id}, {more} rules: [{{condition: {{{condition}}}, action: {action}}}]}}\n---\n")
}

/// For each event in turn, `T` if a blocking rule with this condition matches and `F` if not.
fn matches(condition: &str, events: &[Json]) -> String {
    let decisions = decide(&[&policy("p", "", condition, "block")], events);
    decisions.iter().map(|decision| if decision["rule"] == "p#1" { 'T' } else { 'F' }).collect()
}

fn at(times: &[&str]) -> Vec<Json> {
    times.iter().map(|time| json!({"at": format!("2026-{time}Z")})).collect()
}

#[test]
fn keys_of_one_family_are_alternatives_and_families_must_all_hold() {
    let condition = "input_contains: STRASSE, input_length_exceeds: 8, user_role_not_in: [admin]";
    let events = [
        json!({"input": "ſtrasse"}),
        json!({"input": "straße"}),
        json!({"input": {"abc": [1234, true]}, "user": {"role": ["admin"]}}),
        json!({"input": "strasse", "user": {"role": "admin"}}),
        json!({"args": "strasse"}),
    ];
    assert_eq!(matches(condition, &events), "TFTFF");
}

#[test]
fn ranges_follow_the_wall_clock() {
    let repeated_hour = "time_outside_range: {start: '02:00', end: '02:30', timezone: Europe/Paris}";
    let times =
        at(&["10-24T23:59:59.9", "10-25T00:00:00", "10-25T00:30:00", "10-25T01:29:59", "10-25T01:30:00"]);
    assert_eq!(matches(repeated_hour, &times), "TFTFT");

    let night_or_sunday =
        "time_outside_range: {start: '22:00', end: '06:00', timezone: Asia/Tokyo}, day_of_week_in: [SUNDAY]";
    let times =
        at(&["01-03T12:59:59", "01-03T13:00:00", "01-03T15:00:00", "01-04T20:59:59", "01-04T21:00:00"]);
    assert_eq!(matches(night_or_sunday, &times), "TFTFT");
}

#[test]
fn windows_slide_and_blocked_requests_use_no_quota() {
    let times = at(&[
        "01-01T00:00:00",
        "01-01T00:00:30",
        "01-01T00:00:59.999999999",
        "01-01T00:01:00",
        "01-01T00:00:00",
        "01-01T00:59:59",
        "01-01T01:00:00",
    ]);
    assert_eq!(matches("requests_per_minute: 2, requests_per_hour: 3", &times), "FFTFTTF");
}

#[test]
fn a_limit_counts_only_the_requests_that_reach_it() {
    let pack = "
        id: p
        rules:
          - {condition: {environment: test}, action: allow}
          - {condition: {requests_per_day: 1, scope: agent, input_contains: x}, action: block}";
    let call = |agent, input, environment| json!({"at": "2026-01-01T00:00:00Z", "agent": {"id": agent}, "input": input, "environment": environment});
    expect(
        &[pack],
        &[
            (call("a", "x", "test"), json!({"rule": "p#1"})),
            (call("a", "y", "live"), json!({"rule": null})),
            (call("a", "x", "live"), json!({"rule": null})),
            (call("b", "x", "live"), json!({"rule": null})),
            (call("a", "x", "live"), json!({"rule": "p#2"})),
        ],
    );
}

#[test]
fn global_input_policies_run_before_rate_policies_and_those_before_the_rest() {
    let pack = policy("scoped", "applies_to: {risk_level: medium},", "always: true", "allow")
        + &policy("rate", "", "requests_per_day: 1", "allow")
        + &policy("input", "", "input_contains: x", "allow");
    let call = |input| json!({"at": "2026-01-01T00:00:00Z", "input": input});
    expect(
        &[&pack],
        &[
            (call("y"), json!({"rule": "scoped#1"})),
            (call("y"), json!({"rule": "rate#1"})),
            (call("x"), json!({"rule": "input#1", "fired": ["scoped#1", "rate#1", "input#1"]})),
        ],
    );
}

#[test]
fn the_registry_rates_agents_and_refuses_strangers() {
    let pack = "
agent: {id: rated, risk_level: critical}
policy_assignments: {risk_level: {critical: [require-approval], medium: [allow-all]}}
---
agent: {id: unrated}";
    let agent = |id, level: Json| json!({"agent": {"id": id, "risk_level": level}});
    expect(
        &[pack],
        &[
            (agent("rated", json!("nonsense")), json!({"verdict": "escalate", "rule": "require-approval#1"})),
            (agent("unrated", Json::Null), json!({"rule": "allow-all#1"})),
            (agent("unrated", json!(3)), json!({"fired": ["registry"], "message": "Invalid risk level"})),
            (json!({"phase": "final"}), json!({"verdict": "block", "message": "Unknown agent"})),
        ],
    );
}

#[test]
fn of_equal_redactions_the_first_evaluated_for_that_agent_is_used() {
    let pack = policy("one", "", "output_contains_pattern: x", "redact, replacement: '1'")
        + &policy("two", "", "output_contains_pattern: X", "redact, replacement: '2'")
        + "agent: {id: a, policies: [one, two]}\n---\nagent: {id: b, policies: [two]}\n---\n"
        + "policy_assignments: {risk_level: {medium: [one, two]}}";
    let reply = |id| json!({"phase": "post", "agent": {"id": id}, "output": {"x": "x"}});
    expect(
        &[&pack],
        &[
            (reply("a"), json!({"rule": "one#1", "output": {"x": "1"}})),
            (reply("b"), json!({"rule": "two#1", "output": {"x": "2"}, "fired": ["one#1", "two#1"]})),
        ],
    );
}

#[test]
fn overlapping_phrases_merge_and_the_rewrite_outlives_a_block() {
    let pack = policy("hide", "", "input_contains_any: [ab, bc]", "redact")
        + &policy("stop", "", "always: true", "block");
    expect(
        &[&pack],
        &[(
            json!({"input": "ABC abab"}),
            json!({"rule": "stop#1", "input": "[REDACTED] [REDACTED][REDACTED]"}),
        )],
    );
}

#[test]
fn the_highest_effective_version_that_stands_is_active() {
    let edition = |more, reason| policy("p", more, "always: true", &format!("block, reason: {reason}"));
    let pack = edition("version: 1.9, effective_date: 2026-01-01,", "old")
        + &edition("version: 1.10-rc.2, effective_date: 2026-02-01,", "early")
        + &edition("version: 1.10-rc.10+7, effective_date: 2026-02-01,", "new")
        + &edition("version: 2, replaces: 1.10.0-rc.10, enabled: false, effective_date: 2026-03-01,", "off");
    let times = at(&["01-31T23:59:59", "02-01T00:00:00", "03-01T00:00:00"]);
    let messages: Vec<_> =
        decide(&[&pack], &times).iter().map(|decision| decision["message"].clone()).collect();
    assert_eq!(messages, ["old", "new", "early"]);

    let policy = compile_files(&[&pack], &Options::default()).policy.unwrap();
    let notes = |at: &str| policy.notes(at.parse::<Timestamp>().unwrap()).collect::<Vec<_>>();
    assert_eq!(notes("2025-12-31T23:59:59Z"), ["policy `p`: no version is active"]);
    assert_eq!(notes("2026-01-01T00:00:00Z"), ["policy `p`: version 1.9 is active"]);
}

#[test]
fn only_a_pack_that_reads_the_time_demands_it() {
    let verdict = |more| {
        let policy =
            compile_files(&[&policy("p", more, "always: true", "allow")], &Options::default()).policy;
        Interpreter::new(policy.unwrap()).check_with(&Event::new(Phase::Pre), &mut State::default()).verdict()
    };
    assert_eq!([verdict(""), verdict("effective_date: 2026-01-01,")], [Verdict::Allow, Verdict::Block]);
}

#[test]
fn an_evaluator_is_called_last_and_its_failure_blocks() {
    let options =
        Options { evaluators: [("mood".into(), "crate::mood".into())].into(), ..Options::default() };
    let pack = policy("p", "", "custom_evaluator: mood, environment: live", "allow");
    // The interpreter has no function to call, so to it every call fails.
    let guard = Interpreter::new(compile_files(&[&pack], &options).policy.unwrap());
    let check = |environment| {
        let decision =
            guard.check_with(&Event::new(Phase::Pre).with_environment(environment), &mut State::default());
        (decision.verdict(), decision.rule().map(|rule| rule.id), decision.policy_error().is_some())
    };
    assert_eq!(check("test"), (Verdict::Allow, None, false));
    assert_eq!(check("live"), (Verdict::Block, Some("p#1"), true));
}

#[test]
fn the_version_is_of_the_files_joined() {
    let (first, second) =
        (policy("a", "", "always: true", "allow"), policy("b", "", "always: true", "allow"));
    let version = |files: &[&str]| compile_files(files, &Options::default()).policy.unwrap().version();
    assert_eq!(version(&[&first, &second]), version(&[&(first.clone() + &second)]));
}

#[test]
fn faulty_conditions() {
    let pack = "\
id: p
rules:
  - {action: block, condition: {}}
  - {action: redact, condition: {input_contain: x}}
  - {action: redact, condition: {input_length_exceeds: 5}}
  - {action: redact, condition: {input_contains_any: [''], input_matches_pattern: a(}}
  - {action: block, condition: {always: true, environment: []}}
  - {action: block, condition: {requests_per_hours: 1, scope: user}}
  - {action: block, condition: {requests_per_day: 0, output_contains_pattern: x}}
  - {action: block, condition: {scope: user, timezone: UTC}}
  - {action: block, condition: {agent_risk_level: [hihg], custom_evaluator: mood}}
  - action: block
    condition:
      time_outside_range: {start: '24:00', end: '9:00', timezone: Paris}
      day_of_week_in: [Mon]
      timezone: UTC
  - {action: block, condition: {time_outside_range: {start: '09:00', end: '09:00'}}}
";
    insta::assert_snapshot!(diagnose(&[pack]));
}

#[test]
fn faulty_policies_and_lists() {
    let pack = "\
policy:
  id: office
  version: v2
  effective_date: 2026-02-30
  owner: ops
  applies_to: {team: a}
  rules: []
polices: []
---
{id: spare, version: 1, replaces: 1.0, rules: [{condition: {always: true}, action: allow}]}
---
{id: spare, applies_to: {}, rules: [{condition: {always: true}, reson: x}]}
---
registry: {global_policies: [office, ofice, elsewhere]}
agent: {id: a}
policy_assignments: {risk_level: {severe: []}}
---
agent: {id: a}
";
    insta::assert_snapshot!(diagnose(&[pack]));
}

#[test]
fn random_packs_compile_and_fire() {
    check_generator("control-plane");
}
