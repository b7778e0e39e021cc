//! The variables of an expression, and where in an event each is found.

use sentinel_runtime::OwnedValue;

use super::value::{Data, Plain, Value};
use crate::ir::{Condition, Kinds, Term};

/// What an expression is asked about.
#[derive(Clone, Copy)]
pub(in crate::formats::maybe_dont) enum Scope {
    ToolCall,
    Command,
    Response,
}

pub(super) type Fields = &'static [(&'static str, Shape)];

#[derive(Clone, Copy)]
pub(super) enum Shape {
    Record(Fields),
    /// The kinds that a well-formed event has here, and the value.
    Leaf(Kinds, fn() -> Value),
}

const NAME: (&str, Shape) = ("name", Shape::Leaf(Kinds::STRING, tool));
const ARGUMENTS: (&str, Shape) = ("arguments", Shape::Leaf(Kinds::ALL, || map_at(Term::key("args"))));
const METHOD: (&str, Shape) = ("method", Shape::Leaf(Kinds::STRING, || Plain::string("tools/call").into()));
const META: (&str, Shape) = ("meta", Shape::Leaf(Kinds::OBJECT, || map_at(Term::key("meta"))));
const TOOL: (&str, Shape) = ("tool", Shape::Record(&[NAME, ARGUMENTS]));

const CLIENT_INFO: Fields = &[
    ("hostname", Shape::Leaf(Kinds::STRING, || client_info("hostname"))),
    ("username", Shape::Leaf(Kinds::STRING, || client_info("username"))),
    ("os", Shape::Leaf(Kinds::STRING, || client_info("os"))),
    ("arch", Shape::Leaf(Kinds::STRING, || client_info("arch"))),
    ("shell", Shape::Leaf(Kinds::STRING, || client_info("shell"))),
    ("cli_version", Shape::Leaf(Kinds::STRING, || client_info("cli_version"))),
];
const CLI: Fields = &[
    ("command", Shape::Leaf(Kinds::STRING, tool)),
    ("arguments", Shape::Leaf(Kinds::LIST, || list_at("args"))),
    ("working_directory", Shape::Leaf(Kinds::STRING, || string_at(Term::key("cwd")))),
    ("redirects", Shape::Leaf(Kinds::LIST, || list_at("redirects"))),
    ("piped_from", Shape::Leaf(Kinds::LIST, || list_at("piped_from"))),
    ("client_info", Shape::Record(CLIENT_INFO)),
];
const RESPONSE: Fields = &[
    ("content", Shape::Leaf(Kinds::LIST, content)),
    ("isError", Shape::Leaf(Kinds::BOOL, is_error)),
    ("meta", Shape::Leaf(Kinds::OBJECT, response_meta)),
];

impl Scope {
    pub(super) fn variables(self) -> Fields {
        match self {
            Self::ToolCall => &[
                TOOL,
                ("request", Shape::Record(&[METHOD, ("params", Shape::Record(&[NAME, ARGUMENTS, META]))])),
            ],
            Self::Command => &[("cli", Shape::Record(CLI))],
            Self::Response => &[
                TOOL,
                ("request", Shape::Record(&[METHOD, ("params", Shape::Record(&[NAME, ARGUMENTS]))])),
                ("response", Shape::Record(RESPONSE)),
            ],
        }
    }
}

pub(super) fn find(fields: Fields, name: &str) -> Option<Shape> {
    fields.iter().find(|(known, _)| *known == name).map(|&(_, shape)| shape)
}

impl Shape {
    pub(super) fn value(self) -> Value {
        match self {
            Self::Record(fields) => {
                Plain::record(fields.iter().map(|&(name, shape)| (name, shape.value()))).into()
            }
            Self::Leaf(_, value) => value(),
        }
    }
}

/// Whether the event's output is the result of an MCP tool, and not just any JSON.
pub(in crate::formats::maybe_dont) fn is_mcp_result() -> Condition {
    Term::key("output").field("content").is(Kinds::LIST)
}

fn tool() -> Value {
    Data::unless_missing(Term::key("tool"), "the tool's name is missing").into()
}

fn defaulted(term: Term, default: OwnedValue) -> Value {
    Data::new(term.or(Term::literal(default)), Kinds::ALL).into()
}

fn map_at(term: Term) -> Value {
    defaulted(term, OwnedValue::Object(Vec::new()))
}

fn list_at(key: &str) -> Value {
    defaulted(Term::key(key), OwnedValue::List(Vec::new()))
}

fn string_at(term: Term) -> Value {
    defaulted(term, OwnedValue::String(String::new()))
}

fn client_info(key: &str) -> Value {
    string_at(Term::key("client_info").field(key))
}

/// Any other output is one text item, which exists only here: no event is ever rebuilt to hold it.
fn content() -> Value {
    let output = Term::key("output");
    let item =
        Plain::record([("type", Plain::string("text").into()), ("text", Plain::Json(output.clone()).into())]);
    let other =
        Value::choice(output.is(Kinds::ABSENT), Plain::list([]).into(), Plain::list([item.into()]).into());
    Value::choice(is_mcp_result(), Data::new(output.field("content"), Kinds::LIST).into(), other)
}

fn is_error() -> Value {
    let flag = |term| defaulted(term, OwnedValue::Bool(false));
    Value::choice(is_mcp_result(), flag(Term::key("output").field("isError")), flag(Term::key("is_error")))
}

fn response_meta() -> Value {
    Value::choice(is_mcp_result(), map_at(Term::key("output").field("_meta")), Plain::record([]).into())
}
