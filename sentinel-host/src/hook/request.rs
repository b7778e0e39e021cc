//! What an agent writes to a hook's standard input.

use bumpalo::Bump;
use clap::ValueEnum;
use sentinel_runtime::{AsValue, Value};

use super::agent::{Agent, Moment};
use crate::inspect::NO_ARGS;
use crate::wire;

pub(super) struct Request<'a> {
    pub(super) agent: Agent,
    pub(super) moment: Moment,
    /// The agent's own name for the moment.
    pub(super) event: &'a str,
    /// Empty for a prompt.
    pub(super) tool: &'a str,
    pub(super) args: Value<'a>,
    /// The tool's result or error, or the prompt.
    pub(super) content: Value<'a>,
    json: Value<'a>,
}

impl<'a> Request<'a> {
    /// `None` for an event that is none of a guard's business, such as the end of a session.
    pub(super) fn read(agent: Agent, input: &'a [u8], arena: &'a Bump) -> Result<Option<Self>, String> {
        let json = wire::parse_foreign(wire::unmarked(input), arena)?;
        let text = |key| json.get(key).and_then(Value::as_str).ok_or_else(|| format!("it has no `{key}`"));
        let event = text("hook_event_name")?;
        let Some(moment) = agent.moment(event) else {
            // With the wrong `--agent`, every call would otherwise pass in silence.
            let sender = Agent::value_variants().iter().find(|other| other.moment(event).is_some());
            return sender.map_or(Ok(None), |it| Err(format!("`{event}` needs `--agent {}`", it.name())));
        };
        let value = |key| json.get(key).unwrap_or(Value::Null);
        // Cursor sends some values as JSON within a string, where escapes could hide text from a rule.
        let nested = |key| match value(key) {
            Value::String(text) if agent == Agent::Cursor && text.starts_with(['{', '[']) => {
                wire::parse_foreign(text.as_bytes(), arena).unwrap_or(Value::String(text))
            }
            other => other,
        };
        let only = |key| text(key).map(|text| arena.alloc([(key, text)]).as_value());
        let (tool, args) = match (moment, event) {
            (Moment::Prompt, _) => ("", Value::Null),
            (_, "beforeShellExecution") => ("Shell", only("command")?),
            (_, "beforeReadFile") => ("Read", only("file_path")?),
            _ if value("tool_input") == Value::Null => (text("tool_name")?, NO_ARGS),
            _ => (text("tool_name")?, nested("tool_input")),
        };
        let content = match moment {
            Moment::Before => Value::Null,
            Moment::After => nested(if agent == Agent::Cursor { "tool_output" } else { "tool_response" }),
            Moment::Failed => value("error"),
            Moment::Prompt => Value::String(text("prompt")?),
        };
        Ok(Some(Self { agent, moment, event, tool, args, content, json }))
    }

    fn text(&self, key: &str) -> Option<&'a str> {
        self.json.get(key)?.as_str().filter(|text| !text.is_empty())
    }

    pub(super) fn session(&self) -> Option<&'a str> {
        self.text("conversation_id").or_else(|| self.text("session_id"))
    }

    pub(super) fn call_id(&self) -> Option<&'a str> {
        self.text("tool_use_id")
    }

    pub(super) fn cwd(&self) -> Option<&'a str> {
        self.text("cwd").or_else(|| match self.json.get("workspace_roots")? {
            Value::List(roots) => roots.item(0)?.as_str(),
            _ => None,
        })
    }

    pub(super) fn is_mcp(&self) -> bool {
        self.event == "beforeMCPExecution" || self.tool.starts_with("mcp_") || self.tool.starts_with("MCP:")
    }

    pub(super) fn has_failed(&self) -> bool {
        let says = |key| !matches!(self.content.get(key), None | Some(Value::Null | Value::Bool(false)));
        self.moment == Moment::Failed || says("isError") || (self.agent == Agent::Gemini && says("error"))
    }

    /// Whether the agent lets a hook keep this tool's result from the model.
    pub(super) fn can_withhold(&self) -> bool {
        self.agent != Agent::Cursor || self.is_mcp()
    }

    /// Whether the agent will put a question to its user, rather than run the call.
    pub(super) fn honours_ask(&self) -> bool {
        match self.agent {
            Agent::Claude => {
                !matches!(self.text("permission_mode"), Some("auto" | "bypassPermissions" | "dontAsk"))
            }
            Agent::Cursor => matches!(self.event, "beforeShellExecution" | "beforeMCPExecution"),
            Agent::Codex | Agent::Gemini => false,
        }
    }
}
