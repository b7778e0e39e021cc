//! The `sentinel` command: the compiler's commands, and the host's over the interpreter.

mod build;
mod check;
mod diff;
mod events;
mod explain;
mod packs;
mod sarif;
mod start;
mod test;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use clap_complete::Shell;
use sentinel_build::__private::{Interpreter, Policy, emit, with_large_stack};
use sentinel_host::Guard;
use sentinel_host::commands::{self, Status};

use crate::packs::Packs;

/// Checks, evaluates and compiles the YAML rules that guard an AI agent's tool calls.
#[derive(Parser)]
#[command(
    name = "sentinel",
    version,
    after_help = "Example:\n  sentinel init\n  sentinel check starter.yaml"
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Write a pack to start from, with its tests
    #[command(after_help = "Examples:\n  sentinel init\n  sentinel init coding-agent -o rules/agent.yaml")]
    Init(start::Init),
    /// Report the errors and warnings of packs
    #[command(after_help = "Example:\n  sentinel check rules/ --deny-warnings")]
    Check(check::Check),
    /// Run the `NAME.tests.yaml` beside each pack, and name the rules that no test fires
    #[command(after_help = "Example:\n  sentinel test rules/*.yaml")]
    Test(test::Test),
    /// Show why one event gets its decision, test by test
    #[command(
        after_help = "Example:\n  sentinel explain agent.yaml --event '{\"tool\": \"bash\", \"args\": {\"command\": \"ls\"}}'"
    )]
    Explain(explain::Explain),
    /// Show each way in which two packs decide differently, or prove that they never do
    #[command(
        after_help = "Example:\n  sentinel diff old.yaml new.yaml\n  sentinel diff old.yaml new.yaml --events audit.jsonl"
    )]
    Diff(diff::Diff),
    /// Print the Rust that packs compile to
    #[command(after_help = "Example:\n  sentinel expand agent.yaml")]
    Expand(Packs),
    /// Make a stand-alone native program with packs baked in (needs cargo)
    #[command(after_help = "Example:\n  sentinel build agent.yaml -o guard\n  ./guard eval < events.jsonl")]
    Build(build::Build),
    #[command(flatten)]
    Host(commands::Command<Packs>),
    /// Print a guide from which a model can write rules
    #[command(
        after_help = "Example:\n  mkdir -p .claude/skills/sentinel\n  sentinel skill > .claude/skills/sentinel/SKILL.md"
    )]
    Skill,
    /// Print a script that completes this command in a shell
    #[command(after_help = "Example:\n  source <(sentinel completions bash)")]
    Completions {
        /// Which shell
        shell: Shell,
    },
}

fn main() -> ExitCode {
    // Elsewhere the main thread has stack enough, and a hook is spared the start of another.
    if cfg!(windows) { with_large_stack(run) } else { run() }
}

fn run() -> ExitCode {
    let result = match Arguments::parse().command {
        Command::Init(init) => init.run().map_err(|error| Status::of_io(&error)),
        Command::Skill => Ok(print(start::SKILL)),
        Command::Completions { shell } => Ok(completions(shell)),
        Command::Check(check) => check.run(),
        Command::Test(test) => Ok(test.run()),
        Command::Explain(explain) => explain.run(),
        Command::Diff(diff) => diff.run(),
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
    print(emit::format(&emit::module(policy)))
}

fn completions(shell: Shell) -> Status {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "sentinel", &mut script);
    print(script)
}

fn print(text: impl AsRef<[u8]>) -> Status {
    let written = io::stdout().write_all(text.as_ref());
    written.map_or_else(|error| Status::of_io(&error), |()| Status::Done)
}
