//! The audit log: JSON Lines with secrets masked, each record chained to the one before by its hash.

mod chain;
mod file;
#[cfg(feature = "commands")]
mod filter;
mod log;
pub(crate) mod mask;
mod record;
mod secrets;
mod verify;

use std::io::{self, Write};

pub use chain::Batch;
pub use file::LogFile;
#[cfg(feature = "commands")]
pub(crate) use filter::Filter;
pub(crate) use log::{FollowUp, Log, Notes};
pub use record::{Record, Records};
pub use verify::{Fault, Verification, verify};

/// A place for audit records. Each sink has a chain of its own.
pub trait Sink: Send {
    /// Writes the records of one step. If it fails, the call does not go ahead.
    fn append(&mut self, batch: &mut Batch<'_>) -> io::Result<()>;
}

/// Writes records to standard output.
#[derive(Clone, Copy, Debug, Default)]
pub struct Stdout;

impl Sink for Stdout {
    fn append(&mut self, batch: &mut Batch<'_>) -> io::Result<()> {
        let mut out = io::stdout().lock();
        out.write_all(batch.lines()).and_then(|()| out.flush())
    }
}

impl<F: FnMut(&[u8]) -> io::Result<()> + Send> Sink for F {
    fn append(&mut self, batch: &mut Batch<'_>) -> io::Result<()> {
        self(batch.lines())
    }
}

/// The `action` of each kind of record. All but the last four are Edictum's.
pub(crate) mod action {
    pub(crate) const ALLOWED: &str = "call_allowed";
    pub(crate) const DENIED: &str = "call_denied";
    pub(crate) const WOULD_DENY: &str = "call_would_deny";
    pub(crate) const APPROVAL_REQUESTED: &str = "call_approval_requested";
    pub(crate) const APPROVAL_GRANTED: &str = "call_approval_granted";
    pub(crate) const APPROVAL_DENIED: &str = "call_approval_denied";
    pub(crate) const APPROVAL_TIMEOUT: &str = "call_approval_timeout";
    pub(crate) const EXECUTED: &str = "call_executed";
    pub(crate) const FAILED: &str = "call_failed";
    pub(crate) const JUDGED: &str = "call_judged";
    pub(crate) const VERSION_CHANGED: &str = "policy_version_changed";
    pub(crate) const CONTINUED: &str = "log_continued";
    pub(crate) const RECOVERED: &str = "log_recovered";
}
