//! What a model is shown of an event, laid out as Maybe Don't does it, so that its users' prompts carry over.

use std::fmt::Write;

use sentinel_runtime::{AsValue, Event, OwnedValue, Phase, Value};

use crate::wire::codec::Json;

/// What stands before the text of a response that has nothing else.
const FRAME_END: &str = "\nContent:\n  [0] Text: ";

/// The part of the message that follows a rule's prompt.
#[derive(Clone)]
pub(super) struct Exhibit {
    label: &'static str,
    pub(super) body: String,
    /// A response's output, and whether the tool failed.
    response: Option<(OwnedValue, bool)>,
}

impl Exhibit {
    pub(super) fn of(event: &Event<'_>) -> Self {
        if event.phase() != Phase::Pre {
            return Self::of_response(event.get("output").as_value().into(), is_true(event.get("is_error")));
        }
        let (label, kind, no_arguments) = match event.get("type").and_then(Value::as_str) {
            Some("cli") => ("CLI command:", "cli", OwnedValue::List(Vec::new())),
            _ => ("Tool call:", "mcp_tool", OwnedValue::Object(Vec::new())),
        };
        let arguments = event.get("args").filter(|args| *args != Value::Null).map_or(no_arguments, sorted);
        let name = event.get("tool").unwrap_or(Value::Null);
        let call = [("type", Value::String(kind)), ("name", name), ("arguments", arguments.as_value())];
        Self {
            label,
            body: serde_json::to_string_pretty(&Json(call.as_value())).unwrap_or_default(),
            response: None,
        }
    }

    fn of_response(output: OwnedValue, is_error: bool) -> Self {
        Self {
            label: "Response content:",
            body: describe(output.as_value(), is_error),
            response: Some((output, is_error)),
        }
    }

    pub(super) fn message(&self, prompt: &str) -> String {
        format!("{prompt}\n\n{}\n{}", self.label, self.body)
    }

    pub(super) fn output(&self) -> Option<&OwnedValue> {
        self.response.as_ref().map(|(output, _)| output)
    }

    /// The response with a model's cleaned text in place of its own. `None` if that is only an echo.
    pub(super) fn cleaned(&self, text: &str) -> Option<Self> {
        let (output, is_error) = self.response.as_ref()?;
        let (bare, own) = (unframed(text), unframed(&self.body));
        if bare.trim().is_empty()
            || bare.trim() == own.trim()
            || Some(bare.trim()) == first_text(output.as_value())
        {
            return None;
        }
        let text = OwnedValue::String(bare.to_owned());
        let field = |name: &str, value| (name.to_owned(), value);
        let output = match (mcp_content(output.as_value()), output) {
            // All else in the result goes, as the model has not cleaned it.
            (Some(_), _) => {
                let item = vec![field("type", OwnedValue::String("text".to_owned())), field("text", text)];
                let content = field("content", OwnedValue::List(vec![OwnedValue::Object(item)]));
                let kept =
                    ["isError", "resultType"].map(|key| Some(field(key, output.as_value().get(key)?.into())));
                OwnedValue::Object(std::iter::once(content).chain(kept.into_iter().flatten()).collect())
            }
            (None, OwnedValue::List(_) | OwnedValue::Object(_)) => {
                crate::wire::parse_owned(bare.as_bytes()).unwrap_or(text)
            }
            (None, _) => text,
        };
        Some(Self::of_response(output, *is_error))
    }
}

/// A model may hand back the lines that it was shown, not just the text in them.
fn unframed(text: &str) -> &str {
    let framed = ["IsError: false", "IsError: true"]
        .iter()
        .find_map(|start| text.strip_prefix(start)?.strip_prefix(FRAME_END));
    framed.map_or(text, |text| text.strip_suffix('\n').unwrap_or(text))
}

fn is_true(value: Option<Value<'_>>) -> bool {
    value == Some(Value::Bool(true))
}

fn mcp_content(output: Value<'_>) -> Option<&dyn sentinel_runtime::List> {
    if let Value::List(items) = output.get("content")? { Some(items) } else { None }
}

fn first_text(output: Value<'_>) -> Option<&str> {
    Some(mcp_content(output).filter(|items| items.item_count() == 1)?.item(0)?.get("text")?.as_str()?.trim())
}

fn sorted(value: Value<'_>) -> OwnedValue {
    match value {
        Value::List(list) => OwnedValue::List(list.items().map(sorted).collect()),
        Value::Object(object) => {
            let mut fields = Vec::new();
            object.each_field(&mut |name, value| fields.push((name.to_owned(), sorted(value))));
            fields.sort_by(|a, b| a.0.cmp(&b.0));
            OwnedValue::Object(fields)
        }
        _ => value.into(),
    }
}

fn describe(output: Value<'_>, is_error: bool) -> String {
    let (items, is_error): (Vec<_>, _) = match (mcp_content(output), output) {
        (Some(items), _) => (items.items().map(describe_item).collect(), is_true(output.get("isError"))),
        (None, Value::Null) => (Vec::new(), is_error),
        (None, Value::String(text)) => (vec![format!("Text: {text}")], is_error),
        (None, other) => (vec![format!("Text: {other}")], is_error),
    };
    let mut body = format!("IsError: {is_error}\n{}", if items.is_empty() { "" } else { "Content:\n" });
    for (index, item) in items.iter().enumerate() {
        let _ = writeln!(body, "  [{index}] {item}");
    }
    for (label, key) in [("Structured", "structuredContent"), ("Meta", "_meta")] {
        if let Some(value) = mcp_content(output).and(output.get(key)).filter(|value| *value != Value::Null) {
            let _ = writeln!(body, "{label}: {value}");
        }
    }
    body
}

fn describe_item(item: Value<'_>) -> String {
    let text = |key| item.get(key).and_then(Value::as_str);
    let media = |kind| {
        let (mime, length) = (text("mimeType").unwrap_or_default(), text("data").map_or(0, str::len));
        format!("{kind} (MIME: {mime}, Data length: {length} bytes)")
    };
    match (text("type"), text("text")) {
        (Some("text"), Some(text)) => format!("Text: {text}"),
        (Some("image"), _) => media("Image"),
        (Some("audio"), _) => media("Audio"),
        _ => format!("Resource: {}", item.get("resource").unwrap_or(item)),
    }
}
