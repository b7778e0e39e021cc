//! The tools of an MCP `tools/list` result, and what their JSON Schemas say of an argument.

use std::path::Path;

use sentinel_runtime::{AsValue, OwnedValue, Value};

use crate::compile::Context;
use crate::diagnostic::{Code, Diagnostic};
use crate::ir::Kinds;
use crate::source::Span;
use crate::yaml::{Field, Schema};

/// The most schemas that one is taken apart into, by `$ref`, `anyOf` and the like. References can loop.
const MAX_ALTERNATIVES: usize = 256;

const TYPES: [(&str, Kinds); 7] = [
    ("string", Kinds::STRING),
    ("number", Kinds::NUMBER),
    ("integer", Kinds::NUMBER),
    ("boolean", Kinds::BOOL),
    ("array", Kinds::LIST),
    ("object", Kinds::OBJECT),
    ("null", Kinds::NULL),
];

pub(super) struct Tool {
    pub(super) name: String,
    pub(super) place: Span,
    schema: OwnedValue,
}

/// What a schema says of the value at a path.
pub(super) enum Argument<'s> {
    /// Also for one that the schema leaves open, which may be of any kind.
    Of(Kinds),
    /// The key at this depth is not among those that can be there.
    Absent(usize, Vec<&'s str>),
}

/// Reads the result, the whole reply that holds it, or just its list. JSON is YAML, and so keeps its places.
pub(super) fn read(path: &Path, cx: &Context<'_>) -> Option<Vec<Tool>> {
    let file = cx.load(path).map_err(|diagnostic| cx.diagnostics.report(diagnostic)).ok()?;
    let Some(mut field) = cx.reader(Schema::Yaml12).only_document(&file) else {
        cx.diagnostics.report(Diagnostic::in_file(
            Code::InvalidValue,
            &file.source.name,
            "the file of tools is empty",
        ));
        return None;
    };
    if field.node.get("result").is_some() {
        field = field.map()?.get("result")?;
    }
    if field.node.items().is_none() {
        field = field.map()?.require("tools")?;
    }
    field.list_of(|tool| {
        let map = tool.map()?;
        let name = map.require("name")?;
        let schema = map.get("inputSchema").as_ref().map(Field::json).unwrap_or_default();
        Some(Tool { name: name.string()?.to_owned(), place: name.node.span.clone(), schema })
    })
}

impl Tool {
    pub(super) fn argument(&self, keys: &[&str]) -> Argument<'_> {
        let open = Argument::Of(Kinds::ALL);
        let Some(mut schemas) = self.alternatives(vec![self.schema.as_value()]) else { return open };
        for (depth, &key) in keys.iter().enumerate() {
            let members: Vec<_> = schemas.iter().filter_map(|&schema| member(schema, key)).collect();
            if members.is_empty() {
                let properties = schemas.iter().filter_map(|schema| schema.get("properties"));
                return Argument::Absent(depth, properties.flat_map(names).collect());
            }
            let Some(next) = self.alternatives(members) else { return open };
            schemas = next;
        }
        Argument::Of(schemas.into_iter().map(kinds).fold(Kinds::NONE, Kinds::or))
    }

    /// The plain schemas that some are made of. A value fits at least one. `None` if they cannot be told.
    fn alternatives<'s>(&'s self, mut pending: Vec<Value<'s>>) -> Option<Vec<Value<'s>>> {
        let mut plain = Vec::new();
        for _ in 0..MAX_ALTERNATIVES {
            let Some(schema) = pending.pop() else { return Some(plain) };
            let before = pending.len();
            if let Some(reference) = schema.get("$ref") {
                let mut keys = reference.as_str()?.strip_prefix('#')?.split('/').skip(1);
                pending.push(keys.try_fold(self.schema.as_value(), Value::get)?);
            }
            for keyword in ["anyOf", "oneOf", "allOf"] {
                if let Some(Value::List(parts)) = schema.get(keyword) {
                    pending.extend(parts.items());
                }
            }
            if pending.len() == before || schema.get("properties").is_some() {
                plain.push(schema);
            }
        }
        None
    }
}

fn kinds(schema: Value<'_>) -> Kinds {
    let named =
        |name: Value<'_>| TYPES.iter().find(|it| name.as_str() == Some(it.0)).map_or(Kinds::ALL, |it| it.1);
    match schema.get("type") {
        Some(Value::List(list)) => list.items().map(named).fold(Kinds::NONE, Kinds::or),
        name => name.map_or(Kinds::ALL, named),
    }
}

/// The schema of a field or an item, if there can be one. Null stands for any.
///
/// By the letter, an object may have fields beyond its `properties` unless it says otherwise. But a model
/// is told only of those, so a rule on another is a slip.
fn member<'s>(schema: Value<'s>, key: &str) -> Option<Value<'s>> {
    let (kinds, properties) = (kinds(schema), schema.get("properties"));
    let is_open = match schema.get("additionalProperties") {
        _ if schema.get("patternProperties").is_some() => true,
        Some(more) => more != Value::Bool(false),
        None => properties.is_none(),
    };
    let is_item = kinds.overlaps(Kinds::LIST) && key.parse::<usize>().is_ok();
    let unlisted = (is_open && kinds.overlaps(Kinds::OBJECT)).then_some(Value::Null);
    properties
        .and_then(|it| it.get(key))
        .or(unlisted)
        .or(is_item.then(|| schema.get("items").unwrap_or(Value::Null)))
}

fn names(object: Value<'_>) -> Vec<&str> {
    crate::interpret::members_of(Some(object)).into_iter().filter_map(Value::as_str).collect()
}

/// Such as "a string or a list".
pub(super) fn describe(kinds: Kinds) -> String {
    let article = |name: &str| if name.starts_with(['a', 'o']) { "an" } else { "a" };
    let named =
        TYPES.iter().filter(|(name, kind)| kinds.overlaps(*kind) && !["integer", "null"].contains(name));
    named
        .map(|(name, _)| format!("{} {name}", article(name)))
        .reduce(|a, b| format!("{a} or {b}"))
        .unwrap_or("null".to_owned())
}
