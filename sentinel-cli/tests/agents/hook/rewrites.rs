//! The verdicts that change a call's arguments or its result.

use serde_json::{Value as Json, json};

use super::{RULES, event, with};
use crate::{Home, assert_says};

#[test]
fn arguments_are_rewritten_or_the_call_is_denied() {
    let [claude, codex, gemini, cursor] =
        Home::with(RULES).replies("Write", &json!({"file_path": "a", "text": "\"key-1\""}));
    let rewritten = json!({"file_path": "a", "text": "\"[REDACTED]\""});
    assert_eq!(claude["hookSpecificOutput"]["updatedInput"], rewritten);
    assert_eq!(claude["hookSpecificOutput"]["permissionDecision"], Json::Null);
    assert_eq!(gemini["hookSpecificOutput"]["tool_input"], rewritten);
    assert_eq!(codex["hookSpecificOutput"]["permissionDecision"], "deny");
    assert_says(&cursor["agent_message"], &rewritten.to_string());
}

#[test]
fn a_result_is_redacted_or_withheld_in_its_own_shape() {
    let home = Home::with(RULES);
    let read = |content: &str| json!({"type": "text", "file": {"content": content, "startLine": 0}});
    let [claude, codex, gemini, cursor] = home.replies_after("MCP:read", &read("a\nkey-12"));
    assert_eq!(claude["hookSpecificOutput"]["updatedToolOutput"], read("a\n[REDACTED]"));
    assert_eq!(cursor["updated_mcp_tool_output"], read("a\n[REDACTED]"));
    assert_eq!((&codex["decision"], &gemini["decision"]), (&json!("block"), &json!("deny")));
    assert_says(&codex["reason"], &read("a\n[REDACTED]").to_string());

    let replies = home.replies_after("Read", &read("forbidden"));
    assert_eq!(replies[0]["hookSpecificOutput"]["updatedToolOutput"], read("[withheld by Sentinel]"));
    assert_says(&replies[3]["additional_context"], "no hook hide");
    assert!(replies.iter().all(|reply| !reply.to_string().contains("forbidden")));

    let cut = r#"{"hook_event_name": "PostToolUse", "tool_name": "a", "tool_response": "key-1 \\ud83d \ud83d\ude00 \ud83d"}"#;
    let reply = home.run("hook rules.yaml", cut).reply();
    assert_eq!(reply["hookSpecificOutput"]["updatedToolOutput"], "[REDACTED] \\ud83d 😀 \u{fffd}");
}

#[test]
fn rules_that_read_a_result_as_json_see_its_decoded_strings_and_keep_its_shape() {
    let home = Home::with(
        r#"
apiVersion: edictum/v1
kind: Ruleset
metadata: {name: mask}
defaults: {mode: enforce}
tools: {Read: {side_effect: read}}
rules:
  - {id: key, type: post, tool: Read, when: {output.text: {matches: '\bkey=\S+'}}, then: {action: redact, message: A key.}}
  - {id: pin, type: post, tool: Read, when: {output.text: {matches: '"pin":\d+'}}, then: {action: redact, message: A PIN.}}
  - {id: top, type: post, tool: Read, when: {output.text: {matches: '\btop\b'}}, then: {action: block, message: Secret.}}
"#,
    );
    home.write("more.yaml", r"rules: [{name: id, when: 'output regex \bid-\d', action: redact_output}]");
    let shown = |output: Json| {
        let after = with(event("PostToolUse", "Read", &json!({})), "tool_response", output);
        home.hook("more.yaml", &after)["hookSpecificOutput"]["updatedToolOutput"].take()
    };
    let read = |content: &str| json!({"type": "text", "file": {"content": content, "startLine": 0}});
    assert_eq!(shown(read("a\nkey=1")), read("a\n[REDACTED]"));
    assert_eq!(shown(read("key=1\nid-2 b")), read("[REDACTED]\n[REDACTED] b"));
    assert_eq!(shown(read("a\ntop")), read("[withheld by Sentinel]"));
    assert_eq!(shown(read("monkey=1")), Json::Null);
    assert_eq!(shown(json!({"pin": 1234})), json!({"pin": 0}));
}

#[test]
fn a_quarantined_call_runs_and_only_an_operator_sees_its_result() {
    let home = Home::with(RULES);
    let [claude, .., cursor] = home.replies("apart", &json!({}));
    assert_eq!((claude, &cursor["permission"]), (Json::Null, &json!("deny")));
    let after = with(event("PostToolUse", "apart", &json!({})), "tool_response", "the result");
    assert_says(&home.hook("", &after)["hookSpecificOutput"]["updatedToolOutput"], "withheld");
    assert!(home.run("quarantine list", "").stdout.contains("apart"));
}
