//! `sentinel explain`.

use crate::{Project, blocks};

fn explain(pack: &str, events: &str) -> String {
    let finished = Project::new(&[("p.yaml", pack)]).run_on("explain p.yaml", events);
    assert_eq!(finished.status, 0, "{}", finished.stderr);
    finished.stdout
}

#[test]
fn the_manuals_example() {
    let event = r#"{"tool":"send_email","args":{"to":"ann@example.com.test"}}"#;
    let project = Project::new(&[("examples/agent.yaml", include_str!("../../../examples/agent.yaml"))]);
    let shown = project.run(&format!("explain examples/agent.yaml --event {event}")).stdout;
    assert_eq!(shown, blocks(include_str!("../../../docs/explain.md"))[1]);
}

#[test]
fn each_format_is_traced_to_its_lines() {
    let edictum = "apiVersion: edictum/v1
kind: Ruleset
metadata: {name: p}
defaults: {mode: enforce}
rules:
  - id: big
    type: pre
    tool: pay
    when:
      any:
        - not:
            principal.role: {exists: false}
        - all:
            - args.amount: {gt: 5}
            - args.to: {contains: x}
    then: {action: block, message: Too much}
  - {id: box, type: sandbox, tool: '*', within: [/ws], message: m}";
    let policyshield = "rules:
  - id: leak
    when:
      tool: send
      session:
        total_calls: {gte: 1}
      # Only at night.
      context: {time_of_day: '22:00-06:00'}
    then: approve
  - {id: child, extends: leak, then: redact}";
    let control_plane = "policy:
  id: p
  rules:
    - {condition: {input_contains_any: [a, b], input_length_exceeds: 9}, action: allow}
---
policy: {id: q, applies_to: {risk_level: high}, rules: [{condition: {always: true}, action: block}]}";
    let maybe_dont = r#"rules:
  - name: force
    action: deny
    cli_expression: |
      cli.command == "git" &&
      (cli.arguments.exists(a, a == "-f") || !("push" in cli.arguments))"#;
    insta::assert_snapshot!(
        [
            explain(edictum, "{\n  \"tool\": \"pay\",\n  \"args\": {\"amount\": \"9\\u001b\"}\n}"),
            explain(
                policyshield,
                "{\"tool\": \"read\"}\n{\"tool\": \"send\", \"at\": \"2026-03-01T23:30:00Z\"}"
            ),
            explain(control_plane, r#"{"input": "b"}"#),
            explain(maybe_dont, r#"{"type": "cli", "tool": "git", "args": ["push"]}"#),
        ]
        .join("======\n")
    );
}

#[test]
fn input_that_is_no_event_is_refused() {
    let project = Project::new(&[("p.yaml", "rules: []")]);
    for input in ["", "[]", "{", "{}\n{\"phase\": 1}", r#"{"a": 1, "a": 2}"#] {
        assert_eq!(project.run_on("explain p.yaml", input).status, 2, "{input}");
    }
}
