//! The part of Edictum's format that the workload uses, for the peers that are written here.

use anyhow::{Context, Result, bail};
use serde_json::Value as Json;

/// The `tool` of a rule for every tool.
pub(crate) const EVERY_TOOL: &str = "*";

pub(crate) struct Rule {
    pub(crate) id: String,
    pub(crate) tool: String,
    pub(crate) when: Condition,
}

pub(crate) enum Condition {
    All(Vec<Self>),
    Any(Vec<Self>),
    Not(Box<Self>),
    Text(Field, TextTest),
    /// The field is in this range.
    Number(Field, std::ops::RangeInclusive<i64>),
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Field {
    Role,
    Argument(String),
}

pub(crate) enum TextTest {
    OneOf(Vec<String>),
    ContainsAny(Vec<String>),
    StartsWith(String),
    Matches(String),
}

pub(crate) fn parse(yaml: &str) -> Result<Vec<Rule>> {
    let document: Json = yaml_serde::from_str(yaml)?;
    each(&document["rules"], |rule| {
        Ok(Rule { id: text(&rule["id"])?, tool: text(&rule["tool"])?, when: condition(&rule["when"])? })
    })
}

fn condition(json: &Json) -> Result<Condition> {
    Ok(match only_entry(json)? {
        ("all", items) => Condition::All(each(items, condition)?),
        ("any", items) => Condition::Any(each(items, condition)?),
        ("not", item) => Condition::Not(Box::new(condition(item)?)),
        ("principal.role", test) => leaf(Field::Role, test)?,
        (selector, test) => {
            let name = selector.strip_prefix("args.").with_context(|| format!("unknown `{selector}`"))?;
            leaf(Field::Argument(name.to_owned()), test)?
        }
    })
}

fn leaf(field: Field, test: &Json) -> Result<Condition> {
    let (operator, operand) = only_entry(test)?;
    let bound = || operand.as_i64().context("expected an integer");
    Ok(match operator {
        "equals" => Condition::Text(field, TextTest::OneOf(vec![text(operand)?])),
        "in" => Condition::Text(field, TextTest::OneOf(each(operand, text)?)),
        "contains" => Condition::Text(field, TextTest::ContainsAny(vec![text(operand)?])),
        "contains_any" => Condition::Text(field, TextTest::ContainsAny(each(operand, text)?)),
        "starts_with" => Condition::Text(field, TextTest::StartsWith(text(operand)?)),
        "matches" => Condition::Text(field, TextTest::Matches(text(operand)?)),
        "gt" => Condition::Number(field, bound()? + 1..=i64::MAX),
        "gte" => Condition::Number(field, bound()?..=i64::MAX),
        "lt" => Condition::Number(field, i64::MIN..=bound()? - 1),
        "lte" => Condition::Number(field, i64::MIN..=bound()?),
        _ => bail!("unknown operator `{operator}`"),
    })
}

fn only_entry(json: &Json) -> Result<(&str, &Json)> {
    let (key, value) = json.as_object().and_then(|map| map.iter().next()).context("expected a mapping")?;
    Ok((key, value))
}

fn each<T>(json: &Json, read: impl Fn(&Json) -> Result<T>) -> Result<Vec<T>> {
    json.as_array().context("expected a list")?.iter().map(read).collect()
}

fn text(json: &Json) -> Result<String> {
    Ok(json.as_str().context("expected a string")?.to_owned())
}
