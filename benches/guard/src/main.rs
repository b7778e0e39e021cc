//! The suite `guard`. Stores and logs wait on the kernel and on a server, so its figures are wall time.

use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::net::TcpListener;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use harness::{Answer, Race, Table, Unit, Workload, float, ratio};
use sentinel_host::audit::{LogFile, verify};
use sentinel_host::store::{Redis, Sqlite};
use sentinel_host::{Guard, Ruling};
use sentinel_runtime::{Event, Rulepack, State, Verdict};
use serde_json::Value as Json;

const ROUNDS: usize = 5;
const BATCH: usize = 100;
const SESSIONS: usize = 1_000;
const LONG_RUN: usize = 10_000_000;

fn main() -> Result<()> {
    // Before pinning, which the server would inherit.
    let redis = RedisServer::start()?;
    harness::pin_to_last_core()?;
    let (workload, folder) = (Workload::new(50)?, tempfile::tempdir()?);
    let mut race = Race::default();
    let entrants = Entrants { workload: &workload, folder: folder.path(), redis: redis.as_ref() };
    entrants.add(&mut race, "50 rules", packs::plain::PACK)?;
    entrants.add(&mut race, "and a session limit", packs::counting::PACK)?;
    let figures = race.run(ROUNDS)?;
    println!("{}", figures.compare("What the guard costs", &figures.rows(), |_| Unit::Time));
    ensure!(
        verify(File::open(folder.path().join("50 rules.jsonl"))?, None)?.fault.is_none(),
        "the log is broken"
    );
    long_run(&workload, folder.path())
}

struct Entrants<'a> {
    workload: &'a Workload,
    folder: &'a Path,
    redis: Option<&'a RedisServer>,
}

impl<'a> Entrants<'a> {
    fn add<P: Rulepack + Copy + Send + 'static>(
        &self,
        race: &mut Race<'a>,
        column: &str,
        pack: P,
    ) -> Result<()> {
        let (workload, mut state) = (self.workload, State::default());
        race.add_batched(("`check_with` alone", column), workload.lines.len(), BATCH, move |range| {
            let (events, start) = (workload.events(range.clone())?, Instant::now());
            let decide = |json| Ok(pack.check_with(&Event::from_json(json)?, &mut state));
            let decisions = events.iter().map(decide).collect::<Result<Vec<_>>>()?;
            let time = start.elapsed();
            let answers: Vec<_> =
                decisions.iter().map(|it| answer(it.verdict(), it.rule().map(|rule| rule.id))).collect();
            workload.check(range, &answers).map(|()| time)
        });

        let file = |extension| self.folder.join(column).with_extension(extension);
        let mut guards = vec![
            ("Guard, memory", Guard::new(pack)),
            (
                "Guard, memory, audit to a file",
                Guard::builder(pack).audit(LogFile::open(file("jsonl"))?).build(),
            ),
            ("Guard, SQLite", Guard::builder(pack).store(Sqlite::open(file("db"))?).build()),
        ];
        if let Some(redis) = self.redis {
            guards.push((
                "Guard, Redis on loopback",
                Guard::builder(pack).store(Redis::new(&redis.url)?).build(),
            ));
        }
        for (row, guard) in guards {
            race.add_batched((row, column), workload.lines.len(), BATCH, move |range| {
                let (events, start) = (workload.events(range.clone())?, Instant::now());
                let rulings = events
                    .iter()
                    .map(|json| Ok(guard.check(&Event::from_json(json)?)))
                    .collect::<Result<Vec<_>>>()?;
                let time = start.elapsed();
                workload.check(range, &rulings.iter().map(answer_of).collect::<Vec<_>>()).map(|()| time)
            });
        }
        Ok(())
    }
}

fn answer(verdict: Verdict, rule: Option<&str>) -> Answer<'_> {
    match (verdict, rule) {
        (Verdict::Allow, None) => Answer::Allow,
        (Verdict::Block, Some(rule)) => Answer::Block(rule),
        _ => Answer::Fault,
    }
}

fn answer_of(ruling: &Ruling) -> Answer<'_> {
    answer(ruling.verdict(), ruling.rule())
}

/// Memory over many audited and counted events. The log is emptied now and then, as a rotation would.
fn long_run(workload: &Workload, folder: &Path) -> Result<()> {
    let (path, total) = (folder.join("long.jsonl"), if harness::is_quick() { 20_000 } else { LONG_RUN });
    let guard = Guard::builder(packs::counting::PACK).audit(LogFile::open(&path)?).build();
    let events: Vec<Json> = workload.events(0..workload.lines.len())?;
    let sessions: Vec<_> = (0..SESSIONS).map(|number| format!("session-{number}")).collect();
    let mut table = Table::new(
        "A long run",
        "With a session limit and an audit log.",
        &["Resident memory", "Decisions a second"],
    );
    let (mut first, mut start, mut since) = (None, Instant::now(), 0);
    for number in 1..=total {
        let place = number % events.len();
        let ruling =
            guard.check(&Event::from_json(&events[place])?.with_session_id(&sessions[number % SESSIONS]));
        workload.check(place..place + 1, &[answer_of(&ruling)])?;
        if number % 100_000 == 0 {
            fs::write(&path, "")?;
        }
        if [total / 100, total / 10, total].contains(&number) {
            let (memory, rate) = (
                harness::resident_kilobytes(std::process::id())?,
                float(number - since) / start.elapsed().as_secs_f64(),
            );
            let cells = [
                format!("{} ({memory} kB)", ratio(memory, *first.get_or_insert(memory))),
                format!("{rate:.0}"),
            ];
            table.row(&format!("{number} events"), cells);
            (start, since) = (Instant::now(), number);
        }
    }
    println!("{table}");
    Ok(())
}

struct RedisServer {
    url: String,
    process: Child,
}

impl RedisServer {
    fn start() -> Result<Option<Self>> {
        let port = TcpListener::bind("127.0.0.1:0")?.local_addr()?.port().to_string();
        let arguments = ["--bind", "127.0.0.1", "--port", &port, "--save", ""];
        let Ok(mut process) = Command::new("redis-server").args(arguments).stdout(Stdio::piped()).spawn()
        else {
            eprintln!("skipped Redis: install `redis-server`");
            return Ok(None);
        };
        let mut lines = BufReader::new(process.stdout.as_mut().context("no pipe")?).lines();
        ensure!(
            lines.any(|line| line.is_ok_and(|it| it.contains("Ready to accept"))),
            "`redis-server` did not start"
        );
        Ok(Some(Self { url: format!("redis://127.0.0.1:{port}"), process }))
    }
}

impl Drop for RedisServer {
    fn drop(&mut self) {
        let _ = self.process.kill().and_then(|()| self.process.wait());
    }
}
