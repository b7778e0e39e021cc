//! Past each limit comes a clear refusal, under a cap on memory and processor time.

use serde_json::json;

use crate::support::{Finished, Project, SENTINEL};
use crate::{BASH, WARNS};

/// 1 GiB of address space, and for a debug build on a busy machine a minute.
const CAPS: &str = "ulimit -v 1048576 -t 60";
const LONGEST_LINE: usize = 400;
const EDICTUM: &str = "apiVersion: edictum/v1\nkind: Ruleset\nmetadata: {name: n}\ndefaults: {mode: enforce}";

fn run_capped(project: &Project, arguments: &str, input: impl AsRef<[u8]>) -> Finished {
    let mut shell = project.command_of("bash", "-c");
    let finished = Finished::of(shell.args([&format!("{CAPS} && exec \"$0\" {arguments}"), SENTINEL]), input);
    let longest = finished.stderr.lines().max_by_key(|line| line.len()).unwrap_or_default();
    assert!(longest.len() < LONGEST_LINE, "{longest:.1000}");
    finished
}

#[track_caller]
fn refuses(pack: &str, words: &str) {
    let finished = run_capped(&Project::new(&[("a.yaml", pack)]), "check a.yaml", "");
    let is_clear = finished.stderr.starts_with("error[limit-exceeded]") && finished.stderr.contains(words);
    assert!(finished.status == 1 && is_clear, "{:.2000}", finished.stderr);
}

fn nested(open: &str, core: &str, close: &str, depth: usize) -> String {
    open.repeat(depth) + core + &close.repeat(depth)
}

fn when(condition: &str) -> String {
    format!("rules: [{{name: r, action: block, when: '{condition}'}}]")
}

fn cel(expression: &str) -> String {
    format!("rules: [{{name: r, action: deny, mcp_expression: '{expression}'}}]")
}

fn edictum(condition: &str) -> String {
    let then = "then: {action: block, message: m}";
    format!("{EDICTUM}\nrules: [{{id: r, type: pre, tool: t, when: {condition}, {then}}}]")
}

#[test]
fn the_size_of_a_file() {
    refuses(&format!("{WARNS}\n#{}", " ".repeat(16 << 20)), "larger than 16 MiB");
    let endless = run_capped(&Project::new(&[]), "check /dev/zero", "");
    assert!(endless.stderr.contains("larger than 16 MiB"), "{}", endless.stderr);
}

#[test]
fn nesting_in_yaml() {
    refuses(&format!("rules: {}", nested("[", "", "]", 1_000_000)), "128 levels");
    refuses(&format!("rules:\n {}a", "- ".repeat(1_000_000)), "128 levels");
    refuses(&edictum(&nested("{not: ", "{args.a: {exists: true}}", "}", 200)), "128 levels");
}

#[test]
fn aliases() {
    let level = |n: usize| format!("a{n}: &a{n} [{}]\n", format!("*a{}, ", n - 1).repeat(9));
    refuses(&format!("a0: &a0 text\n{}", (1..30).map(level).collect::<String>()), "more than 16 MiB");
}

#[test]
fn the_depth_of_a_condition() {
    refuses(&when(&nested("(", "tool equals a", ")", 100_000)), "32");
    refuses(&when(&nested("args.", "a equals a", "", 100_000)), "64");
    refuses(&cel(&nested("(", "true", ")", 100_000)), "48");
    refuses(&cel(&nested("!", "true", "", 100_000)), "48");
    refuses(&cel(&nested("", "tool.arguments", ".a", 100_000)), "48");
    refuses(&cel(&nested("[1, 2, 3, 4].exists(x, ", "x == tool.name", ")", 16)), "too");
}

#[test]
fn the_size_of_a_regex() {
    for regex in ["((a{900}){900}){900}", &nested("(", "a", ")", 100_000), &"a.".repeat(100_000)] {
        refuses(&when(&format!("args.a regex \"{regex}\"")), "regex");
        refuses(&edictum(&format!("{{args.a: {{matches: '{regex}'}}}}")), "regex");
    }
    refuses(&cel(&format!("tool.name.matches(\"{}\")", nested("(", "a", ")", 100_000))), "regex");
    refuses(&when(&format!("args.a contains {}", "ab".repeat(100_000))), "25000");
    refuses(&edictum(&format!("{{args.a: {{contains: {}}}}}", "ab".repeat(100_000))), "30000");
}

#[test]
fn a_regex_whose_automaton_would_explode_still_compiles() {
    let project = Project::new(&[("a.yaml", &when("args.a regex \"[ab]*a[abc]{200}d\""))]);
    let expanded = run_capped(&project, "expand a.yaml", "");
    assert!(expanded.status == 0 && expanded.stdout.len() < 1 << 20, "{}", expanded.stderr);
}

#[test]
fn an_event_past_a_limit_is_blocked_and_the_stream_goes_on() {
    let deep = format!("{{\"args\": {}}}", nested("[", "", "]", 1_000_000));
    let twice = br#"{"args": {"path": "a", "p\u0061th": "b"}}"#;
    let input = [&vec![b' '; 65 << 20], deep.as_bytes(), twice, BASH].join(&b'\n');
    let decisions = run_capped(&Project::new(&[("a.yaml", WARNS)]), "eval a.yaml", input).json();
    for (decision, words) in decisions.iter().zip(["longer than 64 MiB", "128 levels", "a key twice"]) {
        assert_eq!((&decision["verdict"], &decision["policy_error"]), (&json!("block"), &json!(true)));
        assert!(decision["error"].as_str().unwrap().contains(words), "{decision}");
    }
    assert_eq!((decisions.len(), &decisions[3]["verdict"]), (4, &json!("warn")));
}

#[test]
fn held_calls() {
    let project = Project::new(&[("a.yaml", &WARNS.replace("warn", "require_approval"))]);
    let calls = (0..=1_000).map(|n| json!({"tool": "bash", "args": {"n": n}}).to_string() + "\n");
    let decisions = run_capped(&project, "eval a.yaml --state s.db", calls.collect::<String>()).json();
    assert_eq!([&decisions[999]["verdict"], &decisions[1_000]["verdict"]], ["require_approval", "block"]);
    assert!(decisions[1_000]["error"].as_str().unwrap().contains("1000"), "{}", decisions[1_000]);
}

fn ideographs(count: u32) -> impl Iterator<Item = char> {
    (0..count).map(|n| char::from_u32(0x2_0000 + n).unwrap())
}

#[test]
fn the_memory_of_automata() {
    let contains_any = |words: Vec<String>| edictum(&json!({"args.a": {"contains_any": words}}).to_string());
    refuses(&contains_any(ideographs(20_000).map(String::from).collect()), "16000 characters");
    refuses(&contains_any(vec![ideographs(3_000).collect()]), "4000000 entries");

    // One table for all of these would have 2,000 rows of 2,000 columns, and be 20 MB of Rust.
    let words = ideographs(2_000).collect::<Vec<_>>().chunks(4).map(String::from_iter).collect();
    let expanded = run_capped(&Project::new(&[("a.yaml", &contains_any(words))]), "expand a.yaml", "");
    assert!(expanded.status == 0 && expanded.stdout.len() < 6 << 20, "{}", expanded.stdout.len());
}

/// Each of these would take many minutes if its time were quadratic.
#[test]
fn long_input_within_the_limits_is_no_hang() {
    let tests: Vec<_> = (0..20_000).map(|n| format!("args.a equals v{n}")).collect();
    let project = Project::new(&[
        ("or.yaml", &when(&tests.join(" OR "))),
        ("not.yaml", &when(&nested("NOT ", "tool equals a", "", 100_001))),
        ("keys.yaml", &cel(r#"tool.arguments.exists(k, tool.arguments[k] == "x")"#)),
        ("redact.yaml", &when("output regex (?s)BEGIN.*?END|sk-[a-z]+").replace("block", "redact_output")),
    ]);
    assert_eq!(run_capped(&project, "check or.yaml --no-analysis", "").status, 0);

    assert_eq!(run_capped(&project, "eval not.yaml", BASH).json()[0]["verdict"], "block");

    let args: serde_json::Value = (0..100_000).map(|n| (n.to_string(), "v")).collect();
    let event = json!({"tool": "t", "args": args}).to_string();
    assert_eq!(run_capped(&project, "eval keys.yaml", event).json()[0]["verdict"], "allow");

    let event = json!({"phase": "post", "output": "BEGIN sk-a ".repeat(30_000)}).to_string();
    let decisions = run_capped(&project, "eval redact.yaml", event).json();
    assert!(decisions[0]["output"] == "BEGIN [REDACTED] ".repeat(30_000));
}
