//! What can block a call before any rule is tried: honeypots, rate limits and taint, in that order.

use super::history::History;
use super::scalar::{self, given};
use super::{Settings, mappings, tool, warn_of_typos};
use crate::ir::{
    Condition, Counter, Layer, Outcome, Part, Placeholder, Reading, Rule, Scope, Segment, Step, Template,
    TextTest, Then, Verdict, Verdicts, Window,
};
use crate::pattern::{self, rust};
use crate::yaml::{Field, Map};

const DEFAULT_RATE_SPAN: u64 = 60_000_000_000;
const HONEYPOT_ALERT: &str = "Honeypot triggered: ";
const RATE_MESSAGE: &str = "Rate limit exceeded";
const TAINT_MESSAGE: &str =
    "An output in this session held personal data, so outgoing calls are blocked until it is reviewed";

/// When a guard blocks, and what it says.
type Block = (Condition, Template);

pub(super) fn lower(settings: &Settings<'_>, history: &mut History<'_>, layer: &mut Layer) -> Vec<Step> {
    // Of two honeypots with one name, the later counts.
    let honeypots = settings.last("honeypots").as_ref().map(mappings).unwrap_or_default();
    let mut steps = blocks("__honeypot__", honeypots.iter().rev().filter_map(honeypot).collect(), layer);

    let limits = settings.joined("rate_limits");
    let (limits, marks): (_, Vec<_>) = limits.iter().filter_map(|limit| rate_limit(limit, layer)).unzip();
    steps.extend(blocks("__rate_limit__", limits, layer));
    steps.extend(marks.into_iter().flatten());

    let outgoing = settings.last("taint_chain").as_ref().and_then(outgoing_call);
    let taint =
        outgoing.map(|called| (called.and_then(history.is_tainted(layer)), Template::fixed(TAINT_MESSAGE)));
    steps.extend(blocks("__pii_taint__", taint.into_iter().collect(), layer));
    steps
}

fn blocks(id: &str, blocks: Vec<Block>, layer: &mut Layer) -> Vec<Step> {
    let rule = (!blocks.is_empty()).then(|| layer.add_rule(Rule { implicit: true, ..Rule::new(id) }));
    let step = |(when, message)| {
        let outcome =
            Outcome { then: Then::Stop, message: Some(message), ..Outcome::new(rule, Verdict::Block) };
        Step::decide(when, layer.add_outcome(outcome))
    };
    blocks.into_iter().map(step).collect()
}

fn honeypot(map: &Map<'_>) -> Option<Block> {
    warn_of_typos(map, &["name", "tool", "alert", "severity"]);
    let named = ["name", "tool"].into_iter().find_map(|key| map.get(key).filter(|it| !scalar::is_empty(it)));
    let field = named.or_else(|| map.require("name"))?;
    let name = field.non_empty_string()?;
    let pattern = pattern::read_phrase(&field, name, rust::case_blind_literal, 0..name.len())?;
    let message = match map.get("alert") {
        None => Template::fixed(format!("{HONEYPOT_ALERT}{name}")),
        Some(alert) if scalar::is_empty(&alert) => {
            let as_called = Part::Value(Placeholder::new(vec![Segment::Key("tool".to_owned())], name));
            Template { parts: vec![as_called], ..Template::fixed(HONEYPOT_ALERT) }
        }
        Some(alert) => Template::fixed(alert.string()?),
    };
    Some((tool::name().text(Reading::String, TextTest::matches(pattern.whole())), message))
}

/// With the step that counts a call, unless the limit needs no count.
fn rate_limit(map: &Map<'_>, layer: &mut Layer) -> Option<(Block, Option<Step>)> {
    warn_of_typos(map, &["tool", "max_calls", "window_seconds", "per_session", "message"]);
    let covers = match map.get("tool").filter(|tool| tool.node.text() != Some("*")) {
        Some(tool) => tool::exact(&tool).map(|name| tool.cite(tool::name().is_one_of([name]))),
        None => Some(Condition::Const(true)),
    };
    let count = map.require("max_calls").as_ref().and_then(scalar::count);
    let span = map.get_or("window_seconds", DEFAULT_RATE_SPAN, scalar::span);
    let per_session = map.get_or("per_session", true, scalar::flag);
    let message = Template::fixed(given(map, "message").map_or(Some(RATE_MESSAGE), |it| it.string())?);
    let scope = if per_session? { Scope::Session } else { Scope::Global };
    // A call that is exactly as old as the window has left it.
    Some(match (covers?, count?, span?.checked_sub(1)) {
        (covers, 0, _) => ((covers, message), None),
        (_, _, None) => ((Condition::Const(false), message), None),
        (covers, count, Some(span)) => {
            let window = Some(Window { keep: count, span, monotonic: false });
            let tool = map.get("tool").and_then(|tool| tool.node.text()).unwrap_or("*");
            let name = format!("rate/{}/{tool}", span + 1);
            let counter = layer.add_counter(name, Counter { scope, counts_on: Verdicts::ALL, window });
            let is_full = covers.clone().and_then(Condition::Recent { counter, count, span });
            ((is_full, message), Some(Step::count(covers, counter)))
        }
    })
}

/// Whether a call is one that taint blocks. `None` if none is.
fn outgoing_call(taint_chain: &Field<'_>) -> Option<Condition> {
    let map = taint_chain.map()?;
    warn_of_typos(&map, &["enabled", "outgoing_tools"]);
    let enabled = map.get_or("enabled", false, scalar::flag);
    let tools = map.get("outgoing_tools")?.list_of(tool::exact)?;
    (enabled? && !tools.is_empty()).then(|| tool::name().is_one_of(tools))
}
