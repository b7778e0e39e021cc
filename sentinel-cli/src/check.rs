//! `sentinel check`.

use std::io::{self, Write};
use std::path::PathBuf;
use std::time::SystemTime;

use clap::{Args, ValueEnum};
use sentinel_build::__private::{Analysis, Checks, Compilation, Finding, Standing};
use sentinel_build::Diagnostic;
use sentinel_host::commands::Status;

use crate::packs::{self, Packs};
use crate::sarif;

/// The most rules that the summary names as unknown.
const MAX_NAMED: usize = 10;

#[derive(Args)]
pub(crate) struct Check {
    #[command(flatten)]
    packs: Packs,
    /// How to write diagnostics
    #[arg(long, value_enum, default_value_t = Style::Human)]
    format: Style,
    /// Hold the rules against a server's tools: the JSON of an MCP `tools/list` result
    #[arg(long, value_name = "FILE")]
    tools: Option<PathBuf>,
    /// Do not look for rules that can never decide, and the like
    #[arg(long)]
    no_analysis: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Style {
    /// Snippets on standard error, and a summary on standard output
    Human,
    /// One object a line, on standard output
    Json,
    /// A SARIF 2.1.0 log for code scanning, on standard output
    Sarif,
}

impl Check {
    pub(crate) fn run(&self) -> Result<Status, Status> {
        let analysis = if self.no_analysis { Analysis::Skip } else { Analysis::Examples };
        let checks = Checks { analysis, tools: self.tools.clone(), ..Checks::all() };
        let compilation = self.packs.compile(&self.packs.without_tests_files(), checks);
        let (diagnostics, mut out) = (&compilation.diagnostics, io::stdout().lock());
        let written = match self.format {
            Style::Human => {
                packs::show(diagnostics);
                summarise(&compilation, &mut out)
            }
            Style::Json => diagnostics.iter().try_for_each(|it| writeln!(out, "{}", to_json(it))),
            Style::Sarif => writeln!(out, "{:#}", sarif::log(diagnostics)),
        };
        packs::into_policy(compilation)?;
        written.map(|()| Status::Done).map_err(|error| Status::of_io(&error))
    }
}

fn summarise(Compilation { policy, findings, .. }: &Compilation, out: &mut impl Write) -> io::Result<()> {
    let Some(policy) = policy else { return Ok(()) };
    let (rules, version) = (policy.rule_count(), policy.version());
    writeln!(out, "{rules} rule{}, policy_version {version}", if rules == 1 { "" } else { "s" })?;
    policy.notes(SystemTime::now()).try_for_each(|note| writeln!(out, "{note}"))?;
    if findings.is_empty() {
        return Ok(());
    }
    let unknown: Vec<&Finding> =
        findings.iter().filter(|it| matches!(it.standing, Standing::Unknown)).collect();
    let dead = findings.iter().filter(|it| it.standing.is_dead()).count();
    writeln!(
        out,
        "analysis: {} live, {dead} dead, {} unknown",
        findings.len() - dead - unknown.len(),
        unknown.len()
    )?;
    unknown.iter().take(MAX_NAMED).try_for_each(|it| writeln!(out, "  unknown: {}", it.label))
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
