//! One document's policy, which is one edition of the policy with that id.

use sentinel_runtime::Timestamp;

use super::assignment::agent_is;
use super::condition::{self, Trigger};
use super::version::Version;
use super::{Names, one_or_more, optional_text, time};
use crate::diagnostic::{Code, quote};
use crate::ir::{Condition, Order, Origin, Verdict};
use crate::yaml::{Field, Map};

const KEYS: &[&str] = &[
    "id",
    "version",
    "name",
    "description",
    "replaces",
    "effective_date",
    "enabled",
    "applies_to",
    "rules",
    "compliance_standard",
];
const RULE_KEYS: &[&str] = &["condition", "action", "reason", "replacement", "compliance_reference"];
const ACTIONS: &[(&str, Verdict)] = &[
    ("allow", Verdict::Allow),
    ("block", Verdict::Block),
    ("escalate", Verdict::Escalate),
    ("redact", Verdict::Redact),
];
const DEFAULT_REPLACEMENT: &str = "[REDACTED]";

pub(super) struct Edition<'a> {
    pub(super) id: &'a str,
    pub(super) id_field: Field<'a>,
    /// `None` if it is faulty.
    pub(super) version: Option<Version<'a>>,
    pub(super) version_text: &'a str,
    pub(super) replaces: Option<Version<'a>>,
    pub(super) effective: Option<Timestamp>,
    pub(super) enabled: bool,
    pub(super) applies_to: Option<Condition>,
    pub(super) rules: Vec<Rule<'a>>,
}

pub(super) struct Rule<'a> {
    pub(super) origin: Option<Origin>,
    pub(super) trigger: Trigger<'a>,
    pub(super) verdict: Verdict,
    pub(super) reason: Option<&'a str>,
    pub(super) replacement: &'a str,
    pub(super) reference: Option<&'a str>,
}

/// A faulty policy is returned too if it has an id, so that the lists that name it are not blamed.
pub(super) fn read<'a>(map: &Map<'a>, names: &Names<'_>) -> Option<Edition<'a>> {
    map.check_keys(KEYS, Code::IgnoredKey);
    for note in ["name", "description", "compliance_standard"] {
        optional_text(map, note);
    }
    let id = map.require("id").and_then(|field| Some((field.non_empty_string()?, field)));
    let version = map.get("version").map_or(Some(Version::DEFAULT), |version| Version::read(&version));
    let version_text = map.get("version").and_then(|it| it.node.text()).unwrap_or(Version::DEFAULT_TEXT);
    let replaces = map.get("replaces").and_then(|field| {
        let replaced = Version::read(&field)?;
        if replaced < *version.as_ref()? {
            return Some(replaced);
        }
        let message =
            format!("the version {} cannot replace {}", quote(version_text), quote(field.node.text()?));
        field.reject(
            field.at_value(Code::InvalidValue, message).help("`replaces` must be lower than `version`"),
        )
    });
    let effective = map.get("effective_date").and_then(|date| time::read_instant(&date));
    let enabled = map.get("enabled").and_then(|enabled| enabled.boolean()).unwrap_or(true);
    let applies_to =
        map.get("applies_to").map(|field| audience(&field, names).unwrap_or(Condition::Const(false)));
    let rules = map.require("rules").and_then(|rules| rules.non_empty_list()).unwrap_or_default();
    let rules = rules.iter().filter_map(|rule| read_rule(rule, names)).collect();
    let (id, id_field) = id?;
    Some(Edition { id, id_field, version, version_text, replaces, effective, enabled, applies_to, rules })
}

fn audience(field: &Field<'_>, names: &Names<'_>) -> Option<Condition> {
    let map = field.map()?;
    map.check_keys(&["risk_level", "agent_id"], Code::UnknownKey);
    let agent =
        map.get("agent_id").map(|ids| agent_is(one_or_more(&ids).iter().filter_map(Field::non_empty_string)));
    let risk = map.get("risk_level").map(|levels| names.assignments.read_risk_test(&levels));
    Some(Condition::all(Order::LeftToRight, agent.into_iter().chain(risk)))
}

fn read_rule<'a>(field: &Field<'a>, names: &Names<'_>) -> Option<Rule<'a>> {
    let map = field.map()?;
    map.check_keys(RULE_KEYS, Code::IgnoredKey);
    let trigger = map.require("condition").and_then(|condition| condition::read(&condition, names));
    let [reason, reference] = ["reason", "compliance_reference"].map(|key| optional_text(&map, key));
    let replacement = map.get("replacement").and_then(|text| text.string()).unwrap_or(DEFAULT_REPLACEMENT);
    let action = map.require("action")?;
    let (verdict, trigger) = action.choice(ACTIONS).zip(trigger)?;
    if verdict == Verdict::Redact && trigger.patterns.as_ref().is_some_and(Vec::is_empty) {
        let help = "add a phrase or a pattern to the condition, such as `output_contains_pattern`";
        return action
            .reject(action.at_value(Code::ConflictingKeys, "`redact` has no text to match").help(help));
    }
    let origin = (!names.are_built_in).then(|| map.origin());
    Some(Rule { origin, trigger, verdict, reason, replacement, reference })
}
