//! `sentinel install-hook`.

use std::ffi::OsStr;
use std::fs;
use std::io::{self, ErrorKind, Write};
use std::marker::PhantomData;
use std::path::{self, Path, PathBuf};
use std::process::{Command, Output, Stdio};

use clap::parser::ValueSource;
use clap::{ArgMatches, Args, FromArgMatches, ValueHint};
use serde_json::json;

use super::Hook;
use super::agent::Agent;
use super::settings::{self, Invocation};
use crate::commands::Status;
use crate::files::blame;
use crate::text::{self, Inert};

/// How many seconds longer than the hook's own limit the agent is told to wait.
const MARGIN: u64 = 5;

#[derive(Args)]
#[group(skip)]
pub struct InstallHook<P: Args> {
    /// Guard only the project in the current directory, not all of this user's
    #[arg(long)]
    project: bool,
    /// The agent's settings, if they are not in the usual place
    #[arg(long, value_name = "FILE", conflicts_with = "project")]
    settings: Option<PathBuf>,
    #[command(flatten)]
    forwarded: Forwarded<P>,
}

/// The arguments that are meant for `hook`, kept as words so that none needs code here.
struct Forwarded<P> {
    hook: Hook,
    words: io::Result<Vec<String>>,
    packs: PhantomData<P>,
}

impl<P: Args> Args for Forwarded<P> {
    fn augment_args(command: clap::Command) -> clap::Command {
        Hook::augment_args(P::augment_args(command))
    }

    fn augment_args_for_update(command: clap::Command) -> clap::Command {
        Self::augment_args(command)
    }
}

impl<P: Args> FromArgMatches for Forwarded<P> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let words = words(&Self::augment_args(clap::Command::new("hook")), matches);
        Ok(Self { hook: Hook::from_arg_matches(matches)?, words, packs: PhantomData })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|updated| *self = updated)
    }
}

/// What was given of a command's arguments, with every path absolute: an agent runs its hooks anywhere.
fn words(command: &clap::Command, matches: &ArgMatches) -> io::Result<Vec<String>> {
    // A built program's `--pack` comes from above its commands.
    let pack = matches.try_get_one::<String>("pack").ok().flatten();
    let mut words = Vec::from_iter(pack.map(|name| format!("--pack={name}")));
    for argument in command.get_arguments() {
        let id = argument.get_id().as_str();
        if matches!(id, "agent" | "time_limit") || matches.value_source(id) != Some(ValueSource::CommandLine)
        {
            continue;
        }
        for value in matches.get_raw(id).into_iter().flatten() {
            let value = unicode(value)?;
            let is_path =
                argument.get_value_hint() == ValueHint::AnyPath || (id == "state" && !value.contains("://"));
            let value = if is_path { unicode(path::absolute(value)?.as_os_str())? } else { value };
            words.push(match argument.get_long() {
                Some(flag) if argument.get_action().takes_values() => format!("--{flag}={value}"),
                Some(flag) => format!("--{flag}"),
                None => value,
            });
        }
    }
    Ok(words)
}

fn unicode(text: &OsStr) -> io::Result<String> {
    let fault =
        || io::Error::other(format!("`{}` is not UTF-8, which settings must be", Inert(text.display())));
    text.to_str().map(str::to_owned).ok_or_else(fault)
}

impl<P: Args> InstallHook<P> {
    pub(crate) fn run(self) -> io::Result<Status> {
        let Hook { agent, time_limit, .. } = self.forwarded.hook;
        let path = self.settings.map_or_else(|| usual_place(agent, self.project), path::absolute)?;
        let start =
            ["hook", "--agent", agent.name(), "--time-limit", &time_limit.to_string()].map(str::to_owned);
        let invocation = Invocation {
            agent,
            program: unicode(std::env::current_exe()?.as_os_str())?,
            args: start.into_iter().chain(self.forwarded.words?).collect(),
            seconds: time_limit + MARGIN,
        };

        let old = match fs::read_to_string(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => "{\n}\n".to_owned(),
            read => read.map_err(blame("cannot read", &path))?,
        };
        let merged = settings::merge(&old, &invocation).map_err(io::Error::other);
        let (new, replaced) = merged.map_err(blame("cannot add to", &path))?;
        if let Err(fault) = self_test(&invocation) {
            return Ok(
                Status::Failed.report(format_args!("the self-test failed, so nothing was changed: {fault}"))
            );
        }
        replace(&path, &new).map_err(blame("cannot write", &path))?;

        let mut out = io::stdout().lock();
        let done = if replaced { "Replaced the hook in" } else { "Added the hook to" };
        writeln!(out, "{done} {}. Its self-test passed.", Inert(path.display()))?;
        let next = if agent == Agent::Codex {
            "Codex skips it until you trust it in /hooks."
        } else {
            "Restart the agent."
        };
        writeln!(out, "{next}").map(|()| Status::Done)
    }
}

fn usual_place(agent: Agent, is_for_project: bool) -> io::Result<PathBuf> {
    let (moved_by, file) = match agent {
        // The project's other file is shared, and these paths are this machine's.
        Agent::Claude if is_for_project => (None, "settings.local.json"),
        Agent::Claude => (Some("CLAUDE_CONFIG_DIR"), "settings.json"),
        Agent::Codex => (Some("CODEX_HOME"), "hooks.json"),
        Agent::Gemini => (None, "settings.json"),
        Agent::Cursor => (None, "hooks.json"),
    };
    let usual = format!(".{}", agent.name());
    let directory = match moved_by.and_then(std::env::var_os).filter(|directory| !directory.is_empty()) {
        _ if is_for_project => Some(usual.into()),
        Some(directory) => Some(directory.into()),
        None => std::env::home_dir().map(|home| home.join(usual)),
    };
    let missing = || io::Error::other("this user has no home directory; name a file with `--settings`");
    path::absolute(directory.ok_or_else(missing)?.join(file))
}

/// Runs the hook as the agent will, but from elsewhere. It must answer a call, and block what is none.
fn self_test(invocation: &Invocation) -> io::Result<()> {
    let call = json!({
        "hook_event_name": invocation.agent.events()[0].0,
        "session_id": format!("self-test-{}", text::unique_id()),
        "tool_name": "sentinel_self_test",
        "tool_input": {},
    });
    let answered = call_hook(invocation, &call.to_string())?;
    if !answered.status.success() {
        let said = String::from_utf8_lossy(&answered.stderr);
        return Err(io::Error::other(format!("the hook would block every call\n{}", said.trim_end())));
    }
    if call_hook(invocation, "no call")?.status.code() != Some(Status::BadInput as i32) {
        return Err(io::Error::other("the hook did not block input that it cannot read"));
    }
    Ok(())
}

fn call_hook(invocation: &Invocation, input: &str) -> io::Result<Output> {
    let (program, args) = match invocation.shell_line().filter(|_| cfg!(unix)) {
        Some(line) => ("/bin/sh", vec!["-c".to_owned(), line]),
        None => (invocation.program.as_str(), invocation.args.clone()),
    };
    let (reader, mut writer) = io::pipe()?;
    writer.write_all(input.as_bytes())?;
    drop(writer);
    Command::new(program).args(args).current_dir("/").stdin(Stdio::from(reader)).output()
}

/// Never leaves half a file. A link to the file stays one, and the file keeps its permissions.
fn replace(path: &Path, text: &str) -> io::Result<()> {
    let path = if path.is_symlink() { path.canonicalize()? } else { path.to_owned() };
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    let partial = path.with_added_extension(text::unique_id());
    let mut file = crate::files::private().write(true).create_new(true).open(&partial)?;
    let written = (fs::metadata(&path).map_or(Ok(()), |old| file.set_permissions(old.permissions())))
        .and_then(|()| file.write_all(text.as_bytes()))
        .and_then(|()| file.sync_all())
        .and_then(|()| fs::rename(&partial, &path));
    written.inspect_err(|_| drop(fs::remove_file(&partial)))
}
