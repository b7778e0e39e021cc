//! The `sentinel` command, run as a user runs it.

#![expect(clippy::unwrap_used, reason = "a test's helpers may fail loudly")]

mod forms;
mod interface;
#[cfg(target_os = "linux")]
mod limits;
#[path = "../support/mod.rs"]
mod support;

use std::io::Write;

use serde_json::json;

use crate::support::{Finished, Project, SENTINEL};

const WARNS: &str = "rules: [{name: watch, when: tool equals bash, action: warn}]";
const CANDIDATE: &str = "
apiVersion: edictum/v1
kind: Ruleset
metadata: {name: next}
defaults: {mode: enforce}
observe_alongside: true
rules:
  - {id: frozen, type: pre, tool: bash, when: {env.FROZEN: {equals: true}}, then: {action: block, message: Frozen.}}
";
const BASH: &[u8] = b"{\"tool\": \"bash\"}\n";

#[test]
fn check_gives_a_status_for_each_result() {
    let project = Project::new(&[
        ("good.yaml", WARNS),
        ("empty.yaml", "rules: []"),
        ("bad.yaml", &WARNS.replace("warn", "wran")),
    ]);
    let check = |arguments| project.run(&format!("check {arguments}"));
    let statuses = [
        "good.yaml",
        "empty.yaml",
        "empty.yaml --deny-warnings",
        "bad.yaml",
        "absent.yaml",
        "--from x good.yaml",
    ];
    assert_eq!(statuses.map(|arguments| check(arguments).status), [0, 0, 1, 1, 2, 2]);

    // The digest is that of `sha256sum`.
    assert_eq!(
        check("good.yaml").stdout,
        "1 rule, policy_version 22e66e292696923c2626648e7b61b51d4671701f7b8657f65cb14c54dfca325f\n\
         analysis: 1 live, 0 dead, 0 unknown\n"
    );
    assert!(check("bad.yaml").stderr.starts_with("error[unknown-value]"));
    let expected = json!({
        "severity": "error", "code": "unknown-value", "message": "`action` cannot be `wran`",
        "help": "did you mean `warn`?", "file": "bad.yaml", "line": 1, "column": 55,
    });
    assert_eq!(check("bad.yaml --format json").json(), [expected]);
}

#[test]
fn eval_blocks_a_line_that_is_no_event_and_goes_on() {
    let deep = "[".repeat(10_000);
    let lines: [&[u8]; 8] = [
        b"{oops",
        b"[]",
        br#"{"phase": "later"}"#,
        br#"{"tool": "ls", "tool": "bash"}"#,
        b"\"\xff\"",
        deep.as_bytes(),
        b" \r",
        BASH,
    ];
    let finished = Project::new(&[("a.yaml", WARNS)]).run_on("eval a.yaml", lines.join(&b'\n'));
    let decisions = finished.json();
    assert_eq!((finished.status, decisions.len()), (2, 7));
    assert!(decisions[..6].iter().all(|it| it["verdict"] == "block" && it["policy_error"] == true));
    assert_eq!(decisions[2]["error"], "line 3: `phase` must be `pre`, `post` or `final`");
    assert_eq!(decisions[6]["rule"], "watch");
}

#[test]
fn eval_answers_before_it_waits() {
    let project = Project::new(&[("a.yaml", WARNS)]);
    let mut eval = project.talk_to("eval a.yaml");
    eval.child.stdin.as_mut().unwrap().write_all(&[BASH, b"{\"tool\":"].concat()).unwrap();
    assert!(eval.line().starts_with(r#"{"verdict":"warn""#));
}

#[test]
fn expand_prints_rust() {
    let finished = Project::new(&[("rules/a.yaml", WARNS)]).run("expand rules");
    assert!(finished.stdout.contains(r#"Some("bash") => pre_bash(event, tally)"#), "{}", finished.stdout);
}

#[test]
fn a_built_program_decides_as_eval_does() {
    let project = Project::new(&[("now.yaml", WARNS), ("next.yaml", CANDIDATE)]);
    let built = project.run("build now.yaml next.yaml -o guard");
    assert_eq!((built.status, built.stdout.as_str()), (0, ""), "{}", built.stderr);

    let run = |program, arguments, input: &[u8]| {
        Finished::of(project.command_of(program, arguments).env("FROZEN", "true"), input)
    };
    let (guard, sentinel) = (project.path("guard"), SENTINEL.into());
    let ways = [("eval", "eval now.yaml next.yaml", "warn"), ("eval --pack next", "eval next.yaml", "block")];
    for (native, interpreted, verdict) in ways {
        let decisions = run(&guard, native, BASH).json();
        assert_eq!(decisions, run(&sentinel, interpreted, BASH).json());
        assert_eq!(decisions[0]["verdict"], verdict);
        assert!(
            run(&guard, "--version", b"").stdout.contains(decisions[0]["policy_version"].as_str().unwrap())
        );
    }
    assert_eq!(run(&guard, "eval --pack absent", BASH).status, 2);

    let call = br#"{"hook_event_name": "PreToolUse", "tool_name": "ls", "tool_input": {}}"#;
    assert_eq!(run(&guard, "kill-switch on --state s.db", b"").status, 0);
    assert!(
        run(&guard, "hook --state s.db --audit a.jsonl", call)
            .stdout
            .contains(r#""permissionDecision":"deny""#)
    );
    assert!(run(&guard, "audit report a.jsonl", b"").stdout.contains("kill-switch"));
    assert!(run(&guard, "serve --registry policies", b"").stderr.contains("baked in"));
}
