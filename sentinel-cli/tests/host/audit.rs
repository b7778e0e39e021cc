//! One log for many processes, and the commands that read it.

use std::io::Write;
use std::process::Stdio;
use std::time::Duration;
use std::{fs, thread};

use serde_json::json;

use crate::support::{Project, json_lines};
use crate::{CALL, LIMIT, RULES};

#[test]
fn processes_append_to_one_chain_and_a_new_version_is_noted() {
    let project = Project::new(&[("rules.yaml", RULES), ("limit.yaml", LIMIT)]);
    thread::scope(|scope| {
        for _ in 0..8 {
            scope.spawn(|| {
                assert_eq!(project.run_on("eval rules.yaml --audit a.jsonl", CALL.repeat(50)).status, 0);
            });
        }
    });
    assert!(project.run("audit verify a.jsonl").stdout.starts_with("a.jsonl: 400 records intact"));
    project.run_on("eval limit.yaml --audit a.jsonl", CALL);
    assert_eq!(json_lines(&project.read("a.jsonl"))[400]["action"], "policy_version_changed");

    project.write("a.jsonl", project.read("a.jsonl").replace(r#""seq":17,"#, r#""seq":17 ,"#));
    let done = project.run("audit verify a.jsonl");
    assert_eq!(
        (done.status, &*done.stdout),
        (1, "a.jsonl: line 17: it was edited: its hash is not that of its text\n")
    );
    assert_eq!(project.run("audit verify missing.jsonl").status, 2);
}

#[test]
fn a_writer_that_is_killed_loses_no_call_that_went_ahead() {
    let project = Project::new(&[("limit.yaml", &LIMIT.replace("100", "100000000"))]);
    let event = format!("{}\n", json!({"tool": "a", "args": vec!["some words"; 1_000]}));
    let size = || fs::metadata(project.path("a.jsonl")).map_or(0, |file| file.len());
    for round in 0..10 {
        let decisions =
            fs::File::options().create(true).append(true).open(project.path("decisions")).unwrap();
        let mut eval = project.command("eval limit.yaml --audit a.jsonl --state s.db");
        let (mut child, before) = (eval.stdin(Stdio::piped()).stdout(decisions).spawn().unwrap(), size());
        let mut input = child.stdin.take().unwrap();
        thread::scope(|scope| {
            scope.spawn(|| while input.write_all(event.as_bytes()).is_ok() {});
            while size() < before + 100_000 {
                thread::sleep(Duration::from_micros(100 * round + 50));
            }
            child.kill().and_then(|()| child.wait()).unwrap();
        });
    }
    assert_eq!(
        project.run_on("eval limit.yaml --audit a.jsonl --state s.db", CALL).json()[0]["verdict"],
        "allow"
    );
    assert_eq!(project.run("audit verify a.jsonl").status, 0);
    let logged = project.run("audit query a.jsonl --action call_allowed").stdout.lines().count();
    let answered = project.read("decisions").lines().count();
    assert!(answered > 0 && logged > answered, "{logged} records for {answered} decisions");
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_blocks() {
    let done = Project::new(&[("rules.yaml", RULES)]).run_on("eval rules.yaml --audit /dev/full", CALL);
    assert_eq!(done.json()[0]["verdict"], "block");
    assert!(done.json()[0]["error"].as_str().unwrap().starts_with("cannot write the audit log `/dev/full`"));
}

#[test]
fn a_query_meets_every_filter() {
    let project = Project::new(&[("rules.yaml", RULES)]);
    let events = [("rm", "s1", "01"), ("pay", "s1", "02"), ("rm", "s2", "03"), ("ls", "s2", "04")].map(|(tool, session, day)| {
        json!({"tool": tool, "session_id": session, "call_id": day, "at": format!("2020-03-{day}T12:00:00Z")}).to_string()
    });
    project.run_on("eval rules.yaml --audit a.jsonl", events.join("\n"));
    project.write("a.jsonl", project.read("a.jsonl") + "{\"torn");
    for (filters, days) in [
        ("--tag danger", "01 03"),
        ("--tag danger --tag money --session s1", "01 02"),
        ("--rule pay", "02"),
        ("--verdict allow", "04"),
        ("--tool rm --since 2020-03-02", "03"),
        ("--since 2020-03-02T13:00:00+01:00 --until 2020-03-04T12:00", "02 03"),
        ("--since 2h", ""),
    ] {
        let done = project.run(&format!("audit query a.jsonl {filters}"));
        assert_eq!(
            done.json().iter().map(|it| it["call_id"].as_str().unwrap()).collect::<Vec<_>>().join(" "),
            days
        );
        assert!(done.stderr.contains("1 line with no record"));
    }
    assert_eq!(project.run("audit query a.jsonl --since soon").status, 2);
}
