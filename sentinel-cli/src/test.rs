//! `sentinel test`.

use std::io::{self, Write};
use std::path::PathBuf;

use clap::Args;
use sentinel_build::__private::{Checks, Tests};
use sentinel_host::commands::Status;

use crate::packs::{self, Packs};

#[derive(Args)]
pub(crate) struct Test {
    #[command(flatten)]
    packs: Packs,
    /// Fail if a rule is fired by no test
    #[arg(long)]
    deny_untested: bool,
}

impl Test {
    pub(crate) fn run(&self) -> Status {
        let paths = self.packs.without_tests_files();
        let statuses = paths.iter().map(|path| self.run_pack(path).unwrap_or_else(|status| status));
        statuses.fold(Status::Done, Status::max)
    }

    fn run_pack(&self, path: &PathBuf) -> Result<Status, Status> {
        let checks = Checks { tests: Tests::Run, citations: true };
        let mut compilation = self.packs.compile(std::slice::from_ref(path), checks);
        packs::show(&compilation.diagnostics);
        let say = |line: String| writeln!(io::stdout(), "{line}").map_err(|error| Status::of_io(&error));
        let run = compilation.tests.pop();
        if let Some(run) = &run {
            say(format!("{}: {} passed, {} failed", path.display(), run.passed, run.failed))?;
        }
        let policy = packs::into_policy(compilation)?;
        let untested = run.unwrap_or_default().untested_rules(&policy);
        untested.iter().try_for_each(|rule| say(format!("  no test fires {rule}")))?;
        Ok(if self.deny_untested && !untested.is_empty() { Status::Failed } else { Status::Done })
    }
}
