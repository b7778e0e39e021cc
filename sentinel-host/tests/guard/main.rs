//! `sentinel-host` as a Rust agent uses it.

#![expect(clippy::unwrap_used, reason = "a test's helpers may fail loudly")]

mod approvals;
mod audit;
mod calls;
mod judge;
mod log_file;
mod stores;
#[cfg(unix)]
mod terminal;

use std::io;
use std::sync::{Arc, Mutex};

use sentinel_build::__private::{Input, Options, compile};
use sentinel_build::Interpreter;
use sentinel_host::{Guard, GuardBuilder, Ruling};
use sentinel_runtime::Event;
use serde_json::Value as Json;

/// Each text is a layer.
fn pack(texts: &[&str]) -> Interpreter {
    let packs: Vec<_> =
        texts.iter().map(|&text| vec![Input::Text { name: "pack.yaml".into(), text: text.into() }]).collect();
    let compilation = compile(&packs, &Options::default());
    assert!(compilation.policy.is_some(), "{}", compilation.diagnostics[0]);
    Interpreter::new(compilation.policy.unwrap())
}

fn edictum(rules: &str) -> String {
    format!(
        "apiVersion: edictum/v1\nkind: Ruleset\nmetadata: {{name: app}}\ndefaults: {{mode: enforce}}\nrules:\n{rules}"
    )
}

fn limit(calls: u32) -> String {
    format!(
        "  - {{id: cap, type: session, limits: {{max_tool_calls: {calls}}}, then: {{action: block, message: Enough.}}}}\n"
    )
}

/// An audit log in memory.
#[derive(Clone, Default)]
struct Log(Arc<Mutex<Vec<u8>>>);

impl Log {
    fn text(&self) -> String {
        String::from_utf8(self.0.lock().unwrap().clone()).unwrap()
    }

    fn records(&self) -> Vec<Json> {
        self.text().lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    fn actions(&self) -> Vec<String> {
        self.records().iter().map(|record| record["action"].as_str().unwrap().to_owned()).collect()
    }
}

fn logged(texts: &[&str]) -> (GuardBuilder, Log) {
    let log = Log::default();
    let sink = log.clone();
    let append = move |lines: &[u8]| io::Write::write_all(&mut *sink.0.lock().unwrap(), lines);
    (Guard::builder(pack(texts)).audit(append), log)
}

fn check(guard: &Guard, event: &Json) -> Ruling {
    guard.check(&Event::from_json(event).unwrap())
}

fn admit(guard: &Guard, event: &Json) -> Ruling {
    guard.admit(&Event::from_json(event).unwrap())
}

fn echo(args: Json) -> Result<Json, String> {
    if args.is_null() { Err("no arguments".to_owned()) } else { Ok(args) }
}
