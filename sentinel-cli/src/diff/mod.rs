//! `sentinel diff`.

mod replay;

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use clap::{Args, ValueEnum};
use sentinel_build::__private::{Change, Checks, Comparison, Drift, Extent, Policy, compare};
use sentinel_host::commands::Status;
use sentinel_runtime::AsValue;

use crate::packs::{self, Reading};

#[derive(Args)]
pub(crate) struct Diff {
    /// The pack as it was: a rule file, or a directory of them
    old: PathBuf,
    /// The pack as it is to be, in any format
    new: PathBuf,
    #[command(flatten)]
    reading: Reading,
    /// Replay these events, or this audit log, instead of comparing the packs on every possible event
    #[arg(long, value_name = "FILE")]
    events: Option<PathBuf>,
    /// Compare only verdicts, and not which rule decides, its message or its rewrites
    #[arg(long)]
    verdicts: bool,
    /// How to write the changes
    #[arg(long, value_enum, default_value_t = Style::Human)]
    format: Style,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Style {
    /// Each change and an example, and then a summary
    Human,
    /// One `{event, old, new}` a line, and the summary on standard error
    Json,
}

impl Diff {
    pub(crate) fn run(&self) -> Result<Status, Status> {
        let [old, new] = [&self.old, &self.new].map(|path| self.load(path));
        let (old, new) = (old?, new?);
        let extent = if self.verdicts { Extent::Verdicts } else { Extent::Decisions };
        if let Some(events) = &self.events {
            return replay::run([old, new], events, extent, self.format);
        }
        let comparison = compare(&old, &new, extent);
        let is_equivalent = comparison.changes.is_empty() && comparison.unknown.is_empty();
        // What is not proved the same must not pass a gate.
        let status = if is_equivalent { Status::Done } else { Status::Failed };
        Ok(self.write(&comparison).map_or_else(|error| Status::of_io(&error).max(status), |()| status))
    }

    /// Warnings are for `check`: those of the old pack would only bury the changes.
    fn load(&self, path: &PathBuf) -> Result<Policy, Status> {
        let compilation = self.reading.compile(std::slice::from_ref(path), Checks::default());
        if compilation.policy.is_none() {
            packs::show(&compilation.diagnostics);
        }
        packs::into_policy(compilation)
    }

    fn write(&self, comparison: &Comparison) -> io::Result<()> {
        let mut out = BufWriter::new(io::stdout().lock());
        for change in &comparison.changes {
            match self.format {
                Style::Human => writeln!(out, "{change}\n")?,
                Style::Json => write_json(change, &mut out)?,
            }
        }
        out.flush()?;
        let mut out = self.format.summary_stream();
        comparison.unknown.iter().try_for_each(|doubt| writeln!(out, "unknown: {doubt}"))?;
        let Comparison { changes, unknown, verdicts_agree } = comparison;
        if changes.is_empty() && unknown.is_empty() {
            let what = if self.verdicts { "verdict" } else { "decision" };
            return writeln!(out, "equivalent: every event gets the same {what}");
        }
        let counts = tally(changes.iter().map(|change| (change.drift, 1)));
        let proved = if *verdicts_agree { "; no event gets another verdict" } else { "" };
        writeln!(out, "{counts}, {} unknown{proved}", unknown.len())
    }
}

impl Style {
    fn summary_stream(self) -> Box<dyn Write> {
        if self == Self::Human { Box::new(io::stdout()) } else { Box::new(io::stderr()) }
    }
}

/// Such as "2 loosened, 0 tightened, 1 with the same verdict".
fn tally(counts: impl Iterator<Item = (Drift, usize)>) -> String {
    let mut sums = [0; 3];
    counts.for_each(|(drift, count)| sums[drift as usize] += count);
    format!("{} loosened, {} tightened, {} with the same verdict", sums[0], sums[1], sums[2])
}

fn write_json(Change { example, old, new, .. }: &Change, out: &mut impl Write) -> io::Result<()> {
    write!(out, r#"{{"event":{},"old":{old},"new":{new}"#, example.event)?;
    if !example.history.is_empty() {
        write!(out, r#","history":{}"#, example.history.as_value())?;
    }
    writeln!(out, "}}")
}
