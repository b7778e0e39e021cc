//! The suite `serve`. `benches/run` has built the program, which shares the machine's cores with `wrk`.

use std::fs;
use std::io::{self, BufRead, BufReader, Write};
use std::net::TcpStream;
use std::path::Path;
use std::process::{Child, Command, Stdio};

use anyhow::{Context, Result, ensure};
use harness::{Table, Unit, Workload, float, ratio};

const CONNECTIONS: &str = "32";
const ROUNDS: usize = 4;

/// Posts the lines of the file that it is given, if any, in turn; and prints what `Load` has.
const SCRIPT: &str = r#"
local requests, place = {}, 0
function init(args)
  if not args[1] then requests[1] = wrk.format() return end
  for line in io.lines(args[1]) do requests[#requests + 1] = wrk.format("POST", nil, nil, line) end
end
function request() place = place % #requests + 1 return requests[place] end
function done(summary, latency)
  local errors = summary.errors
  print(summary.requests, summary.duration, latency:percentile(99), errors.status,
    errors.connect + errors.read + errors.write + errors.timeout)
end
"#;

struct Load {
    per_second: f64,
    slow_seconds: f64,
    refused_share: f64,
}

struct Server {
    process: Child,
    address: String,
}

fn main() -> Result<()> {
    let (workload, folder) = (Workload::new(50)?, tempfile::tempdir()?);
    let (script, events) = (folder.path().join("load.lua"), workload.folder.join("events.jsonl"));
    fs::write(&script, SCRIPT)?;
    let expected = workload.file("expected.jsonl")?;
    let blocked_share = float(expected.matches("\"block\"").count()) / float(expected.lines().count());

    let columns = ["Requests a second", "99th percentile", "Memory after the first round", "After the last"];
    let legend = "The best of four rounds. Multiples are of the first row, which no guard sees.";
    let (mut table, mut base) = (Table::new("The server under `wrk`", legend, &columns), None);
    let log = folder.path().join("audit.jsonl");
    for (row, route, events, log) in [
        ("A static file", "/dashboard/script.js", None, None),
        ("`POST /v1/check`, 50 rules", "/v1/check", Some(&*events), None),
        ("The same, with `--audit`", "/v1/check", Some(&*events), Some(&*log)),
    ] {
        let (server, mut rounds) = (Server::start(log)?, Vec::new());
        for _ in 0..ROUNDS {
            let load = server.load(&script, route, events)?;
            let wanted = events.map_or(0.0, |_| blocked_share);
            ensure!(
                (load.refused_share - wanted).abs() < 0.01,
                "{row}: {} refused, not {wanted}",
                load.refused_share
            );
            rounds.push((load, harness::resident_kilobytes(server.process.id())?));
        }
        ensure!(server.metrics()?.contains("sentinel_policy_errors_total 0\n"), "{row}: some checks failed");
        let (best, _) =
            rounds.iter().max_by(|a, b| a.0.per_second.total_cmp(&b.0.per_second)).context("no round")?;
        let speed = format!(
            "{} ({:.0})",
            ratio(best.per_second, *base.get_or_insert(best.per_second)),
            best.per_second
        );
        let [first, last] = [0, ROUNDS - 1].map(|round| format!("{} kB", rounds[round].1));
        table.row(row, [speed, Unit::Time.show(best.slow_seconds), first, last]);
    }
    println!("{table}");
    Ok(())
}

impl Server {
    fn start(log: Option<&Path>) -> Result<Self> {
        let mut command = Command::new(harness::root().join("target/programs/rules-50"));
        command.args(["serve", "--listen", "127.0.0.1:0", "--operator-token", "unused"]);
        command.args(log.iter().flat_map(|log| [Path::new("--audit"), log]));
        let (mut process, mut line) = (command.stderr(Stdio::piped()).spawn()?, String::new());
        BufReader::new(process.stderr.as_mut().context("no pipe")?).read_line(&mut line)?;
        Ok(Self { address: line.split(['/', ',']).nth(2).context(line.clone())?.to_owned(), process })
    }

    fn load(&self, script: &Path, route: &str, events: Option<&Path>) -> Result<Load> {
        let mut wrk = Command::new("wrk");
        wrk.args(["-t1", "-c", CONNECTIONS, "-d", if harness::is_quick() { "1s" } else { "5s" }, "-s"])
            .arg(script);
        let output = wrk
            .arg(format!("http://{}{route}", self.address))
            .args(events)
            .output()
            .context("install `wrk`")?;
        let text = String::from_utf8(output.stdout)?;
        let numbers: Vec<f64> =
            text.lines().last().unwrap_or_default().split('\t').map_while(|it| it.parse().ok()).collect();
        let &[requests, micros, slow_micros, refused, broken] = numbers.first_chunk().context(text)?;
        ensure!(broken == 0.0, "{broken} requests broke or timed out");
        Ok(Load {
            per_second: requests / micros * 1e6,
            slow_seconds: slow_micros / 1e6,
            refused_share: refused / requests,
        })
    }

    fn metrics(&self) -> Result<String> {
        let mut stream = TcpStream::connect(&self.address)?;
        stream.write_all(b"GET /metrics HTTP/1.0\r\n\r\n")?;
        Ok(io::read_to_string(stream)?)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.process.kill().and_then(|()| self.process.wait());
    }
}
