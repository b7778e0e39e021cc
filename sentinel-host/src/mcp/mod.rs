//! `sentinel mcp`: a proxy between an MCP client and a server on standard input and output.
//!
//! One thread reads each side and decides in line, which keeps messages in order. Only what waits for a
//! model or a person gets a thread of its own. The main thread watches for the end.

mod approval;
#[cfg(any(test, fuzzing))]
pub(crate) mod fuzz;
mod message;
mod relay;
mod requests;
mod results;
mod tools;

use std::ffi::OsString;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use clap::Args;
use sentinel_runtime::Verdict;

use self::relay::Relay;
use self::tools::Catalogue;
use crate::commands::{Settings, Status};
use crate::files::blame;
use crate::inspect::Inspector;
use crate::{GuardBuilder, wire};

const WATCH_PERIOD: Duration = Duration::from_millis(100);
/// How long a server gets to exit, before each harder way of asking. Clients wait little longer for the proxy.
const GRACE: Duration = Duration::from_millis(1500);
/// How long it gets for requests that it still has when the client's input ends.
const LAST_ANSWERS: Duration = Duration::from_mins(1);

#[derive(Args)]
#[group(skip)]
pub struct Mcp {
    /// The server's command line
    #[arg(last = true, required = true, value_name = "SERVER")]
    server: Vec<OsString>,
    /// Write the server's whole list of tools to this file, for `sentinel check --tools`
    #[arg(long, value_name = "FILE")]
    save_tools: Option<PathBuf>,
    #[command(flatten)]
    inspector: Inspector,
    #[command(flatten)]
    settings: Settings,
}

/// Whose stream has ended.
#[derive(PartialEq, Eq)]
enum Side {
    Client,
    Server,
}

impl Mcp {
    pub(crate) fn run(self, builder: GuardBuilder) -> io::Result<Status> {
        // An operator must be able to reach a held call, and a quarantined result.
        let shared = [Verdict::RequireApproval, Verdict::Escalate, Verdict::Quarantine];
        let is_needed = shared.into_iter().any(|verdict| builder.rules().can_give(verdict));
        let guard = self.settings.resolve()?.or_user_store(is_needed)?.start(builder)?;

        let mut server = Command::new(&self.server[0]);
        let server = server.args(&self.server[1..]).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn();
        let mut server = server.map_err(blame("cannot start the server", Path::new(&self.server[0])))?;
        let (input, output) =
            server.stdin.take().zip(server.stdout.take()).ok_or(io::ErrorKind::NotConnected)?;
        let relay =
            Arc::new(Relay::new(guard.clone(), self.inspector, self.save_tools.map(Catalogue::new), input));

        let (ended, endings) = mpsc::channel();
        let (from_client, from_server, client_ended) = (relay.clone(), relay.clone(), ended.clone());
        thread::Builder::new().spawn(move || {
            each_line(output, |line| from_server.server_said(line));
            drop(ended.send(Side::Server));
        })?;
        thread::Builder::new().spawn(move || {
            each_line(io::stdin().lock(), |line| from_client.client_said(line));
            from_client.wind_down();
            from_client.save_tools_at_last();
            drop(client_ended.send(Side::Client));
            from_client.close_server();
        })?;

        let has_client_left = watch(&mut server, &relay, &endings)?;
        relay.server_has_ended();
        let exit = stop(&mut server)?;
        // More requests may have come meanwhile.
        relay.server_has_ended();
        Ok(if !has_client_left || exit.code().is_some_and(|code| code != 0) {
            Status::Failed.report(format_args!("the server has ended ({exit})"))
        } else if relay.catalogue.as_ref().is_some_and(|catalogue| !catalogue.is_saved()) {
            Status::Failed
        } else {
            Status::Done
        })
    }
}

/// An error ends a stream as its end does.
fn each_line(stream: impl Read, mut handle: impl FnMut(&[u8])) {
    let mut lines = wire::Lines::new(stream);
    while let Ok(Some(line)) = lines.next(|| Ok(())) {
        handle(line);
    }
}

/// Returns when no more can be expected of the server, and says whether the client left first.
fn watch(server: &mut Child, relay: &Relay, endings: &mpsc::Receiver<Side>) -> io::Result<bool> {
    let (mut client_left, mut exited) = (None::<Instant>, None::<Instant>);
    loop {
        match endings.recv_timeout(WATCH_PERIOD) {
            Ok(Side::Client) => client_left = Some(Instant::now()),
            Ok(Side::Server) | Err(mpsc::RecvTimeoutError::Disconnected) => break,
            Err(mpsc::RecvTimeoutError::Timeout) => {}
        }
        // A child of the server can keep its output open.
        exited = exited.or(server.try_wait()?.map(|_| Instant::now()));
        if exited.is_some_and(|at| at.elapsed() > GRACE) {
            break;
        }
        if client_left.is_some_and(|at| at.elapsed() > if relay.is_idle() { GRACE } else { LAST_ANSWERS }) {
            terminate(server)?;
            break;
        }
    }
    Ok(client_left.is_some())
}

fn stop(server: &mut Child) -> io::Result<ExitStatus> {
    for harder in [terminate, Child::kill] {
        let (start, mut pause) = (Instant::now(), Duration::from_micros(100));
        while start.elapsed() < GRACE {
            if let Some(exit) = server.try_wait()? {
                return Ok(exit);
            }
            thread::sleep(pause);
            pause = WATCH_PERIOD.min(2 * pause);
        }
        harder(server)?;
    }
    server.wait()
}

fn terminate(server: &mut Child) -> io::Result<()> {
    // Once a process has been waited for, its id may be another's.
    if server.try_wait()?.is_some() {
        return Ok(());
    }
    #[cfg(unix)]
    return Ok(rustix::process::kill_process(
        rustix::process::Pid::from_child(server),
        rustix::process::Signal::TERM,
    )?);
    #[cfg(not(unix))]
    server.kill()
}
