//! Asks on the process's terminal, so standard input and output stay the agent's own.

use std::fs::{File, OpenOptions};
use std::io::{self, BufRead, BufReader, Write};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;

use parking_lot::Mutex;

use super::{Answer, Approver, POLL_PERIOD, Pending, Request};
use crate::text::{self, Inert};

const DEVICES: [&str; 2] = if cfg!(windows) { ["CONIN$", "CONOUT$"] } else { ["/dev/tty"; 2] };

/// A line that is being read. A read cannot be interrupted, so one that outlives its question is kept.
type Reading = Option<Receiver<io::Result<String>>>;

/// A process has one terminal, so questions take turns.
static TERMINAL: Mutex<Reading> = Mutex::new(None);

/// Prompts on the terminal. With no terminal, the answer is no.
#[derive(Clone, Copy, Debug, Default)]
pub struct Terminal;

impl Approver for Terminal {
    fn ask(&self, pending: &Pending<'_>) -> io::Result<Option<Answer>> {
        let mut reading = loop {
            match TERMINAL.try_lock_for(POLL_PERIOD) {
                _ if pending.is_over() => return Ok(None),
                Some(turn) => break turn,
                None => {}
            }
        };
        let unopened = |error| io::Error::other(format!("cannot ask for approval on the terminal: {error}"));
        let mut screen = OpenOptions::new().write(true).open(DEVICES[1]).map_err(unopened)?;
        // What was typed for an earlier question must not answer this one.
        reading.take_if(|line| line.try_recv().is_ok());
        show(pending.request(), &mut screen)?;
        let line = match reading.take() {
            Some(line) => line,
            None => read_line(File::open(DEVICES[0]).map_err(unopened)?)?,
        };
        loop {
            match line.recv_timeout(POLL_PERIOD) {
                Err(RecvTimeoutError::Timeout) if pending.is_over() => {
                    *reading = Some(line);
                    return writeln!(screen, "\nThe call is no longer waiting.").map(|()| None);
                }
                Err(RecvTimeoutError::Timeout) => {}
                typed => {
                    let typed = typed.map_err(io::Error::other)??.trim().to_lowercase();
                    return Ok(Some(Answer {
                        approved: matches!(&*typed, "y" | "yes"),
                        by: text::user_name(),
                    }));
                }
            }
        }
    }
}

fn show(request: &Request, screen: &mut impl Write) -> io::Result<()> {
    let rule = request.rule().unwrap_or("the default");
    writeln!(
        screen,
        "\nRule `{}` holds this call. {}",
        Inert(rule),
        Inert(request.message().unwrap_or_default())
    )?;
    write!(screen, "{}Approve? [y/N] ", request.summary())
}

fn read_line(keyboard: File) -> io::Result<Receiver<io::Result<String>>> {
    let (sender, receiver) = mpsc::channel();
    thread::Builder::new().name("sentinel-terminal".to_owned()).spawn(move || {
        let mut line = String::new();
        let _ = sender.send(BufReader::new(keyboard).read_line(&mut line).map(|_| line));
    })?;
    Ok(receiver)
}
