//! A rule's conditions, all of which must hold. They are tested in PolicyShield's order, not as written.

mod args;
mod context;
mod session;

use super::history::History;
use super::scalar::{self, given};
use super::tool::{self, Tools};
use crate::diagnostic::{Code, quote};
use crate::ir::{Condition, Kinds, Layer, Order, Reading, Relation, Term, TextTest};
use crate::yaml::{Field, Map};

const DEFAULT_CHAIN_SPAN: u64 = 300_000_000_000;

const ORDERS: [(&str, Relation); 4] = [
    ("gt", Relation::Greater),
    ("gte", Relation::GreaterOrEqual),
    ("lt", Relation::Less),
    ("lte", Relation::LessOrEqual),
];

pub(super) struct When<'a> {
    pub(super) condition: Condition,
    pub(super) tools: Tools<'a>,
    /// Each argument that is tested, and a spelling of its tests.
    pub(super) arguments: Vec<(&'a str, String)>,
    pub(super) has_chain: bool,
}

pub(super) fn read<'a>(
    rule: &Map<'a>,
    when: Option<Map<'a>>,
    history: &mut History<'a>,
    layer: &mut Layer,
) -> Option<When<'a>> {
    let when = when.unwrap_or(Map { owner: rule.owner, fields: Vec::new() });
    when.check_keys(
        &["tool", "args", "args_match", "sender", "session", "context", "chain"],
        Code::IgnoredKey,
    );
    let filled = |key| when.get(key).filter(|field| !scalar::is_empty(field));

    let tools = tools(rule, &when);
    let patterns =
        rule.get("blocked_args_patterns").inspect(|it| warn_of_honoured(it, "move it to `when.args_match`"));
    let arguments = [args::choose(filled("args"), filled("args_match")), patterns].into_iter().flatten();
    let arguments: Vec<_> =
        arguments.filter_map(|it| mapping_or_ignored(&it)).flat_map(|map| map.fields).collect();
    let chain =
        given(&when, "chain").or_else(|| given(rule, "chain")).filter(|chain| !scalar::is_empty(chain));

    let mut tests: Vec<_> = arguments.iter().map(|it| Some(it.cite(args::test(it)?))).collect();
    tests.extend(
        filled("session")
            .map(|it| it.map()?.each(|key| Some(key.cite(session::test(key, history, layer)?))).map(all)),
    );
    tests.extend(filled("sender").map(|it| Some(it.cite(sender(&it)?))));
    tests.extend(
        filled("context")
            .as_ref()
            .and_then(mapping_or_ignored)
            .map(|it| it.each(|key| Some(key.cite(context::test(key)?))).map(all)),
    );
    tests.extend(chain.map(|chain| chain.list_of(|step| chain_step(step, history, layer)).map(all)));

    let tools = tools?;
    let condition = tools.called.clone().and_then(all(tests.into_iter().collect::<Option<_>>()?));
    let arguments = arguments.iter().map(|it| (it.name, args::spelling(it))).collect();
    Some(When { condition, tools, arguments, has_chain: chain.is_some() })
}

fn all(tests: Vec<Condition>) -> Condition {
    Condition::All(Order::LeftToRight, tests)
}

/// From the first of `when.tool`, `tool` and `tool_name` that the rule has.
fn tools<'a>(rule: &Map<'a>, when: &Map<'a>) -> Option<Tools<'a>> {
    let mut written = [when.get("tool"), rule.get("tool"), rule.get("tool_name")].into_iter().flatten();
    let Some(field) = written.next() else { return Some(Tools::ALL) };
    for other in written {
        let message = format!("{} is ignored, as the rule has another `tool`", quote(other.name));
        other.report(other.at_key(Code::IgnoredKey, message).related(field.key, "this one counts"));
    }
    if field.name == "tool_name" {
        warn_of_honoured(&field, "write `when.tool`, which is a regex or a list of names");
        return Tools::read_glob(&field);
    }
    if when.get("tool").is_none() && !when.fields.is_empty() {
        warn_of_honoured(&field, "move it into `when`");
    }
    if field.is_null() {
        field.report(field.at_key(Code::BroadTool, "`tool` is empty, so the rule is for every tool"));
        return Some(Tools::ALL);
    }
    tool::warn_if_broad(&field);
    Tools::read(&field)
}

fn warn_of_honoured(field: &Field<'_>, help: &str) {
    let message = format!("Sentinel honours this {}, but PolicyShield ignores it", quote(field.name));
    field.report(field.at_key(Code::NonstandardKey, message).help(help));
}

fn mapping_or_ignored<'a>(field: &Field<'a>) -> Option<Map<'a>> {
    if field.node.entries().is_none() {
        let message = format!("{} is ignored, as it is not a mapping", field.subject());
        return field
            .reject(field.at_key(Code::IgnoredKey, message).help("the rule matches more calls without it"));
    }
    field.map()
}

/// In both the rule and the event, a sender is a name or `{name: ...}`.
fn sender(field: &Field<'_>) -> Option<Condition> {
    let regex = if field.node.entries().is_some() { field.map()?.require("name")? } else { *field };
    if scalar::is_empty(&regex) {
        return Some(Condition::Const(true));
    }
    let pattern = scalar::regex(&regex)?;
    let name = Term::key("sender").field("name").or(Term::key("sender"));
    let is_readable =
        name.is(Kinds::STRING | Kinds::ABSENT | Kinds::OBJECT).or_error("`sender` is not a name");
    let is_given = if pattern.width().0 == 0 { !name.is_one_of([""]) } else { Condition::Const(true) };
    Some(all(vec![is_readable, is_given, name.text(Reading::String, TextTest::matches_whole(pattern))]))
}

fn chain_step(field: &Field<'_>, history: &mut History<'_>, layer: &mut Layer) -> Option<Condition> {
    let step = field.map()?;
    step.check_keys(&["tool", "within_seconds", "min_count", "verdict"], Code::IgnoredKey);
    let tools = step.require("tool").as_ref().and_then(Tools::read);
    let span = step.get_or("within_seconds", DEFAULT_CHAIN_SPAN, scalar::span);
    let count = step.get_or("min_count", 1, scalar::count);
    let verdict = given(&step, "verdict").map_or(Some(None), |it| scalar::verdict(&it).map(Some))?;
    Some(field.cite(history.recent_calls(tools?, verdict, count?, span?, layer)))
}
