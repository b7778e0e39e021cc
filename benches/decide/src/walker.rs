//! What a good programmer would write instead of using a policy engine.

use std::ops::RangeInclusive;

use anyhow::Result;
use memchr::memmem::Finder;
use regex::Regex;
use serde_json::Value as Json;

use crate::policy::{self, Condition, Field, TextTest};
use crate::{Answer, ByTool, Engine, Workload};

/// A tree walker over a `serde_json::Value`, with rules indexed by tool and every searcher built ahead.
pub struct Walker {
    rules: ByTool<(String, Node)>,
}

enum Node {
    All(Vec<Self>),
    Any(Vec<Self>),
    Not(Box<Self>),
    OneOf(Field, Vec<String>),
    ContainsAny(Field, Vec<Finder<'static>>),
    StartsWith(Field, String),
    Matches(Field, Regex),
    Within(Field, RangeInclusive<i64>),
}

struct Call<'a> {
    args: &'a Json,
    role: &'a Json,
}

impl Walker {
    /// Loads the same file that Sentinel compiles.
    pub fn new(workload: &Workload) -> Result<Self> {
        let rules = policy::parse(&workload.file("edictum.yaml")?)?.into_iter();
        let rules = rules.map(|rule| Ok((rule.tool, (rule.id, Node::new(rule.when)?))));
        Ok(Self { rules: rules.collect::<Result<_>>()? })
    }
}

impl Engine for Walker {
    const NAME: &str = "Tree walker, `Value`";
    type Input<'a> = &'a Json;

    fn convert<'a>(&self, event: &'a Json) -> Result<&'a Json> {
        Ok(event)
    }

    fn decide(&self, event: &&Json) -> Answer<'_> {
        let call = Call { args: &event["args"], role: &event["principal"]["role"] };
        let mut rules = self.rules.get(event["tool"].as_str().unwrap_or_default());
        rules.find(|(_, when)| when.holds(&call)).map_or(Answer::Allow, |(id, _)| Answer::Block(id))
    }
}

impl Node {
    fn new(condition: Condition) -> Result<Self> {
        let each = |items: Vec<_>| items.into_iter().map(Self::new).collect::<Result<_>>();
        Ok(match condition {
            Condition::All(items) => Self::All(each(items)?),
            Condition::Any(items) => Self::Any(each(items)?),
            Condition::Not(item) => Self::Not(Box::new(Self::new(*item)?)),
            Condition::Number(field, range) => Self::Within(field, range),
            Condition::Text(field, TextTest::OneOf(values)) => Self::OneOf(field, values),
            Condition::Text(field, TextTest::StartsWith(prefix)) => Self::StartsWith(field, prefix),
            Condition::Text(field, TextTest::Matches(pattern)) => Self::Matches(field, Regex::new(&pattern)?),
            Condition::Text(field, TextTest::ContainsAny(parts)) => {
                Self::ContainsAny(field, parts.iter().map(|part| Finder::new(part).into_owned()).collect())
            }
        })
    }

    fn holds(&self, call: &Call<'_>) -> bool {
        let value = |field: &Field| match field {
            Field::Role => call.role,
            Field::Argument(name) => &call.args[name],
        };
        let text = |field| value(field).as_str();
        match self {
            Self::All(items) => items.iter().all(|item| item.holds(call)),
            Self::Any(items) => items.iter().any(|item| item.holds(call)),
            Self::Not(item) => !item.holds(call),
            Self::OneOf(field, values) => text(field).is_some_and(|text| values.iter().any(|it| it == text)),
            Self::ContainsAny(field, parts) => {
                text(field).is_some_and(|text| parts.iter().any(|part| part.find(text.as_bytes()).is_some()))
            }
            Self::StartsWith(field, prefix) => text(field).is_some_and(|text| text.starts_with(prefix)),
            Self::Matches(field, regex) => text(field).is_some_and(|text| regex.is_match(text)),
            Self::Within(field, range) => value(field).as_i64().is_some_and(|number| range.contains(&number)),
        }
    }
}
