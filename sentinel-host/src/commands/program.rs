//! The command line of a program that `sentinel build` made.

use std::fmt::Write;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use sentinel_runtime::Rulepack;

use super::Status;

/// One of a program's packs, as it decides alone.
pub struct BakedPack<P> {
    pub name: &'static str,
    pub pack: P,
}

/// A guard for an AI agent's tool calls, with its rules compiled in.
#[derive(Parser)]
struct Arguments {
    /// Use only the pack with this file stem, as if it were alone
    #[arg(long, global = true, value_name = "NAME")]
    pack: Option<String>,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Decide events: JSON Lines on standard input, a decision for each on standard output
    Eval,
}

/// Runs a program in which `all` is the layering of `packs`.
pub fn program_main<P: Rulepack>(all: &P, packs: &[BakedPack<P>]) -> ExitCode {
    let matches = Arguments::command().name("sentinel").version(versions(all, packs)).get_matches();
    let arguments = Arguments::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let chosen =
        arguments.pack.map_or(Some(all), |name| Some(&packs.iter().find(|it| it.name == name)?.pack));
    let status = match (chosen, arguments.command) {
        (None, _) => Status::BadInput.report("this program has no such pack; `--version` lists those it has"),
        (Some(pack), Command::Eval) => super::eval(pack),
    };
    status.into()
}

fn versions<P: Rulepack>(all: &P, packs: &[BakedPack<P>]) -> String {
    let mut text = format!("{}\npolicy_version {}", env!("CARGO_PKG_VERSION"), all.policy_version());
    for BakedPack { name, pack } in packs {
        let _ = write!(text, "\npack {} {}", name.escape_debug(), pack.policy_version());
    }
    text
}
