//! The command line of a program that `sentinel build` made.

use std::fmt::Write;
use std::process::ExitCode;

use clap::{Args, CommandFactory, FromArgMatches, Parser};
use sentinel_runtime::Rulepack;

use super::{Command, Status};
use crate::{Guard, GuardBuilder};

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
    command: Command<Baked>,
}

// A program's packs need no argument.
#[derive(Args)]
struct Baked;

/// Runs a program in which `all` is the layering of `packs`.
pub fn program_main<P: Rulepack + Copy + Send + 'static>(all: &P, packs: &[BakedPack<P>]) -> ExitCode {
    run(versions(all, packs), &|name| {
        let pack = name.map_or(Some(*all), |name| Some(packs.iter().find(|it| it.name == name)?.pack));
        pack.map(Guard::builder)
    })
}

/// Not generic, so that a program compiles only its rules anew.
fn run(version: String, choose: &dyn Fn(Option<&str>) -> Option<GuardBuilder>) -> ExitCode {
    let matches = Arguments::command().name("sentinel").version(version).get_matches();
    let Arguments { pack, command } =
        Arguments::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let unknown = || Status::BadInput.report("this program has no such pack; `--version` lists those it has");
    command
        .run(|Baked| choose(pack.as_deref()).ok_or_else(unknown), |Baked| None)
        .unwrap_or_else(|status| status)
        .into()
}

fn versions<P: Rulepack>(all: &P, packs: &[BakedPack<P>]) -> String {
    let mut text = format!("{}\npolicy_version {}", env!("CARGO_PKG_VERSION"), all.policy_version());
    for BakedPack { name, pack } in packs {
        let _ = write!(text, "\npack {} {}", name.escape_debug(), pack.policy_version());
    }
    text
}
