//! What a model must answer. A reply with status 200 need not fit its schema, so it is checked here.

use std::io;

use serde::Deserialize;
use serde_json::json;

const MASK: &str = "[REDACTED]";
/// A shorter word of a response is too common to be a secret.
const MIN_QUOTE_CHARS: usize = 4;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Reply {
    pub(super) allowed: bool,
    pub(super) message: String,
    /// Only for a response.
    pub(super) redacted_content: Option<String>,
}

pub(super) fn schema(for_response: bool) -> serde_json::Value {
    let mut properties = json!({"allowed": {"type": "boolean"}, "message": {"type": "string"}});
    let mut required = vec!["allowed", "message"];
    if for_response {
        let description =
            "The content with what must not be shown removed, or empty if nothing needs removing";
        properties["redacted_content"] = json!({"type": "string", "description": description});
        required.push("redacted_content");
    }
    json!({"type": "object", "properties": properties, "required": required, "additionalProperties": false})
}

impl Reply {
    pub(super) fn read(text: &str, for_response: bool) -> io::Result<Self> {
        // The parser's own error could quote the reply, and so the secret that it is about.
        let reply = serde_json::from_str::<Self>(text).ok().filter(|_| text.trim_start().starts_with('{'));
        reply.filter(|reply| reply.redacted_content.is_some() == for_response).ok_or_else(|| {
            io::Error::new(io::ErrorKind::InvalidData, "the model's reply does not fit the schema")
        })
    }

    /// The model's reasoning about a response that it objects to, without the words that it quotes from
    /// there and would not let through.
    pub(super) fn discreet_message(&self, response: &str) -> String {
        let kept = self.redacted_content.as_deref().unwrap_or_default();
        let mask = |piece: &str| {
            let word = piece.trim_matches(|c: char| !c.is_alphanumeric());
            let is_quote =
                word.chars().count() >= MIN_QUOTE_CHARS && response.contains(word) && !kept.contains(word);
            if is_quote { piece.replace(word, MASK) } else { piece.to_owned() }
        };
        self.message
            .split_inclusive(|c: char| c.is_whitespace() || "\"'`(),;:=".contains(c))
            .map(mask)
            .collect()
    }
}
