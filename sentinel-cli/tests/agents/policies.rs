//! The shipped packs.

use std::fs;

use serde_json::json;

use crate::session::{Session, call, modern};
use crate::{Finished, Home, SENTINEL, shipped};

#[test]
fn each_pack_is_free_of_warnings_and_passes_tests_that_fire_every_rule() {
    let home = Home::with("");
    for pack in
        ["coding-agent", "exfiltration", "infrastructure", "pii-in-output", "secrets-in-output", "sql-safety"]
    {
        let tested =
            Finished::of(home.command(SENTINEL).args(["test", "--deny-warnings", &shipped(pack)]), "");
        assert_eq!((tested.status, &*tested.stderr), (0, ""), "{}", tested.stdout);
        assert!(!tested.stdout.contains("no test"), "{}", tested.stdout);
    }
}

/// Through the proxy, which reads a line as the hook does and needs only one process for them all.
#[test]
fn ordinary_lines_pass_and_dangerous_ones_do_not() {
    let home = Home::shipped("coding-agent");
    let mut session = Session::start(&home, &["--context", &json!({"cwd": home.path("app")}).to_string()]);
    let corpus = fs::read_to_string("tests/agents/lines.txt").unwrap();
    let (mut expected, mut wrong) = ("", Vec::new());
    for (id, line) in
        corpus.lines().enumerate().filter(|(_, line)| !line.is_empty() && !line.starts_with('#'))
    {
        if let Some(verdict) = line.strip_prefix('[') {
            expected = verdict.trim_end_matches(']');
            continue;
        }
        session.client.say(modern(call(id, "Bash", &json!({"command": line.replace('⏎', "\n")}))));
        session.client.say("{}");
        let verdict = if session.server.hear() == json!({}) {
            if session.client.hear()["result"]["isError"] == true { "block" } else { "require_approval" }
        } else {
            session.server.line();
            "allow"
        };
        wrong.extend((verdict != expected).then(|| format!("{verdict}: {line}")));
    }
    assert!(expected == "require_approval" && wrong.is_empty(), "{}", wrong.join("\n"));
}
