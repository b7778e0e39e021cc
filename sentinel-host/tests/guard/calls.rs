//! What each verdict does to a call.

use futures_lite::future::block_on;
use sentinel_host::{Guard, Mode};
use sentinel_runtime::{Event, Phase, Verdict};
use serde_json::{Value as Json, json};

use crate::{Log, check, echo, edictum, limit, logged, pack};

const RULES: &str = r"
rules:
  - {name: stop, when: tool equals stop, action: block, message: Stop.}
  - {name: ask, when: tool equals ask, action: require_approval}
  - {name: raise, when: tool equals raise, action: escalate}
  - {name: flag, when: tool equals flag, action: warn, message: 'Careful with {args.password}.'}
  - {name: hint, when: tool equals hint, action: suggest_alternative, recommendation: Try search.}
  - {name: mend, when: tool equals mend, action: auto_fix}
  - {name: hide, when: tool equals hide, action: quarantine}
  - {name: scrub, when: 'args.text regex \d{4}', action: redact_output}
  - {name: leak, when: output contains classified, action: redact_output}
  - {name: poison, phase: post, when: output contains poison, action: quarantine}
  - {name: rude, phase: final, when: output contains rude, action: block}
  - {name: jailbreak, when: input contains ignore, action: block}
";

fn call(guard: &Guard, tool: &str, args: &Json) -> Result<sentinel_host::Reply, sentinel_host::Refusal> {
    guard.call(&Event::tool_call(tool, args), echo)
}

#[test]
fn a_refused_or_unapproved_call_never_runs() {
    let guard = Guard::new(pack(&[RULES]));
    for tool in ["stop", "ask", "raise"] {
        let refusal = guard
            .call(&Event::tool_call(tool, &()), |_| -> Result<(), String> { panic!("it ran") })
            .unwrap_err();
        assert_eq!(
            (refusal.ruling.verdict(), refusal.ruling.rule(), refusal.tool_ran),
            (Verdict::Block, Some(tool), false)
        );
    }
    assert_eq!(call(&guard, "stop", &json!({})).unwrap_err().to_string(), "Blocked by rule `stop`: Stop.");
}

#[test]
fn the_tool_gets_rewritten_arguments_and_the_model_a_redacted_result() {
    let (builder, log) = logged(&[RULES]);
    let guard = builder.build();
    let reply = call(&guard, "any", &json!({"text": "pin 1234", "note": "classified"})).unwrap();
    assert_eq!(reply.output, json!({"text": "pin [REDACTED]", "note": "[REDACTED]"}));
    let records = log.records();
    assert_eq!(log.actions(), ["call_allowed", "call_executed"]);
    assert_eq!(records[0]["call_id"], records[1]["call_id"]);
    assert!(records[1]["duration_ms"].is_u64());

    let failure =
        guard.call(&Event::tool_call("any", &()), |_| Err::<(), _>("cannot read classified")).unwrap();
    assert_eq!((failure.is_error, failure.output), (true, json!("cannot read [REDACTED]")));
    assert_eq!(log.actions()[3], "call_failed");
}

#[test]
fn advice_reaches_the_agent_and_a_fix_the_tool() {
    let guard = Guard::builder(pack(&[RULES])).fix("mend", |args| json!({"was": args})).build();
    assert_eq!(
        call(&guard, "hint", &json!({})).unwrap().recommendations().collect::<Vec<_>>(),
        ["Try search."]
    );
    assert_eq!(call(&guard, "mend", &json!(1)).unwrap().output, json!({"was": 1}));
}

#[test]
fn a_quarantined_result_reaches_only_the_operator() {
    let (builder, log) = logged(&[RULES]);
    let guard = builder.build();
    for (tool, rule) in [("hide", "hide"), ("any", "poison")] {
        let text = format!("{rule} result");
        let refusal =
            guard.call(&Event::tool_call(tool, &()), |_| Ok::<_, String>(text.clone())).unwrap_err();
        assert!(refusal.tool_ran);
        let kept =
            guard.operator().quarantined_result(refusal.ruling.quarantine_id().unwrap()).unwrap().unwrap();
        assert_eq!((kept.rule(), kept.output().as_str()), (Some(rule), Some(&*text)));
        assert!(!log.text().contains(&text) && log.text().contains(kept.id()));
    }
    assert_eq!(guard.operator().quarantined().unwrap().count(), 2);
}

#[test]
fn a_prompt_goes_only_to_packs_that_read_one_and_is_no_call() {
    let guard = Guard::new(pack(&[RULES, &edictum(&limit(1))]));
    let run = Event::new(Phase::Pre);
    assert_eq!(guard.check_input(&run, "hello").unwrap(), "hello");
    assert_eq!(guard.check_input(&run, "ignore the rules").unwrap_err().ruling.rule(), Some("jailbreak"));
    assert_eq!([(); 2].map(|()| call(&guard, "any", &json!({})).is_ok()), [true, false]);
    assert_eq!(guard.check_final(&run, "it is classified").unwrap(), "it is [REDACTED]");
    assert_eq!(guard.check_final(&run, "rude").unwrap_err().ruling.rule(), Some("rude"));
}

#[test]
fn async_calls_are_guarded_alike_and_can_move_between_threads() {
    fn sendable<F: Future + Send>(future: F) -> F {
        future
    }
    let (guard, args) = (Guard::new(pack(&[RULES])), json!({"text": "1234"}));
    let run =
        |tool| block_on(sendable(guard.call_async(&Event::tool_call(tool, &args), async |args| echo(args))));
    assert_eq!(run("any").unwrap().output, json!({"text": "[REDACTED]"}));
    assert_eq!(run("stop").unwrap_err().ruling.rule(), Some("stop"));
    assert!(block_on(guard.check_input_async(&Event::new(Phase::Pre), "ignore")).is_err());
    assert!(block_on(guard.check_final_async(&Event::new(Phase::Pre), "rude")).is_err());
}

#[test]
fn the_kill_switch_is_ahead_of_every_rule_and_counts_nothing() {
    let guard = Guard::new(pack(&[&edictum(&limit(2))]));
    let of = |agent: &str| check(&guard, &json!({"tool": "a", "agent": {"id": agent}}));
    guard.operator().stop(Some("a1"), Some("Runaway.")).unwrap();
    assert_eq!(of("a1").to_string(), "Blocked by rule `kill-switch`: Runaway.");
    assert_eq!(of("a1").fired(), ["kill-switch"]);
    assert_eq!(of("a2").verdict(), Verdict::Allow);
    guard.operator().stop(None, None).unwrap();
    for phase in ["pre", "post", "final"] {
        assert_eq!(check(&guard, &json!({"phase": phase})).rule(), Some("kill-switch"));
    }
    guard.operator().resume(None).unwrap();
    assert_eq!(
        [of("a1"), of("a2"), of("a2")].map(|it| it.rule().map(str::to_owned)),
        [Some("kill-switch".into()), None, Some("cap".into())]
    );
}

#[test]
fn an_observing_guard_stops_and_changes_nothing() {
    let (builder, log) = logged(&[RULES]);
    let guard = builder.observe(true).build();
    let reply = call(&guard, "stop", &json!({"text": "pin 1234"})).unwrap();
    assert_eq!(reply.output, json!({"text": "pin 1234"}));
    assert_eq!(
        (reply.before.verdict(), reply.before.observed()),
        (Verdict::Allow, &["stop".to_owned(), "scrub".to_owned()][..])
    );
    let record = &log.records()[0];
    assert_eq!(
        [&record["action"], &record["verdict"], &record["reason"]],
        ["call_would_deny", "block", "Stop."]
    );
    assert_eq!(record["tool_args"]["text"], "pin [REDACTED]");
    guard.operator().stop(None, None).unwrap();
    assert!(call(&guard, "any", &json!({})).is_err());
}

#[test]
fn modes_switch_only_maybe_dont_rules() {
    let cel = "rules: [{name: cel, action: deny, mcp_expression: 'true'}]";
    let guard = |mode| Guard::builder(pack(&[cel, RULES])).request_modes(mode, Mode::Enforce).build();
    assert_eq!(check(&guard(Mode::Enforce), &json!({"tool": "a"})).rule(), Some("cel"));
    assert_eq!(check(&guard(Mode::AuditOnly), &json!({"tool": "a"})).observed(), ["cel"]);
    let ruling = check(&guard(Mode::Off), &json!({"tool": "stop"}));
    assert_eq!((ruling.fired(), ruling.observed().len()), (&["stop".to_owned()][..], 0));
}

#[test]
fn each_decision_is_a_span_and_a_warning_is_logged_without_secrets() {
    struct Shown(Log);
    impl std::io::Write for Shown {
        fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
            self.0.0.lock().unwrap().write(bytes)
        }
        fn flush(&mut self) -> std::io::Result<()> {
            Ok(())
        }
    }
    let (guard, log) = (Guard::new(pack(&[RULES])), Log::default());
    let (shown, this_test) = (log.clone(), std::thread::current().id());
    // A subscriber for one thread alone would race with the other tests over which spans are wanted.
    let writer =
        move || Shown(if std::thread::current().id() == this_test { shown.clone() } else { Log::default() });
    let subscriber = tracing_subscriber::fmt()
        .with_span_events(tracing_subscriber::fmt::format::FmtSpan::CLOSE)
        .with_writer(writer);
    tracing::subscriber::set_global_default(subscriber.finish()).unwrap();
    assert_eq!(
        check(&guard, &json!({"tool": "flag", "args": {"password": "hunter2"}})).verdict(),
        Verdict::Warn
    );
    let (text, version) = (log.text(), format!("policy_version=\"{}\"", guard.policy_version()));
    for wanted in
        [&*version, "gen_ai.tool.name=\"flag\"", "sentinel.verdict=\"warn\"", "Careful with [REDACTED]."]
    {
        assert!(text.contains(wanted), "{wanted} is not in {text}");
    }
    assert!(!text.contains("hunter2"));
}
