//! The commands that `sentinel` runs over the interpreter, and a built program over its own packs.

mod program;

use std::fmt::Display;
use std::io::{self, ErrorKind, Write};
use std::process::ExitCode;

pub use program::{BakedPack, program_main};
use sentinel_runtime::Rulepack;

/// How a command ended, which is its exit status.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Done = 0,
    /// A pack, a test, a comparison or a verification failed.
    Failed = 1,
    /// Wrong usage, or input that could not be read.
    BadInput = 2,
}

impl Status {
    /// Tells the user what went wrong.
    pub fn report(self, error: impl Display) -> Self {
        // With standard error gone, the status is all that is left to tell.
        let _ = writeln!(io::stderr(), "error: {error}");
        self
    }

    /// The status after an I/O error. A reader that has seen enough is no fault.
    pub fn of_io(error: &io::Error) -> Self {
        if error.kind() == ErrorKind::BrokenPipe { Self::Done } else { Self::BadInput.report(error) }
    }
}

impl From<Status> for ExitCode {
    fn from(status: Status) -> Self {
        Self::from(status as u8)
    }
}

/// Decides the events on standard input.
pub fn eval(pack: &impl Rulepack) -> Status {
    match crate::eval(pack, io::stdin().lock(), io::stdout().lock()) {
        Ok(crate::EvalSummary { first_fault: None, .. }) => Status::Done,
        Ok(crate::EvalSummary { first_fault: Some(fault), invalid_lines: 1 }) => {
            Status::BadInput.report(fault)
        }
        Ok(crate::EvalSummary { first_fault: Some(fault), invalid_lines }) => {
            Status::BadInput.report(format_args!("{invalid_lines} lines were not events; {fault}"))
        }
        Err(error) => Status::of_io(&error),
    }
}
