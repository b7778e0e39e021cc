//! What a record says, and what it leaves out.

use std::io;

use sentinel_host::Guard;
use sentinel_host::approval::Queue;
use sentinel_host::audit::{Record, Records, verify};
use sentinel_runtime::{Event, Verdict};
use serde_json::{Value as Json, json};

use crate::{check, edictum, logged, pack};

const QUOTES: &str = r"
rules:
  - {name: pii_mail, when: 'args.to regex @', action: redact_output, message: 'Saw {detected_email} in {args}', recommendation: 'Drop {args.to}'}
  - {name: card, when: 'args.card regex \d{16}', action: redact_output}
  - {name: secret, phase: post, when: output contains launch, action: block, message: 'It said {output}'}
  - {name: ask, when: tool equals pay, action: require_approval}
";

fn rule(mode: &str) -> String {
    edictum(&format!(
        "  - {{id: no-env, type: pre, mode: {mode}, tool: read, when: {{args.path: {{contains: .env}}}},
     then: {{action: block, message: 'Not {{args.path}}.', tags: [secrets], metadata: {{severity: high}}}}}}
tools: {{read: {{side_effect: read}}}}"
    ))
}

#[test]
fn an_observed_match_has_all_that_a_block_has() {
    let event =
        json!({"tool": "read", "args": {"path": ".env"}, "call_id": "c1", "at": "2026-01-02T03:04:05Z"});
    let [blocked, observed] = ["enforce", "observe"].map(|mode| {
        let (builder, log) = logged(&[&rule(mode)]);
        let ruling = check(&builder.build(), &event);
        assert!(log.records().iter().all(|record| record["policy_version"] == ruling.policy_version()));
        log.records()
    });
    let expected = json!({
        "timestamp": "2026-01-02T03:04:05.000000Z", "call_id": "c1", "session_id": "default", "tool_name": "read",
        "tool_args": {"path": ".env"}, "side_effect": "read", "verdict": "block", "decision_name": "no-env",
        "reason": "Not .env.", "severity": "high", "tags": ["secrets"], "policy_error": false,
    });
    for (key, value) in expected.as_object().unwrap() {
        assert_eq!([&blocked[0][key], &observed[0][key]], [value; 2], "{key}");
    }
    assert_eq!([&blocked[0]["action"], &blocked[0]["decision_source"]], ["call_denied", "yaml_precondition"]);
    assert_eq!(
        [&observed[0]["action"], &observed[0]["mode"], &observed[1]["action"]],
        ["call_would_deny", "observe", "call_allowed"]
    );
    assert_eq!(observed[0]["contracts_evaluated"][0]["metadata"]["tags"], json!(["secrets"]));
}

#[test]
fn no_secret_and_nothing_redacted_is_anywhere_in_a_record() {
    let token = format!("ghp_{}", "x9".repeat(18));
    let cut_in_two = format!("{} {token}", "a".repeat(980));
    let events = [
        json!({"tool": "a", "args": {"to": "ann@example.com", "cc": ["see ann@example.com"]}, "metadata": {"ann@example.com": 1}}),
        json!({"tool": "a", "args": {"to": "@", "nested": [{"apiKey": {"v": "hunter2"}}], "text": cut_in_two}}),
        json!({"tool": "a", "args": {"card": "4242424242424242", "again": 4_242_424_242_424_242_u64}}),
        json!({"tool": token, "type": "cli", "args": ["--password", "hunter2"], "env": {"DB_PASSWORD": "hunter2"}}),
        json!({"tool": "a", "args": {"headers": [{"name": "Authorization", "value": "hunter2"}], &token: 1, format!("{token}x"): 2}}),
        json!({"tool": "a", "phase": "post", "output": "launch code hunter2"}),
    ];
    let (builder, log) = logged(&[QUOTES]);
    let guard = builder.build();
    for event in &events {
        drop(check(&guard, event));
    }
    for secret in ["ann@", "hunter2", "ghp_", "x9x9", "42424242"] {
        assert!(!log.text().contains(secret), "{secret} is in {}", log.text());
    }
    let records: Vec<_> = Records::new(log.text().as_bytes()).map(Result::unwrap).collect();
    assert_eq!(records.iter().filter(|record| record.is_partial()).count(), events.len());
}

#[test]
fn a_record_that_was_cut_says_so_and_stays_readable() {
    let deep = (0..120).fold(json!(1), |inner, _| json!([inner]));
    for args in [json!("é".repeat(5_000)), json!(vec!["word"; 100_000]), deep] {
        let (builder, log) = logged(&[QUOTES]);
        drop(check(&builder.build(), &json!({"tool": "a", "args": args})));
        assert_eq!(
            (&log.records()[0]["truncated"], &log.records()[0]["masked"]),
            (&json!(true), &Json::Null)
        );
        assert!(log.text().len() < 40_000 && Record::parse(log.text().trim().as_bytes()).is_some());
    }
}

#[test]
fn a_plain_record_replays_its_event() {
    let event = json!({
        "phase": "pre", "tool": "read", "args": {"path": ".env", "max_tokens": 5}, "session_id": "s", "call_id": "c",
        "at": "2026-01-02T03:04:05.000000Z", "principal": {"role": "dev"}, "user": {"id": "u"}, "estimate": {"cost": 0.5},
    });
    let (builder, log) = logged(&[&rule("observe")]);
    drop(check(&builder.build(), &event));
    let replayed: Vec<Json> =
        Records::new(log.text().as_bytes()).filter_map(|it| Some(it.unwrap().event()?.into())).collect();
    assert_eq!(replayed, [event]);
}

#[test]
fn a_change_of_rules_is_logged_in_the_chain() {
    let (builder, log) = logged(&[QUOTES]);
    let old = builder.build();
    let new = old.with_rules(pack(&[&rule("enforce")]));
    for guard in [&old, &new, &new] {
        drop(check(guard, &json!({"tool": "a"})));
    }
    assert_eq!(log.actions(), ["call_allowed", "policy_version_changed", "call_allowed", "call_allowed"]);
    let change = &log.records()[1];
    assert_eq!(
        [&change["previous_policy_version"], &change["policy_version"]],
        [old.policy_version(), new.policy_version()]
    );
    assert_eq!(verify(log.text().as_bytes(), None).unwrap().records, 4);
}

#[test]
fn what_cannot_be_logged_does_not_go_ahead() {
    let full = |_: &[u8]| Err(io::Error::other("the disk is full"));
    let guard = Guard::builder(pack(&[QUOTES])).audit(full).approver(Queue).build();
    let refusal =
        guard.call(&Event::tool_call("a", &()), |_| -> Result<(), String> { panic!("it ran") }).unwrap_err();
    assert_eq!(refusal.to_string(), "Blocked: the disk is full");
    assert_eq!(check(&guard, &json!({"tool": "pay"})).verdict(), Verdict::Block);
    assert!(guard.operator().pending().unwrap().is_empty());
}

#[test]
fn a_key_that_imitates_a_masked_one_hides_no_record_and_no_request() {
    let (builder, log) = logged(&[QUOTES]);
    let guard = builder.approver(Queue).build();
    let args = [("[REDACTED]#1", 0), (&format!("AKIA{}", "A".repeat(16)), 0)];
    assert!(guard.check(&Event::tool_call("pay", &args)).is_held());
    assert_eq!(Records::new(log.text().as_bytes()).count(), log.text().lines().count());
    assert_eq!(guard.operator().pending().unwrap().len(), 1);
}

#[test]
fn a_request_shows_no_secret_when_it_is_debugged() {
    let guard = Guard::builder(pack(&[QUOTES])).approver(Queue).build();
    assert!(
        check(&guard, &json!({"tool": "pay", "args": {"to": "a@b.example", "password": "hunter2"}}))
            .is_held()
    );
    let shown = format!("{:?}", guard.operator().pending().unwrap());
    assert!(shown.contains("password") && !shown.contains("hunter2"), "{shown}");
}
