//! Tells a file's format from its content.

use super::Format;
use crate::diagnostic::{Code, Diagnostic};
use crate::yaml::{File, Node, Scalar, Schema};

const CONTROL_PLANE_KEYS: &[&str] = &["policy", "registry", "agent", "policy_assignments"];
const MAYBE_DONT_RULE_KEYS: &[&str] = &["prompt", "expression", "mcp_expression", "cli_expression"];
const POLICYSHIELD_KEYS: &[&str] = &[
    "shield_name",
    "default_verdict",
    "rate_limits",
    "pii_patterns",
    "honeypots",
    "taint_chain",
    "output_rules",
    "include",
    "sanitizer",
];

/// The format of the first sign that fits, or `None` for a file that has only an empty list of rules.
pub(crate) fn detect(file: &File) -> Result<Option<Format>, Diagnostic> {
    let lists: Vec<_> = file.documents.iter().map(|root| root.get("rules").unwrap_or(root)).collect();
    let rules: Vec<_> = lists.iter().filter_map(|list| list.items()).flatten().collect();
    let has = |node: &Node, keys: &[&str]| keys.iter().any(|key| node.get(key).is_some());
    let top_has = |keys| file.documents.iter().any(|root| has(root, keys));
    let rule_has = |keys| rules.iter().any(|rule| has(rule, keys));
    let mut conditions = rules.iter().filter_map(|rule| rule.get("when"));
    let is_empty =
        |list: &&Node| matches!(list.items(), Some([])) || list.scalar(Schema::Yaml12) == Some(Scalar::Null);

    Ok(Some(if top_has(&["apiVersion", "kind"]) {
        Format::Edictum
    } else if top_has(CONTROL_PLANE_KEYS) || rule_has(&["condition"]) {
        Format::ControlPlane
    } else if rule_has(MAYBE_DONT_RULE_KEYS) {
        Format::MaybeDont
    } else if conditions.clone().any(|when| matches!(when.scalar(Schema::Yaml12), Some(Scalar::String(_)))) {
        Format::AiSentinel
    } else if rule_has(&["id", "then"])
        || conditions.any(|when| when.entries().is_some())
        || top_has(POLICYSHIELD_KEYS)
    {
        Format::PolicyShield
    } else if !lists.is_empty() && lists.iter().all(is_empty) {
        return Ok(None);
    } else {
        return Err(unknown(file, rules.first().copied().or(file.documents.first())));
    }))
}

fn unknown(file: &File, first: Option<&Node>) -> Diagnostic {
    let Some(first) = first else {
        return Diagnostic::in_file(Code::UnknownFormat, &file.source.name, "the file is empty")
            .help("for a pack with no rules, write `rules: []`");
    };
    Diagnostic::new(Code::UnknownFormat, &first.span, "cannot tell the format of this file")
        .help("expected `apiVersion`, `policy`, or a `rules` list whose rules have `when`, `expression` or `prompt`")
}
