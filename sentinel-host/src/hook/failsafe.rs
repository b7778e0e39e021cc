//! Agents let a call through when its hook crashes or overruns. Both are turned into the status that blocks.

use std::fmt::Display;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;
use std::{io, panic, process, thread};

use crate::commands::Status;

static HAS_ANSWERED: AtomicBool = AtomicBool::new(false);

/// From now on, a panic or the end of `time_limit` ends the process.
pub(super) fn arm(time_limit: Duration) -> io::Result<()> {
    // This runs even where a panic aborts. The panic's message could quote the call, so it is left out.
    panic::set_hook(Box::new(|panic| match panic.location() {
        Some(place) => give_up(format_args!("an internal error at {place}")),
        None => give_up("an internal error"),
    }));
    let watchdog = move || {
        thread::sleep(time_limit);
        give_up(format_args!("it ran out of time after {time_limit:?}"));
    };
    thread::Builder::new().spawn(watchdog).map(drop)
}

/// The agent has its answer, which stands whatever happens next.
pub(super) fn stand_down() {
    HAS_ANSWERED.store(true, Ordering::SeqCst);
}

/// Every agent takes this status for a refusal, and standard error for the reason.
pub(super) fn block(why: impl Display) -> Status {
    Status::BadInput.report(format_args!("Sentinel could not check this, and so blocks it: {why}"))
}

fn give_up(why: impl Display) -> ! {
    process::exit(if HAS_ANSWERED.load(Ordering::SeqCst) { Status::Done } else { block(why) } as i32)
}
