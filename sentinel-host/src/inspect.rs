//! A real agent's tool call, as the rules are to see it: with its paths normalised, and its shell line
//! taken apart into `cli` events. The hook and the proxy share this.

use clap::Args;
use sentinel_runtime::{AsValue, Event, OwnedValue, Phase, Value};

use crate::guard::{Case, Holding};
use crate::path::Place;
use crate::shell::{self, Command, Line};
use crate::{Guard, Ruling, wire};

/// The tools that run a shell line. A server's name may come before one, and case is ignored.
const SHELL_TOOLS: &str = "bash sh shell powershell terminal monitor exec exec_command execute_command \
    run_command shell_command run_terminal_cmd start_process";
/// The arguments of such a tool that say where it runs.
const DIRECTORY_KEYS: [&str; 5] = ["cwd", "dir_path", "directory", "workdir", "working_directory"];
/// The arguments that hold a path, or a list of them.
const PATH_KEYS: &str = "path paths file_path filePath notebook_path absolute_path dir_path directory file \
    filename target_file source destination";

/// The words that tell a tool which reads the files at its paths, from among those of its name.
const READING_WORDS: &str = "read grep view cat upload content contents";
/// The arguments of such a tool that pick files by a pattern.
const GLOB_KEYS: &str = "glob include include_pattern";

/// The arguments of a call that gives none.
pub(crate) const NO_ARGS: Value<'static> = Value::Object(&[] as &[(&str, ()); 0]);

#[derive(Args, Clone)]
pub(crate) struct Inspector {
    /// Another tool whose `command` argument is a shell line
    #[arg(long = "shell-tool", value_name = "NAME")]
    shell_tools: Vec<String>,
    /// A JSON object of keys for every event, such as `environment`, `user` or `principal`
    #[arg(long, value_name = "JSON", value_parser = read_context)]
    context: Option<Call>,
}

/// An event that owns its fields.
#[derive(Clone, Default)]
pub(crate) struct Call {
    fields: Vec<(String, OwnedValue)>,
    /// Kept apart, so that a call which is made again under a new id is still the same call.
    pub(crate) id: Option<String>,
}

pub(crate) fn holds_paths(key: &str) -> bool {
    shell::is_among(key, PATH_KEYS)
}

fn read_context(json: &str) -> Result<Call, String> {
    let context = wire::parse_owned(json.as_bytes())?;
    Event::from_value(context.as_value()).map_err(|error| error.to_string())?;
    Ok(Call::of(context))
}

impl Call {
    fn of(object: OwnedValue) -> Self {
        Self { fields: if let OwnedValue::Object(fields) = object { fields } else { Vec::new() }, id: None }
    }

    /// `event` is this call's, in some phase.
    pub(crate) fn case<'a>(&'a self, event: &'a Event<'a>) -> Case<'a> {
        Case { call_id: self.id.as_deref(), keeps_shape: event.phase() == Phase::Post, ..Case::of(event) }
    }

    pub(crate) fn get(&self, key: &str) -> Option<Value<'_>> {
        self.fields.as_value().get(key)
    }

    pub(crate) fn set(&mut self, key: &str, value: impl AsValue) {
        self.fields.retain(|(name, _)| name != key);
        self.fields.push((key.to_owned(), value.as_value().into()));
    }

    /// Sets a key, unless the user's context has.
    pub(crate) fn suggest(&mut self, key: &str, value: Option<impl AsValue>) {
        if let (None, Some(value)) = (self.get(key), value) {
            self.set(key, value);
        }
    }

    pub(crate) fn event(&self, phase: Phase) -> Event<'_> {
        Event::new(phase).with_fields(&self.fields)
    }

    /// Whether both are to the same tool, with the same arguments.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        ["tool", "args"].into_iter().all(|key| self.get(key) == other.get(key))
    }

    fn text(&self, key: &str) -> Option<&str> {
        self.get(key)?.as_str()
    }

    /// Where the paths in the arguments start. An MCP server has a directory of its own.
    fn place<'a>(&'a self, home: Option<&'a str>) -> Place<'a> {
        Place { cwd: self.text("cwd").filter(|_| self.text("type") != Some("mcp_tool")), home }
    }

    /// Makes the relative paths in the arguments absolute.
    pub(crate) fn anchor_paths(&mut self) {
        if let Some(args) = self.with_paths(|path| self.place(None).anchor(path)) {
            self.set("args", args);
        }
    }

    /// The files that a tool is known to read, resolved, and also from `~` where that applies.
    fn reads(&self, place: Place<'_>) -> Vec<String> {
        let mut words = self.text("tool").unwrap_or_default().split(|c: char| !c.is_ascii_alphabetic());
        let is_reader = words.any(|word| shell::is_among(&word.to_ascii_lowercase(), READING_WORDS));
        let Some(Value::Object(args)) = self.get("args").filter(|_| is_reader) else { return Vec::new() };
        let mut paths = Vec::new();
        args.each_field(&mut |key, value| match value {
            _ if !holds_paths(key) && !shell::is_among(key, GLOB_KEYS) => {}
            Value::List(list) => paths.extend(list.items().filter_map(Value::as_str)),
            _ => paths.extend(value.as_str()),
        });
        let resolved =
            paths.into_iter().filter(|path| !path.starts_with('!')).map(|path| place.resolve(path));
        let mut reads: Vec<_> = resolved.flat_map(|path| [path.clone(), place.abbreviate(path)]).collect();
        reads.dedup();
        reads
    }

    fn set_reads(&mut self, reads: Vec<String>) {
        let mut metadata = Self::of(self.get("metadata").as_value().into());
        metadata.set("reads", reads);
        self.set("metadata", metadata.fields);
    }

    /// The arguments with each path respelt, if that changes any.
    fn with_paths(&self, spell: impl Fn(&str) -> String) -> Option<OwnedValue> {
        let respell = |value: &mut OwnedValue| {
            let OwnedValue::String(path) = value else { return false };
            let is_path = !path.is_empty() && !path.contains('\n') && !path.contains("://");
            let respelt = is_path.then(|| spell(path)).filter(|respelt| respelt != path);
            respelt.map(|respelt| *path = respelt).is_some()
        };
        let OwnedValue::Object(mut fields) = self.get("args")?.into() else { return None };
        let mut changed = false;
        for (_, value) in fields.iter_mut().filter(|(key, _)| holds_paths(key)) {
            match value {
                OwnedValue::List(items) => items.iter_mut().for_each(|item| changed |= respell(item)),
                _ => changed |= respell(value),
            }
        }
        changed.then_some(OwnedValue::Object(fields))
    }
}

impl Inspector {
    /// An event with only the user's context in it.
    pub(crate) fn blank(&self) -> Call {
        self.context.clone().unwrap_or_default()
    }

    /// Rules on a call before it runs. The strictest verdict on any view of it wins.
    pub(crate) fn check(&self, guard: &Guard, call: &mut Call, holding: Holding) -> Ruling {
        let home = std::env::home_dir();
        let home = home.as_deref().and_then(|home| home.to_str());
        let reads = call.reads(call.place(home));
        if !reads.is_empty() {
            call.set_reads(reads);
        }
        let (call, place) = (&*call, call.place(home));
        let event = call.event(Phase::Pre);
        let normal_args = call.with_paths(|path| {
            let resolved = place.resolve(path);
            if path.ends_with('/') && !resolved.ends_with('/') { resolved + "/" } else { resolved }
        });
        let normalised = normal_args.as_ref().map(|args| event.with_args(args));

        let is_wanted = guard.rules().layers().iter().any(|layer| layer.facts.reads_commands);
        let line = is_wanted.then(|| self.shell_line(call, home)).flatten();
        let Line { commands, fault } = line.unwrap_or_default();
        let spellings = commands.into_iter().flat_map(|command| command.spellings(home));
        let calls: Vec<_> = spellings.map(|command| as_call(command, call)).collect();
        let commands: Vec<_> = calls.iter().map(|call| call.event(Phase::Pre)).collect();
        let doubt = fault.map(|fault| format!("The shell line cannot be checked, as {fault}."));
        let (normalised, doubt) = (normalised.as_ref(), doubt.as_deref());
        guard.rule_on(Case { normalised, commands: &commands, doubt, ..call.case(&event) }, holding)
    }

    /// `None` if the call is to no shell.
    fn shell_line(&self, call: &Call, home: Option<&str>) -> Option<Line> {
        let (tool, args) = (call.text("tool")?, call.get("args")?);
        let name = tool.to_ascii_lowercase();
        let is_named =
            |known| name.strip_suffix(known).is_some_and(|it| it.is_empty() || it.ends_with(['_', ':', '.']));
        if !SHELL_TOOLS.split(' ').any(is_named) && !self.shell_tools.iter().any(|known| known == tool) {
            return None;
        }
        let mut line = match args.get("command").or_else(|| args.get("cmd")).unwrap_or(args) {
            // A backslash escapes nothing there. The rest is near enough to bash, or needs approval.
            Value::String(line) if is_named("powershell") => line.replace('\\', "/"),
            Value::String(line) => line.to_owned(),
            words => quoted(words)?,
        };
        line.extend(args.get("args").and_then(quoted));

        let own = || std::env::current_dir().ok()?.into_os_string().into_string().ok();
        let start = call.text("cwd").map(str::to_owned).or_else(own);
        let start = Place { cwd: start.as_deref(), home };
        let asked =
            DIRECTORY_KEYS.into_iter().find_map(|key| args.get(key)?.as_str()).map(|it| start.resolve(it));
        Some(Line::read(&line, Place { cwd: asked.as_deref().or(start.cwd), home }))
    }
}

/// A list of words as they would stand in a line.
fn quoted(words: Value<'_>) -> Option<String> {
    let Value::List(words) = words else { return None };
    let quote = |word: Value<'_>| word.as_str().map_or_else(|| shell::quote(&word.to_string()), shell::quote);
    Some(words.items().flat_map(|word| [" ".to_owned(), quote(word)]).collect())
}

/// A simple command as a `cli` event, with the session and the context of the call that it is part of.
fn as_call(command: Command, whole: &Call) -> Call {
    let mut call =
        Call::of(OwnedValue::Object(whole.fields.iter().filter(|(key, _)| key != "args").cloned().collect()));
    call.set_reads(command.reads);
    call.set("type", "cli");
    call.set("tool", command.name);
    call.set("args", command.args);
    call.set("redirects", command.redirects);
    call.set("piped_from", command.piped_from);
    call.set("cwd", command.cwd);
    call
}
