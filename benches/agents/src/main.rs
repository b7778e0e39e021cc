//! The suites `hook` and `proxy`. `benches/run` has built the programs that they start.

mod hook;
mod proxy;

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;

fn main() -> Result<()> {
    harness::pin_to_last_core()?;
    if harness::has_argument("hook") { hook::run() } else { proxy::run() }
}

fn path(program: &str) -> PathBuf {
    harness::root().join("target/programs").join(program)
}

/// A program as a user with this home directory starts it, so that no real store is read.
fn command(program: &str, home: &Path) -> Command {
    let mut command = Command::new(path(program));
    command.current_dir(harness::root().join("../policies")).env_clear().env("HOME", home);
    command
}
