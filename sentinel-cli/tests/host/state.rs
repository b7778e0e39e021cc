//! Stores that processes share. The tests of Redis start `redis-server`, so they run only with `--ignored`.

use std::net::TcpListener;
use std::process::Command;
use std::thread;

use serde_json::{Value as Json, json};

use crate::support::{Dialogue, Project};
use crate::{CALL, LIMIT, RULES};

pub(crate) struct RedisServer {
    pub(crate) url: String,
    port: u16,
    process: Dialogue,
}

impl RedisServer {
    pub(crate) fn start() -> Self {
        let free = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
        Self::on(free.port())
    }

    fn on(port: u16) -> Self {
        let arguments =
            ["--bind", "127.0.0.1", "--port", &port.to_string(), "--save", "", "--requirepass", "hunter2"];
        let mut process = Dialogue::with(Command::new("redis-server").args(arguments));
        while !process.line().contains("Ready to accept") {}
        Self { url: format!("redis://:hunter2@127.0.0.1:{port}"), port, process }
    }

    pub(crate) fn command(&self, words: &str) -> String {
        let mut client = Command::new("redis-cli");
        let output = client
            .env("REDISCLI_AUTH", "hunter2")
            .args(["-p", &self.port.to_string()])
            .args(words.split(' '))
            .output();
        String::from_utf8(output.unwrap().stdout).unwrap()
    }

    fn signal(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.process.child.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }
}

fn limits_hold_exactly(state: &str) {
    let rate = "rules: []\nrate_limits: [{tool: a, max_calls: 100, window_seconds: 600, per_session: false}]";
    let project = Project::new(&[("total.yaml", LIMIT), ("rate.yaml", rate)]);
    for pack in ["total.yaml", "rate.yaml"] {
        let eval = || project.run_on(&format!("eval {pack} --state {state}"), CALL.repeat(60)).json();
        let decisions =
            thread::scope(|scope| [(); 8].map(|()| scope.spawn(eval)).map(|it| it.join().unwrap())).concat();
        assert_eq!(decisions.iter().filter(|it| it["verdict"] == "allow").count(), 100);
        assert_eq!(decisions.iter().filter(|it| it["rule"].is_string()).count(), 380);
    }
}

fn an_operator_steers_a_running_guard(state: &str) {
    let project = Project::new(&[("rules.yaml", RULES)]);
    let mut guard = project.talk_to(&format!("eval rules.yaml --audit a.jsonl --state {state}"));
    let operate = |words: &str| project.run(&format!("{words} --state {state}"));

    let payment = json!({"tool": "pay", "args": {"to": "\u{1b}[2Jbob\u{202e}"}});
    let [first, second] = ["approve", "deny"].map(|answer| {
        let held = guard.ask(&payment);
        assert_eq!([&held["verdict"], &held["approval"]["status"]], ["require_approval", "pending"]);
        let (id, list) = (held["approval"]["id"].as_str().unwrap(), operate("approvals list").stdout);
        assert!(
            list.starts_with(id) && list.contains("bob") && list.is_ascii() && !list.contains('\u{1b}'),
            "{list}"
        );
        assert_eq!(operate("approvals list --json").json()[0]["event"]["args"], payment["args"]);
        assert_eq!([(); 2].map(|()| operate(&format!("approvals {answer} {id} --by ann")).status), [0, 1]);
        guard.ask(&payment)
    });
    assert_eq!([&first["verdict"], &first["approval"]["by"], &second["verdict"]], ["allow", "ann", "block"]);
    assert_eq!((&*operate("approvals list").stdout, operate("approvals approve 1234").status), ("", 1));

    let result = guard.ask(&json!({"phase": "post", "output": "poison\u{9b}"}));
    let id = result["quarantine_id"].as_str().unwrap();
    assert!(operate("quarantine list").stdout.starts_with(id));
    assert_eq!(operate(&format!("quarantine show {id}")).stdout, "\"poison\\u009b\"\n");
    assert_eq!([(); 2].map(|()| operate(&format!("quarantine discard {id}")).status), [0, 1]);

    let mut message =
        |agent: &str| guard.ask(&json!({"tool": "a", "agent": {"id": agent}}))["message"].clone();
    assert!(
        operate("kill-switch on --agent a:1 --reason Runaway.")
            .stdout
            .starts_with("on for agent `a:1` since")
    );
    assert_eq!([message("a:1"), message("a")], [json!("Runaway."), Json::Null]);
    operate("kill-switch on");
    assert!(message("a").is_string() && operate("kill-switch status").stdout.lines().count() == 2);
    operate("kill-switch off");
    assert_eq!((&*operate("kill-switch off --agent a:1").stdout, message("a:1")), ("off\n", Json::Null));
}

#[test]
fn sqlite_holds_limits_exactly() {
    limits_hold_exactly("state.db");
}

#[test]
fn sqlite_carries_the_operators_word() {
    an_operator_steers_a_running_guard("state.db");
}

#[test]
#[ignore = "needs redis-server"]
fn redis_holds_limits_exactly_and_its_keys_expire() {
    let redis = RedisServer::start();
    limits_hold_exactly(&redis.url);
    an_operator_steers_a_running_guard(&redis.url);
    let keys = redis.command("KEYS *");
    assert!(keys.lines().count() >= 4, "{keys}");
    for key in keys.lines() {
        assert!(
            key.starts_with("sentinel:v1:")
                && redis.command(&format!("TTL {key}")).trim().parse::<i64>().unwrap() > 0,
            "{key}"
        );
    }
}

#[test]
#[ignore = "needs redis-server"]
fn redis_blocks_while_it_is_slow_or_gone_and_then_recovers() {
    let (redis, project) = (RedisServer::start(), Project::new(&[("limit.yaml", LIMIT)]));
    let (mut guard, port) = (project.talk_to(&format!("eval limit.yaml --state {}", redis.url)), redis.port);
    let mut error = || {
        let decision = guard.ask(&json!({"tool": "a"}));
        assert_eq!(decision["verdict"] == "block", decision["policy_error"] == true);
        decision["error"].as_str().map(str::to_owned)
    };
    assert_eq!(error(), None);
    redis.signal("STOP");
    for _ in 0..2 {
        assert_eq!(
            error(),
            Some(format!("cannot use the store at `127.0.0.1:{port}`: it did not answer in time"))
        );
    }
    redis.signal("CONT");
    assert_eq!(error(), None);
    drop(redis);
    assert!(error().is_some_and(|error| !error.contains("hunter2")));
    for _ in 0..2 {
        let _restarted = RedisServer::on(port);
        assert_eq!(error(), None);
    }
}
