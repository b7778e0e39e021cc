//! `sentinel serve`, over HTTP on loopback.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, ChildStderr, Command, Stdio};

use serde_json::{Value as Json, json};
use ureq::http::Request;

use crate::support::Project;
use crate::{LIMIT, RULES};

const OPERATOR: &str = "authorization: Bearer boss";
const FIXES: &str = r"
rules:
  - {name: card, when: 'args.card regex \d{4}', action: redact_output, recommendation: Use the vault., remediation_config: {requires_approval: true}}
";

struct Server {
    process: Child,
    stderr: BufReader<ChildStderr>,
    address: String,
}

struct Answer {
    status: u16,
    location: String,
    text: String,
}

impl Server {
    fn start(project: &Project, arguments: &str) -> Self {
        let mut command = project.command(&format!("serve --listen 127.0.0.1:0 {arguments}"));
        let mut process =
            command.env("SENTINEL_OPERATOR_TOKEN", "boss").stderr(Stdio::piped()).spawn().unwrap();
        let mut server =
            Self { stderr: BufReader::new(process.stderr.take().unwrap()), process, address: String::new() };
        server.address = server.wait_for("listening on").split(['/', ',']).nth(2).unwrap().into();
        server
    }

    /// The next line on standard error that has these words.
    fn wait_for(&mut self, words: &str) -> String {
        self.stderr.by_ref().lines().map(Result::unwrap).find(|line| line.contains(words)).unwrap()
    }

    fn send(&self, route: &str, headers: &[&str], body: &str) -> Answer {
        let (method, path) = route.split_once(' ').unwrap();
        let request = Request::builder().method(method).uri(format!("http://{}{path}", self.address));
        let request = headers
            .iter()
            .filter_map(|it| it.split_once(": "))
            .fold(request, |it, (name, value)| it.header(name, value));
        let config = ureq::Agent::config_builder()
            .proxy(None)
            .http_status_as_error(false)
            .allow_non_standard_methods(true);
        let mut response = config.build().new_agent().run(request.body(body).unwrap()).unwrap();
        let location = response.headers().get("location").map_or("", |it| it.to_str().unwrap()).to_owned();
        Answer {
            status: response.status().as_u16(),
            location,
            text: response.body_mut().read_to_string().unwrap(),
        }
    }

    fn check(&self, event: &Json) -> Answer {
        self.send("POST /v1/check", &[], &event.to_string())
    }

    fn operate(&self, route: &str, body: &str) -> Answer {
        self.send(route, &[OPERATOR], body)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.process.kill().and_then(|()| self.process.wait());
    }
}

impl Answer {
    fn json(&self) -> Json {
        serde_json::from_str(&self.text).unwrap()
    }
}

fn project() -> Project {
    Project::new(&[("rules.yaml", RULES), ("fixes.yaml", FIXES), ("limit.yaml", &LIMIT.replace("100", "1"))])
}

#[test]
fn the_status_says_what_to_do() {
    let project = project();
    let server = Server::start(&project, "rules.yaml --audit a.jsonl");
    for (body, status, verdict) in [
        (r#"{"tool": "ls"}"#, 200, "allow"),
        (r#"{"tool": "rm"}"#, 403, "block"),
        (r#"{"tool": "pay"}"#, 202, "require_approval"),
        (r#"{"phase": "post", "output": "poison"}"#, 200, "quarantine"),
        (r#"{"tool": "ls", "tool": "rm"}"#, 400, "block"),
        ("[]", 400, "block"),
        ("", 400, "block"),
    ] {
        let answer = server.send("POST /v1/check", &[], body);
        assert_eq!((answer.status, &answer.json()["verdict"]), (status, &json!(verdict)), "{body}");
    }
    assert!(project.run("audit verify a.jsonl").stdout.contains("7 records intact"));
    let metrics = server.send("GET /metrics", &[], "").text;
    for line in [
        r#"decisions_total{verdict="block"} 4"#,
        r#"rule_decisions_total{rule="no-rm"} 1"#,
        "policy_errors_total 3",
        "seconds_count 7",
    ] {
        assert!(metrics.contains(line), "{line} is not in {metrics}");
    }

    let mut stream = TcpStream::connect(&server.address).unwrap();
    stream
        .write_all(b"POST /v1/check HTTP/1.1\r\nhost: localhost\r\ncontent-length: 67108865\r\n\r\n")
        .unwrap();
    assert!(BufReader::new(stream).lines().next().unwrap().unwrap().contains("413"));
}

#[test]
fn a_held_call_is_polled_on_any_replica_and_counted_once() {
    let project = project();
    let [server, replica] = [(); 2].map(|()| Server::start(&project, "fixes.yaml limit.yaml --state s.db"));
    let [first, second] =
        [(); 2].map(|()| server.check(&json!({"tool": "pay", "args": {"card": "4242"}})).location);
    let poll = |location: &str| replica.send(&format!("GET {location}"), &[], "");
    assert_eq!((poll(&first).status, poll("/v1/approvals/none").status), (202, 404));
    assert_eq!(server.operate("GET /v1/approvals", "").json().as_array().unwrap().len(), 2);

    assert_eq!(server.operate(&format!("POST {second}/deny"), "").status, 200);
    assert_eq!(
        [(); 2].map(|()| server.operate(&format!("POST {first}/approve"), r#"{"by": "ann"}"#).status),
        [200, 409]
    );
    assert_eq!([&first, &first, &second].map(|it| poll(it).status), [200, 200, 403]);
    let approved = poll(&first).json();
    assert_eq!([&approved["args"]["card"], &approved["approval"]["by"]], ["[REDACTED]", "ann"]);
    assert_eq!(server.check(&json!({"tool": "ls"})).json()["rule"], "cap");
}

#[test]
fn an_agent_cannot_use_the_operators_routes_nor_another_origin_any() {
    let (project, agent) = (project(), "authorization: Bearer bot");
    let server = Server::start(&project, "rules.yaml --token bot");
    let openapi = server.send("GET /openapi.json", &[], "").json();
    let mut routes = Vec::new();
    for (path, methods) in openapi["paths"].as_object().unwrap() {
        for (method, operation) in methods.as_object().unwrap() {
            let route = format!("{} {}", method.to_uppercase(), path.replace("{id}", "x"));
            routes.push(route.clone());
            let needs =
                |whose| operation["security"].as_array().unwrap().iter().any(|it| it.get(whose).is_some());
            let answers = [&[][..], &[agent], &[OPERATOR]].map(|headers| server.send(&route, headers, "{}"));
            let refused = answers.each_ref().map(|answer| answer.status == 401);
            assert_eq!(refused, [needs("operator"), needs("operator") && !needs("agent"), false], "{route}");
            assert!(answers[2].status != 405 && !answers[2].text.contains("no such route"), "{route}");
            for origin in ["origin: http://elsewhere.test", "origin: null"] {
                assert!(
                    server.send(&route, &[OPERATOR, origin], "{}").text.contains("another origin"),
                    "{route}"
                );
            }
        }
    }
    // A route may be added to the snapshot. None may go.
    insta::assert_snapshot!("routes", routes.join("\n"));
    assert_eq!(server.send("GET /dashboard/view", &[agent], "").status, 401);

    let open = Server::start(&project, "rules.yaml");
    assert_eq!(open.send("POST /v1/kill-switch", &[], "").status, 401);
    assert_eq!(open.send("POST /v1/check", &["host: rebound.test"], "{}").status, 403);
    for (arguments, fault) in
        [("--listen 0.0.0.0:0", "needs a token"), ("--token a --operator-token a", "must differ")]
    {
        let done = project.run(&format!("serve rules.yaml {arguments}"));
        assert!(done.status == 2 && done.stderr.contains(fault), "{}", done.stderr);
    }
}

#[test]
fn a_redacted_result_keeps_its_shape() {
    let rule = r"  - {id: key, type: post, tool: a, when: {output.text: {matches: '\bkey-\S+'}}, then: {action: redact, message: Key.}}";
    let project =
        Project::new(&[("pack.yaml", &format!("{LIMIT}{rule}\ntools: {{a: {{side_effect: read}}}}"))]);
    let answer = Server::start(&project, "pack.yaml")
        .check(&json!({"phase": "post", "tool": "a", "output": {"lines": ["x\nkey-1"]}}));
    assert_eq!(answer.json()["output"], json!({"lines": ["x\n[REDACTED]"]}));
}

#[test]
fn the_kill_switch_is_a_route() {
    let server = Server::start(&project(), "rules.yaml");
    let statuses = || ["a", "b"].map(|id| server.check(&json!({"agent": {"id": id}})).status);
    assert_eq!(
        server.operate("POST /v1/kill-switch", r#"{"agent": "a"}"#).json()["switches"][0]["agent"],
        "a"
    );
    assert_eq!(
        (statuses(), server.operate("POST /v1/kill-switch", r#"{"agnet": "b"}"#).status),
        ([403, 200], 400)
    );
    server.operate("POST /v1/kill-switch", "");
    server.operate("DELETE /v1/kill-switch?agent=a", "");
    assert_eq!(statuses(), [403, 403]);
    server.operate("DELETE /v1/kill-switch", "");
    assert_eq!(statuses(), [200, 200]);
}

#[test]
fn an_event_sets_its_time_and_environment_only_if_it_is_trusted() {
    let rule = "  - {id: env, type: pre, tool: a, when: {env.NO_SUCH_NAME: {exists: false}}, then: {action: block, message: No.}}";
    let dated =
        "policy: {id: p, effective_date: 2020-01-01, rules: [{condition: {always: true}, action: block}]}";
    let project = Project::new(&[("env.yaml", &format!("{LIMIT}{rule}")), ("time.yaml", dated)]);
    let event = json!({"tool": "a", "at": "2019-01-01T00:00:00Z", "env": {"NO_SUCH_NAME": "1"}});
    for (arguments, status) in
        [("env.yaml", 403), ("time.yaml", 403), ("env.yaml time.yaml --trust-events", 200)]
    {
        assert_eq!(Server::start(&project, arguments).check(&event).status, status, "{arguments}");
    }
}

#[test]
fn remediation_options_use_up_nothing() {
    let server = Server::start(&project(), "fixes.yaml limit.yaml");
    let options = |event: Json| {
        server.send("POST /api/remediation/options", &[], &event.to_string()).json()["options"].take()
    };
    let expected = json!([{"type": "recommendation", "text": "Use the vault."}, {"type": "rewrite", "target": "args", "value": {"card": "[REDACTED]"}}]);
    assert_eq!(
        [options(json!({"tool": "a", "args": {"card": "4242"}})), options(json!({"tool": "a"}))],
        [expected, json!([])]
    );
    assert_eq!(
        (server.operate("GET /v1/approvals", "").json(), server.check(&json!({"tool": "a"})).status),
        (json!([]), 200)
    );
}

#[test]
fn changed_rules_are_loaded_unless_they_do_not_compile() {
    let project = Project::new(&[("pack/a.yaml", RULES), ("pack/limit.yaml", &LIMIT.replace("100", "1"))]);
    let mut server = Server::start(&project, "pack");
    assert_eq!(server.check(&json!({"tool": "ls"})).status, 200);
    project.write("pack/a.yaml", RULES.replace("equals rm", "eqauls rm"));
    server.wait_for("the old ones stay");
    assert_eq!(server.check(&json!({"tool": "rm"})).json()["rule"], "no-rm");
    project.write("pack/a.yaml", RULES.replace("no-rm", "renamed"));
    let version = server.wait_for("reloaded, policy").split(' ').next_back().unwrap().to_owned();
    assert_eq!(server.send("GET /healthz", &[], "").json()["policy_version"], version);
    assert_eq!(
        ["rm", "ls"].map(|tool| server.check(&json!({"tool": tool})).json()["rule"].take()),
        ["renamed", "cap"]
    );
    project.write("pack/0.yaml", "rules: [{name: added, when: tool equals new, action: block}]");
    server.wait_for("reloaded, policy");
    assert_eq!(server.check(&json!({"tool": "new"})).json()["rule"], "added");
}

#[test]
fn a_policy_is_compiled_before_it_is_saved_and_runs_once_assigned() {
    let policy =
        "policy:\n  id: no-x\n  version: 1.0\n  rules: [{condition: {input_contains: x}, action: block}]";
    let project = Project::new(&[("base.yaml", &policy.replace('x', "y"))]);
    assert_eq!(Server::start(&project, "base.yaml").operate("POST /api/policies", policy).status, 404);
    let server = Server::start(&project, "base.yaml --registry registry");
    let statuses = |server: &Server| {
        [("a", "x"), ("b", "x"), ("b", "y")]
            .map(|(id, input)| server.check(&json!({"agent": {"id": id}, "input": input})).status)
    };

    for (bad, fault) in [
        (policy.replace("block", "blokc"), "did you mean `block`"),
        (policy.replace("no-x", "../x"), "name a file"),
        (RULES.into(), "control-plane"),
    ] {
        let answer = server.operate("POST /api/policies", &bad);
        assert!(answer.status == 400 && answer.text.contains(fault), "{}", answer.text);
    }
    assert_eq!(server.operate("POST /api/agents/a/policies", r#"{"policy_id": "no-x"}"#).status, 400);
    assert_eq!(std::fs::read_dir(project.path("registry")).unwrap().count(), 1);

    assert_eq!(
        (server.operate("POST /api/policies", policy).status, statuses(&server)),
        (201, [200, 200, 403])
    );
    let assigned = server.operate("POST /api/agents/a/policies", r#"{"policy_id": "no-x"}"#).json();
    assert_eq!((&assigned["policies"], statuses(&server)), (&json!(["no-x"]), [403, 200, 403]));
    assert_eq!(statuses(&Server::start(&project, "base.yaml --registry registry")), [403, 200, 403]);
    assert!(
        project.run("check base.yaml registry").stdout.contains(assigned["policy_version"].as_str().unwrap())
    );
}

#[test]
fn the_first_format_of_a_registry_is_read() {
    let project = project();
    for name in ["assignments.yaml", "policy-no-x@1.0.yaml"] {
        project.write(
            &format!("registry/{name}"),
            std::fs::read(format!("tests/fixtures/registry-v1/{name}")).unwrap(),
        );
    }
    let server = Server::start(&project, "rules.yaml --registry registry");
    assert_eq!(
        server.operate("POST /api/agents/a/policies", r#"{"policy_id": "no-pii-basic"}"#).json()["policies"]
            [0],
        "no-x"
    );
    assert_eq!(server.check(&json!({"agent": {"id": "a"}, "input": "x"})).status, 403);
}

#[test]
#[cfg(unix)]
fn a_request_under_way_is_answered_before_the_server_stops() {
    let mut server = Server::start(&project(), "rules.yaml");
    let mut stream = BufReader::new(TcpStream::connect(&server.address).unwrap());
    let head =
        "POST /v1/check HTTP/1.1\r\nhost: localhost\r\nexpect: 100-continue\r\ncontent-length: 2\r\n\r\n";
    stream.get_mut().write_all(head.as_bytes()).unwrap();
    assert!(stream.fill_buf().unwrap().starts_with(b"HTTP/1.1 100"));
    Command::new("sh").args(["-c", &format!("kill {}", server.process.id())]).status().unwrap();
    while TcpStream::connect(&server.address).is_ok() {
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    stream.get_mut().write_all(b"{}").unwrap();
    assert!(std::io::read_to_string(stream).unwrap().contains(r#"{"verdict":"allow""#));
    assert!(server.process.wait().unwrap().success());
}

#[test]
fn a_report_sums_up_a_log_and_keeps_markup_as_text() {
    let project = project();
    let events = [
        json!({"tool": "rm", "args": {"path": "<script>\u{202e}"}}),
        json!({"tool": "a", "args": {"card": "4242"}, "at": "1999-01-01T00:00:00Z"}),
    ];
    project.run_on("eval rules.yaml fixes.yaml --audit a.jsonl", events.map(|it| it.to_string()).join("\n"));
    assert_eq!(project.run("audit report a.jsonl -o r.html").status, 0);
    let html = project.read("r.html");
    assert!(
        html.contains(r"Not &#60;script&#62;\u{202e}.")
            && html.contains("Use the vault.")
            && !html.contains("<script")
    );
    assert!(!project.run("audit report a.jsonl --rule no-rm").stdout.contains("Use the vault."));
    assert_eq!(project.run("audit report a.jsonl -o ./a.jsonl").status, 2);
}

#[test]
fn an_approval_that_cannot_be_logged_stays_refused() {
    let project = project();
    let server = Server::start(&project, "rules.yaml --audit log");
    let held = server.check(&json!({"tool": "pay"})).location;
    assert_eq!(server.operate(&format!("POST {held}/approve"), "").status, 200);
    std::fs::remove_file(project.path("log")).unwrap();
    assert_eq!(server.operate("GET /dashboard/view", "").status, 200);
    std::fs::create_dir(project.path("log")).unwrap();
    assert_eq!([(); 2].map(|()| server.send(&format!("GET {held}"), &[], "").status), [403; 2]);
}
