//! Finds the lock file, so that `sentinel build` uses the versions that this command was tested with.

use std::path::PathBuf;
use std::{env, fs, io};

fn main() -> io::Result<()> {
    let directory =
        |name| env::var_os(name).map(PathBuf::from).ok_or_else(|| io::Error::other("not run by cargo"));
    // A package has its own; in the repository it is the workspace's.
    let found =
        directory("CARGO_MANIFEST_DIR")?.ancestors().map(|it| it.join("Cargo.lock")).find(|it| it.is_file());
    let lock = found.ok_or_else(|| io::Error::other("no `Cargo.lock` was found"))?;
    println!("cargo::rerun-if-changed={}", lock.display());
    fs::write(directory("OUT_DIR")?.join("Cargo.lock"), fs::read(lock)?)
}
