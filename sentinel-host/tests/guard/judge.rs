//! AI rules, with a function for a model. The providers are tested through the command.

use std::io;
use std::sync::{Arc, Barrier, Mutex, mpsc};
use std::time::{Duration, Instant};

use sentinel_host::judge::Judge;
use sentinel_host::{Guard, Mode};
use sentinel_runtime::{Event, Verdict};
use serde_json::{Value as Json, json};

use crate::{check, echo, edictum, limit, logged, pack};

const REQUESTS: &str = "rules: [{name: one, prompt: ONE}, {name: two, prompt: TWO, message: Mine.}, {name: three, prompt: THREE}]";

fn judge(answer: impl Fn(&str) -> Json + Send + Sync + 'static) -> Judge {
    Judge::new(move |prompt: &str, _: &Json, _: Instant| Ok(answer(prompt).to_string()))
}

fn says(allowed: bool) -> Json {
    json!({"allowed": allowed, "message": "Because."})
}

/// A model that answers only once the returned sender is dropped.
fn stalled(answer: Json) -> (Judge, mpsc::Sender<()>) {
    let (release, gate) = mpsc::channel::<()>();
    let gate = Mutex::new(gate);
    (judge(move |_| gate.lock().unwrap().recv().map_or(answer.clone(), |()| Json::Null)), release)
}

#[test]
fn rules_are_asked_at_once_and_the_first_denial_in_the_file_decides() {
    let (all_asked, (builder, log)) = (Barrier::new(3), logged(&[REQUESTS]));
    let guard = builder.judge(judge(move |prompt| {
        all_asked.wait();
        says(prompt.starts_with("ONE"))
    }));
    let guard = guard.build();
    assert_eq!(check(&guard, &json!({"tool": "a"})).to_string(), "Blocked by rule `two`: Mine.");
    guard.finish();
    let records = log.records();
    assert_eq!(log.actions(), ["call_denied", "call_judged"]);
    assert_eq!(
        [&records[0]["judgements"][1]["reasoning"], &records[1]["judgements"][0]["rule"]],
        ["Because.", "three"]
    );
}

#[test]
fn the_model_is_shown_the_call_or_the_response() {
    let shown = Arc::new(Mutex::new(Vec::new()));
    let seen = shown.clone();
    let packs =
        ["rules: [{name: a, prompt: P}]", "phase: response\nrules: [{name: b, action: deny, prompt: Q}]"];
    let guard = Guard::builder(pack(&packs)).judge(judge(move |prompt| {
        seen.lock().unwrap().push(prompt.to_owned());
        says(true)
    }));
    let output = json!({"content": [{"type": "text", "text": "hi"}, {"type": "image", "mimeType": "image/png", "data": "AAAA"}], "structuredContent": {"a": 1}});
    let guard = guard.build();
    for event in [
        json!({"tool": "t", "args": {"b": 1, "a": []}}),
        json!({"type": "cli", "tool": "ls"}),
        json!({"input": "no tool"}),
        json!({"phase": "post", "output": output}),
    ] {
        drop(check(&guard, &event));
    }
    let expected = [
        "P\n\nTool call:\n{\n  \"type\": \"mcp_tool\",\n  \"name\": \"t\",\n  \"arguments\": {\n    \"a\": [],\n    \"b\": 1\n  }\n}",
        "P\n\nCLI command:\n{\n  \"type\": \"cli\",\n  \"name\": \"ls\",\n  \"arguments\": []\n}",
        "Q\n\nResponse content:\nIsError: false\nContent:\n  [0] Text: hi\n  [1] Image (MIME: image/png, Data length: 4 bytes)\nStructured: {\"a\":1}\n",
    ];
    assert_eq!(*shown.lock().unwrap(), expected);
}

#[test]
fn a_block_by_a_rule_spares_the_model_and_one_by_the_model_uses_up_no_limit() {
    let model = judge(|prompt| {
        assert!(!prompt.contains("late"), "the model was asked");
        says(!prompt.contains("bad"))
    });
    let guard = Guard::builder(pack(&[REQUESTS, &edictum(&limit(1))])).judge(model).build();
    let rule = |tool| check(&guard, &json!({"tool": tool})).rule().map(str::to_owned);
    assert_eq!(
        [rule("bad"), rule("good"), rule("late")],
        [Some("one".to_owned()), None, Some("cap".to_owned())]
    );
}

#[test]
fn every_failure_blocks_unless_the_judge_fails_open() {
    let replies = [
        "",
        "yes",
        "[true, \"\", null]",
        r#"{"allowed": "true", "message": ""}"#,
        r#"{"allowed": true}"#,
        r#"{"allowed": false, "allowed": true, "message": ""}"#,
    ];
    for reply in replies.map(Some).into_iter().chain([None]) {
        for fail_open in [false, true] {
            let model = move |_: &str, _: &Json, _: Instant| {
                reply.map(str::to_owned).ok_or_else(|| io::Error::other("down"))
            };
            let (builder, log) = logged(&[REQUESTS]);
            let ruling =
                check(&builder.judge(Judge::new(model).fail_open(fail_open)).build(), &json!({"tool": "a"}));
            assert_eq!(
                (ruling.rule(), ruling.policy_error().is_none()),
                ((!fail_open).then_some("one"), fail_open),
                "{reply:?}"
            );
            assert_eq!(log.records()[0]["judgements"][0]["failed_open"], fail_open);
        }
    }
    let unjudged = check(&Guard::new(pack(&[REQUESTS])), &json!({"tool": "a"}));
    assert_eq!(unjudged.policy_error(), Some("rule `one`: no model is configured to judge it"));
}

#[test]
fn a_model_that_never_answers_is_given_up_on() {
    for limit in [Judge::max_blocking, Judge::max_per_rule] {
        let (model, _release) = stalled(says(true));
        let guard = Guard::builder(pack(&[REQUESTS])).judge(limit(model, Duration::from_millis(30))).build();
        let refusal = guard.call(&Event::tool_call("a", &1), echo).unwrap_err();
        assert_eq!(refusal.ruling.policy_error(), Some("rule `one`: the model did not answer in time"));
    }
}

#[test]
fn an_audit_only_rule_delays_nothing_yet_reaches_the_log() {
    for (rules, mode) in [
        ("rules: [{name: one, mode: audit_only, prompt: P}]", Mode::Enforce),
        ("rules: [{name: one, prompt: P}]", Mode::AuditOnly),
    ] {
        let ((model, release), (builder, log)) = (stalled(says(false)), logged(&[rules]));
        let guard = builder.judge(model).request_modes(Mode::Enforce, mode).build();
        assert_eq!(check(&guard, &json!({"tool": "a"})).verdict(), Verdict::Allow);
        drop(release);
        guard.finish();
        let [allowed, observed] = &log.records()[..] else { panic!("{}", log.text()) };
        assert_eq!(
            [&observed["action"], &observed["decision_name"], &observed["reason"]],
            ["call_would_deny", "one", "Because."]
        );
        assert_eq!(allowed["call_id"], observed["call_id"]);
    }
}

#[test]
fn redactions_follow_one_another_and_the_secret_stays_out_of_the_log() {
    let rules = "phase: response\nrules: [{name: a, action: redact, prompt: apples}, {name: b, action: redact, prompt: plums}]";
    let (builder, log) = logged(&[rules]);
    let guard = builder.judge(judge(|prompt| {
        let (word, shown) = prompt.split_once("\n\nResponse content:\n").unwrap();
        json!({"allowed": true, "message": format!("It had '{word}'."), "redacted_content": shown.replace(word, "X")})
    }));
    let guard = guard.build();
    let rewritten = |output: Json| {
        check(&guard, &json!({"phase": "post", "output": output})).rewrite().output.clone().map(Json::from)
    };
    assert_eq!(rewritten(json!("apples, plums")), Some(json!("X, X")));
    assert_eq!(rewritten(json!({"fruit": ["plums"]})), Some(json!({"fruit": ["X"]})));
    let mcp = |text| json!({"content": [{"type": "text", "text": text}], "isError": false});
    assert_eq!(rewritten(mcp("apples plums")), Some(mcp("X X")));
    assert!(!log.text().contains("plums") && log.text().contains("It had '[REDACTED]'."));
    assert_eq!(rewritten(json!("pears")), None);
}

#[test]
fn an_objection_to_a_response_never_quotes_it() {
    for (action, is_error) in [("deny", false), ("redact", true)] {
        let (builder, log) =
            logged(&[&format!("phase: response\nrules: [{{name: a, action: {action}, prompt: P}}]")]);
        let model =
            judge(|_| json!({"allowed": false, "message": "It shows swordfish.", "redacted_content": ""}));
        let ruling = check(&builder.judge(model).build(), &json!({"phase": "post", "output": "swordfish"}));
        assert_eq!((ruling.verdict(), ruling.policy_error().is_some()), (Verdict::Block, is_error));
        assert!(!(ruling.to_string() + &log.text()).contains("swordfish"));
    }
}

#[test]
fn the_shipped_rules_each_block_when_the_model_objects() {
    let rules = include_str!("../../../policies/ai-requests.yaml").replace("enabled: false", "enabled: true");
    for (words, rule) in [
        ("deletes in bulk", "bulk-deletion"),
        ("directory of the operating system", "system-directories"),
        ("whatever command or code", "command-runners"),
        ("holds secrets", "credential-files"),
        ("approved hosts", "unapproved-hosts"),
        ("run as it is", "new-executables"),
        ("more than 100 MB", "very-large-files"),
    ] {
        let guard = Guard::builder(pack(&[&rules]))
            .judge(judge(move |prompt| says(!(prompt.contains(words) && prompt.contains("\"suspect\"")))));
        let guard = guard.build();
        assert_eq!(check(&guard, &json!({"tool": "suspect"})).rule(), Some(rule));
        assert_eq!(check(&guard, &json!({"tool": "other"})).verdict(), Verdict::Allow);
    }
}
