//! Where a line is read.
//!
//! In places the parser recurses without a limit, and on some nests it takes exponential time. An
//! overflow would end a hook in a way that lets the call through. So only a line with little structure
//! is read on the caller's thread; any other gets a thread with a stack to fit, and a time limit.

use std::sync::mpsc;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use parking_lot::Mutex;

use super::walk::Walker;
use super::{Fault, Line};
use crate::path::Place;

/// The longest line that is read. Linux passes a shell half as much.
pub(super) const MAX_LINE_BYTES: usize = 256 << 10;
const MAX_TIME: Duration = Duration::from_secs(5);
/// A reader that overruns cannot be stopped, and keeps a core busy. While this many do, no more are started.
const MAX_OVERRUNNING: usize = 2;
/// The [`weight`] of the scripts that the caller's stack is trusted with.
const LIGHT: usize = 128;
/// For the nesting that the parser does limit, and for a byte of the rest, in a debug build.
const BASE_STACK: usize = 96 << 20;
const STACK_PER_BYTE: usize = 2 << 10;
/// How much longer than the line a script can be that its variables spell.
const SPARE_BYTES: usize = 16 << 10;

static OVERRUNNING: Mutex<Vec<JoinHandle<()>>> = Mutex::new(Vec::new());

/// What a thread can bear.
#[derive(Clone, Copy)]
pub(super) enum Room {
    Weight(usize),
    Bytes(usize),
}

impl Room {
    /// What is left while `script` is being read.
    pub(super) fn within(self, script: &str) -> Option<Self> {
        match self {
            Self::Weight(left) => left.checked_sub(weight(script)).map(Self::Weight),
            Self::Bytes(most) => (script.len() <= most).then_some(self),
        }
    }
}

/// A bound on how deeply a script can nest, whatever its quotes mean.
fn weight(script: &str) -> usize {
    let opens = |word: &&str| matches!(*word, "if" | "elif" | "while" | "until" | "do" | "case" | "coproc");
    let keywords = script.split(|c: char| !c.is_ascii_lowercase()).filter(opens).count();
    let count = |marks: &[u8]| script.bytes().filter(|byte| marks.contains(byte)).count();
    8 * (keywords + count(b"({`")) + count(b";&|![\n") + script.len() / 16
}

pub(super) fn read(line: &str, place: Place<'_>) -> Line {
    if line.len() > MAX_LINE_BYTES {
        return Line { commands: Vec::new(), fault: Some(Fault::TooLarge) };
    }
    let light = Walker::new(place, Room::Weight(LIGHT)).read(line);
    if light.fault != Some(Fault::TooLarge) {
        return light;
    }
    OVERRUNNING.lock().retain(|reader| !reader.is_finished());
    if OVERRUNNING.lock().len() >= MAX_OVERRUNNING {
        return Line { fault: Some(Fault::TooSlow), ..light };
    }
    let (line, cwd, home) = (line.to_owned(), place.cwd.map(str::to_owned), place.home.map(str::to_owned));
    let (most, (sender, receiver)) = (line.len() + SPARE_BYTES, mpsc::channel());
    let reader = thread::Builder::new().stack_size(BASE_STACK + most * STACK_PER_BYTE).spawn(move || {
        let place = Place { cwd: cwd.as_deref(), home: home.as_deref() };
        drop(sender.send(Walker::new(place, Room::Bytes(most)).read(&line)));
    });
    let Ok(reader) = reader else { return light };
    receiver.recv_timeout(MAX_TIME).unwrap_or_else(|_| {
        OVERRUNNING.lock().push(reader);
        Line { fault: Some(Fault::TooSlow), ..light }
    })
}
