//! AISentinel rulepacks: a list of rules, each with a one-line `when` and an action.
//!
//! Every rule of a phase is evaluated, so each lowers to one step and ranks settle which decides.

mod condition;
mod message;
mod redaction;
mod rule;
mod when;

use super::Ids;
use crate::compile::Context;
use crate::ir::{Layer, Outcome, Rule, Step};
use crate::source;
use crate::yaml::{Field, File, Schema};

pub(super) fn lower(files: &[File], cx: &Context<'_>) -> Layer {
    let mut layer = Layer::new(source::version_of(files.iter().map(|file| &file.source)));
    let mut names = Ids::default();
    let roots = files.iter().filter_map(|file| cx.reader(Schema::Yaml12).only_document(file));
    for field in roots.filter_map(rule_list).flatten() {
        if let Some(rule) = rule::read(field, &mut names) {
            add(&rule, &mut layer);
        }
    }
    layer
}

/// The list may be the whole document.
fn rule_list(root: Field<'_>) -> Option<Vec<Field<'_>>> {
    let rules = if root.node.entries().is_some() { root.map()?.require("rules")? } else { root };
    if rules.is_null() { None } else { rules.list() }
}

fn add(rule: &rule::Rule<'_>, layer: &mut Layer) {
    let id = layer.add_rule(Rule {
        severity: Some(rule.severity.name().to_owned()),
        tags: rule.tags.iter().map(|&tag| tag.to_owned()).collect(),
        origin: Some(rule.origin.clone()),
        ..Rule::new(rule.name)
    });
    let outcome = layer.add_outcome(Outcome {
        rank: rule.rank(),
        message: rule.message.map(|text| message::template(text, rule)),
        recommendation: message::recommendation(rule),
        edits: redaction::edits(rule),
        ..Outcome::new(Some(id), rule.verdict)
    });
    for &phase in rule.phases {
        layer.add_step(phase, Step::decide(condition::lower(&rule.when, &rule.when_field), outcome));
    }
}
