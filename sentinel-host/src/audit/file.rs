//! A log file that many processes append to.
//!
//! A writer locks the file, and if its length is not what this writer left, reads its end to find the
//! chain's latest record. So the file is all the state there is, and a crash can tear only its last line.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::thread;
use std::time::{Duration, Instant};

use super::chain::{self, Link};
use super::{Batch, Sink, action};
use crate::files::{self, Identity};

/// How long another process may keep the file locked.
const LOCK_TIMEOUT: Duration = Duration::from_secs(5);
/// How much of the file's end is read at first, and at most.
const TAIL_BYTES: u64 = 4 << 10;
const MAX_TAIL_BYTES: u64 = 64 << 20;

/// Appends records to a file, which other processes may append to as well.
pub struct LogFile {
    path: PathBuf,
    file: File,
    identity: Identity,
    /// The length at which this writer left the file, or `None` if it does not know how the file ends.
    length: Option<u64>,
    max_bytes: Option<u64>,
    syncs: bool,
}

impl LogFile {
    /// Opens the log at `path`, or creates one that only this user can read.
    pub fn open(path: impl AsRef<Path>) -> io::Result<Self> {
        let opened = std::path::absolute(&path).and_then(|path| {
            let (file, identity) = open(&path)?;
            Ok(Self { path, file, identity, length: None, max_bytes: None, syncs: false })
        });
        opened.map_err(files::blame("cannot open the audit log", path.as_ref()))
    }

    /// Once the file has `max_bytes`, gives it the name `PATH.N`, where N is its last record's `seq`, and
    /// starts a new one. No file is ever deleted.
    #[must_use]
    pub fn rotate_at(self, max_bytes: u64) -> Self {
        Self { max_bytes: Some(max_bytes), ..self }
    }

    /// Waits for the disk after each step, so that a record outlasts a loss of power too.
    #[must_use]
    pub fn sync(self, sync: bool) -> Self {
        Self { syncs: sync, ..self }
    }

    /// Locks the file that now has the log's name, and returns its length.
    fn lock_current(&mut self, link: &mut Link) -> io::Result<u64> {
        let deadline = Instant::now() + LOCK_TIMEOUT;
        loop {
            lock(&self.file, deadline)?;
            match fs::metadata(&self.path) {
                Ok(metadata) if Identity::of(&metadata) == self.identity => return Ok(metadata.len()),
                Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
                _ => {}
            }
            // It was rotated. Should the new file be empty, the chain goes on from the end of this one.
            if let Some(last) = Tail::read(&self.file, self.file.metadata()?.len())?.last {
                *link = last;
            }
            (self.file, self.identity) = open(&self.path)?;
            self.length = None;
        }
    }

    fn append_locked(&mut self, batch: &mut Batch<'_>) -> io::Result<()> {
        let mut length = self.lock_current(&mut batch.link)?;
        let mut tail =
            if self.length.take() == Some(length) { None } else { Some(Tail::read(&self.file, length)?) };
        if let Some(last) = tail.as_mut().and_then(|tail| tail.last.take()) {
            batch.link = last;
        }
        let is_torn = tail.as_ref().is_some_and(|tail| tail.torn_lines > 0);
        if !is_torn && length > 0 && self.max_bytes.is_some_and(|max_bytes| length >= max_bytes) {
            self.rotate(batch.link.seq)?;
            (length, tail) = (0, None);
        }
        // A pipe always looks empty.
        if length == 0 && batch.link.seq > 0 && self.file.metadata()?.is_file() {
            batch.note(action::CONTINUED, |_| {});
        }
        if let Some(Tail { is_open, torn_lines, .. }) = tail {
            if is_open {
                batch.break_line();
            }
            if torn_lines > 0 {
                batch.note(action::RECOVERED, |record| record.put("torn_lines", torn_lines));
            }
        }
        let lines = batch.lines();
        self.file.write_all(lines)?;
        if self.syncs {
            self.file.sync_data()?;
        }
        self.length = Some(length + lines.len() as u64);
        Ok(())
    }

    /// The new file is locked before it gets the log's name, and the name is never missing. So no other
    /// writer can find the log empty and start a chain of its own.
    fn rotate(&mut self, last_seq: u64) -> io::Result<()> {
        let mut names = (0..).map(|copy| match copy {
            0 => self.path.with_added_extension(format!("{last_seq:012}")),
            _ => self.path.with_added_extension(format!("{last_seq:012}-{copy}")),
        });
        let link = |name: PathBuf| match fs::hard_link(&self.path, &name) {
            // A rotation that a crash cut short has left this very file there.
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                fs::metadata(name).is_ok_and(|it| Identity::of(&it) == self.identity).then_some(Ok(()))
            }
            linked => Some(linked),
        };
        names.find_map(link).transpose()?;
        let fresh = self.path.with_added_extension("next");
        let (file, identity) = open(&fresh)?;
        lock(&file, Instant::now() + LOCK_TIMEOUT)?;
        fs::rename(fresh, &self.path)?;
        (self.file, self.identity) = (file, identity);
        Ok(())
    }
}

impl Sink for LogFile {
    fn append(&mut self, batch: &mut Batch<'_>) -> io::Result<()> {
        let appended = self.append_locked(batch);
        appended.and(self.file.unlock()).map_err(files::blame("cannot write the audit log", &self.path))
    }
}

fn open(path: &Path) -> io::Result<(File, Identity)> {
    let file = files::private().read(true).append(true).create(true).open(path)?;
    let identity = Identity::of(&file.metadata()?);
    Ok((file, identity))
}

/// Not a plain `lock`, or one stopped process would hang every guard.
fn lock(file: &File, deadline: Instant) -> io::Result<()> {
    loop {
        match file.try_lock() {
            Err(fs::TryLockError::WouldBlock) if Instant::now() < deadline => {
                thread::sleep(Duration::from_micros(fastrand::u64(..400)));
            }
            Err(fs::TryLockError::WouldBlock) => {
                return Err(io::Error::other("another process keeps it locked"));
            }
            locked => return Ok(locked?),
        }
    }
}

/// How a file ends.
struct Tail {
    last: Option<Link>,
    /// How many lines after that are no record.
    torn_lines: u64,
    /// Whether the last newline is missing.
    is_open: bool,
}

impl Tail {
    fn read(mut file: &File, length: u64) -> io::Result<Self> {
        let mut span = TAIL_BYTES.min(length);
        loop {
            let mut bytes = Vec::new();
            if span > 0 {
                file.seek(SeekFrom::Start(length - span))?;
                file.take(span).read_to_end(&mut bytes)?;
            }
            let tail = Self::of(&bytes);
            // With no whole record, it must at least start like one, or it is some other file.
            if tail.last.is_some() || (span == length && chain::could_start_log(&bytes)) {
                return Ok(tail);
            } else if span == length || span >= MAX_TAIL_BYTES {
                return Err(io::Error::new(
                    ErrorKind::InvalidData,
                    "it is not empty, and holds no record of Sentinel's",
                ));
            }
            span = (span * 4).min(length);
        }
    }

    /// A line of which `bytes` has only the end is no JSON, so it is not taken for a record.
    fn of(bytes: &[u8]) -> Self {
        let mut tail =
            Self { last: None, torn_lines: 0, is_open: bytes.last().is_some_and(|&last| last != b'\n') };
        for line in
            bytes.rsplit(|&byte| byte == b'\n').map(<[u8]>::trim_ascii).filter(|line| !line.is_empty())
        {
            tail.last = chain::is_sealed(line).and_then(|_| serde_json::from_slice(line).ok());
            if tail.last.is_some() {
                break;
            }
            tail.torn_lines += 1;
        }
        tail
    }
}
