//! The `sentinel` command, run as a user runs it.

#![expect(clippy::unwrap_used, reason = "a test's helpers may fail loudly")]

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Command, Stdio};

use serde_json::{Value as Json, json};
use tempfile::TempDir;

const SENTINEL: &str = env!("CARGO_BIN_EXE_sentinel");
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

struct Finished {
    status: i32,
    stdout: String,
    stderr: String,
}

impl Finished {
    fn json(&self) -> Vec<Json> {
        self.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }
}

fn folder(files: &[(&str, &str)]) -> TempDir {
    let folder = TempDir::new().unwrap();
    for (name, text) in files {
        fs::create_dir_all(folder.path().join(name).parent().unwrap()).unwrap();
        fs::write(folder.path().join(name), text).unwrap();
    }
    folder
}

fn run(program: impl AsRef<Path>, folder: &TempDir, arguments: &str, input: &[u8]) -> Finished {
    fs::write(folder.path().join("input"), input).unwrap();
    let output = Command::new(program.as_ref())
        .args(arguments.split(' '))
        .current_dir(folder)
        .env("FROZEN", "true")
        .env("SENTINEL_CACHE_DIR", Path::new(env!("CARGO_TARGET_TMPDIR")).join("cache"))
        .stdin(fs::File::open(folder.path().join("input")).unwrap())
        .output()
        .unwrap();
    let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Finished { status: output.status.code().unwrap(), stdout, stderr }
}

#[test]
fn check_gives_a_status_for_each_result() {
    let folder = folder(&[
        ("good.yaml", WARNS),
        ("empty.yaml", "rules: []"),
        ("bad.yaml", &WARNS.replace("warn", "wran")),
    ]);
    let check = |arguments| run(SENTINEL, &folder, &format!("check {arguments}"), b"");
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
    let finished = run(SENTINEL, &folder(&[("a.yaml", WARNS)]), "eval a.yaml", &lines.join(&b'\n'));
    let decisions = finished.json();
    assert_eq!((finished.status, decisions.len()), (2, 7));
    assert!(decisions[..6].iter().all(|it| it["verdict"] == "block" && it["policy_error"] == true));
    assert_eq!(decisions[2]["error"], "line 3: `phase` must be `pre`, `post` or `final`");
    assert_eq!(decisions[6]["rule"], "watch");
}

#[test]
fn eval_blocks_an_event_that_is_too_long() {
    let input = [&vec![b' '; 65 << 20], BASH, BASH].concat();
    let decisions = run(SENTINEL, &folder(&[("a.yaml", WARNS)]), "eval a.yaml", &input).json();
    assert_eq!(decisions[0]["error"], "line 1: the event is longer than 64 MiB");
    assert_eq!((decisions.len(), &decisions[1]["verdict"]), (2, &json!("warn")));
}

#[test]
fn eval_answers_before_it_waits() {
    let folder = folder(&[("a.yaml", WARNS)]);
    let mut command = Command::new(SENTINEL);
    command.args(["eval", "a.yaml"]).current_dir(&folder).stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut child = command.spawn().unwrap();
    child.stdin.as_mut().unwrap().write_all(&[BASH, b"{\"tool\":"].concat()).unwrap();
    let answer = BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    assert!(answer.starts_with(r#"{"verdict":"warn""#));
    child.wait().unwrap();
}

#[test]
fn expand_prints_rust() {
    let finished = run(SENTINEL, &folder(&[("rules/a.yaml", WARNS)]), "expand rules", b"");
    assert!(finished.stdout.contains(r#"Some("bash") => pre_bash(event, tally)"#), "{}", finished.stdout);
}

#[test]
fn a_built_program_decides_as_eval_does() {
    let folder = folder(&[("now.yaml", WARNS), ("next.yaml", CANDIDATE)]);
    let built = run(SENTINEL, &folder, "build now.yaml next.yaml -o guard", b"");
    assert_eq!((built.status, built.stdout.as_str()), (0, ""), "{}", built.stderr);

    let guard = folder.path().join("guard");
    let ways = [("eval", "eval now.yaml next.yaml", "warn"), ("eval --pack next", "eval next.yaml", "block")];
    for (native, interpreted, verdict) in ways {
        let decisions = run(&guard, &folder, native, BASH).json();
        assert_eq!(decisions, run(SENTINEL, &folder, interpreted, BASH).json());
        assert_eq!(decisions[0]["verdict"], verdict);
        assert!(
            run(&guard, &folder, "--version", b"")
                .stdout
                .contains(decisions[0]["policy_version"].as_str().unwrap())
        );
    }
    assert_eq!(run(&guard, &folder, "eval --pack absent", BASH).status, 2);
}
