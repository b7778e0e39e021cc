//! How every suite measures and reports.
//!
//! A [`Race`] runs its entrants in turn, round after round, on one pinned thread, and keeps the least
//! figure of each: noise only ever adds time, and interleaving gives every entrant the same share of it.
//! Answers are checked after each timed batch, so a figure cannot come from a wrong answer.

mod race;
mod report;
mod workload;

use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{env, fs};

use anyhow::{Context, Result, ensure};
use cpu_time::ThreadTime;

pub use race::Race;
pub use report::{Figures, Table, Unit, ratio};
pub use workload::{Answer, Workload, check};

/// Whether this run only has to give the right answers.
pub fn is_quick() -> bool {
    has_argument("--quick")
}

/// Whether the command line holds `word`.
pub fn has_argument(word: &str) -> bool {
    env::args_os().skip(1).any(|argument| argument == word)
}

/// The folder of this workspace.
pub fn root() -> &'static Path {
    Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/.."))
}

/// A file that `benches/run` generated.
pub fn data(path: impl AsRef<Path>) -> PathBuf {
    root().join("target/data").join(path)
}

/// The text of a file.
pub fn read(path: &Path) -> Result<String> {
    fs::read_to_string(path).with_context(|| format!("cannot read `{}`", path.display()))
}

/// The cores that this thread may use, which after [`pin`] are one.
pub fn cores() -> Vec<usize> {
    core_affinity::get_core_ids().unwrap_or_default().iter().map(|core| core.id).collect()
}

/// Keeps this thread, and the processes that it starts, on one core.
pub fn pin(core: usize) -> Result<()> {
    ensure!(core_affinity::set_for_current(core_affinity::CoreId { id: core }), "cannot pin to core {core}");
    Ok(())
}

/// Pins to the last core, as the first tends to serve the interrupts.
pub fn pin_to_last_core() -> Result<()> {
    pin(cores().pop().context("cannot list the cores")?)
}

/// Answers every input, and says how much of this thread's CPU time that took.
#[inline]
pub fn timed<'i, I, A>(inputs: &'i [I], mut answer: impl FnMut(&'i I) -> A) -> (Vec<A>, Duration) {
    let mut answers = Vec::with_capacity(inputs.len());
    let start = ThreadTime::now();
    for input in inputs {
        answers.push(answer(std::hint::black_box(input)));
    }
    std::hint::black_box(&mut answers);
    (answers, start.elapsed())
}

/// How much memory a process holds now.
pub fn resident_kilobytes(process: u32) -> Result<f64> {
    let status = fs::read_to_string(format!("/proc/{process}/status"))?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:")).context("no `VmRSS`")?;
    Ok(line.trim().trim_end_matches(" kB").parse()?)
}

/// A count as a factor.
#[expect(clippy::cast_precision_loss, reason = "counts here are far below 2^52")]
pub fn float(count: usize) -> f64 {
    count as f64
}
