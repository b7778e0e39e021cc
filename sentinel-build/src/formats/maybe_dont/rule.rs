//! One rule, of any of the four kinds of file.

use super::cel::{self, Scope};
use super::redaction::Redaction;
use super::{Direction, given, text};
use crate::diagnostic::{Code, one_of, quote};
use crate::formats::Ids;
use crate::ir::{Condition, Origin};
use crate::yaml::{Field, Map, Scalar};

const COMMON_KEYS: [&str; 7] = ["name", "description", "message", "enabled", "mode", "action", "prompt"];
const EXPRESSION_KEYS: [&str; 3] = ["mcp_expression", "cli_expression", "expression"];
const REDACTION_KEYS: [&str; 2] = ["redaction_pattern", "redaction_replacement"];

/// Whether each mode enforces.
const MODES: &[(&str, bool)] = &[("enforce", true), ("audit_only", false)];
const ACTIONS: &[(&str, Action)] =
    &[("deny", Action::Deny), ("allow", Action::Allow), ("redact", Action::Redact)];

pub(super) struct Rule<'a> {
    pub(super) name: &'a str,
    pub(super) origin: Origin,
    pub(super) message: Option<&'a str>,
    pub(super) enforced: bool,
    pub(super) action: Action,
    pub(super) test: Test<'a>,
    pub(super) redaction: Option<Redaction>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Action {
    Deny,
    Allow,
    Redact,
}

pub(super) enum Test<'a> {
    Prompt(&'a str),
    Expressions(Vec<(Scope, Condition)>),
}

/// What evaluates a rule.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Engine {
    Cel,
    Ai,
}

impl Engine {
    /// The keys of a rule that show its engine.
    fn signs<'a>(rule: &Map<'a>) -> impl Iterator<Item = (Self, Field<'a>)> {
        rule.fields.iter().filter_map(|field| match field.name {
            "prompt" => Some((Self::Ai, *field)),
            key => EXPRESSION_KEYS.contains(&key).then_some((Self::Cel, *field)),
        })
    }

    /// The engine of a file's first sign. A sign of the other is reported, unless its rule is disabled.
    pub(super) fn of_file(rules: &[Map<'_>]) -> Self {
        let mut signs = rules.iter().filter(|rule| !is_disabled(rule)).flat_map(Self::signs);
        let Some((engine, first)) = signs.next() else {
            return rules.iter().flat_map(Self::signs).next().map_or(Self::Cel, |(engine, _)| engine);
        };
        if let Some((_, other)) = signs.find(|(other, _)| *other != engine) {
            let message =
                format!("{} cannot be in the same file as {}", quote(other.name), quote(first.name));
            let diagnostic =
                other.at_key(Code::ConflictingKeys, message).related(first.key, "first used here");
            other.report(diagnostic.help("put AI rules and CEL rules in two files of the pack"));
        }
        engine
    }
}

fn is_disabled(rule: &Map<'_>) -> bool {
    rule.get("enabled").is_some_and(|enabled| enabled.scalar() == Some(Scalar::Bool(false)))
}

/// `None` also for a disabled rule, of which only the name and the mode are checked.
pub(super) fn read<'a>(
    map: &Map<'a>,
    direction: Direction,
    engine: Engine,
    names: &mut Ids<'a>,
) -> Option<Rule<'a>> {
    let name = map.require("name").and_then(|name| names.claim(&name));
    let enforced = given(map, "mode").and_then(|mode| mode.choice(MODES)).unwrap_or(true);
    if map.get("enabled").filter(|enabled| !enabled.is_null()).and_then(|enabled| enabled.boolean())
        == Some(false)
    {
        return None;
    }
    map.check_keys(&[&COMMON_KEYS[..], &EXPRESSION_KEYS, &REDACTION_KEYS].concat(), Code::IgnoredKey);
    text(map, "description");
    let message = text(map, "message").map(|(message, _)| message);

    // A rule in the wrong file has been reported, and is read as what it is.
    let engine = Engine::signs(map).next().map_or(engine, |(own, _)| own);
    let action = action(map, direction, engine);
    let test = match engine {
        Engine::Ai => prompt(map).map(Test::Prompt),
        Engine::Cel => Some(Test::Expressions(expressions(map, direction))),
    };
    let redaction = (engine == Engine::Cel && action? == Action::Redact).then(|| Redaction::read(map));
    if redaction.is_none() {
        warn_unused(map, &REDACTION_KEYS, "only a CEL rule with `action: redact` uses it");
    }
    Some(Rule {
        name: name?,
        origin: map.origin(),
        message,
        enforced,
        action: action?,
        test: test?,
        redaction,
    })
}

fn action(map: &Map<'_>, direction: Direction, engine: Engine) -> Option<Action> {
    if (engine, direction) == (Engine::Ai, Direction::Request) && given(map, "action").is_none() {
        return Some(Action::Deny);
    }
    let field = map.require("action")?;
    match field.choice(ACTIONS)? {
        Action::Redact if direction == Direction::Request => {
            let diagnostic = field.at_value(Code::UnknownValue, "a request rule cannot `redact`");
            field.reject(
                diagnostic.help("for rules on responses, put `phase: response` at the top of the file"),
            )
        }
        action => Some(action),
    }
}

fn prompt<'a>(map: &Map<'a>) -> Option<&'a str> {
    let field = map.require("prompt")?;
    if field.is_null() || field.node.text().is_some_and(|prompt| prompt.trim().is_empty()) {
        return field.reject(field.at_key(Code::InvalidValue, "`prompt` must not be blank"));
    }
    let (prompt, field) = text(map, "prompt")?;
    if let Some(at) = prompt.find("%s") {
        let diagnostic = field.at_text(at..at + 2, Code::InvalidValue, "a prompt cannot hold `%s`");
        return field.reject(diagnostic.help("remove it: the call or response is added after the prompt"));
    }
    Some(prompt)
}

fn expressions(map: &Map<'_>, direction: Direction) -> Vec<(Scope, Condition)> {
    let has = |key: &str| given(map, key).is_some();
    let (usable, used): (&[_], &[_]) = match direction {
        Direction::Response => {
            warn_unused(map, &EXPRESSION_KEYS[..2], "a response rule has only `expression`");
            (&["expression"], &[(Scope::Response, "expression")])
        }
        Direction::Request if has("mcp_expression") => {
            warn_unused(map, &["expression"], "`mcp_expression` takes its place");
            (&EXPRESSION_KEYS, &[(Scope::ToolCall, "mcp_expression"), (Scope::Command, "cli_expression")])
        }
        Direction::Request => {
            (&EXPRESSION_KEYS, &[(Scope::ToolCall, "expression"), (Scope::Command, "cli_expression")])
        }
    };
    if !usable.iter().any(|key| has(key)) {
        let message = format!("{} has no {}", map.owner.subject(), one_of(usable.iter().copied()));
        map.owner.report(map.at_start(Code::MissingKey, message));
    }
    let compile = |&(scope, key)| {
        let (source, field) = text(map, key)?;
        Some((scope, cel::compile(&field, source, scope)?))
    };
    used.iter().filter_map(compile).collect()
}

pub(super) fn warn_unused(map: &Map<'_>, keys: &[&str], reason: &str) {
    for field in keys.iter().filter_map(|key| given(map, key)) {
        field
            .report(field.at_key(Code::IgnoredKey, format!("{} has no effect: {reason}", quote(field.name))));
    }
}
