//! `sentinel mcp`, where a call is held or repeated.

use std::thread;
use std::time::Duration;

use serde_json::{Value as Json, json};

use crate::session::{Session, assert_refused, call, cancel, modern, request, result, text};
use crate::{Home, assert_says};

const RULES: &str = "
apiVersion: edictum/v1
kind: Ruleset
metadata: {name: ask}
defaults: {mode: enforce}
rules:
  - {id: ask, type: pre, tool: pay, when: {args.sum: {gt: 1}}, then: {action: ask, message: Sure?}}
  - {id: hurry, type: pre, tool: hurry, when: {args.sum: {gt: 1}}, then: {action: ask, message: Sure?, timeout: 1}}
  - {id: once, type: session, limits: {max_calls_per_tool: {pay: 1}}, then: {action: block, message: Enough.}}
";

fn pay(id: u8, sum: u8) -> Json {
    call(id, "pay", &json!({"sum": sum}))
}

fn said(approve: bool) -> Json {
    json!({"action": "accept", "content": {"approve": approve}})
}

fn eliciting(home: &Home) -> Session {
    let mut session = Session::start(home, &[]);
    session.exchange(&request(0, "initialize", &json!({"capabilities": {"elicitation": {}}})), &json!({}));
    session
}

/// The ids in the queue, once it has so many.
fn queued(home: &Home, count: usize) -> Vec<String> {
    for _ in 0..600 {
        let listed = home.run("approvals list --json", "").stdout;
        let id = |line| serde_json::from_str::<Json>(line).unwrap()["id"].as_str().unwrap().to_owned();
        if listed.lines().count() == count {
            return listed.lines().map(id).collect();
        }
        thread::sleep(Duration::from_millis(20));
    }
    panic!("the queue never had {count} calls");
}

#[test]
fn a_legacy_client_is_asked_and_its_answer_is_kept_from_the_server() {
    let home = Home::with(RULES);
    let mut session = eliciting(&home);
    for answer in [said(false), json!({"action": "decline", "content": {"approve": true}}), said(true)] {
        session.client.say(pay(1, 5));
        let question = session.client.hear();
        assert_eq!(question["method"], "elicitation/create");
        assert_says(&question["params"]["message"], r#"{"sum":5}"#);
        session.assert_quiet();
        session.client.say(result(question["id"].clone(), &answer));
        if answer != said(true) {
            assert_refused(&session.client.hear(), 1, "denied");
        }
    }
    assert_eq!(session.server.hear(), pay(1, 5));
    session.client.say(pay(2, 1));
    assert_refused(&session.client.hear(), 2, "Enough.");
}

#[test]
fn a_held_call_that_is_cancelled_or_times_out_is_never_sent() {
    let home = Home::with(RULES);
    let mut session = eliciting(&home);
    session.client.say(pay(1, 5));
    let question = session.client.hear();
    session.client.say(cancel(1));
    assert_eq!(session.client.hear(), cancel(question["id"].clone()));
    session.client.say(result(question["id"].clone(), &said(true)));
    queued(&home, 0);

    session.client.say(call(2, "hurry", &json!({"sum": 5})));
    let question = session.client.hear();
    assert_eq!(session.client.hear(), cancel(question["id"].clone()));
    assert_refused(&session.client.hear(), 2, "in time");
    session.assert_quiet();
}

#[test]
fn a_modern_client_repeats_its_call_with_a_token_that_is_good_for_nothing_else() {
    let home = Home::with(RULES);
    let mut session = Session::start(&home, &[]);
    let repeat = |session: &mut Session, mut again: Json, approve| {
        session.client.say(modern(pay(1, 5)));
        let invitation = session.client.hear()["result"].take();
        assert_eq!(invitation["resultType"], "input_required");
        let question = invitation["inputRequests"].as_object().unwrap().keys().next().unwrap();
        again["params"]["inputResponses"] = json!({question: said(approve)});
        again["params"]["requestState"] = invitation["requestState"].clone();
        session.client.say(&again);
        again
    };
    repeat(&mut session, modern(pay(2, 9)), true);
    assert_refused(&session.client.hear(), 2, "another call");
    repeat(&mut session, modern(pay(3, 5)), false);
    assert_refused(&session.client.hear(), 3, "denied");
    let mut again = repeat(&mut session, modern(pay(4, 5)), true);
    assert_eq!(session.server.hear(), modern(pay(4, 5)));
    again["id"] = 5.into();
    session.client.say(&again);
    assert_refused(&session.client.hear(), 5, "was used");
    session.assert_quiet();
}

#[test]
fn the_repeat_that_a_server_asks_for_is_no_second_call() {
    let home = Home::with(RULES);
    let mut session = Session::start(&home, &[]);
    let needs_input = json!({"resultType": "input_required", "inputRequests": {}, "requestState": "its own"});
    let mut again = modern(pay(2, 1));
    again["params"]["requestState"] = "its own".into();
    assert_eq!(session.exchange(&modern(pay(1, 1)), &needs_input)["result"], needs_input);
    assert_eq!(session.exchange(&again, &needs_input)["result"], needs_input);
    assert_eq!(session.exchange(&again, &text("paid"))["result"], text("paid"));
    session.client.say(&again);
    assert_refused(&session.client.hear(), 2, "Enough.");
}

#[test]
fn a_client_that_cannot_ask_waits_on_the_queue() {
    let home = Home::with(RULES);
    let mut session = Session::start(&home, &[]);
    for id in 1..=3 {
        session.client.say(pay(id, 5));
    }
    session.assert_quiet();
    let ids = queued(&home, 3);
    assert_eq!(home.run(&format!("approvals deny {}", ids[0]), "").status, 0);
    assert_refused(&session.client.hear(), 1, "denied");
    assert_eq!(home.run(&format!("approvals approve {}", ids[1]), "").status, 0);
    assert_eq!(session.server.hear(), pay(2, 5));
    session.client.hang_up();
    assert_refused(&session.client.hear(), 3, "denied");
}

#[test]
fn a_result_can_be_held_too() {
    let home = Home::with("rules: [{name: look, when: output contains odd, action: require_approval}]");
    let mut session = eliciting(&home);
    let question = session.exchange(&call(1, "a", &json!({})), &text("odd"));
    session.client.say(result(question["id"].clone(), &said(true)));
    assert_eq!(session.client.hear(), result(1, &text("odd")));
}

#[test]
fn a_pack_with_ai_rules_is_checked_beside_the_pipes() {
    let home = Home::with("rules: [{name: judged, prompt: Is this safe?}]");
    let mut session = Session::start(&home, &[]);
    session.client.say(call(1, "a", &json!({})));
    assert_refused(&session.client.hear(), 1, "`judged`");
    let read = request(2, "resources/read", &json!({}));
    assert_eq!(session.exchange(&read, &json!({"contents": []})), result(2, &json!({"contents": []})));
}
