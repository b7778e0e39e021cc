//! The prompt on a terminal. This test binary runs itself again, with a pseudo-terminal as its own.

use std::io::{BufRead, BufReader, Write};
use std::time::Duration;

use sentinel_host::Guard;
use sentinel_host::approval::Terminal;
use serde_json::json;

use crate::{admit, pack};

const IS_AGENT: &str = "SENTINEL_TEST_IS_AGENT";
const NAME: &str = "terminal::only_a_yes_to_the_question_shown_approves";

fn agent() {
    let guard = |millis| {
        let rules = pack(&["rules: [{name: ask, when: tool equals pay, action: require_approval}]"]);
        Guard::builder(rules).approver(Terminal).approval_timeout(Duration::from_millis(millis)).build()
    };
    for millis in [60_000, 60_000, 300, 60_000] {
        let ruling = admit(&guard(millis), &json!({"tool": "pay", "args": "\u{9b}2J"}));
        println!("got {} from {:?};", ruling.verdict(), ruling.approval().unwrap().by());
    }
}

#[test]
fn only_a_yes_to_the_question_shown_approves() {
    if std::env::var_os(IS_AGENT).is_some() {
        return agent();
    }
    let (terminal, inner) = pty_process::blocking::open().unwrap();
    let command = pty_process::blocking::Command::new(std::env::current_exe().unwrap());
    let mut child = command
        .args([NAME, "--exact", "--nocapture"])
        .envs([(IS_AGENT, "1"), ("USER", "ann")])
        .spawn(inner)
        .unwrap();
    let mut screen = BufReader::new(&terminal);
    let mut read_to = |end| {
        let mut text = Vec::new();
        screen.read_until(end, &mut text).unwrap();
        String::from_utf8(text).unwrap()
    };
    for (typed, result) in [
        ("Yes\n", "allow from Some(\"ann\")"),
        ("\n", "block from Some"),
        ("", "block from None"),
        ("y\n", "allow"),
    ] {
        let question = read_to(b'/');
        assert!(question.contains("Rule `ask` holds") && question.contains(r"\u{9b}2J"), "{question}");
        (&terminal).write_all(typed.as_bytes()).unwrap();
        assert!(read_to(b';').contains(&format!("got {result}")));
    }
    assert!(child.wait().unwrap().success());
}
