//! A user's crate, with one pack in it.

use std::fs::{self, File};
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use harness::Workload;

const MAIN: &str = include_str!("../user/main.rs");
const PACKAGE: &str = r#"[workspace]

[package]
name = "user"
edition = "2024"

[dependencies]
sentinel-runtime = { path = "../../../../sentinel-runtime" }
serde_json = "1"
"#;
const WITH_MACRO: &str = r#"sentinel-macros = { path = "../../../../sentinel-macros" }
"#;
const WITH_SCRIPT: &str = r#"
[build-dependencies]
sentinel-build = { path = "../../../../sentinel-build" }

[profile.dev.build-override]
opt-level = 3
"#;

/// How the pack gets into the crate.
#[derive(Clone, Copy)]
pub(crate) enum Door {
    /// `include_rulepack!`, with cargo's default profiles.
    Macro,
    /// A build script, optimised with `build-override`.
    Script,
}

pub(crate) struct Project {
    root: PathBuf,
}

impl Project {
    /// Writes the crate, and builds it once so that its dependencies are out of the way.
    pub(crate) fn new(door: Door, first: &Workload) -> Result<Self> {
        let (name, manifest, module) = match door {
            Door::Macro => {
                ("macro", WITH_MACRO, r#"sentinel_macros::include_rulepack!(mod guard = "rules.yaml");"#)
            }
            Door::Script => {
                ("script", WITH_SCRIPT, r#"mod guard { include!(concat!(env!("OUT_DIR"), "/guard.rs")); }"#)
            }
        };
        let root = harness::root().join("target/budgets").join(name);
        fs::create_dir_all(root.join("src"))?;
        fs::write(root.join("Cargo.toml"), format!("{PACKAGE}{manifest}"))?;
        fs::copy(harness::root().join("../Cargo.lock"), root.join("Cargo.lock"))?;
        fs::write(root.join("src/main.rs"), format!("{module}\n{MAIN}"))?;
        if let Door::Script = door {
            let script =
                r#"fn main() { sentinel_build::Config::new("guard").path("rules.yaml").compile(); }"#;
            fs::write(root.join("build.rs"), script)?;
        }
        fs::write(root.join("rules.yaml"), first.file("edictum.yaml")?)?;
        let project = Self { root };
        project.cargo(&["build"]).map(|()| project)
    }

    /// The wall time of building this crate alone, from nothing, with the workload's pack.
    pub(crate) fn build(&self, workload: &Workload) -> Result<Duration> {
        fs::write(self.root.join("rules.yaml"), workload.file("edictum.yaml")?)?;
        self.cargo(&["clean", "--quiet", "--package", "user"])?;
        let start = Instant::now();
        self.cargo(&["build", "--quiet", "--offline"])?;
        let time = start.elapsed();

        let mut program = Command::new(self.root.join("target/debug/user"));
        program.stdin(File::open(workload.folder.join("events.jsonl"))?).stderr(Stdio::inherit());
        let (decisions, events) = (String::from_utf8(program.output()?.stdout)?, workload.lines.len());
        workload.check_lines(0..events, decisions.lines().take(events)).map(|()| time)
    }

    fn cargo(&self, arguments: &[&str]) -> Result<()> {
        let mut cargo = Command::new("cargo");
        let status =
            cargo.args(arguments).args(["--target-dir", "target"]).current_dir(&self.root).status()?;
        ensure!(status.success(), "`cargo {}` failed in `{}`", arguments[0], self.root.display());
        Ok(())
    }
}
