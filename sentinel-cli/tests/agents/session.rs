//! A running proxy, with the test as both its client and its server.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdin, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::Duration;

use serde_json::{Value as Json, json};

use crate::{Home, SENTINEL};

/// A server that only joins its input and output to two named pipes.
const BRIDGE: &str = "exec 3<&0; cat <&3 > heard & exec cat said";
/// After which a missing line fails the test, rather than hanging it.
const PATIENCE: Duration = Duration::from_secs(15);

/// One side of the proxy.
pub(crate) struct Peer<W> {
    mouth: Option<W>,
    ear: Receiver<String>,
}

pub(crate) struct Session {
    pub(crate) client: Peer<ChildStdin>,
    pub(crate) server: Peer<File>,
    pub(crate) proxy: Child,
}

impl<W: Write> Peer<W> {
    fn new(mouth: W, ear: impl Read + Send + 'static) -> Self {
        let (sender, receiver) = mpsc::channel();
        let lines = BufReader::new(ear).split(b'\n').map(|line| String::from_utf8(line.unwrap()).unwrap());
        thread::spawn(move || lines.into_iter().try_for_each(|line| sender.send(line)));
        Self { mouth: Some(mouth), ear: receiver }
    }

    pub(crate) fn say(&mut self, line: impl std::fmt::Display) {
        self.mouth.as_mut().unwrap().write_all(format!("{line}\n").as_bytes()).unwrap();
    }

    #[track_caller]
    pub(crate) fn line(&self) -> String {
        self.ear.recv_timeout(PATIENCE).unwrap()
    }

    #[track_caller]
    pub(crate) fn hear(&self) -> Json {
        serde_json::from_str(&self.line()).unwrap()
    }

    pub(crate) fn hang_up(&mut self) {
        self.mouth = None;
    }
}

impl Session {
    pub(crate) fn start(home: &Home, options: &[&str]) -> Self {
        assert!(home.command("mkfifo").args(["heard", "said"]).status().unwrap().success());
        let mut command = home.command(SENTINEL);
        command.args(["mcp", "rules.yaml"]).args(options).args(["--", "sh", "-c", BRIDGE]);
        let mut proxy =
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        // A pipe that is opened both ways does not wait for its other end.
        let open = |name| File::options().read(true).write(true).open(home.path(name)).unwrap();
        let client = Peer::new(proxy.stdin.take().unwrap(), proxy.stdout.take().unwrap());
        let mut session = Self { client, server: Peer::new(open("said"), open("heard")), proxy };
        session.assert_quiet();
        session
    }

    /// Messages keep their order, so if a ping and its answer come next, neither side had anything before.
    #[track_caller]
    pub(crate) fn assert_quiet(&mut self) {
        let (ping, answer) = (request("ping", "ping", &json!({})), result("ping", &json!({})));
        self.client.say(&ping);
        assert_eq!(self.server.hear(), ping);
        self.server.say(&answer);
        assert_eq!(self.client.hear(), answer);
    }

    /// Sends a request through, answers it, and returns what the client gets.
    #[track_caller]
    pub(crate) fn exchange(&mut self, request: &Json, answer: &Json) -> Json {
        self.client.say(request);
        assert_eq!(self.server.hear(), *request);
        self.server.say(result(request["id"].clone(), answer));
        self.client.hear()
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        self.client.hang_up();
        self.server.hang_up();
        drop(self.proxy.wait());
    }
}

pub(crate) fn request(id: impl Into<Json>, method: &str, params: &Json) -> Json {
    json!({"jsonrpc": "2.0", "id": id.into(), "method": method, "params": params})
}

pub(crate) fn call(id: impl Into<Json>, tool: &str, args: &Json) -> Json {
    request(id, "tools/call", &json!({"name": tool, "arguments": args}))
}

/// The request as a client of the modern family makes it, one that can put a form to its user.
pub(crate) fn modern(mut request: Json) -> Json {
    request["params"]["_meta"] = json!({
        "io.modelcontextprotocol/protocolVersion": "2026-07-28",
        "io.modelcontextprotocol/clientCapabilities": {"elicitation": {}},
    });
    request
}

pub(crate) fn result(id: impl Into<Json>, result: &Json) -> Json {
    json!({"jsonrpc": "2.0", "id": id.into(), "result": result})
}

pub(crate) fn text(text: &str) -> Json {
    json!({"content": [{"type": "text", "text": text}]})
}

pub(crate) fn cancel(id: impl Into<Json>) -> Json {
    json!({"jsonrpc": "2.0", "method": "notifications/cancelled", "params": {"requestId": id.into()}})
}

#[track_caller]
pub(crate) fn assert_refused(response: &Json, id: impl Into<Json>, why: &str) {
    assert_eq!((&response["id"], &response["result"]["isError"]), (&id.into(), &json!(true)), "{response}");
    crate::assert_says(&response["result"]["content"][0]["text"], why);
}
