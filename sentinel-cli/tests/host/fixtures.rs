//! What users stored with a release must open whole in every later one. The files of `tests/fixtures`
//! were written by version 1 of each format, and are never to be changed.

use std::fs;

use sentinel_host::store::{Redis, Sqlite, Store, Write};
use serde_json::json;

use crate::state::RedisServer;
use crate::support::{Finished, Project};

const PACKS: &str = "rules.yaml edictum.yaml policyshield.yaml control-plane.yaml";

fn project() -> Project {
    let project = Project::new(&[]);
    for file in fs::read_dir("tests/fixtures/v1").unwrap().map(Result::unwrap) {
        project.write(file.file_name().to_str().unwrap(), fs::read(file.path()).unwrap());
    }
    project
}

#[test]
fn the_audit_log_verifies_and_goes_on() {
    let project = project();
    let before = project.read("audit.jsonl").lines().count();
    assert!(project.run("audit verify audit.jsonl").stdout.contains(&format!("{before} records intact")));
    assert_eq!(
        project.run("audit query audit.jsonl --tag money --session s --since 2020-01-01").json()[0]["tool_name"],
        "pay"
    );
    project.run_on(&format!("eval {PACKS} --audit audit.jsonl"), crate::CALL);
    assert!(
        project.run("audit verify audit.jsonl").stdout.contains(&format!("{} records intact", before + 1))
    );
}

#[test]
fn the_settings_are_read() {
    let project = project();
    let done = Finished::of(
        project.command("eval rules.yaml --config settings.yaml").env("MODEL_KEY", "k"),
        crate::CALL,
    );
    assert_eq!((done.status, &*done.stderr), (0, ""));
    assert!(project.path("new.jsonl").exists());
}

fn has_all_that_was_stored(project: &Project, state: &str) {
    let operate = |words: &str| project.run(&format!("{words} --state {state}")).stdout;
    let mut guard = project.talk_to(&format!("eval {PACKS} --state {state}"));
    let mut rule = |mut event: serde_json::Value| {
        (event["at"], event["session_id"]) = (json!("2020-01-01T00:00:01Z"), json!("s"));
        guard.ask(&event)["rule"].as_str().unwrap_or("none").to_owned()
    };
    assert_eq!(rule(json!({"tool": "a", "agent": {"id": "rogue"}})), "kill-switch");
    assert_eq!(rule(json!({"tool": "deploy"})), "one-deploy");
    assert_eq!(rule(json!({"tool": "search"})), "__rate_limit__");
    assert_eq!(rule(json!({"tool": "send"})), "after-read");
    assert_eq!(rule(json!({"tool": "a", "input": "costly", "user": {"id": "u"}})), "plane#1");
    assert_eq!(rule(json!({"tool": "peek", "phase": "post", "call_id": "c"})), "peek");
    assert!(operate("quarantine list").contains("poison"));

    let id = operate("approvals list").split(' ').next().unwrap().to_owned();
    assert_eq!(operate(&format!("approvals approve {id}")), format!("approved {id}\n"));
    let payment = json!({"tool": "pay", "args": {"to": "bob"}});
    assert_eq!([rule(payment.clone()), rule(payment)], ["pay", "one-payment"]);
}

#[test]
fn the_database_opens_whole() {
    has_all_that_was_stored(&project(), "state.db");
}

#[test]
#[ignore = "needs redis-server"]
fn redis_reads_the_same_keys_and_values() {
    let (project, redis) = (project(), RedisServer::start());
    let (from, to) = (Sqlite::open(project.path("state.db")).unwrap(), Redis::new(&redis.url).unwrap());
    for key in from.keys("").unwrap() {
        let mut copy = |values: &[Option<&[u8]>]| {
            to.update(&[], &mut |_| vec![Write::set(&key, values[0].unwrap().to_vec(), None)]).unwrap();
        };
        from.read(&[&key], &mut copy).unwrap();
    }
    assert!(redis.command("GET sentinel:v1:kill:rogue").contains("Runaway."));
    has_all_that_was_stored(&project, &redis.url);
}
