//! `sentinel diff --events`: two packs on recorded traffic, each with counters of its own.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use sentinel_build::__private::{Change, Drift, Example, Extent, Interpreter, Policy};
use sentinel_host::__private::{AsUtf8, Lines, parse_owned};
use sentinel_host::audit::Record;
use sentinel_host::commands::Status;
use sentinel_runtime::__private::decision_json;
use sentinel_runtime::{AsValue, OwnedValue, Rulepack, State};

use super::{Style, tally, write_json};
use crate::events::Surroundings;

#[derive(Default)]
struct Totals {
    events: usize,
    /// Records that lack some of their event.
    masked: usize,
    /// For each kind of change, how many there are and the line of the first.
    changes: BTreeMap<(Drift, String), (usize, usize)>,
    invalid: usize,
    first_fault: Option<String>,
}

pub(super) fn run(
    policies: [Policy; 2],
    path: &Path,
    extent: Extent,
    style: Style,
) -> Result<Status, Status> {
    let name = path.display().to_string().escape_debug().to_string();
    let file = File::open(path)
        .and_then(|file| if path.is_dir() { Err(io::ErrorKind::IsADirectory.into()) } else { Ok(file) })
        .map_err(|error| Status::BadInput.report(format_args!("cannot read `{name}`: {error}")))?;
    let packs = policies.map(|policy| Interpreter::new(policy.without_a_model()));
    let mut totals = Totals::default();
    let written = totals.replay(file, packs.each_ref(), extent, style).and_then(|()| totals.write(style));
    let status = if totals.changes.is_empty() { Status::Done } else { Status::Failed };
    written.map_err(|error| Status::of_io(&error).max(status))?;
    Ok(match (totals.first_fault, totals.invalid) {
        (None, _) => status,
        (Some(fault), 1) => Status::BadInput.report(format_args!("`{name}`: {fault}")),
        (Some(fault), lines) => {
            Status::BadInput.report(format_args!("{lines} lines of `{name}` are no events; {fault}"))
        }
    })
}

/// The event on a line, if it has one, and whether that is whole.
fn read(line: &[u8]) -> Result<Option<(OwnedValue, bool)>, String> {
    if line.trim_ascii().is_empty() {
        return Ok(None);
    }
    Ok(match Record::parse(line) {
        Some(record) => record.event().map(|event| (event, !record.is_partial())),
        None => Some((parse_owned(line)?, true)),
    })
}

impl Totals {
    fn replay(
        &mut self,
        file: File,
        packs: [&Interpreter; 2],
        extent: Extent,
        style: Style,
    ) -> io::Result<()> {
        let (mut lines, mut out) = (Lines::new(AsUtf8::new(file)), BufWriter::new(io::stdout().lock()));
        let (surroundings, mut states) =
            (Surroundings::of(&packs), [(); 2].map(|()| State::with_max_sessions(usize::MAX)));
        for number in 1.. {
            let Some(line) = lines.next(|| Ok(()))? else { break };
            // A masked event is decided too, so that it counts towards the limits.
            let decided = read(line).and_then(|found| {
                let Some((json, is_whole)) = found else { return Ok(None) };
                let event = surroundings.event(&json)?;
                let decisions = [0, 1]
                    .map(|side| decision_json(&packs[side].check_with(&event, &mut states[side]), &event));
                Ok(Some((json, is_whole, decisions)))
            });
            match decided {
                Ok(None) => {}
                Ok(Some((event, is_whole, decisions))) => {
                    self.events += 1;
                    self.masked += usize::from(!is_whole);
                    let [old, new] = decisions.each_ref().map(|json| json.as_value().get("verdict"));
                    if is_whole
                        && (extent == Extent::Decisions || old != new)
                        && let Some(change) =
                            Change::of(Example { history: Vec::new(), event }, decisions, packs)
                    {
                        if style == Style::Json {
                            write_json(&change, &mut out)?;
                        }
                        self.changes.entry((change.drift, change.heading)).or_insert((0, number)).0 += 1;
                    }
                }
                Err(fault) => {
                    self.invalid += 1;
                    self.first_fault.get_or_insert_with(|| format!("line {number}: {fault}"));
                }
            }
        }
        out.flush()
    }

    /// Recorded events may hold secrets, so only their lines are named.
    fn write(&self, style: Style) -> io::Result<()> {
        let mut out = style.summary_stream();
        let mut changes: Vec<_> = self.changes.iter().collect();
        changes.sort_by_key(|((drift, _), (count, _))| (drift, Reverse(count)));
        for ((drift, heading), (count, first)) in &changes {
            writeln!(out, "{count:>7} {drift}: {heading}, first on line {first}")?;
        }
        let counts = tally(changes.iter().map(|((drift, _), (count, _))| (*drift, *count)));
        let unchanged =
            self.events - self.masked - changes.iter().map(|(_, (count, _))| count).sum::<usize>();
        let plural = if self.events == 1 { "" } else { "s" };
        writeln!(
            out,
            "{} event{plural}: {counts}, {unchanged} unchanged, {} unknown as masked or cut",
            self.events, self.masked
        )
    }
}
