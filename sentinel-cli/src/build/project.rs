//! The cargo project of a built program.
//!
//! The runtime's and the host's sources are carried inside this command, so a build needs no checkout,
//! and the generated code always meets the runtime that it was generated for.

use std::env::consts::EXE_EXTENSION;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use include_dir::{Dir, DirEntry};

const VERSION: &str = env!("CARGO_PKG_VERSION");
const LOCK: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/Cargo.lock"));

/// The crates that a check or a start spends its time in. Optimising the others fully, or all of them
/// together at link time, would add minutes to a build.
const HOT_CRATES: [&str; 8] = [
    "clap_builder",
    "memchr",
    "regex-automata",
    "sentinel-host",
    "sentinel-program",
    "sentinel-runtime",
    "serde_json",
    "sha2",
];

/// A written project. It is this process's alone until dropped.
pub(super) struct Project {
    root: PathBuf,
    _lock: File,
}

impl Project {
    /// Unchanged files are left alone, so that cargo rebuilds only the generated code.
    pub(super) fn write(cache: &Path, main: &str) -> io::Result<Self> {
        let root = cache.join(VERSION);
        let lock =
            fs::create_dir_all(&root).and_then(|()| File::create(root.join(".lock"))).map_err(at(&root))?;
        lock.lock().map_err(at(&root))?;

        let crates = [
            ("sentinel-runtime", &sentinel_runtime::__private::SOURCES),
            ("sentinel-host", &sentinel_host::__private::SOURCES),
        ];
        for (name, (manifest, sources)) in crates {
            update(&root.join(name).join("Cargo.toml"), without_tests(manifest).as_bytes())?;
            update_all(&root.join(name).join("src"), sources)?;
        }
        update_all(&root.join("sentinel-host/templates"), &sentinel_host::__private::TEMPLATES)?;
        update(&root.join("Cargo.toml"), manifest().as_bytes())?;
        update(&root.join("Cargo.lock"), LOCK)?;
        update(&root.join("src/main.rs"), main.as_bytes())?;
        Ok(Self { root, _lock: lock })
    }

    /// Cargo's progress goes to standard error.
    pub(super) fn build(&self, output: &Path) -> io::Result<()> {
        let cargo = Command::new(std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into()))
            .args([
                "build",
                "--release",
                "--target-dir",
                "target",
                "--message-format",
                "json-render-diagnostics",
            ])
            .current_dir(&self.root)
            .stderr(Stdio::inherit())
            .output();
        let cargo = cargo.map_err(|error| match error.kind() {
            ErrorKind::NotFound => {
                io::Error::other("`cargo` was not found; install Rust, or use `sentinel eval`")
            }
            _ => io::Error::other(format!("cannot run `cargo`: {error}")),
        })?;
        // The user's configuration can move the program, for instance by naming a target.
        let messages = serde_json::Deserializer::from_slice(&cargo.stdout).into_iter::<serde_json::Value>();
        let program = messages
            .map_while(Result::ok)
            .filter_map(|it| it["executable"].as_str().map(PathBuf::from))
            .last();
        let program =
            program.filter(|_| cargo.status.success()).ok_or_else(|| io::Error::other("`cargo` failed"))?;

        // A rename replaces even a program that is running, and never leaves half of one.
        let output = &output.with_extension(output.extension().unwrap_or(EXE_EXTENSION.as_ref()));
        let partial = output.with_added_extension("partial");
        let installed = fs::copy(program, &partial).and_then(|_| fs::rename(&partial, output));
        installed.inspect_err(|_| drop(fs::remove_file(&partial))).map_err(at(output))
    }
}

/// The carried manifests inherit from this workspace, or once packaged name each other by version.
fn manifest() -> String {
    let (license, rust_version) = (env!("CARGO_PKG_LICENSE"), env!("CARGO_PKG_RUST_VERSION"));
    let optimised = HOT_CRATES.map(|name| format!("{name}.opt-level = 3\n")).concat();
    let feature = if cfg!(feature = "otlp") { "otlp" } else { "commands" };
    format!(
        r#"[package]
name = "sentinel-program"
version.workspace = true
edition.workspace = true

[dependencies]
sentinel-host = {{ path = "sentinel-host", features = ["{feature}"] }}
sentinel-runtime = {{ path = "sentinel-runtime", default-features = false }}

[patch.crates-io]
sentinel-runtime = {{ path = "sentinel-runtime" }}

[profile.release]
opt-level = 1
panic = "abort"
strip = true

[profile.release.package]
{optimised}
[workspace.package]
version = "{VERSION}"
edition = "2024"
rust-version = "{rust_version}"
license = "{license}"

[workspace.lints.rust]
unexpected_cfgs = "allow"
"#
    )
}

/// A crate's tests are not carried, and nor is what they depend on.
fn without_tests(manifest: &str) -> String {
    let is_for_tests = |header: &str| header.contains("dev-dependencies") || header == "[test]]";
    let tables = manifest.split("\n[").filter(|table| !table.lines().next().is_some_and(is_for_tests));
    tables.collect::<Vec<_>>().join("\n[")
}

fn update_all(root: &Path, directory: &Dir<'_>) -> io::Result<()> {
    directory.entries().iter().try_for_each(|entry| match entry {
        DirEntry::Dir(inner) => update_all(root, inner),
        DirEntry::File(file) => update(&root.join(file.path()), file.contents()),
    })
}

fn update(path: &Path, contents: &[u8]) -> io::Result<()> {
    if fs::read(path).is_ok_and(|old| old == contents) {
        return Ok(());
    }
    path.parent()
        .map_or(Ok(()), fs::create_dir_all)
        .and_then(|()| fs::write(path, contents))
        .map_err(at(path))
}

fn at(path: &Path) -> impl FnOnce(io::Error) -> io::Error {
    move |error| io::Error::new(error.kind(), format!("cannot write `{}`: {error}", path.display()))
}
