//! One rule, of any of the four types.

use sentinel_runtime::{AsValue, OwnedValue, Value};

use super::condition::When;
use super::document::check_slug;
use super::tools::{self, Tools};
use super::{legacy, message, post, sandbox};
use crate::diagnostic::Code;
use crate::formats::Ids;
use crate::ir::{self, Approval, Condition, Origin, Phase, Template, Verdict};
use crate::yaml::{Field, Map};

const DEFAULT_TIMEOUT_SECONDS: u64 = 300;

const RULE_KEYS: &[&str] = &["id", "type", "enabled", "mode"];
const THEN_KEYS: &[&str] = &["action", "message", "tags", "metadata"];
const TIMEOUT_KEYS: &[&str] = &["timeout", "timeout_action", "timeout_effect"];
const SANDBOX_KEYS: &[&str] =
    &["tool", "tools", "within", "not_within", "allows", "not_allows", "outside", "message"];

const BLOCK: (&str, Verdict) = ("block", Verdict::Block);
const BLOCK_OR_ASK: &[(&str, Verdict)] = &[BLOCK, ("ask", Verdict::RequireApproval)];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mode {
    Enforce,
    Observe,
}

impl Mode {
    pub(super) fn read(field: &Field<'_>) -> Option<Self> {
        field.choice(&[("enforce", Self::Enforce), ("observe", Self::Observe)])
    }
}

pub(super) struct Rule<'a> {
    pub(super) id: &'a str,
    origin: Origin,
    pub(super) enabled: bool,
    pub(super) mode: Option<Mode>,
    pub(super) check: Check<'a>,
    pub(super) then: Consequence<'a>,
}

pub(super) enum Check<'a> {
    Pre(Trigger),
    Sandbox(Trigger),
    /// With what the rule does to the output of a tool that only reads.
    Post(Trigger, post::Passes),
    Session(Limits<'a>),
}

pub(super) struct Trigger {
    pub(super) tools: Tools,
    when: Condition,
}

impl Trigger {
    pub(super) fn condition(&self) -> Condition {
        self.tools.called.clone().and_then(self.when.clone())
    }
}

pub(super) struct Limits<'a> {
    pub(super) attempts: Option<Limit<'a>>,
    pub(super) calls: Option<Limit<'a>>,
    /// Each under the name of its tool.
    pub(super) calls_per_tool: Vec<Limit<'a>>,
}

/// A count, and where it is written.
pub(super) type Limit<'a> = (Field<'a>, u64);

/// What a match leads to.
pub(super) struct Consequence<'a> {
    pub(super) verdict: Verdict,
    /// Where the verdict is written, or for a default the rule.
    pub(super) action: Field<'a>,
    pub(super) message: Template,
    tags: Vec<&'a str>,
    metadata: OwnedValue,
    approval: Option<Approval>,
}

impl Rule<'_> {
    /// What decisions say about the rule.
    pub(super) fn labels(&self, id_suffix: &str) -> ir::Rule {
        let Consequence { tags, metadata, approval, .. } = &self.then;
        ir::Rule {
            severity: metadata.as_value().get("severity").and_then(Value::as_str).map(str::to_owned),
            tags: tags.iter().map(|&tag| tag.to_owned()).collect(),
            metadata: metadata.clone(),
            approval: *approval,
            origin: Some(self.origin.clone()),
            kind: match self.check {
                Check::Sandbox(_) => Some("sandbox"),
                Check::Session(_) => Some("session"),
                Check::Pre(_) | Check::Post(..) => None,
            },
            ..ir::Rule::new(format!("{}{id_suffix}", self.id))
        }
    }
}

type Body<'a> = (Check<'a>, Consequence<'a>);
type Type = for<'a> fn(&Map<'a>) -> Option<Body<'a>>;

const TYPES: &[(&str, Type)] = &[("pre", pre), ("post", post), ("session", session), ("sandbox", sandbox)];

pub(super) fn read<'a>(field: &Field<'a>, ids: &mut Ids<'a>) -> Option<Rule<'a>> {
    let map = field.map()?;
    let id = map
        .require("id")
        .and_then(|it| ids.claim(&it).filter(|id| check_slug(&it, id, &["_", "-"]).is_some()));
    let enabled = map.get_or("enabled", true, Field::boolean);
    let mode = map.get_or("mode", None, |mode| Mode::read(mode).map(Some));
    let (check, then) = map.require("type")?.choice(TYPES)?(&map)?;
    Some(Rule { id: id?, origin: map.origin(), enabled: enabled?, mode: mode?, check, then })
}

fn pre<'a>(rule: &Map<'a>) -> Option<Body<'a>> {
    let trigger = trigger(rule, &mut When::new(Phase::Pre));
    let then = then(rule, BLOCK_OR_ASK, TIMEOUT_KEYS, |it| message::template(it, Phase::Pre));
    Some((Check::Pre(trigger?), then?))
}

fn post<'a>(rule: &Map<'a>) -> Option<Body<'a>> {
    let mut when = When::new(Phase::Post);
    let trigger = trigger(rule, &mut when);
    let actions = [("warn", Verdict::Warn), ("redact", Verdict::Redact), BLOCK];
    let then = then(rule, &actions, &[], |it| message::template(it, Phase::Post))?;
    Some((Check::Post(trigger?, post::edits(&then, when)?), then))
}

fn session<'a>(rule: &Map<'a>) -> Option<Body<'a>> {
    rule.check_keys(&[RULE_KEYS, &["limits", "then"]].concat(), Code::UnknownKey);
    let limits = rule.require("limits").as_ref().and_then(limits);
    let then = then(rule, &[BLOCK], &[], |it| message::text(it).map(Template::fixed));
    Some((Check::Session(limits?), then?))
}

fn sandbox<'a>(rule: &Map<'a>) -> Option<Body<'a>> {
    rule.check_keys(&[RULE_KEYS, SANDBOX_KEYS, TIMEOUT_KEYS].concat(), Code::UnknownKey);
    let (tools, when, approval) = (sandbox::tools(rule), sandbox::breach(rule), approval(rule));
    let message = rule.require("message").and_then(|it| message::template(&it, Phase::Pre));
    let verdict = rule.get_or("outside", Verdict::Block, |it| legacy::choice(it, BLOCK_OR_ASK))?;
    let then = Consequence {
        verdict,
        action: rule.get("outside").or(rule.get("type"))?,
        message: message?,
        tags: Vec::new(),
        metadata: OwnedValue::Null,
        approval: (verdict == Verdict::RequireApproval).then_some(approval?),
    };
    Some((Check::Sandbox(Trigger { tools: tools?, when: when? }), then))
}

fn trigger<'a>(rule: &Map<'a>, when: &mut When<'a>) -> Option<Trigger> {
    rule.check_keys(&[RULE_KEYS, &["tool", "when", "then"]].concat(), Code::UnknownKey);
    let tools = rule.require("tool").as_ref().and_then(Tools::read_one);
    let when = when.expression(&rule.require("when")?)?;
    Some(Trigger { tools: tools?, when })
}

fn then<'a>(
    rule: &Map<'a>,
    actions: &[(&str, Verdict)],
    more_keys: &[&str],
    read_message: fn(&Field<'a>) -> Option<Template>,
) -> Option<Consequence<'a>> {
    let then = legacy::map(&rule.require("then")?, &[THEN_KEYS, more_keys].concat())?;
    let message = then.require("message").as_ref().and_then(read_message);
    let tags = then.get_or("tags", Vec::new(), |tags| tags.list_of(Field::non_empty_string));
    let metadata = then.get_or("metadata", OwnedValue::Null, |it| it.map().map(|_| it.json()));
    let approval = approval(&then);
    let action = then.require("action")?;
    let verdict = legacy::choice(&action, actions)?;
    let approval = (verdict == Verdict::RequireApproval).then_some(approval?);
    Some(Consequence { verdict, action, message: message?, tags: tags?, metadata: metadata?, approval })
}

fn approval(map: &Map<'_>) -> Option<Approval> {
    let seconds = map.get_or("timeout", DEFAULT_TIMEOUT_SECONDS, |it| it.whole_number(1));
    let allow = match (map.get("timeout_action"), map.get("timeout_effect")) {
        (None, None) => Some(false),
        (Some(action), None) | (None, Some(action)) => {
            legacy::choice(&action, &[("block", false), ("allow", true)])
        }
        (Some(_), Some(alias)) => {
            let diagnostic = alias.at_key(Code::ConflictingKeys, "`timeout_effect` repeats `timeout_action`");
            alias.reject(diagnostic.help("they are two names for one setting; keep `timeout_action`"))
        }
    };
    Some(Approval::__new(seconds?, allow?))
}

fn limits<'a>(field: &Field<'a>) -> Option<Limits<'a>> {
    let map = field.non_empty_map()?;
    map.check_keys(&["max_tool_calls", "max_attempts", "max_calls_per_tool"], Code::UnknownKey);
    let attempts = map.get_or("max_attempts", None, |it| Some(Some((*it, attempts(it)?))));
    let calls = map.get_or("max_tool_calls", None, |it| Some(Some((*it, it.whole_number(1)?))));
    let calls_per_tool = map.get_or("max_calls_per_tool", Vec::new(), |tools| {
        tools.non_empty_map()?.each(|tool| {
            tools::warn_of_glob(tool);
            Some((*tool, tool.whole_number(1)?))
        })
    });
    Some(Limits { attempts: attempts?, calls: calls?, calls_per_tool: calls_per_tool? })
}

fn attempts(field: &Field<'_>) -> Option<u64> {
    let limit = field.whole_number(1)?;
    let message = format!("`max_attempts: {limit}` blocks attempt {limit}, so only {} can pass", limit - 1);
    field.report(
        field
            .at_value(Code::AttemptLimit, message)
            .help("as in Edictum, an attempt is counted before it is checked"),
    );
    Some(limit)
}
