//! The hook, its installer and the MCP proxy, run as agents run them. No command in here is ever run.

#![cfg(unix)]
#![expect(clippy::unwrap_used, clippy::panic, reason = "a test's helpers may fail loudly")]

mod approvals;
mod hook;
mod install;
mod policies;
mod proxy;
mod session;
#[path = "../support/mod.rs"]
mod support;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value as Json;
use tempfile::TempDir;

use crate::support::{Finished, SENTINEL};

fn shipped(pack: &str) -> String {
    format!("{}/../policies/{pack}.yaml", env!("CARGO_MANIFEST_DIR"))
}

/// A user of their own, so that no real settings or store is touched. Their rules are in `rules.yaml`.
struct Home(TempDir);

impl Home {
    fn with(rules: &str) -> Self {
        let home = Self(TempDir::new().unwrap());
        home.write("rules.yaml", rules);
        home
    }

    fn shipped(pack: &str) -> Self {
        Self::with(&fs::read_to_string(shipped(pack)).unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().canonicalize().unwrap().join(name)
    }

    fn write(&self, name: &str, text: &str) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    fn json_lines(&self, name: &str) -> Vec<Json> {
        support::json_lines(&self.read(name))
    }

    fn command(&self, program: impl AsRef<Path>) -> Command {
        let mut command = Command::new(program.as_ref());
        command
            .current_dir(self.path(""))
            .env_clear()
            .env("HOME", self.path(""))
            .env("PATH", "/usr/bin:/bin");
        command
    }

    fn run(&self, arguments: &str, input: &str) -> Finished {
        Finished::of(self.command(SENTINEL).args(arguments.split_whitespace()), input)
    }
}

impl Finished {
    /// Null if nothing was printed.
    #[track_caller]
    fn reply(&self) -> Json {
        assert_eq!(self.status, 0, "{}", self.stderr);
        if self.stdout.is_empty() { Json::Null } else { serde_json::from_str(&self.stdout).unwrap() }
    }
}

#[track_caller]
fn assert_says(text: &Json, part: &str) {
    assert!(text.as_str().is_some_and(|text| text.contains(part)), "{text} lacks {part:?}");
}

#[test]
fn each_commands_help_starts_with_its_line_in_the_overview() {
    let home = Home::with("");
    let overview = home.run("--help", "").stdout;
    for command in ["eval", "hook", "install-hook", "mcp", "serve", "approvals", "kill-switch", "quarantine"]
    {
        let help = home.run(&format!("{command} --help"), "").stdout;
        let listed = overview.lines().find_map(|line| line.trim().strip_prefix(command)).unwrap();
        assert_eq!(help.lines().next(), Some(listed.trim()));
    }
}
