//! `sentinel check`.

use std::io::{self, Write};
use std::time::SystemTime;

use clap::{Args, ValueEnum};
use sentinel_build::__private::Checks;
use sentinel_build::Diagnostic;
use sentinel_host::commands::Status;

use crate::packs::{self, Packs};

#[derive(Args)]
pub(crate) struct Check {
    #[command(flatten)]
    packs: Packs,
    /// How to write diagnostics
    #[arg(long, value_enum, default_value_t = Style::Human)]
    format: Style,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Style {
    /// Snippets on standard error, and a summary on standard output
    Human,
    /// One object a line, on standard output
    Json,
}

impl Check {
    pub(crate) fn run(&self) -> Result<Status, Status> {
        let mut out = io::stdout().lock();
        if self.format == Style::Human {
            let policy = self.packs.checked_policy(Checks::all())?;
            let (rules, version) = (policy.rule_count(), policy.version());
            let plural = if rules == 1 { "" } else { "s" };
            writeln!(out, "{rules} rule{plural}, policy_version {version}")
                .and_then(|()| policy.notes(SystemTime::now()).try_for_each(|note| writeln!(out, "{note}")))
                .map_err(|it| Status::of_io(&it))?;
            return Ok(Status::Done);
        }
        let compilation = self.packs.compile(&self.packs.without_tests_files(), Checks::all());
        let written = compilation.diagnostics.iter().try_for_each(|it| writeln!(out, "{}", to_json(it)));
        packs::into_policy(compilation)?;
        written.map(|()| Status::Done).map_err(|error| Status::of_io(&error))
    }
}

fn to_json(diagnostic: &Diagnostic) -> serde_json::Value {
    serde_json::json!({
        "severity": diagnostic.severity().to_string(),
        "code": diagnostic.code(),
        "message": diagnostic.message(),
        "help": diagnostic.advice(),
        "file": diagnostic.file(),
        "line": diagnostic.line(),
        "column": diagnostic.column(),
    })
}
