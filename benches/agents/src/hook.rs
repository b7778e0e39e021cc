//! One call of the hook, from start to exit, with `policies/coding-agent.yaml`.

use std::io::{self, Write};
use std::process::Command;
use std::time::Instant;

use anyhow::{Result, ensure};
use harness::{Race, Unit};
use serde_json::{Value as Json, json};
use tempfile::TempDir;

use crate::command;

const STARTS: usize = 300;
const COMMIT: &str =
    "git add -A && git commit -m \"$(cat <<'EOF'\nStop calling rm -rf (it isn't safe)\nEOF\n)\"";

/// Each call's name and input, and whether it must be denied. The commands are only text to match.
fn calls() -> [(&'static str, Json, bool); 5] {
    let call = |event: &str, tool: &str, input: Json| {
        json!({"session_id": "s", "transcript_path": "/work/t.jsonl", "cwd": "/work/app", "permission_mode": "default",
            "hook_event_name": event, "tool_name": tool, "tool_input": input, "tool_use_id": "u"})
    };
    let shell = |line: &str| call("PreToolUse", "Bash", json!({"command": line}));
    let mut result = call("PostToolUse", "Bash", json!({"command": "cargo test"}));
    result["tool_response"] = json!({"stdout": "test parses_a_line ... ok\n".repeat(160), "stderr": ""});
    [
        ("a pipeline", shell("cargo test --workspace 2>&1 | tail -20"), false),
        ("a commit", shell(COMMIT), false),
        ("a file read", call("PreToolUse", "Read", json!({"file_path": "/work/app/src/main.rs"})), false),
        ("a denial", shell("git fetch && git push --force"), true),
        ("a 4 KB result", result, false),
    ]
}

pub(crate) fn run() -> Result<()> {
    let (home, mut race) = (TempDir::new()?, Race::default());
    let entrants: [(_, _, &[&str]); 4] = [
        ("An empty Rust program", "empty", &[]),
        ("Native", "coding-agent", &["hook"]),
        ("Interpreted", "sentinel", &["hook", "coding-agent.yaml"]),
        ("Native, with an SQLite store", "coding-agent", &["hook", "--state"]),
    ];
    for (name, input, is_denied) in calls() {
        for (row, program, args) in entrants {
            let (home, input) = (home.path(), input.to_string());
            race.add(row, name, move || {
                let mut hook = command(program, home);
                hook.args(args).args(args.contains(&"--state").then(|| home.join("state.db")));
                let (reply, seconds) = time(hook, &input)?;
                let is_right = if is_denied { reply.contains("no-force-push") } else { reply.is_empty() };
                ensure!(is_right || program == "empty", "the wrong reply: {reply}");
                Ok(seconds)
            });
        }
    }
    let figures = race.run(STARTS)?;
    println!(
        "{}",
        figures.compare("The hook: wall time from start to exit", &figures.rows(), |_| Unit::Time)
    );
    Ok(())
}

/// The output of a program whose input is already waiting, and how long it lived.
fn time(mut command: Command, input: &str) -> Result<(String, f64)> {
    let (reader, mut feed) = io::pipe()?;
    feed.write_all(input.as_bytes())?;
    drop(feed);
    command.stdin(reader);
    let start = Instant::now();
    let output = command.output()?;
    let seconds = start.elapsed().as_secs_f64();
    ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    Ok((String::from_utf8(output.stdout)?, seconds))
}
