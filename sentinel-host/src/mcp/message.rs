//! JSON-RPC messages, as far as a proxy must read and write them.

use bumpalo::Bump;
use sentinel_runtime::Value;
use serde_json::{Value as Json, json};

use crate::wire::{self, splice};

pub(super) const PARSE_ERROR: i32 = -32700;
pub(super) const INVALID_REQUEST: i32 = -32600;
pub(super) const INTERNAL_ERROR: i32 = -32603;

/// One message, as its text and as what that spells.
#[derive(Clone, Copy)]
pub(super) struct Message<'a> {
    pub(super) text: &'a str,
    pub(super) json: Value<'a>,
}

impl<'a> Message<'a> {
    pub(super) fn read(line: &'a [u8], arena: &'a Bump) -> Result<Self, String> {
        // Some readers end a line there, and would find a message within what is one value here.
        if memchr::memchr(b'\r', line.trim_ascii()).is_some() {
            return Err("the line has a carriage return within it".to_owned());
        }
        let json = wire::parse_foreign(line, arena)?;
        Ok(Self { text: str::from_utf8(line).map_err(|error| error.to_string())?, json })
    }

    pub(super) fn is_batch(self) -> bool {
        matches!(self.json, Value::List(_))
    }

    /// The messages of a batch, or else this one.
    pub(super) fn members(self) -> Vec<Self> {
        let Value::List(list) = self.json else { return vec![self] };
        splice::items(self.text)
            .into_iter()
            .zip(list.items())
            .map(|(text, json)| Self { text, json })
            .collect()
    }

    pub(super) fn method(self) -> Option<&'a str> {
        self.json.get("method")?.as_str()
    }

    pub(super) fn param(self, name: &str) -> Option<Value<'a>> {
        self.json.get("params")?.get(name)
    }

    /// A key of `_meta`, which only the modern family of the protocol has.
    pub(super) fn protocol_meta(self, name: &str) -> Option<Value<'a>> {
        self.param("_meta")?.get(&format!("io.modelcontextprotocol/{name}"))
    }

    pub(super) fn key(self) -> Option<Key> {
        Key::of(self.json.get("id")?)
    }
}

/// An id in one spelling, since the other side may answer `1.0` with `1`, or undo an escape.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Key(String);

impl Key {
    pub(super) fn of(id: Value<'_>) -> Option<Self> {
        let text = id.to_string();
        (id != Value::Null).then(|| Self(text.strip_suffix(".0").map(str::to_owned).unwrap_or(text)))
    }
}

/// The id of a message as it was written, even if the rest cannot be read.
pub(super) fn written_id(text: &str) -> &str {
    splice::field(text, "id").unwrap_or("null")
}

pub(super) fn request(id: &str, method: &str, params: &Json) -> String {
    json!({"jsonrpc": "2.0", "id": id, "method": method, "params": params}).to_string()
}

pub(super) fn notification(method: &str, params: &Json) -> String {
    json!({"jsonrpc": "2.0", "method": method, "params": params}).to_string()
}

pub(super) fn result(id: &str, result: &Json) -> String {
    format!(r#"{{"jsonrpc":"2.0","id":{id},"result":{result}}}"#)
}

pub(super) fn error(id: &str, code: i32, message: &str) -> String {
    format!(r#"{{"jsonrpc":"2.0","id":{id},"error":{}}}"#, json!({"code": code, "message": message}))
}

/// A tool's result that is only text. Unlike a protocol error, it is shown to the model.
pub(super) fn text_result(text: &str, is_error: bool, is_modern: bool) -> Json {
    let mut result = json!({"content": [{"type": "text", "text": text}], "isError": is_error});
    if is_modern {
        result["resultType"] = "complete".into();
    }
    result
}

/// A request with its `params` edited.
pub(super) fn with_params(request: &str, edit: impl FnOnce(&str) -> String) -> String {
    splice::replace(request, splice::field(request, "params").map(|params| (params, edit(params))))
}
