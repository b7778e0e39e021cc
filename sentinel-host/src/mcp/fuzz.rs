//! What must hold of any line that the proxy reads. `cargo fuzz` calls this, and so does a seeded test.

#![allow(unreachable_pub, reason = "only a build for fuzzing exports it")]
#![expect(clippy::unwrap_used, reason = "a panic is a finding")]

use bumpalo::Bump;
use sentinel_runtime::{AsValue, OwnedValue, Value};

use super::message::{self, Message, PARSE_ERROR};
use super::relay::Waiting;
use crate::wire::splice;

/// The text that is passed on must spell what was checked, and an answer must be JSON whatever the id.
/// Returns whether the line could be read.
pub fn proxy(line: &[u8]) -> bool {
    let arena = Bump::new();
    let Ok(whole) = Message::read(line, &arena) else {
        let answer = message::error(message::written_id(&String::from_utf8_lossy(line)), PARSE_ERROR, "why");
        assert!(serde_json::from_str::<serde::de::IgnoredAny>(&answer).is_ok(), "{answer}");
        return false;
    };
    let spelt = |text: &str| OwnedValue::from(Message::read(text.as_bytes(), &arena).unwrap().json);
    if let Value::List(batch) = whole.json {
        assert_eq!(whole.members().len(), batch.item_count(), "a member would go unchecked");
    }
    for member in whole.members() {
        assert_eq!(spelt(member.text).as_value(), member.json);
        let answer = spelt(&message::error(&Waiting::of(member).id, PARSE_ERROR, "why"));
        assert!(answer.as_value().get("id").and_then(message::Key::of) == member.key(), "{answer}");

        for key in ["params", "result"] {
            assert_eq!(splice::field(member.text, key).is_some(), member.json.get(key).is_some());
        }
        let new = redacted(member.json.into());
        assert_eq!(spelt(&splice::rewrite(member.text, member.json, new.as_value())), new);
    }
    true
}

fn redacted(value: OwnedValue) -> OwnedValue {
    match value {
        OwnedValue::String(text) => OwnedValue::String(text.replace('a', "\"")),
        OwnedValue::List(items) => OwnedValue::List(items.into_iter().map(redacted).collect()),
        OwnedValue::Object(fields) => {
            OwnedValue::Object(fields.into_iter().map(|(key, value)| (key, redacted(value))).collect())
        }
        other => other,
    }
}

#[test]
fn messages() {
    sentinel_generate::try_mutants(proxy, include_str!("../../../fuzz/seeds/proxy").lines(), 10_000);
}
