//! The providers, against a server that plays their documented replies.

use serde_json::{Value as Json, json};

use crate::CALL;
use crate::mock::{Mock, Request, reply};
use crate::support::{Finished, Project, json_lines};

const KEY: &str = "very-private-value";
const NO: &str = r#"{"allowed": false, "message": "Too risky."}"#;
const YES: &str = r#"{"allowed": true, "message": "Fine."}"#;
const AT_ONCE: &str = "retry-after-ms: 1\r\n";

fn openai(content: impl Into<Json>, finish: &str) -> String {
    reply(
        200,
        "",
        &json!({"choices": [{"message": {"content": content.into(), "refusal": null}, "finish_reason": finish}]}),
    )
}

fn anthropic(text: &str, stop: &str) -> String {
    reply(
        200,
        "",
        &json!({"content": [{"type": "thinking", "thinking": "Hm."}, {"type": "text", "text": text}], "stop_reason": stop}),
    )
}

fn error(status: u16, headers: &str, code: &str) -> String {
    reply(
        status,
        headers,
        &json!({"error": {"type": code, "message": format!("Your key {KEY} is at fault.")}}),
    )
}

struct Run {
    decisions: Vec<Json>,
    records: Vec<Json>,
    requests: Vec<Request>,
    stderr: String,
}

/// `ai` and `more` are further keys of `validation.ai` and of the file.
fn run(provider: &str, (ai, more): (&str, &str), replies: &[String], events: &str) -> Run {
    let mock = Mock::playing(replies.to_vec());
    let ai =
        format!("provider: {provider}, endpoint: '{}/v1', model: m, api_key: '${{KEY}}', {ai}", mock.url);
    let config = format!("audit: audit.jsonl\nvalidation: {{max_blocking_ms: 20000, ai: {{{ai}}}}}\n{more}");
    let project =
        Project::new(&[("ai.yaml", "rules: [{name: risk, prompt: Is it safe?}]"), ("config.yaml", &config)]);
    let done = Finished::of(project.command("eval ai.yaml --config config.yaml").env("KEY", KEY), events);
    let log = project.read("audit.jsonl");
    assert!(![&done.stdout, &done.stderr, &log].iter().any(|text| text.contains(KEY)), "the key leaked");
    Run { decisions: done.json(), records: json_lines(&log), requests: mock.requests(), stderr: done.stderr }
}

#[test]
fn each_provider_gets_its_own_request_and_its_answer_decides() {
    let more = "parameters: {max_tokens: 9}, headers: {X-Team: $KEY}, query_params: {api-version: a b}";
    for (provider, answer) in [
        ("openai", openai(NO, "stop")),
        ("openai_compatible", openai(NO, "stop")),
        ("anthropic", anthropic(NO, "end_turn")),
    ] {
        let run = run(provider, (more, "logger: {level: debug}"), &[answer], CALL);
        assert_eq!([&run.decisions[0]["verdict"], &run.decisions[0]["message"]], ["block", "Too risky."]);
        assert_eq!(run.records[0]["judgements"][0]["reasoning"], "Too risky.");
        assert!(run.stderr.contains("Too risky."), "{}", run.stderr);
        let (head, body) = (&run.requests[0].head, run.requests[0].json());
        for line in [
            "post /v1?api-version=a%20b ",
            &format!("authorization: bearer {KEY}"),
            &format!("x-team: {KEY}"),
        ] {
            assert!(head.contains(line), "{head}");
        }
        assert_eq!(head.contains("anthropic-version: 2026-10-21"), provider == "anthropic");
        assert_eq!(body["temperature"], if provider == "anthropic" { Json::Null } else { json!(0) });
        assert_eq!(body[if provider == "openai" { "max_completion_tokens" } else { "max_tokens" }], 9);
    }
}

#[test]
fn every_reply_that_is_no_answer_blocks() {
    let refusal = reply(
        200,
        "",
        &json!({"choices": [{"message": {"content": null, "refusal": "No."}, "finish_reason": "stop"}]}),
    );
    for (provider, answer, cause) in [
        ("openai", refusal, "refused"),
        ("openai", openai(YES, "length"), "stopped early (`length`)"),
        ("openai", openai(YES, "content_filter"), "stopped early"),
        ("openai", openai(Json::Null, "stop"), "no answer"),
        ("openai", openai("Sure!", "stop"), "does not fit the schema"),
        ("openai", reply(200, "", &json!("<html>")), "no answer"),
        ("openai", error(401, "", "invalid_api_key"), "status 401 (`invalid_api_key`)"),
        ("openai", reply(307, "location: /elsewhere\r\n", &Json::Null), "status 307"),
        ("anthropic", anthropic(YES, "refusal"), "refused"),
        ("anthropic", anthropic(YES, "max_tokens"), "stopped early (`max_tokens`)"),
        ("anthropic", anthropic(YES, "pause_turn"), "stopped early"),
        ("anthropic", error(400, "", "invalid_request_error"), "status 400"),
        ("anthropic", error(402, "", "billing_error"), "status 402"),
        ("anthropic", error(413, "", "request_too_large"), "status 413"),
    ] {
        let Run { decisions, requests, .. } = run(provider, ("", ""), &[answer], CALL);
        assert_eq!([&decisions[0]["verdict"], &decisions[0]["rule"]], ["block", "risk"], "{cause}");
        assert!(decisions[0]["error"].as_str().unwrap().contains(cause), "{}", decisions[0]);
        assert_eq!(requests.len(), 1, "{cause}");
    }
}

#[test]
fn passing_faults_are_retried_twice_within_the_budget() {
    let outcome = |replies: &[String]| {
        let run = run("openai", ("", ""), replies, CALL);
        (run.decisions[0]["verdict"] == "allow", run.requests.len())
    };
    let fine = || openai(YES, "stop");
    assert_eq!(
        outcome(&[error(429, AT_ONCE, "a"), error(529, "retry-after: 0\r\n", "b"), fine()]),
        (true, 3)
    );
    assert_eq!(
        outcome(&[error(408, AT_ONCE, "a"), error(409, AT_ONCE, "b"), error(500, AT_ONCE, "c"), fine()]),
        (false, 3)
    );
    assert_eq!(outcome(&[String::new(), fine()]), (true, 2));
    assert_eq!(
        outcome(&[error(400, "x-should-retry: true\r\nretry-after-ms: 1\r\n", "a"), fine()]),
        (true, 2)
    );
    assert_eq!(outcome(&[error(500, "x-should-retry: false\r\n", "a"), fine()]), (false, 1));
    for later in ["30", "Fri, 01 Jan 2100 00:00:00 GMT"] {
        assert_eq!(outcome(&[error(429, &format!("retry-after: {later}\r\n"), "a"), fine()]), (false, 1));
    }
}

#[test]
fn a_model_that_refuses_a_temperature_is_sent_none_again() {
    let refused = reply(400, "", &json!({"error": {"param": "temperature", "code": "unsupported_value"}}));
    let temperatures = |ai| {
        let run = run("openai", (ai, ""), &[refused.clone(), openai(YES, "stop")], &CALL.repeat(2));
        run.requests.iter().map(|request| request.json().get("temperature").cloned()).collect::<Vec<_>>()
    };
    assert_eq!(temperatures(""), [Some(json!(0)), None, None]);
    assert_eq!(temperatures("parameters: {temperature: 0.5}"), [Some(json!(0.5)), Some(json!(0.5))]);
    assert_eq!(temperatures("parameters: {temperature: null}"), [None, None]);
}

#[test]
fn a_process_waits_for_an_audit_only_rule_before_it_exits() {
    let late = [error(503, "retry-after-ms: 200\r\n", "busy"), openai(NO, "stop")];
    let run = run("openai", ("", "request_validation: {ai: {mode: audit_only}}"), &late, CALL);
    assert_eq!([&run.decisions[0]["verdict"], &run.records[1]["action"]], ["allow", "call_would_deny"]);
    let off = self::run("openai", ("", "request_validation: {ai: {enabled: false}}"), &late, CALL);
    assert_eq!((&off.decisions[0]["verdict"], off.requests.len()), (&json!("allow"), 0));
}
