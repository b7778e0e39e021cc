//! Held calls.

use std::io::{self, ErrorKind};
use std::thread;
use std::time::Duration;

use futures_lite::future::{block_on, poll_once};
use sentinel_host::Guard;
use sentinel_host::approval::{Answer, ApprovalStatus, Pending, Queue, Request};
use sentinel_runtime::{Event, Verdict};
use serde_json::json;

use crate::{admit, check, echo, edictum, limit, logged, pack};

const HOLD: &str = r"
rules:
  - {name: ask, when: tool equals pay, action: require_approval, message: 'Pay {args.to}?'}
  - {name: scrub, when: 'args.card regex \d{4}', action: redact_output}
  - {name: hide, when: args.to equals vault, action: quarantine}
";

fn ask(terms: &str) -> String {
    format!(
        "  - {{id: ask, type: pre, tool: pay, when: {{args.to: {{exists: true}}}}, then: {{action: ask, message: Pay?, {terms}}}}}\n"
    )
}

#[expect(clippy::unnecessary_wraps, reason = "an approver can fail")]
fn yes(_: &Pending<'_>) -> io::Result<Option<Answer>> {
    Ok(Some(Answer::approve("ann")))
}

fn first_pending(guard: &Guard) -> Request {
    loop {
        match guard.operator().pending().unwrap().pop() {
            Some(request) => return request,
            None => thread::sleep(Duration::from_millis(5)),
        }
    }
}

#[test]
fn an_approved_call_runs_as_it_was_shown_and_the_log_says_who_approved() {
    let (builder, log) = logged(&[HOLD]);
    let approver = |pending: &Pending<'_>| {
        let request = pending.request();
        assert_eq!((request.rule(), request.message()), (Some("ask"), Some("Pay bob?")));
        assert_eq!(
            request.event().get("args").unwrap().to_string(),
            r#"{"card":"[REDACTED]","to":"bob","token":"[REDACTED]"}"#
        );
        yes(pending)
    };
    let guard = builder.approver(approver).build();
    let reply = guard
        .call(&Event::tool_call("pay", &json!({"card": "4242", "to": "bob", "token": "t0"})), echo)
        .unwrap();
    assert_eq!(
        (reply.before.verdict(), reply.output),
        (Verdict::Redact, json!({"card": "[REDACTED]", "to": "bob", "token": "t0"}))
    );
    assert_eq!(log.actions(), ["call_approval_requested", "call_approval_granted", "call_executed"]);
    assert_eq!(log.records()[1]["approval"]["by"], "ann");
}

#[test]
fn approval_does_not_lift_a_quarantine() {
    let guard = Guard::builder(pack(&[HOLD])).approver(yes).build();
    let refusal = guard.call(&Event::tool_call("pay", &json!({"to": "vault"})), echo).unwrap_err();
    assert!(refusal.tool_ran && refusal.ruling.quarantine_id().is_some());
}

#[test]
fn only_an_approved_call_counts_as_executed() {
    let by_payee = |pending: &Pending<'_>| {
        let is_known = pending.request().event().to_string().contains("bob");
        Ok(Some(if is_known { Answer::approve("ann") } else { Answer::deny("ann") }))
    };
    let guard = Guard::builder(pack(&[&edictum(&(ask("") + &limit(2)))])).approver(by_payee).build();
    let pay = |to| admit(&guard, &json!({"tool": "pay", "args": {"to": to}})).verdict();
    assert_eq!([pay("eve"), pay("eve"), pay("bob")], [Verdict::Block, Verdict::Block, Verdict::Allow]);
    assert_eq!(
        [(); 2].map(|()| check(&guard, &json!({"tool": "read"})).verdict()),
        [Verdict::Allow, Verdict::Block]
    );
}

#[test]
fn a_time_out_follows_the_rule_but_no_approver_means_no() {
    let event = json!({"tool": "pay", "args": {"to": "bob"}});
    thread::scope(|scope| {
        for (terms, verdict) in
            [("timeout: 1", Verdict::Block), ("timeout: 1, timeout_action: allow", Verdict::Allow)]
        {
            let event = &event;
            scope.spawn(move || {
                let (builder, log) = logged(&[&edictum(&ask(terms))]);
                let ruling = admit(&builder.approver(Queue).build(), event);
                assert_eq!(
                    (ruling.verdict(), ruling.approval().unwrap().status()),
                    (verdict, ApprovalStatus::Expired)
                );
                assert_eq!(log.actions(), ["call_approval_requested", "call_approval_timeout"]);
            });
        }
    });
    let lenient = || Guard::builder(pack(&[&edictum(&ask("timeout_action: allow"))]));
    let broken = |_: &Pending<'_>| Err(io::Error::other("the pager is down"));
    for guard in [lenient(), lenient().approver(broken), lenient().approver(|_: &Pending<'_>| Ok(None))] {
        assert_eq!(admit(&guard.build(), &event).verdict(), Verdict::Block);
    }
}

#[test]
fn an_answer_after_the_time_out_counts_for_nothing() {
    let late =
        |pending: &Pending<'_>| sentinel_host::approval::Approver::ask(&Queue, pending).and(yes(pending));
    let guard =
        Guard::builder(pack(&[HOLD])).approval_timeout(Duration::from_millis(20)).approver(late).build();
    assert_eq!(admit(&guard, &json!({"tool": "pay"})).verdict(), Verdict::Block);
}

#[test]
fn a_queued_approval_is_for_one_call_once() {
    let guard = Guard::builder(pack(&[HOLD])).approver(Queue).build();
    let pay = |to, session| check(&guard, &json!({"tool": "pay", "args": {"to": to}, "session_id": session}));
    let id = pay("bob", "s1").approval().unwrap().id().to_owned();
    assert_eq!(pay("bob", "s1").approval().unwrap().id(), id);
    guard.operator().approve(&id, "ann").unwrap();
    assert_eq!(guard.operator().deny(&id, "eve").unwrap_err().kind(), ErrorKind::AlreadyExists);
    assert_eq!(guard.operator().approve("0", "eve").unwrap_err().kind(), ErrorKind::NotFound);
    assert!(pay("eve", "s1").is_held() && pay("bob", "s2").is_held());

    let rulings = thread::scope(|scope| {
        [(); 8].map(|()| scope.spawn(|| pay("bob", "s1"))).map(|it| it.join().unwrap())
    });
    assert_eq!(rulings.iter().filter(|ruling| ruling.verdict().goes_ahead()).count(), 1);
    assert_ne!(pay("bob", "s1").approval().unwrap().id(), id);
}

#[test]
fn the_kill_switch_outweighs_an_approval() {
    let guard = Guard::builder(pack(&[HOLD])).approver(Queue).build();
    let ruling = thread::scope(|scope| {
        let waiting = scope.spawn(|| admit(&guard, &json!({"tool": "pay"})));
        let request = first_pending(&guard);
        guard.operator().stop(None, None).unwrap();
        guard.operator().approve(request.id(), "ann").unwrap();
        waiting.join().unwrap()
    });
    assert_eq!((ruling.verdict(), ruling.rule()), (Verdict::Block, Some("kill-switch")));
}

#[test]
fn dropping_a_future_withdraws_its_request() {
    let (builder, log) = logged(&[HOLD]);
    let (guard, event) = (builder.approver(Queue).build(), Event::tool_call("pay", &()));
    let mut waiting = Box::pin(guard.admit_async(&event));
    assert!(block_on(poll_once(&mut waiting)).is_none());
    let request = first_pending(&guard);
    drop(waiting);
    while log.records().len() < 2 {
        thread::sleep(Duration::from_millis(5));
    }
    assert_eq!(log.actions()[1], "call_approval_denied");
    assert!(guard.operator().approve(request.id(), "ann").is_err());
}

#[test]
fn a_full_queue_blocks() {
    let guard = Guard::builder(pack(&[HOLD])).approver(Queue).build();
    let rulings = (0..).map(|to| check(&guard, &json!({"tool": "pay", "args": {"to": to}})));
    let (held, refusal) = rulings.enumerate().find(|(_, ruling)| !ruling.is_held()).unwrap();
    assert_eq!((held, refusal.policy_error()), (1_000, Some("1000 calls are already held for approval")));
}
