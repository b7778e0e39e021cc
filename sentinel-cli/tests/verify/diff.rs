//! `sentinel diff`.

use serde_json::json;

use crate::support::Finished;
use crate::{Project, aisentinel, blocks, edictum};

fn diff(old: &str, new: &str, options: &str) -> Finished {
    Project::new(&[("old.yaml", old), ("new.yaml", new)])
        .run(format!("diff old.yaml new.yaml {options}").trim_end())
}

const EQUIVALENT: &str = "equivalent: every event gets the same decision\n";

#[test]
fn the_manuals_example() {
    let shown = blocks(include_str!("../../../docs/diff.md"));
    assert_eq!(diff(&shown[0], &shown[1], "").stdout, shown[2]);
}

#[test]
fn each_way_is_shown_with_an_example_and_loosened_first() {
    let old = edictum(&[
        ("pay", "args.amount: {gt: 500}", "block"),
        ("bash", r"args.command: {matches: '\brm\s+-(rf|fr)\b'}", "block"),
        ("mail", "args.to: {ends_with: .test}", "ask"),
    ]);
    let new = old
        .replace("gt: 500", "gte: 500")
        .replace("(rf|fr)", "rf")
        .replace("ask, message: m", "ask, message: n, timeout_action: allow");
    let finished = diff(&old, &new, "");
    assert_eq!(finished.status, 1);
    insta::assert_snapshot!(finished.stdout);
}

#[test]
fn the_json_is_what_eval_decides() {
    let old = "rules: [{id: a, when: {tool: send, context: {day_of_week: Sat-Sun}, chain: [{tool: read, min_count: 2}]}, then: approve}]";
    let project = Project::new(&[
        ("old.yaml", old),
        ("new.yaml", &old.replace("count: 2", "count: 3").replace("Sat", "Fri")),
    ]);
    let changes = project.run("diff old.yaml new.yaml --format json").json();
    assert_eq!(
        changes.iter().map(|it| &it["new"]["verdict"]).collect::<Vec<_>>(),
        ["allow", "require_approval"]
    );
    for (change, side) in changes.iter().flat_map(|change| ["old", "new"].map(|side| (change, side))) {
        let events = change["history"].as_array().unwrap().iter().chain([&change["event"]]);
        let lines = events.map(ToString::to_string).collect::<Vec<_>>().join("\n");
        assert_eq!(project.run_on(&format!("eval {side}.yaml"), &lines).json().last(), Some(&change[side]));
    }
}

#[test]
fn a_rewriting_that_changes_nothing_is_proved_so() {
    let old = edictum(&[
        ("a", "args.x: {contains_any: [ab, ac]}", "block"),
        ("b", "not: {any: [{args.n: {lt: 1}}, {args.n: {gt: 9}}]}", "block"),
    ]);
    let new = old.replace("contains_any: [ab, ac]", "matches: 'a[bc]'").replace(
        "not: {any: [{args.n: {lt: 1}}, {args.n: {gt: 9}}]}",
        "all: [{not: {args.n: {gt: 9}}}, {not: {args.n: {lt: 1}}}]",
    );
    let finished = diff(&old, &new, "");
    assert_eq!((finished.status, &*finished.stdout), (0, EQUIVALENT));
    // `$` also matches before a final line break.
    let [ends, anchored] =
        ["ends_with: ab", "matches: ab$"].map(|it| edictum(&[("a", &format!("args.x: {{{it}}}"), "block")]));
    assert_eq!(diff(&ends, &anchored, "--format json").json()[0]["event"]["args"]["x"], "ab\n");
}

#[test]
fn a_migration_can_be_checked_by_its_verdicts() {
    let old = "rules: [{name: no-wipe, action: deny, expression: 'tool.name in [\"wipe\", \"drop\"]'}]";
    let new = aisentinel(&[(
        "NOT (type is_string AND type regex ^cli$) AND tool regex ^(wipe|drop)$ AND tool is_string",
        "block",
    )]);
    let finished = diff(old, &new, "--verdicts");
    assert_eq!(
        (finished.status, finished.stdout.lines().last()),
        (0, Some("equivalent: every event gets the same verdict")),
        "{}",
        finished.stdout
    );
    assert!(diff(old, &new, "").stdout.ends_with("0 unknown; no event gets another verdict\n"));
}

#[test]
fn the_rest_of_a_decision_counts_too() {
    let two = aisentinel(&[("tool equals a", "block"), ("args.x is_string", "warn")]);
    let lines: Vec<_> = two.lines().collect();
    let masks = "rules: [{name: m, when: output regex a, action: redact_output, remediation_config: {redaction_pattern: X}}]";
    for (old, new, shown) in [
        (&*two, [lines[0], lines[2], lines[1]].join("\n"), r#"fired: ["r1","r2"] -> ["r2","r1"]"#),
        (&two, two.replace("name: r1", "name: r1, tags: [t]"), r#"tags: none -> ["t"]"#),
        (masks, masks.replace('X', "Y"), r#"output: "X" -> "Y""#),
    ] {
        let finished = diff(old, &new, "");
        assert!(finished.status == 1 && finished.stdout.contains(shown), "{}", finished.stdout);
    }
}

#[test]
fn what_is_not_proved_is_not_called_equivalent() {
    let old = "rules: [{name: a, prompt: Is it harmful?}]";
    assert_eq!(diff(old, &format!("{old}\n# A remark."), "").stdout, EQUIVALENT);
    let finished = diff(old, &old.replace("harmful", "rude"), "");
    assert_eq!(
        (finished.status, finished.stdout.lines().next()),
        (1, Some("unknown: the rules that a model judges differ"))
    );
}

#[test]
fn recorded_events_and_an_audit_log_are_replayed() {
    let old = aisentinel(&[("tool equals a", "block")]);
    let project = Project::new(&[("old.yaml", &old), ("new.yaml", &old.replace("equals a", "equals b"))]);
    let calls = [
        json!({"tool": "b"}),
        json!({"tool": "a"}),
        json!({"tool": "b"}),
        json!({"tool": "c"}),
        json!({"tool": "a", "args": {"password": "hunter2"}}),
    ];
    let lines = calls.map(|it| it.to_string() + "\n").concat();
    project.run_on("eval old.yaml --audit log.jsonl", &lines);
    let replay =
        |file: &str, lines: &str| project.run_on(&format!("diff old.yaml new.yaml --events {file}"), lines);
    let (direct, logged) = (replay("/dev/stdin", &lines), replay("log.jsonl", ""));
    assert_eq!((direct.status, logged.status), (1, 1));
    insta::assert_snapshot!(direct.stdout + &logged.stdout);
    assert_eq!(replay("/dev/stdin --format json", &lines).json().len(), 4);
    assert_eq!(
        [replay("/dev/stdin", "{}\n"), replay("/dev/stdin", "{}\n[\n"), replay("absent", "")]
            .map(|it| it.status),
        [0, 2, 2]
    );
}
