//! The operator's commands.

use std::ffi::OsString;
use std::io::{self, ErrorKind, Write};
use std::path::PathBuf;

use clap::{Args, Subcommand};

use super::settings::Location;
use super::{Settings, Status, tell};
use crate::Operator;
use crate::approval::Request;
use crate::text::{self, Inert, Time};

// A command, and the store that it works on.
#[derive(Args)]
pub struct WithStore<C: Subcommand> {
    /// The guard's store: an SQLite file, or a `redis://` URL [default: that of this user's hooks]
    #[arg(long, global = true, value_name = "PATH|URL")]
    state: Option<OsString>,
    /// Take the store from this file of settings
    #[arg(long, global = true, value_name = "FILE")]
    config: Option<PathBuf>,
    #[command(subcommand)]
    command: C,
}

pub trait Operation: Subcommand {
    fn run(self, operator: &Operator, out: &mut dyn Write) -> io::Result<()>;
}

impl<C: Operation> WithStore<C> {
    pub(super) fn run(self) -> io::Result<Status> {
        let settings = Settings { state: self.state, config: self.config, ..Settings::default() };
        let location = if let Some(location) = settings.resolve()?.state {
            if let Location::File(path) = &location
                && !path.exists()
            {
                tell(format_args!(
                    "warning: `{}` did not exist, so no running guard uses it",
                    path.display()
                ));
            }
            location
        } else {
            tell(format_args!(
                "note: using the store of this user's hooks, `{}`",
                Location::of_user()?.display()
            ));
            Location::create_for_user()?
        };
        match self.command.run(&Operator::new(location.open()?), &mut io::stdout().lock()) {
            Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::AlreadyExists) => {
                Ok(Status::Failed.report(error))
            }
            done => done.map(|()| Status::Done),
        }
    }
}

#[derive(Subcommand)]
pub enum Approvals {
    /// Show the calls that wait for an answer, oldest first
    #[command(after_help = "Example:\n  sentinel approvals list --state state.db")]
    List {
        /// Write one JSON object a line
        #[arg(long)]
        json: bool,
    },
    /// Let a held call go ahead, once
    #[command(after_help = "Example:\n  sentinel approvals approve ID --by ann --state state.db")]
    Approve(Answering),
    /// Block a held call
    #[command(after_help = "Example:\n  sentinel approvals deny ID --state state.db")]
    Deny(Answering),
}

#[derive(Args)]
pub struct Answering {
    /// The request, as `list` shows it
    id: String,
    /// Who answers, for the audit log [default: this user's name]
    #[arg(long, value_name = "NAME")]
    by: Option<String>,
}

impl Operation for Approvals {
    fn run(self, operator: &Operator, out: &mut dyn Write) -> io::Result<()> {
        match self {
            Self::List { json } => operator.pending()?.iter().try_for_each(|request| {
                if json { writeln!(out, "{}", serde_json::to_string(request)?) } else { show(request, out) }
            }),
            Self::Approve(Answering { id, by }) => operator
                .approve(&id, &by.unwrap_or_else(text::user_name))
                .and_then(|()| writeln!(out, "approved {id}")),
            Self::Deny(Answering { id, by }) => operator
                .deny(&id, &by.unwrap_or_else(text::user_name))
                .and_then(|()| writeln!(out, "denied {id}")),
        }
    }
}

fn show(request: &Request, out: &mut dyn Write) -> io::Result<()> {
    let (id, verdict, rule) = (request.id(), request.verdict(), Inert(request.rule().unwrap_or("-")));
    writeln!(out, "{id}  {verdict}  {rule}  until {}", Time(request.expires_at()))?;
    request.message().map_or(Ok(()), |message| writeln!(out, "  {}", Inert(message)))?;
    write!(out, "{}", request.summary())
}

#[derive(Subcommand)]
pub enum Switch {
    /// Block from now on
    #[command(after_help = "Example:\n  sentinel kill-switch on --reason 'Incident 42' --state state.db")]
    On {
        /// Stop only the events whose `agent.id` is this
        #[arg(long, value_name = "ID")]
        agent: Option<String>,
        /// The message of each block
        #[arg(long)]
        reason: Option<String>,
    },
    /// Stop blocking
    #[command(after_help = "Example:\n  sentinel kill-switch off --state state.db")]
    Off {
        /// Lift this agent's switch, instead of the one for everyone
        #[arg(long, value_name = "ID")]
        agent: Option<String>,
    },
    /// Show the switches that are on
    #[command(after_help = "Example:\n  sentinel kill-switch status --state state.db")]
    Status,
}

impl Operation for Switch {
    fn run(self, operator: &Operator, out: &mut dyn Write) -> io::Result<()> {
        match self {
            Self::On { agent, reason } => operator.stop(agent.as_deref(), reason.as_deref())?,
            Self::Off { agent } => operator.resume(agent.as_deref())?,
            Self::Status => {}
        }
        let switches = operator.kill_switches()?;
        if switches.is_empty() {
            writeln!(out, "off")?;
        }
        switches.iter().try_for_each(|switch| {
            let whom =
                switch.agent().map_or("everyone".to_owned(), |agent| format!("agent `{}`", Inert(agent)));
            let reason = switch.reason().map(|reason| format!(": {}", Inert(reason))).unwrap_or_default();
            writeln!(out, "on for {whom} since {}{reason}", Time(switch.since()))
        })
    }
}

#[derive(Subcommand)]
pub enum Quarantine {
    /// Show each result's id, time, rule, tool and session, oldest first
    #[command(after_help = "Example:\n  sentinel quarantine list --state state.db")]
    List,
    /// Write one result as JSON
    #[command(after_help = "Example:\n  sentinel quarantine show ID --state state.db")]
    Show {
        /// The result, as `list` shows it
        id: String,
    },
    /// Delete one result
    #[command(after_help = "Example:\n  sentinel quarantine discard ID --state state.db")]
    Discard {
        /// The result, as `list` shows it
        id: String,
    },
}

impl Operation for Quarantine {
    fn run(self, operator: &Operator, out: &mut dyn Write) -> io::Result<()> {
        let find = |id: &str| {
            let unknown = || {
                io::Error::new(
                    ErrorKind::NotFound,
                    format!("no quarantined result has the id `{}`", Inert(id)),
                )
            };
            operator.quarantined_result(id)?.ok_or_else(unknown)
        };
        match self {
            Self::List => {
                let row = |it: crate::Quarantined| {
                    let [rule, tool] = [it.rule(), it.tool()].map(|name| Inert(name.unwrap_or("-")));
                    (
                        it.at(),
                        format!("{}  {}  {rule}  {tool}  {}", it.id(), Time(it.at()), Inert(it.session_id())),
                    )
                };
                let mut rows =
                    operator.quarantined()?.map(|it| it.map(row)).collect::<io::Result<Vec<_>>>()?;
                rows.sort();
                rows.iter().try_for_each(|(_, row)| writeln!(out, "{row}"))
            }
            Self::Show { id } => writeln!(out, "{}", text::inert_json(find(&id)?.output())),
            Self::Discard { id } => operator.discard(find(&id)?.id()),
        }
    }
}
