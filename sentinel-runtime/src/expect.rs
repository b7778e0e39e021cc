//! A rulepack's own tests. The compiler runs them on the interpreter, and a generated `#[test]` on native code.

use crate::eval::Operand;
use crate::pack::Storage;
use crate::{AsValue, Decision, Event, OwnedValue, Rule, Rulepack, State, Value};

/// An event, and what some keys of its decision must be.
#[derive(Clone, Copy)]
pub struct TestStep<'a> {
    /// Where it is written.
    pub place: &'a str,
    pub event: Value<'a>,
    /// How many times the event is sent. Each decision must be as expected.
    pub repeat: u64,
    pub expect: Value<'a>,
}

/// Runs steps that share a state, and says which is the first to go wrong.
pub fn run_test(pack: &impl Rulepack, steps: &[TestStep<'_>]) -> Result<(), String> {
    let mut state = State::default();
    for TestStep { place, event, repeat, expect } in steps {
        let event = Event::from_value(*event).map_err(|error| format!("{place}: {error}"))?;
        for _ in 0..*repeat {
            let decided = decision_json(&pack.check_with(&event, &mut state), &event);
            if first_unmet(*expect, decided.as_value()).is_some() {
                return Err(format!("{place}: expected {expect}, but the decision is {decided}"));
            }
        }
    }
    Ok(())
}

/// The first key of `expect` that a decision's JSON does not bear out.
pub fn first_unmet<'e>(expect: Value<'e>, decided: Value<'_>) -> Option<&'e str> {
    let Value::Object(expect) = expect else { return None };
    let mut unmet = None;
    expect.each_field(&mut |key, wanted| {
        unmet = unmet.or_else(|| (!is_met(key, wanted, decided)).then_some(key));
    });
    unmet
}

fn is_met(key: &str, wanted: Value<'_>, decided: Value<'_>) -> bool {
    let holds_text = |name| {
        let (value, part, mut found) = (decided.get(name)?, wanted.as_str()?, false);
        Operand::of(value).each_text(|text| found |= text.contains(part));
        Some(found)
    };
    match key.split_once('_') {
        Some((name, "contains")) => holds_text(name) == Some(true),
        Some((name, "lacks" | "lack")) => holds_text(name) == Some(false),
        _ => decided.get(key).map_or_else(|| is_left_out(wanted), |value| value == wanted),
    }
}

fn is_left_out(value: Value<'_>) -> bool {
    match value {
        Value::List(list) => list.item_count() == 0,
        _ => matches!(value, Value::Null | Value::Bool(false)),
    }
}

/// A whole decision, in its JSON form.
pub fn decision_json<S: Storage>(decision: &Decision<'_, S>, event: &Event<'_>) -> OwnedValue {
    fn text(text: Option<impl ToString>) -> Option<OwnedValue> {
        text.map(|text| OwnedValue::String(text.to_string()))
    }
    fn names<'n>(names: impl Iterator<Item = &'n str>) -> Option<OwnedValue> {
        let names: Vec<_> = names.map(|name| OwnedValue::String(name.to_owned())).collect();
        (!names.is_empty()).then_some(OwnedValue::List(names))
    }
    let (rule, rewrite, id) =
        (decision.rule(), decision.rewrite(event), |rule: &Rule<'_>| rule.id.to_owned());
    let fields = [
        ("verdict", text(Some(decision.verdict()))),
        ("rule", text(rule.map(id)).or(Some(OwnedValue::Null))),
        ("message", text(decision.message(event))),
        ("recommendation", text(decision.recommendation(event))),
        ("severity", text(rule.and_then(|rule| rule.severity))),
        ("tags", rule.and_then(|rule| names(rule.tags.iter().copied()))),
        ("metadata", rule.map(|rule| rule.metadata).filter(|it| *it != Value::Null).map(OwnedValue::from)),
        ("fired", names(decision.fired().map(|rule| rule.id))),
        ("observed", names(decision.observed().map(|rule| rule.id))),
        ("args", rewrite.args),
        ("input", rewrite.input),
        ("output", rewrite.output),
        ("policy_error", decision.policy_error().map(|_| OwnedValue::Bool(true))),
        ("error", text(decision.policy_error())),
        ("policy_version", text(Some(decision.policy_version()))),
    ];
    OwnedValue::Object(fields.into_iter().filter_map(|(key, value)| Some((key.to_owned(), value?))).collect())
}
