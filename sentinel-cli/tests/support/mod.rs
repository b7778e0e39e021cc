//! Runs the command as a user does.

#![allow(dead_code, reason = "each test binary uses a part")]

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Stdio};

use serde_json::Value as Json;
use tempfile::TempDir;

pub(crate) const SENTINEL: &str = env!("CARGO_BIN_EXE_sentinel");

/// A folder of files, which is also the home of the user who runs the command there.
pub(crate) struct Project(TempDir);

pub(crate) struct Finished {
    pub(crate) status: i32,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

/// A process that answers a line with a line. It is killed when dropped.
pub(crate) struct Dialogue {
    pub(crate) child: Child,
    output: BufReader<ChildStdout>,
}

impl Project {
    pub(crate) fn new(files: &[(&str, &str)]) -> Self {
        let project = Self(TempDir::new().unwrap());
        for (name, text) in files {
            project.write(name, text);
        }
        project
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
    }

    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// `arguments` are split at spaces.
    pub(crate) fn command_of(&self, program: impl AsRef<Path>, arguments: &str) -> Command {
        let mut command = Command::new(program.as_ref());
        command.args(arguments.split(' ')).current_dir(&self.0).env("XDG_STATE_HOME", self.path("state"));
        // Cargo and rustup find their files through the real home.
        if !arguments.starts_with("build") {
            command.env("HOME", self.0.path());
        }
        command.env("SENTINEL_CACHE_DIR", Path::new(env!("CARGO_TARGET_TMPDIR")).join("cache"));
        command
    }

    pub(crate) fn command(&self, arguments: &str) -> Command {
        self.command_of(SENTINEL, arguments)
    }

    pub(crate) fn run(&self, arguments: &str) -> Finished {
        self.run_on(arguments, "")
    }

    pub(crate) fn run_on(&self, arguments: &str, input: impl AsRef<[u8]>) -> Finished {
        Finished::of(&mut self.command(arguments), input)
    }

    pub(crate) fn talk_to(&self, arguments: &str) -> Dialogue {
        Dialogue::with(&mut self.command(arguments))
    }
}

impl Finished {
    pub(crate) fn of(command: &mut Command, input: impl AsRef<[u8]>) -> Self {
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(&file, input).unwrap();
        let output = command.stdin(file.reopen().unwrap()).output().unwrap();
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Self { status: output.status.code().unwrap(), stdout, stderr }
    }

    pub(crate) fn json(&self) -> Vec<Json> {
        json_lines(&self.stdout)
    }
}

impl Dialogue {
    pub(crate) fn with(command: &mut Command) -> Self {
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        Self { output: BufReader::new(child.stdout.take().unwrap()), child }
    }

    pub(crate) fn say(&mut self, line: impl std::fmt::Display) {
        self.child.stdin.as_ref().unwrap().write_all(format!("{line}\n").as_bytes()).unwrap();
    }

    pub(crate) fn line(&mut self) -> String {
        let mut line = String::new();
        assert!(self.output.read_line(&mut line).unwrap() > 0, "the process ended");
        line
    }

    pub(crate) fn ask(&mut self, question: &Json) -> Json {
        self.say(question);
        serde_json::from_str(&self.line()).unwrap()
    }
}

impl Drop for Dialogue {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

pub(crate) fn json_lines(text: &str) -> Vec<Json> {
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}
