//! `sentinel mcp`, where nobody has to be asked.

use serde_json::{Value as Json, json};

use crate::session::{Session, assert_refused, call, cancel, modern, request, result, text};
use crate::{Home, assert_says};

const RULES: &str = r"
rules:
  - {name: stop, when: tool equals stop, action: block, message: Not that.}
  - {name: env, when: args.path equals a/.env, action: block}
  - {name: advise, when: tool equals advise, action: suggest_alternative, recommendation: Use rg.}
  - {name: mask-args, when: 'args.text regex key-\d+', action: redact_output}
  - {name: mask, when: 'output regex key-\d+', action: redact_output}
  - {name: hide, when: output contains forbidden OR tool equals slow AND output contains late, action: block}
";

fn start() -> (Home, Session) {
    let home = Home::with(RULES);
    let session = Session::start(&home, &[]);
    (home, session)
}

#[test]
fn what_is_not_changed_passes_byte_for_byte() {
    let (_home, mut session) = start();
    let lines = [
        (
            r#" {"params" : {"name":"a","arguments":{"n":1.50e3,"z":"\u00e9\ud83d"}}, "id":1.0,"method":"tools/call"}"#,
            "{\"result\":{\"n\":123456789012345678901234567890},  \"id\":1}\r",
        ),
        (
            r#"[ {"id":"\u0061","method":"tools/call","params":{"name":"a"}} , {"method":"n"} ]"#,
            r#"[ {"id":"a","result":{}} ]"#,
        ),
        (r#"{"id":1,"result":{"roots":[]}}"#, r#"{"id":1,"method":"roots/list"}"#),
        ("", "[info] listening"),
    ];
    for (up, down) in lines {
        session.client.say(up);
        assert_eq!(session.server.line(), up);
        session.server.say(down);
        assert_eq!(session.client.line(), down);
    }
}

#[test]
fn a_blocked_call_never_reaches_the_server_and_the_model_sees_why() {
    let (_home, mut session) = start();
    session.client.say(call(1, "stop", &json!({})));
    let why = "Sentinel: Blocked by rule `stop`: Not that.";
    assert_eq!(session.client.hear(), result(1, &json!({"content": text(why)["content"], "isError": true})));
    session.client.say(modern(call("b", "read", &json!({"path": r"a\b\..\.env"}))));
    let refusal = session.client.hear();
    assert_refused(&refusal, "b", "`env`");
    assert_eq!(refusal["result"]["resultType"], "complete");
    session.client.say(
        r#"{"id": 123456789012345678901234567890, "method": "tools\/call", "params": {"name": "stop"}}"#,
    );
    assert!(session.client.line().contains(r#""id":123456789012345678901234567890,"#));
    session.client.say(r#"{"method": "tools/call", "params": {"name": "stop"}}"#);
    session.assert_quiet();
}

#[test]
fn what_cannot_be_checked_is_not_passed_on() {
    let (_home, mut session) = start();
    let unreadable = [
        r#"{"id": 1, "method": "ping", "method": "tools/call", "params": {"name": "stop"}}"#,
        r#"{"id": 1, "method": "tools/call", "params": {"name": "stop", "arguments": {"n": NaN}}}"#,
        r#"{"id": 1, "method": "tools/call", "params": {"name": ["stop"]}}"#,
    ];
    for line in unreadable {
        session.client.say(line);
        let answer = session.client.hear();
        assert!(answer["id"] == 1 && answer["error"].is_object(), "{answer}");
    }
    session.client.say(json!([[call(1, "stop", &json!({}))]]));
    assert_eq!(session.client.hear()[0]["error"]["code"], -32600);

    for answer in [r#"{"id": 2, "result": ["key-1", NaN]}"#, r#"{"result": ["key-1", NaN], "id": 2}"#] {
        session.client.say(call(2, "a", &json!({})));
        session.server.line();
        session.client.say(request(2, "ping", &json!({})));
        assert_says(&session.client.hear()["error"]["message"], "still waiting");
        session.server.say(answer);
        assert_says(&session.client.hear()["error"]["message"], "withholds");
    }
    session.assert_quiet();
}

#[test]
fn a_rewrite_changes_only_the_strings_that_it_must() {
    let (_home, mut session) = start();
    let asked =
        r#"{"id":1, "method":"tools/call","params":{"name":"a","arguments":{"n":1.50, "text":"\"key-1\""}}}"#;
    session.client.say(asked);
    assert_eq!(session.server.line(), asked.replace("key-1", "[REDACTED]"));
    let answer = r#"{"id":1,"result":{"content":[{"type":"text","text":"SECRET"},
        {"type":"resource","resource":{"uri":"a:b","text":"a\nSECRET"}}, {"type":"image","mimeType":"a/b","data":"key-3"}],
        "structuredContent":{"n":[123456789012345678901234567890,"\u00e9",{"data":"SECRET"}]}}}"#
        .replace('\n', "");
    session.server.say(answer.replace("SECRET", r"\u006bey-2"));
    assert_eq!(session.client.line(), answer.replace("SECRET", "[REDACTED]"));
}

#[test]
fn resources_prompts_errors_and_tasks_are_checked_too() {
    let (_home, mut session) = start();
    let read = request(1, "resources/read", &json!({"uri": "a:b"}));
    let resource = |text: &str| json!({"contents": [{"uri": "a:b", "text": text}]});
    assert_eq!(session.exchange(&read, &resource("key-1"))["result"], resource("[REDACTED]"));
    assert_says(&session.exchange(&read, &resource("forbidden"))["error"]["message"], "withheld");
    let prompt =
        |text: &str| json!({"messages": [{"role": "user", "content": {"type": "text", "text": text}}]});
    assert_eq!(
        session.exchange(&request(2, "prompts/get", &json!({})), &prompt("key-1"))["result"],
        prompt("[REDACTED]")
    );

    session.client.say(call(3, "a", &json!({})));
    session.server.line();
    session.server.say(json!({"id": 3, "error": {"code": 1, "message": "bad key-1"}}));
    assert_eq!(session.client.hear()["error"], json!({"code": 1, "message": "bad [REDACTED]"}));

    session.exchange(&call(4, "slow", &json!({})), &json!({"task": {"taskId": "t"}}));
    let task = json!({"taskId": "t"});
    let done = |words| json!({"taskId": "t", "status": "completed", "result": text(words)});
    assert_eq!(
        session.exchange(&request(5, "tasks/get", &task), &done("key-1"))["result"],
        done("[REDACTED]")
    );
    assert_refused(&session.exchange(&request(6, "tasks/result", &task), &text("late")), 6, "withheld");
}

#[test]
fn advice_comes_with_the_result() {
    let (_home, mut session) = start();
    let content =
        session.exchange(&call(1, "advise", &json!({})), &text("found"))["result"]["content"].take();
    assert_eq!(content[0]["text"], "found");
    assert_says(&content[1]["text"], "Use rg.");
}

#[test]
fn each_member_of_a_batch_is_checked_and_the_answers_come_together() {
    let (_home, mut session) = start();
    let [first, blocked, last] =
        [(1, "a"), (2, "stop"), (3, "a")].map(|(id, tool)| call(id, tool, &json!({})));
    session.client.say(json!([first, blocked, last]));
    assert_eq!([session.server.hear(), session.server.hear()], [first.clone(), last.clone()]);
    session.server.say(result(3, &text("key-1")));
    session.server.say(result(1, &text("a")));
    let answers = session.client.hear();
    assert_refused(&answers[0], 2, "Not that.");
    assert_eq!(answers.as_array().unwrap()[1..], [result(3, &text("[REDACTED]")), result(1, &text("a"))]);

    session.client.say(json!([first, last]));
    session.server.line();
    session.server.say(json!([result(1, &text("key-1")), result(3, &text("a"))]));
    assert_eq!(session.client.hear(), json!([result(1, &text("[REDACTED]")), result(3, &text("a"))]));
}

#[test]
fn calls_overlap_and_a_cancelled_one_gets_no_answer() {
    let (_home, mut session) = start();
    for message in
        [call(1, "slow", &json!({})), call("1", "a", &json!({})), call(2, "a", &json!({})), cancel(2)]
    {
        session.client.say(&message);
        assert_eq!(session.server.hear(), message);
    }
    for id in [json!(2), json!("1"), json!(1), json!(1)] {
        session.server.say(result(id, &text("late")));
    }
    assert_eq!(session.client.hear(), result("1", &text("late")));
    assert_refused(&session.client.hear(), 1, "withheld");
    session.assert_quiet();
}

#[test]
fn a_line_of_many_megabytes_is_checked_to_its_end() {
    let (_home, mut session) = start();
    let padding = "x".repeat(6 << 20);
    let answer = session.exchange(&call(1, "a", &json!({"n": padding})), &text(&format!("{padding} key-1")));
    assert!(answer["result"] == text(&format!("{padding} [REDACTED]")));
}

#[test]
fn when_the_server_dies_every_request_is_answered() {
    let (_home, mut session) = start();
    for message in [call(1, "a", &json!({})), request(2, "tools/list", &json!({}))] {
        session.client.say(message);
        session.server.line();
    }
    session.server.hang_up();
    let mut ids = [session.client.hear(), session.client.hear()].map(|answer| {
        assert_says(&answer["error"]["message"], "has ended");
        answer["id"].as_u64()
    });
    ids.sort_unstable();
    assert_eq!((ids, session.proxy.wait().unwrap().code()), ([Some(1), Some(2)], Some(1)));
}

#[test]
fn a_server_that_will_not_start_or_stop_is_dealt_with() {
    let home = Home::with(RULES);
    let missing = home.run("mcp rules.yaml -- ./no-such-server", "");
    assert!(missing.status == 2 && missing.stderr.contains("cannot start the server `./no-such-server`"));
    assert_eq!(home.run("mcp rules.yaml -- sleep 600", "").status, 0);
}

#[test]
fn every_page_of_tools_is_saved_whether_or_not_the_client_asks() {
    let saved = |home: &Home| serde_json::from_str::<Json>(&home.read("tools.json")).unwrap();
    for is_asked in [true, false] {
        let home = Home::with(RULES);
        let mut session = Session::start(&home, &["--save-tools", "tools.json"]);
        let first = json!({"tools": [{"name": "a", "inputSchema": {}}], "nextCursor": "2"});
        let answer = |method: &str, answer: &Json, session: &mut Session| {
            let asked = session.server.hear();
            assert_eq!(asked["method"], method);
            session.server.say(result(asked["id"].clone(), answer));
            asked
        };
        if is_asked {
            assert_eq!(session.exchange(&request(1, "tools/list", &json!({})), &first)["result"], first);
            session.client.hang_up();
        } else {
            session.client.hang_up();
            answer("initialize", &json!({}), &mut session);
            assert_eq!(session.server.hear()["method"], "notifications/initialized");
            answer("tools/list", &first, &mut session);
        }
        assert_eq!(
            answer("tools/list", &json!({"tools": [{"name": "b"}]}), &mut session)["params"]["cursor"],
            "2"
        );
        assert!(session.proxy.wait().unwrap().success());
        assert_eq!(saved(&home), json!({"tools": [first["tools"][0], {"name": "b"}]}));
    }
}

#[test]
fn no_spelling_of_a_line_gets_past_the_check() {
    let (_home, mut session) = start();
    let stop = call(1, "stop", &json!({}));
    for line in [format!("\u{feff}\u{feff}[{stop}]"), format!("{{\"method\":\"n\",\"params\":\r{stop}\r}}")] {
        session.client.say(line);
        assert_says(&session.client.hear()["error"]["message"], "cannot read");
    }
    let answers = [
        "\u{feff}\u{feff}{\"id\":1,\"result\":{\"content\":\"key-1\"}}",
        "log\r{\"id\":1,\"result\":{\"content\":\"key-1\"}}",
        r#"{"\ud800":0,"id":1,"result":{"content":"key-1"}}"#,
        r#"{"id":1,"result":{"taskId":"t","structuredContent":{"a":"key-1"}}}"#,
    ];
    for answer in answers {
        session.client.say(call(1, "a", &json!({})));
        session.server.line();
        session.server.say(answer);
        let heard = session.client.line();
        assert!(heard.contains(r#""id":1"#) && !heard.contains("key-1"), "{heard}");
    }
}
