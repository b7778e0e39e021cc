//! The commands that read an audit log.

use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Subcommand};
use sentinel_runtime::{Timestamp, Verdict};

use super::{Status, tell};
use crate::audit::{self, Record, Records, Verification};
use crate::files;
use crate::text::count;
use crate::wire::codec::{self, VERDICTS};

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
}

#[derive(Args, Default)]
pub struct Filter {
    /// The deciding rule has this tag
    #[arg(long)]
    tag: Vec<String>,
    /// This rule decided or fired
    #[arg(long, value_name = "ID")]
    rule: Vec<String>,
    /// The verdict is this
    #[arg(long, value_parser = PossibleValuesParser::new(VERDICTS.map(Verdict::as_str)).map(|it| codec::verdict_named(&it)))]
    verdict: Vec<Option<Verdict>>,
    /// The action is this, such as `call_would_deny`
    #[arg(long)]
    action: Vec<String>,
    /// The call was in this session
    #[arg(long, value_name = "ID")]
    session: Vec<String>,
    /// The call was to this tool
    #[arg(long, value_name = "NAME")]
    tool: Vec<String>,
    /// At or after this time: RFC 3339, a date or time in UTC, or a span before now such as `2h`
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    since: Option<Timestamp>,
    /// Before this time
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    until: Option<Timestamp>,
}

impl Audit {
    pub(super) fn run(self) -> io::Result<Status> {
        match self {
            Self::Verify { files } => verify(&files),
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

impl Filter {
    fn admits(&self, record: &Record) -> bool {
        fn any<'r>(wanted: &[String], mut found: impl Iterator<Item = &'r str>) -> bool {
            wanted.is_empty() || found.any(|found| wanted.iter().any(|wanted| wanted == found))
        }
        any(&self.tag, record.list("tags"))
            && any(&self.rule, record.rule().into_iter().chain(record.list("fired")))
            && any(&self.action, record.text("action").into_iter())
            && any(&self.session, record.text("session_id").into_iter())
            && any(&self.tool, record.text("tool_name").into_iter())
            && (self.verdict.is_empty() || self.verdict.contains(&record.verdict()))
            && self.since.is_none_or(|since| record.time().is_some_and(|time| time >= since))
            && self.until.is_none_or(|until| record.time().is_some_and(|time| time < until))
    }
}

fn parse_time(text: &str) -> Result<Timestamp, &'static str> {
    let in_utc = |time: jiff::civil::DateTime| jiff::tz::Offset::UTC.to_timestamp(time).ok();
    let ago = |span: jiff::Span| {
        let span = span.abs().to_duration(jiff::SpanRelativeTo::days_are_24_hours()).ok()?;
        jiff::Timestamp::now().checked_sub(span).ok()
    };
    let time = (text.parse::<jiff::Timestamp>().ok())
        .or_else(|| in_utc(text.parse().ok()?))
        .or_else(|| ago(text.parse().ok()?));
    let time = time.ok_or("write a time such as `2026-01-31T09:00:00Z`, `2026-01-31` or `2h`")?;
    Ok(Timestamp::from_unix_nanos(time.as_nanosecond()))
}

/// The file as it is now. A line that a live guard is still writing is not part of it.
fn open(path: &Path) -> io::Result<impl Read> {
    let file = File::open(path)?;
    if !file.metadata()?.is_file() {
        return Ok(file.take(u64::MAX));
    }
    // Without the lock, the worst is a last line that looks torn.
    let _ = (0..1_000).find(|_| file.try_lock_shared().inspect_err(|_| std::thread::yield_now()).is_ok());
    let length = file.metadata()?.len();
    let _ = file.unlock();
    Ok(file.take(length))
}

pub(super) fn each_record(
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
    for path in paths {
        let found = open(path).and_then(|log| audit::verify(log, earlier.as_ref()));
        let (found, name) = (found.map_err(files::blame("cannot read", path))?, path.display());
        for line in &found.torn_lines {
            writeln!(out, "{name}: line {line} was torn by a crash; the chain goes on after it")?;
        }
        if let Some((line, fault)) = &found.fault {
            // The status is the result, so a closed pipe must not change it.
            let _ = writeln!(out, "{name}: line {line}: {fault}");
            return Ok(Status::Failed);
        }
        let start = if found.is_continuation && earlier.is_none() {
            ", continuing a file that was not checked"
        } else {
            ""
        };
        let end = found.last_hash().map(|hash| format!("; last hash {hash}")).unwrap_or_default();
        writeln!(out, "{name}: {} intact{start}{end}", count(found.records, "record"))?;
        earlier = Some(found);
    }
    Ok(Status::Done)
}
