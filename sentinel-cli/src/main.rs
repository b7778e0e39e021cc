//! The `sentinel` command: the compiler's commands, and the host's over the interpreter.

mod build;
mod check;
mod packs;
mod test;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{Parser, Subcommand};
use sentinel_build::__private::{Interpreter, Policy, emit};
use sentinel_host::Guard;
use sentinel_host::commands::{self, Status};

use crate::packs::Packs;

/// Checks, evaluates and compiles the YAML rules that guard an AI agent's tool calls.
#[derive(Parser)]
#[command(name = "sentinel", version)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Report the errors and warnings of packs
    #[command(after_help = "Example:\n  sentinel check policies/ --deny-warnings")]
    Check(check::Check),
    /// Run the `NAME.tests.yaml` beside each pack, and name the rules that no test fires
    #[command(after_help = "Example:\n  sentinel test policies/*.yaml")]
    Test(test::Test),
    /// Print the Rust that packs compile to
    #[command(after_help = "Example:\n  sentinel expand agent.yaml")]
    Expand(Packs),
    /// Make a stand-alone native program with packs baked in (needs cargo)
    #[command(after_help = "Example:\n  sentinel build agent.yaml -o guard\n  ./guard eval < events.jsonl")]
    Build(build::Build),
    #[command(flatten)]
    Host(commands::Command<Packs>),
}

fn main() -> ExitCode {
    let result = match Arguments::parse().command {
        Command::Check(check) => check.run(),
        Command::Test(test) => Ok(test.run()),
        Command::Expand(packs) => packs.policy().map(|policy| expand(&policy)),
        Command::Build(build) => build.run(),
        Command::Host(command) => command.run(
            |packs| Ok(Guard::builder(Interpreter::new(packs.policy()?))),
            |packs| Some(Box::new(packs)),
        ),
    };
    result.unwrap_or_else(|status: Status| status).into()
}

fn expand(policy: &Policy) -> Status {
    let written = io::stdout().write_all(emit::format(&emit::module(policy)).as_bytes());
    written.map_or_else(|error| Status::of_io(&error), |()| Status::Done)
}
