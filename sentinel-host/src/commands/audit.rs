//! The commands that read an audit log.

use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use clap::Subcommand;

use super::{Status, tell};
use crate::audit::{self, Fault, Filter, Record, Records, Verification};
use crate::files;
use crate::report::Summary;
use crate::text::count;

const LOCK_ATTEMPTS: usize = 1_000;

#[derive(Subcommand)]
pub enum Audit {
    /// Check the hash chain, and name the first line that was edited, removed or reordered
    #[command(after_help = "Example:\n  sentinel audit verify audit.jsonl.0* audit.jsonl")]
    Verify {
        /// The log, after any files that were rotated out of it, oldest first
        #[arg(required = true, value_name = "FILE")]
        files: Vec<PathBuf>,
    },
    /// Write the records that meet every filter. A filter given twice takes either value
    #[command(
        after_help = "Example:\n  sentinel audit query audit.jsonl --tag pii --verdict block --since 2026-01-01"
    )]
    Query {
        /// The log
        #[arg(required = true, value_name = "FILE")]
        files: Vec<PathBuf>,
        #[command(flatten)]
        filter: Filter,
    },
    /// Sum up a log in one HTML file that needs nothing else
    #[command(after_help = "Example:\n  sentinel audit report audit.jsonl --since 7d -o report.html")]
    Report {
        /// The log
        #[arg(required = true, value_name = "FILE")]
        files: Vec<PathBuf>,
        /// The file to write [default: standard output]
        #[arg(short, long, value_name = "OUT.html")]
        output: Option<PathBuf>,
        #[command(flatten)]
        filter: Filter,
    },
}

impl Audit {
    pub(super) fn run(self) -> io::Result<Status> {
        match self {
            Self::Verify { files } => verify(&files),
            Self::Report { files, output, filter } => report(&files, output.as_deref(), &filter),
            Self::Query { files, filter } => {
                let mut out = BufWriter::new(io::stdout().lock());
                each_record(&files, &filter, |_, line| {
                    out.write_all(line).and_then(|()| out.write_all(b"\n"))
                })?;
                out.flush().map(|()| Status::Done)
            }
        }
    }
}

/// The file as it is now. A line that a live guard is still writing is not part of it.
fn open(path: &Path) -> io::Result<impl Read> {
    let file = File::open(path)?;
    if !file.metadata()?.is_file() {
        return Ok(file.take(u64::MAX));
    }
    // Without the lock, the worst is a last line that looks torn.
    let _ =
        (0..LOCK_ATTEMPTS).find(|_| file.try_lock_shared().inspect_err(|_| std::thread::yield_now()).is_ok());
    let length = file.metadata()?.len();
    let _ = file.unlock();
    Ok(file.take(length))
}

fn each_record(
    paths: &[PathBuf],
    filter: &Filter,
    mut visit: impl FnMut(&Record, &[u8]) -> io::Result<()>,
) -> io::Result<()> {
    for path in paths {
        let unreadable = files::blame("cannot read", path);
        let mut records = Records::new(open(path).map_err(&unreadable)?);
        while let Some(record) = records.next().transpose().map_err(&unreadable)? {
            if filter.admits(&record) {
                visit(&record, records.line())?;
            }
        }
        if records.skipped() > 0 {
            let lines = count(records.skipped(), "line");
            tell(format_args!(
                "warning: `{}` has {lines} with no record; `audit verify` tells where",
                path.display()
            ));
        }
    }
    Ok(())
}

fn verify(paths: &[PathBuf]) -> io::Result<Status> {
    let (mut out, mut earlier) = (io::stdout().lock(), None::<Verification>);
    // The status is the result, so a closed pipe must not cut the work short.
    let mut say = |line: String| drop(writeln!(out, "{line}"));
    for path in paths {
        let found = open(path).and_then(|log| audit::verify(log, earlier.as_ref()));
        let (found, name) = (found.map_err(files::blame("cannot read", path))?, path.display());
        for line in &found.torn_lines {
            say(format!("{name}: line {line} was torn by a crash; the chain goes on after it"));
        }
        if let Some(Fault { line, reason }) = &found.fault {
            say(format!("{name}: line {line}: {reason}"));
            return Ok(Status::Failed);
        }
        let start = if found.is_continuation && earlier.is_none() {
            ", continuing a file that was not checked"
        } else {
            ""
        };
        let end = found.last_hash().map(|hash| format!("; last hash {hash}")).unwrap_or_default();
        say(format!("{name}: {} intact{start}{end}", count(found.records, "record")));
        earlier = Some(found);
    }
    Ok(Status::Done)
}

fn report(paths: &[PathBuf], output: Option<&Path>, filter: &Filter) -> io::Result<Status> {
    let is_output = |path: &PathBuf| {
        path.canonicalize().is_ok_and(|path| output.and_then(|it| it.canonicalize().ok()) == Some(path))
    };
    if paths.iter().any(is_output) {
        return Err(io::Error::other("the report would overwrite the log; give `-o` another file"));
    }
    let (mut summary, mut html) = (Summary::for_report(), Vec::new());
    each_record(paths, filter, |record, _| {
        summary.add(record);
        Ok(())
    })?;
    let names: Vec<_> =
        paths.iter().map(|path| path.file_name().unwrap_or_default().to_string_lossy()).collect();
    summary.write_report(&names.join(", "), &mut html)?;
    match output {
        Some(path) => std::fs::write(path, html).map_err(files::blame("cannot write", path))?,
        None => io::stdout().write_all(&html)?,
    }
    Ok(Status::Done)
}
