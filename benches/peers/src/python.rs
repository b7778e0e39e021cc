//! The Python engines. Each runs in a child on this thread's core, and takes its turn like any other.

use std::io::{BufRead, BufReader, Write};
use std::ops::Range;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use harness::{Answer, Race, Workload};

/// Each row, and what `engines.py` calls it.
const ENGINES: [(&str, &str); 4] = [
    ("PolicyShield, matcher alone", "policyshield-matcher"),
    ("PolicyShield, `check`", "policyshield-check"),
    ("Edictum, rules alone", "edictum-rules"),
    ("Edictum, `pre_execute`", "edictum-pipeline"),
];

pub(crate) fn enter<'a>(race: &mut Race<'a>, workload: &'a Workload) -> Result<()> {
    for (row, engine) in ENGINES {
        let mut python = Python::start(engine, workload)?;
        race.add_batched((row, &workload.name), workload.lines.len(), decide::BATCH, move |range| {
            let (nanoseconds, rules) = python.decide(&range)?;
            let answers = rules.iter().map(|rule| rule.as_deref().map_or(Answer::Allow, Answer::Block));
            workload.check(range, &answers.collect::<Vec<_>>()).map(|()| Duration::from_nanos(nanoseconds))
        });
    }
    Ok(())
}

struct Python {
    child: Child,
    replies: BufReader<ChildStdout>,
}

impl Python {
    /// Returns when the policy is loaded, so that no loading overlaps another entrant's turn.
    fn start(engine: &str, workload: &Workload) -> Result<Self> {
        let mut command = Command::new(harness::root().join("target/venv/bin/python"));
        command.arg(harness::root().join("peers/python/engines.py")).arg(engine).arg(&workload.folder);
        let mut child =
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().context("cannot run Python")?;
        let mut python = Self { replies: BufReader::new(child.stdout.take().context("no pipe")?), child };
        python.decide(&(0..0)).map(|_| python)
    }

    /// The CPU time in nanoseconds, and the rule that blocks each event.
    fn decide(&mut self, events: &Range<usize>) -> Result<(u64, Vec<Option<String>>)> {
        let request = format!("{} {}\n", events.start, events.end);
        self.child.stdin.as_mut().context("no pipe")?.write_all(request.as_bytes())?;
        let mut reply = String::new();
        ensure!(self.replies.read_line(&mut reply)? > 0, "Python stopped");
        Ok(serde_json::from_str(&reply)?)
    }
}

impl Drop for Python {
    /// Waiting closes the child's input, which ends it.
    fn drop(&mut self) {
        let _ = self.child.wait();
    }
}
