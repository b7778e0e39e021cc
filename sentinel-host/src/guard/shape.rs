//! Keeps the shape of a result under rules that would flatten it.
//!
//! Edictum reads and redacts a structured result as its JSON text. In that, `\bkey` misses a key that
//! starts a line, as the `n` of `\n` comes before it, and `\S+` runs on over the closing quote. An agent
//! needs better, so such layers also decide on the decoded strings, and their edits apply string by string.

use sentinel_runtime::__private::{Action, Edit, Layer};
use sentinel_runtime::{AsValue, Event, OwnedValue, Value};

use super::rules::{Audience, Lineup};
use super::{Assessment, Case, Guard, Mode, Modes};
use crate::wire;

/// The layers for one result, by whether they flatten it.
pub(super) struct Split<'r> {
    flattening: Lineup<'r>,
    others: Lineup<'r>,
}

pub(super) fn flattens(layer: &Layer<'_>) -> bool {
    let is_whole = |edit: &Edit<'_>| matches!(edit.action, Action::Flatten | Action::Set(_));
    layer.outcomes.iter().flat_map(|outcome| outcome.edits).any(is_whole)
}

impl Guard {
    /// `None` if no shape is at stake.
    pub(super) fn split(&self, case: &Case<'_>, modes: Modes) -> Option<Split<'_>> {
        let is_structured = || matches!(case.event.get("output"), Some(Value::List(_) | Value::Object(_)));
        let lineup = |flattening| self.rules.lineup(Audience::Flattening(flattening), modes, Mode::Enforce);
        (case.keeps_shape && is_structured() && self.rules.layers().iter().any(|layer| flattens(layer)))
            .then(|| Split { flattening: lineup(true), others: lineup(false) })
    }
}

impl Split<'_> {
    /// Adds what is found in the decoded strings, and makes the assessment's rewrite anew.
    pub(super) fn reassess<'p>(&'p self, event: &'p Event<'p>, assessment: &mut Assessment<'p>) {
        let original = OwnedValue::from(event.get("output").as_value());
        let mut strings = String::new();
        each_string(&mut original.clone(), &mut |text| strings.extend([text, "\n"]));
        let [as_json, decoded, on_nothing] = [*event, event.with_output(&strings), event.with_output("")]
            .map(|it| self.flattening.decide(&it, &[]));
        // A rule on what a result lacks would take the strings alone for such a result.
        let decoded = if on_nothing.__has_outcomes() { as_json.clone() } else { decoded };
        if !as_json.__has_outcomes() && !decoded.__has_outcomes() {
            return;
        }
        assessment.add(&decoded, Some(event));

        let removed = &mut |text: &str| assessment.redacted.push(text.to_owned());
        let mut output = self
            .others
            .decide(event, &[])
            .__rewrite(event, removed)
            .output
            .unwrap_or_else(|| original.clone());
        let mut edits = decoded.__outcomes().flat_map(|outcome| outcome.edits);
        if edits.any(|edit| matches!(edit.action, Action::Set(_))) {
            output = decoded.__rewrite(event, removed).output.unwrap_or(output);
        } else {
            each_string(&mut output, &mut |text| {
                if let Some(OwnedValue::String(new)) =
                    decoded.__rewrite(&event.with_output(text), removed).output
                {
                    *text = new;
                }
            });
        }
        // What is left matches only as JSON, such as a key with its value. That may cost the shape.
        if let Some(flat) = as_json.__rewrite(&event.with_output(&output), removed).output {
            output = flat
                .as_value()
                .as_str()
                .and_then(|json| wire::parse_owned(json.as_bytes()).ok())
                .unwrap_or(flat);
        }
        assessment.rewrite.output = (output != original).then_some(output);
    }
}

fn each_string(value: &mut OwnedValue, visit: &mut dyn FnMut(&mut String)) {
    match value {
        OwnedValue::String(text) => visit(text),
        OwnedValue::List(items) => items.iter_mut().for_each(|item| each_string(item, visit)),
        OwnedValue::Object(fields) => fields.iter_mut().for_each(|(_, field)| each_string(field, visit)),
        _ => {}
    }
}
