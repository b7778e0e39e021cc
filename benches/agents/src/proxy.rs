//! A tool call there and back, to a server that does no work, so that all the difference is the proxy's.
//!
//! The packs are `coding-agent.yaml` and `secrets-in-output.yaml`. As the first can hold a call, the proxy
//! has an SQLite store, and reads the kill switch there for each call and each result.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use harness::{Race, Unit, float};
use serde_json::json;
use tempfile::TempDir;

use crate::{command, path};

const ROUNDS: usize = 7;
/// Each size of result, and how many calls make a round.
const SIZES: [(&str, usize, usize); 3] =
    [("100 B", 100, 2000), ("64 KB", 64 << 10, 200), ("8 MB", 8 << 20, 3)];

struct Client {
    server: Child,
    answers: BufReader<ChildStdout>,
}

impl Client {
    fn start(mut server: Command) -> Result<Self> {
        let mut server = server.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        Ok(Self {
            answers: BufReader::with_capacity(64 << 10, server.stdout.take().context("no pipe")?),
            server,
        })
    }

    /// The mean time of a call, each made when the last has been answered.
    fn time(&mut self, request: &str, expected: &str, calls: usize) -> Result<f64> {
        let (mut answer, start) = (Vec::with_capacity(expected.len()), Instant::now());
        for _ in 0..calls {
            self.server.stdin.as_mut().context("no pipe")?.write_all(request.as_bytes())?;
            answer.clear();
            self.answers.read_until(b'\n', &mut answer)?;
            ensure!(answer == expected.as_bytes(), "the answer was changed");
        }
        Ok(start.elapsed().as_secs_f64() / float(calls))
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        drop(self.server.wait());
    }
}

pub(crate) fn run() -> Result<()> {
    let (home, mut race) = (TempDir::new()?, Race::default());
    let params = json!({"name": "read_text_file", "arguments": {"path": "/work/app/src/main.rs"}});
    let request =
        format!("{}\n", json!({"jsonrpc": "2.0", "id": 1, "method": "tools/call", "params": params}));
    let entrants: [(_, _, &[&str]); 3] = [
        ("No proxy", "answer", &[]),
        ("Native", "proxy", &["mcp", "--"]),
        ("Interpreted", "sentinel", &["mcp", "coding-agent.yaml", "secrets-in-output.yaml", "--"]),
    ];
    for (name, bytes, calls) in SIZES {
        let text: String = include_str!("proxy.rs").chars().cycle().take(bytes).collect();
        let result = json!({"content": [{"type": "text", "text": text}]});
        let answer = format!("{}\n", json!({"jsonrpc": "2.0", "id": 1, "result": result}));
        let file = home.path().join(name);
        std::fs::write(&file, &answer)?;
        for (row, program, args) in entrants {
            let mut server = command(program, home.path());
            server.args(args).args((!args.is_empty()).then(|| path("answer"))).arg(&file);
            let (mut client, request, answer) = (Client::start(server)?, request.clone(), answer.clone());
            race.add(row, name, move || client.time(&request, &answer, calls));
        }
    }
    let figures = race.run(ROUNDS)?;
    let title = "The MCP proxy: wall time of a call, by the size of its result";
    println!("{}", figures.compare(title, &figures.rows(), |_| Unit::Time));
    Ok(())
}
