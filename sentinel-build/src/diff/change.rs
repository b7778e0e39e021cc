//! One event that two policies decide differently.

use std::fmt;

use sentinel_runtime::{AsValue, OwnedValue, Value};

use crate::analysis::Example;
use crate::diagnostic::{printable_json, quote};
use crate::interpret::{Interpreter, members_of};
use crate::ir::{Approval, Rule, Verdict};

/// Which way a decision has moved.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Drift {
    Loosened,
    Tightened,
    SameVerdict,
}

impl fmt::Display for Drift {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Loosened => "loosened",
            Self::Tightened => "tightened",
            Self::SameVerdict => "same verdict",
        })
    }
}

/// It displays as a heading, the example, and whatever else differs.
#[derive(Clone, Debug)]
pub struct Change {
    pub drift: Drift,
    pub example: Example,
    /// The decisions, as JSON.
    pub old: OwnedValue,
    pub new: OwnedValue,
    /// Such as "block by `a` (old.yaml:2) -> allow".
    pub heading: String,
    /// What differs, where the verdict and the rule do not.
    details: Vec<String>,
}

impl Change {
    pub(super) fn between(example: &Example, sides: [&Interpreter; 2]) -> Option<Self> {
        Self::of(example.clone(), sides.map(|side| example.decide(side)), sides)
    }

    /// `None` if the old and the new decision on an event are the same.
    pub fn of(example: Example, decisions: [OwnedValue; 2], sides: [&Interpreter; 2]) -> Option<Self> {
        let [old, new] = decisions;
        let [before, after] =
            [(&old, sides[0]), (&new, sides[1])].map(|(json, side)| Side::new(json.as_value(), side));
        let details = before.differences(&after);
        if details.is_empty() {
            return None;
        }
        let drift = match before.strictness().cmp(&after.strictness()) {
            std::cmp::Ordering::Greater => Drift::Loosened,
            std::cmp::Ordering::Less => Drift::Tightened,
            std::cmp::Ordering::Equal => Drift::SameVerdict,
        };
        let (heading, details) = if decider(before.json) == decider(after.json) {
            (after.to_string(), details)
        } else {
            (format!("{before} -> {after}"), Vec::new())
        };
        Some(Self { drift, example, old, new, heading, details })
    }

    /// The old and the new verdict, each with its rule.
    pub(super) fn deciders(&self) -> [(&str, Option<&str>); 2] {
        [&self.old, &self.new].map(|json| decider(json.as_value()))
    }

    pub(super) fn is_by_error(&self) -> bool {
        [&self.old, &self.new].iter().any(|json| json.as_value().get("error").is_some())
    }
}

impl fmt::Display for Change {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}: {}\n  {}", self.drift, self.heading, self.example)?;
        self.details.iter().try_for_each(|detail| write!(out, "\n  {detail}"))
    }
}

fn decider(decision: Value<'_>) -> (&str, Option<&str>) {
    let text = |key| decision.get(key).and_then(Value::as_str);
    (text("verdict").unwrap_or_default(), text("rule"))
}

/// One of the two decisions.
struct Side<'a> {
    json: Value<'a>,
    rule: Option<&'a Rule>,
}

impl<'a> Side<'a> {
    fn new(json: Value<'a>, interpreter: &'a Interpreter) -> Self {
        let id = decider(json).1;
        Self { json, rule: id.and_then(|id| interpreter.policy().rules().find(|rule| rule.id == id)) }
    }

    /// The terms of an approval are not in a decision's JSON, but a call that goes ahead unanswered is let through.
    fn approval(&self) -> Option<Approval> {
        self.rule?.approval
    }

    fn strictness(&self) -> (Option<usize>, bool) {
        let verdict = Verdict::ALL.iter().position(|verdict| verdict.as_str() == decider(self.json).0);
        (verdict, !self.approval().is_some_and(|terms| terms.allow_on_timeout))
    }

    fn differences(&self, other: &Self) -> Vec<String> {
        let mut keys: Vec<_> = members_of(Some(self.json)).into_iter().filter_map(Value::as_str).collect();
        let added = members_of(Some(other.json)).into_iter().filter_map(Value::as_str);
        keys.extend(added.filter(|key| self.json.get(key).is_none()));
        keys.retain(|&key| {
            !["policy_version", "error"].contains(&key) && self.json.get(key) != other.json.get(key)
        });
        let show = |side: &Self, key| side.json.get(key).map_or("none".to_owned(), printable_json);
        let mut lines: Vec<_> = keys
            .into_iter()
            .map(|key| format!("{key}: {} -> {}", show(self, key), show(other, key)))
            .collect();
        if self.approval() != other.approval() {
            let terms = |side: &Self| match side.approval() {
                Some(it) => format!(
                    "{} after {} s",
                    if it.allow_on_timeout { "allow" } else { "block" },
                    it.timeout.as_secs()
                ),
                None => "the host's terms".to_owned(),
            };
            lines.push(format!("if nobody answers: {} -> {}", terms(self), terms(other)));
        }
        lines
    }
}

impl fmt::Display for Side<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (verdict, id) = decider(self.json);
        out.write_str(verdict)?;
        if let Some(id) = id {
            write!(out, " by {}", self.rule.map_or_else(|| quote(id), Rule::describe))?;
        }
        if self.json.get("error").is_some() { out.write_str(" on an evaluation error") } else { Ok(()) }
    }
}
