//! Finds what the command carries besides its code: the lock file, so that `sentinel build` uses the
//! versions that it was tested with, and the packs that `sentinel init` writes.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> io::Result<()> {
    fs::write(directory("OUT_DIR")?.join("Cargo.lock"), fs::read(find("Cargo.lock", Path::is_file)?)?)?;
    println!("cargo::rustc-env=SENTINEL_POLICIES={}", find("policies", Path::is_dir)?.display());
    Ok(())
}

fn directory(variable: &str) -> io::Result<PathBuf> {
    env::var_os(variable).map(PathBuf::from).ok_or_else(|| io::Error::other("not run by cargo"))
}

/// A package has its own copy, which a link puts there. A checkout that lacks the link has the workspace's.
fn find(name: &str, fits: fn(&Path) -> bool) -> io::Result<PathBuf> {
    let found = directory("CARGO_MANIFEST_DIR")?.ancestors().map(|it| it.join(name)).find(|it| fits(it));
    let path = found.ok_or_else(|| io::Error::other(format!("no `{name}` was found")))?;
    println!("cargo::rerun-if-changed={}", path.display());
    Ok(path)
}
