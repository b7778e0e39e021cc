//! The suite `program`. `benches/run` has built the programs that it starts.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use harness::{Race, Unit, Workload, float};
use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;

const SIZES: [usize; 2] = [50, 500];
const SENTINEL: &str = "Sentinel, `eval`";

/// How many times the events are repeated, so that start-up is under a hundredth of the time.
const COPIES: usize = 15;
const ROUNDS: usize = 7;
const STARTS: usize = 200;

fn main() -> Result<()> {
    harness::pin_to_last_core()?;
    let workloads = SIZES.into_iter().map(Workload::new).collect::<Result<Vec<_>>>()?;
    throughput(&workloads)?;
    start_up(&workloads)
}

fn path(name: &str) -> PathBuf {
    harness::root().join("target/programs").join(name)
}

fn eval(workload: &Workload) -> Command {
    let mut command = Command::new(path(&format!("rules-{}", workload.rules)));
    command.arg("eval");
    command
}

fn throughput(workloads: &[Workload]) -> Result<()> {
    let copies = if harness::is_quick() { 1 } else { COPIES };
    let mut race = Race::default();
    for workload in workloads {
        let (events, lines) = (workload.lines.len(), workload.lines.len() * copies);
        let input = path(&format!("events-{}.jsonl", workload.rules));
        fs::write(&input, (workload.lines.join("\n") + "\n").repeat(copies))?;
        let same_input = input.clone();
        race.add(SENTINEL, &workload.name, move || {
            let (output, time) = run(eval(workload), &input)?;
            let decisions: Vec<_> = output.lines().collect();
            ensure!(decisions.len() == lines, "{} decisions for {lines} events", decisions.len());
            decisions
                .chunks(events)
                .try_for_each(|copy| workload.check_lines(0..events, copy.iter().copied()))?;
            Ok(time.as_secs_f64() / float(lines))
        });
        race.add("`from_str::<Value>` alone", &workload.name, move || {
            let (output, time) = run(Command::new(path("parse")), &same_input)?;
            ensure!(output.trim() == lines.to_string(), "parsed {} of {lines} lines", output.trim());
            Ok(time.as_secs_f64() / float(lines))
        });
    }
    let figures = race.run(ROUNDS)?;
    let title = "A built program: CPU time for a line, from a file to a pipe";
    println!("{}", figures.compare(title, &figures.rows(), |_| Unit::Time));
    Ok(())
}

/// A program's output and its CPU time, the kernel's share included.
fn run(mut command: Command, input: &Path) -> Result<(String, Duration)> {
    let before = time_of_children()?;
    let output = command.stdin(File::open(input)?).stderr(Stdio::inherit()).output()?;
    ensure!(output.status.success(), "{}", output.status);
    Ok((String::from_utf8(output.stdout)?, time_of_children()?.saturating_sub(before)))
}

fn time_of_children() -> Result<Duration> {
    let usage = getrusage(UsageWho::RUSAGE_CHILDREN)?;
    Ok(Duration::from_micros((usage.user_time() + usage.system_time()).num_microseconds().try_into()?))
}

fn start_up(workloads: &[Workload]) -> Result<()> {
    let mut race = Race::default();
    for workload in workloads {
        let event = &workload.lines[0];
        race.add("An empty Rust program", &workload.name, || {
            Ok(first_line(Command::new(path("empty")), event)?.1.as_secs_f64())
        });
        race.add(SENTINEL, &workload.name, || {
            let (decision, time) = first_line(eval(workload), event)?;
            workload.check_lines(0..1, [&*decision]).map(|()| time.as_secs_f64())
        });
    }
    let figures = race.run(STARTS)?;
    let title = "A built program: wall time from its start to the first decision";
    println!("{}", figures.compare(title, &figures.rows(), |_| Unit::Time));
    Ok(())
}

/// The first line from a program whose input is already waiting, and how long after its start that came.
fn first_line(mut command: Command, event: &str) -> Result<(String, Duration)> {
    let (input, mut feed) = io::pipe()?;
    writeln!(feed, "{event}")?;
    drop(feed);
    command.stdin(input).stdout(Stdio::piped());
    let (mut line, start) = (String::new(), Instant::now());
    let mut child = command.spawn()?;
    BufReader::new(child.stdout.as_mut().context("no pipe")?).read_line(&mut line)?;
    let time = start.elapsed();
    let status = child.wait()?;
    ensure!(status.success() && !line.is_empty(), "no answer; {status}");
    Ok((line, time))
}
