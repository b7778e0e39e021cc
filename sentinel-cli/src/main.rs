//! The `sentinel` command: the compiler's commands, and the host's over the interpreter.

mod check;
mod packs;

use std::process::ExitCode;

use clap::{Parser, Subcommand};
use sentinel_build::__private::Interpreter;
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
    /// Decide events: JSON Lines on standard input, a decision for each on standard output
    #[command(
        after_help = "Example:\n  echo '{\"tool\": \"bash\", \"args\": {\"command\": \"ls\"}}' | sentinel eval agent.yaml"
    )]
    Eval(Packs),
}

fn main() -> ExitCode {
    let result = match Arguments::parse().command {
        Command::Check(check) => check.run(),
        Command::Eval(packs) => packs.policy().map(|policy| commands::eval(&Interpreter::new(policy))),
    };
    result.unwrap_or_else(|status: Status| status).into()
}
