//! The commands that `sentinel` runs over the interpreter, and a built program over its own packs.

mod audit;
mod config;
mod diagnostics;
mod operator;
#[cfg(feature = "otlp")]
mod otlp;
mod program;
mod settings;

use std::fmt::Display;
use std::io::{self, ErrorKind, Write};
use std::process::ExitCode;

use clap::{Args, Subcommand};
pub use program::{BakedPack, program_main};
pub use settings::Settings;

use crate::hook::{Hook, InstallHook};
use crate::mcp::Mcp;
use crate::serve::Serve;
pub use crate::serve::{Compiled, Source};
use crate::{EvalSummary, Guard, GuardBuilder};

/// The host's commands. `P` is how the program is told its packs.
#[derive(Subcommand)]
// Only the chosen command's arguments are built, which a hook's start shows. They are built last, so a doc
// comment on a struct of arguments would replace the command's own description.
#[command(defer = true)]
pub enum Command<P: Args> {
    /// Decide events: JSON Lines on standard input, a decision for each on standard output
    #[command(after_help = "Example:\n  sentinel eval agent.yaml --audit audit.jsonl < events.jsonl")]
    Eval {
        #[command(flatten)]
        packs: P,
        #[command(flatten)]
        settings: Settings,
    },
    /// Answer one call of a coding agent's hook, on standard input
    #[command(after_help = "Example:\n  sentinel hook coding-agent.yaml --agent gemini < call.json")]
    Hook {
        #[command(flatten)]
        packs: P,
        #[command(flatten)]
        hook: Hook,
    },
    /// Add `hook`, with these arguments, to a coding agent's settings
    #[command(after_help = "Example:\n  sentinel install-hook coding-agent.yaml --agent claude")]
    InstallHook(InstallHook<P>),
    /// Stand between an MCP client and a server on standard input and output
    #[command(after_help = "Example:\n  sentinel mcp agent.yaml -- mcp-server-filesystem ~/notes")]
    Mcp {
        #[command(flatten)]
        packs: P,
        #[command(flatten)]
        proxy: Mcp,
    },
    /// Answer `POST /v1/check` over HTTP, with approvals and a dashboard
    #[command(
        after_help = "Example:\n  sentinel serve agent.yaml --listen 127.0.0.1:8000 --audit audit.jsonl"
    )]
    Serve {
        #[command(flatten)]
        packs: P,
        #[command(flatten)]
        server: Serve,
    },
    /// Check, search or sum up an audit log
    #[command(subcommand, after_help = "Example:\n  sentinel audit verify audit.jsonl")]
    Audit(audit::Audit),
    /// List and answer held calls
    #[command(after_help = "Example:\n  sentinel approvals list --state state.db")]
    Approvals(operator::WithStore<operator::Approvals>),
    /// Block every call, or those of one agent, ahead of every rule
    #[command(after_help = "Example:\n  sentinel kill-switch status --state state.db")]
    KillSwitch(operator::WithStore<operator::Switch>),
    /// Read the results that rules quarantined
    #[command(after_help = "Example:\n  sentinel quarantine list --state state.db")]
    Quarantine(operator::WithStore<operator::Quarantine>),
}

impl<P: Args> Command<P> {
    /// `load` reports its own faults. `source` is for packs that can be compiled again.
    pub fn run(
        self,
        load: impl Fn(&P) -> Result<GuardBuilder, Status>,
        source: impl FnOnce(P) -> Option<Box<dyn Source>>,
    ) -> Result<Status, Status> {
        match self {
            Self::Eval { packs, settings } => eval(load(&packs)?, &settings),
            Self::Hook { packs, hook } => Ok(hook.run(|| load(&packs))),
            Self::InstallHook(command) => command.run(),
            Self::Mcp { packs, proxy } => proxy.run(load(&packs)?),
            Self::Serve { packs, server } => server.run(load(&packs)?, source(packs)),
            Self::Audit(command) => command.run(),
            Self::Approvals(command) => command.run(),
            Self::KillSwitch(command) => command.run(),
            Self::Quarantine(command) => command.run(),
        }
        .map_err(|error| Status::of_io(&error))
    }
}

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
        tell(format_args!("error: {error}"));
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

/// Writes a line to standard error. With that gone, the status is all that is left to tell.
pub(crate) fn tell(line: impl Display) {
    let _ = writeln!(io::stderr(), "{line}");
}

fn eval(builder: GuardBuilder, settings: &Settings) -> io::Result<Status> {
    let setup = settings.resolve()?;
    // With no shared store, nobody could answer a held call or read a quarantined result.
    let builder = if setup.state.is_some() {
        builder.approver(crate::approval::Queue)
    } else {
        builder.__without_quarantine()
    };
    let running = setup.start(builder)?;
    Ok(match crate::eval(&running, io::stdin().lock(), io::stdout().lock())? {
        EvalSummary { first_fault: None, .. } => Status::Done,
        EvalSummary { first_fault: Some(fault), invalid_lines: 1 } => Status::BadInput.report(fault),
        EvalSummary { first_fault: Some(fault), invalid_lines } => {
            Status::BadInput.report(format_args!("{invalid_lines} lines were not events; {fault}"))
        }
    })
}

/// A command's guard. Dropping it waits for the judgements and spans that are still on their way.
pub(crate) struct Running {
    guard: Guard,
    _diagnostics: diagnostics::Diagnostics,
}

impl std::ops::Deref for Running {
    type Target = Guard;

    fn deref(&self) -> &Guard {
        &self.guard
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.guard.finish();
    }
}
