//! `sentinel test`.

use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::{fmt, fs};

use clap::Args;
use sentinel_build::__private::{Analysis, Checks, Compilation, append_tests, is_tests_file, tests_file};
use sentinel_host::commands::Status;

use crate::packs::{self, Packs};

#[derive(Args)]
pub(crate) struct Test {
    #[command(flatten)]
    packs: Packs,
    /// Add a starting test for each rule that no test fires, from an example event
    #[arg(long)]
    write: bool,
    /// Fail if a rule is fired by no test
    #[arg(long)]
    deny_untested: bool,
}

impl Test {
    pub(crate) fn run(&self) -> Status {
        let paths = self.packs.without_tests_files();
        let statuses = paths.iter().map(|path| self.run_pack(&pack_of(path)).unwrap_or_else(|status| status));
        statuses.fold(Status::Done, Status::max)
    }

    fn run_pack(&self, path: &PathBuf) -> Result<Status, Status> {
        let compile =
            |analysis| self.packs.compile(std::slice::from_ref(path), Checks { analysis, ..Checks::all() });
        if self.write {
            write_starting_tests(path, &compile(Analysis::Examples))?;
        }
        let mut compilation = compile(Analysis::Skip);
        packs::show(&compilation.diagnostics);
        let run = compilation.tests.pop();
        if let Some(run) = &run {
            say(format_args!("{}: {} passed, {} failed", path.display(), run.passed, run.failed));
        }
        let policy = packs::into_policy(compilation)?;
        let untested = run.unwrap_or_default().untested_rules(&policy);
        for rule in &untested {
            say(format_args!("  no test fires {rule}"));
        }
        Ok(if self.deny_untested && !untested.is_empty() { Status::Failed } else { Status::Done })
    }
}

/// The pack that a tests file is for. Any other path is a pack already.
fn pack_of(path: &Path) -> PathBuf {
    let stem = path.with_extension("");
    let packs = ["yaml", "yml", ""].map(|extension| stem.with_extension(extension));
    packs.into_iter().find(|pack| is_tests_file(path) && pack.exists()).unwrap_or_else(|| path.to_owned())
}

/// A reader that has seen enough must not keep the other packs from being tested.
fn say(line: fmt::Arguments<'_>) {
    let _ = writeln!(io::stdout(), "{line}");
}

/// Nothing is written for a pack that has an error or a failing test.
fn write_starting_tests(pack: &Path, compilation: &Compilation) -> Result<(), Status> {
    let (Some(policy), [run]) = (&compilation.policy, &compilation.tests[..]) else { return Ok(()) };
    let tests = run.starting_tests(policy, &compilation.findings);
    if tests.is_empty() {
        return Ok(());
    }
    let path = tests_file(pack);
    let path =
        ["yaml", "yml"].map(|it| path.with_extension(it)).into_iter().find(|it| it.exists()).unwrap_or(path);
    let refuse = |why: &dyn fmt::Display| {
        Status::BadInput.report(format_args!("cannot add to `{}`: {why}", path.display()))
    };
    let old = match fs::read_to_string(&path) {
        Err(error) if error.kind() == ErrorKind::NotFound => String::new(),
        read => read.map_err(|error| refuse(&error))?,
    };
    let new = append_tests(&old, &tests)
        .ok_or_else(|| refuse(&"its `tests` must be a list with a `-` before each"))?;
    fs::write(&path, new).map_err(|error| refuse(&error))?;
    let plural = if tests.len() == 1 { "" } else { "s" };
    say(format_args!(
        "{}: wrote {} starting test{plural}; check that each expects what you mean",
        path.display(),
        tests.len()
    ));
    Ok(())
}
