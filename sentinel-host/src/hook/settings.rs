//! Adds the hook to an agent's settings. The rest of the file stays as it is, comments and layout too.

use jsonc_parser::cst::{CstArray, CstInputValue, CstNode, CstObject, CstRootNode};
use jsonc_parser::{ParseOptions, json};

use super::agent::{Agent, Moment};
use crate::shell::quote;

/// How the agent is to run the hook.
pub(super) struct Invocation {
    pub(super) agent: Agent,
    pub(super) program: String,
    /// These start with `hook --agent NAME`, by which an entry is known for Sentinel's.
    pub(super) args: Vec<String>,
    /// When the agent is to give up, which is after the hook has.
    pub(super) seconds: u64,
}

impl Invocation {
    /// The line for the agent's shell, or `None` if it starts the program itself.
    pub(super) fn shell_line(&self) -> Option<String> {
        let words: Vec<_> = [&self.program].into_iter().chain(&self.args).map(|word| quote(word)).collect();
        match self.agent {
            Agent::Claude => None,
            Agent::Cursor => Some(words.join(" ")),
            // These have no setting by which a hook that cannot start, or is killed, blocks.
            Agent::Codex | Agent::Gemini => Some(words.join(" ") + " || exit 2"),
        }
    }

    fn entry(&self, moment: Moment) -> CstInputValue {
        let command = self.shell_line().unwrap_or_else(|| self.program.clone());
        let (args, seconds) = (self.args.clone(), self.seconds);
        let hook = match self.agent {
            Agent::Cursor => return json!({"command": command, "timeout": seconds, "failClosed": true}),
            Agent::Claude => {
                json!({"type": "command", "command": command, "args": args, "timeout": seconds, "onFailure": "block"})
            }
            Agent::Codex => json!({"type": "command", "command": command, "timeout": seconds}),
            Agent::Gemini => json!({"type": "command", "command": command, "timeout": (seconds * 1000)}),
        };
        if moment == Moment::Prompt {
            json!({"hooks": [hook]})
        } else {
            json!({"matcher": "*", "hooks": [hook]})
        }
    }
}

/// The settings with the hook in them, and whether it took the place of an earlier one.
pub(super) fn merge(settings: &str, invocation: &Invocation) -> Result<(String, bool), String> {
    let text = settings.trim_start_matches('\u{feff}');
    let mark = &settings[..settings.len() - text.len()];
    let strict = ParseOptions {
        allow_loose_object_property_names: false,
        allow_missing_commas: false,
        allow_single_quoted_strings: false,
        ..ParseOptions::default()
    };
    let file = CstRootNode::parse(text, &strict).map_err(|error| error.to_string())?;
    let root = file.object_value_or_create().ok_or("it is not a JSON object")?;
    if invocation.agent == Agent::Cursor && root.get("version").is_none() {
        root.append("version", json!(1));
    }
    let hooks =
        given_once(&root, "hooks")?.object_value_or_create("hooks").ok_or("`hooks` is not an object")?;
    let mut replaced = false;
    for &(event, moment) in invocation.agent.events() {
        let entries = given_once(&hooks, event)?.array_value_or_create(event);
        let entries = entries.ok_or_else(|| format!("`hooks.{event}` is not a list"))?;
        replaced |= remove_ours(&entries, invocation.agent);
        entries.append(invocation.entry(moment));
    }
    Ok((format!("{mark}{file}"), replaced))
}

/// Of two equal keys the first would be edited, and the agent would read the last.
fn given_once<'o>(object: &'o CstObject, key: &str) -> Result<&'o CstObject, String> {
    let count = object.properties().iter().filter(|it| it.decoded_name().as_deref() == Some(key)).count();
    if count > 1 { Err(format!("`{key}` is given twice")) } else { Ok(object) }
}

/// Removes Sentinel's entries, and the groups that held nothing else. False if there was none.
fn remove_ours(entries: &CstArray, agent: Agent) -> bool {
    let mut found = false;
    for entry in entries.elements().iter().filter_map(CstNode::as_object) {
        let (is_touched, is_spent) = match entry.array_value("hooks") {
            Some(group) => (remove_ours(&group, agent), group.elements().is_empty()),
            None => (is_ours(&entry, agent), true),
        };
        if is_touched && is_spent {
            entry.remove();
        }
        found |= is_touched;
    }
    found
}

fn is_ours(entry: &CstObject, agent: Agent) -> bool {
    let command = entry.get("command").and_then(|command| command.value());
    let args = entry.array_value("args").map(|args| args.elements()).unwrap_or_default();
    let words: Vec<_> =
        command.iter().chain(&args).filter_map(|it| it.as_string_lit()?.decoded_value().ok()).collect();
    words.join(" ").contains(&format!(" hook --agent {} --time-limit ", agent.name()))
}
