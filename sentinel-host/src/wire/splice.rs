//! Edits other programs' JSON in place. What is not changed keeps its bytes: its spacing, its escapes,
//! and the digits of numbers too long to hold.

use std::fmt;

use bumpalo::Bump;
use sentinel_runtime::Value;
use serde::de::{self, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::parse_foreign;

/// Each field of an object, with the text of its value, for as far as the object is well formed.
pub(crate) fn fields(json: &str) -> Vec<(String, &str)> {
    let mut fields = Vec::new();
    // A broken message may still show whom to answer.
    drop(serde_json::Deserializer::from_str(json).deserialize_map(Fields(&mut fields)));
    fields
}

/// The text of one field's value.
pub(crate) fn field<'j>(json: &'j str, name: &str) -> Option<&'j str> {
    fields(json).into_iter().find_map(|(key, value)| (key == name).then_some(value))
}

/// The text of each item of a list.
pub(crate) fn items(json: &str) -> Vec<&str> {
    serde_json::from_str::<Vec<&RawValue>>(json).unwrap_or_default().into_iter().map(RawValue::get).collect()
}

/// `json`, which spells `old`, made to spell `new`.
pub(crate) fn rewrite(json: &str, old: Value<'_>, new: Value<'_>) -> String {
    match (old, new) {
        _ if old == new => json.to_owned(),
        (Value::List(old), Value::List(new)) if old.item_count() == new.item_count() => {
            let pairs = items(json).into_iter().zip(old.items().zip(new.items()));
            replace(json, pairs.map(|(text, (old, new))| (text, rewrite(text, old, new))))
        }
        (Value::Object(before), Value::Object(after)) if before.field_count() == after.field_count() => {
            let (mut olds, mut news) = (Vec::new(), Vec::new());
            before.each_field(&mut |name, value| olds.push((name, value)));
            after.each_field(&mut |name, value| news.push((name, value)));
            let texts = fields(json);
            if texts.len() != olds.len() || olds.iter().zip(&news).any(|(old, new)| old.0 != new.0) {
                return new.to_string();
            }
            let pairs = texts.into_iter().zip(olds.into_iter().zip(news));
            replace(json, pairs.map(|((_, text), (old, new))| (text, rewrite(text, old.1, new.1))))
        }
        _ => new.to_string(),
    }
}

/// `json` with some of its own slices, given in order, replaced.
pub(crate) fn replace<'j>(json: &'j str, edits: impl IntoIterator<Item = (&'j str, String)>) -> String {
    let (mut edited, mut done) = (String::with_capacity(json.len()), 0);
    for (slice, replacement) in edits {
        let start = slice.as_ptr().addr() - json.as_ptr().addr();
        edited.extend([&json[done..start], &replacement]);
        done = start + slice.len();
    }
    edited + &json[done..]
}

/// An object without some of its fields.
pub(crate) fn without(json: &str, names: &[&str]) -> String {
    let kept = fields(json).into_iter().filter(|(name, _)| !names.contains(&name.as_str()));
    let kept: Vec<_> = kept.map(|(name, value)| format!("{}:{value}", Value::String(&name))).collect();
    format!("{{{}}}", kept.join(","))
}

struct Fields<'f, 'j>(&'f mut Vec<(String, &'j str)>);

impl<'j> Visitor<'j> for Fields<'_, 'j> {
    type Value = ();

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("an object")
    }

    fn visit_map<A: MapAccess<'j>>(self, mut object: A) -> Result<(), A::Error> {
        let arena = Bump::new();
        while let Some((name, value)) = object.next_entry::<&RawValue, &RawValue>()? {
            // As the message itself was read, or a key with half a character would hide those after it.
            let name = parse_foreign(name.get().as_bytes(), &arena).map_err(de::Error::custom)?;
            self.0.push((name.as_str().unwrap_or_default().to_owned(), value.get()));
        }
        Ok(())
    }
}
