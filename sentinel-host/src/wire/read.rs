//! Reads JSON into a tree that keeps its keys in order.

use std::collections::HashSet;
use std::fmt;

use sentinel_runtime::{Number, OwnedValue};
use serde::de::{self, Deserialize, Deserializer, MapAccess, SeqAccess};

/// The longest event that is read. `serde_json` limits the depth, to 128.
pub(crate) const MAX_EVENT_BYTES: usize = 64 << 20;

/// The error says where the fault is, and never repeats the data.
pub(crate) fn parse(bytes: &[u8]) -> Result<OwnedValue, String> {
    if bytes.len() > MAX_EVENT_BYTES {
        return Err(format!("the event is longer than {} MiB", MAX_EVENT_BYTES >> 20));
    }
    serde_json::from_slice(bytes).map(|Json(value)| value).map_err(|error| {
        let text = error.to_string();
        format!(
            "invalid JSON at column {}: {}",
            error.column(),
            text.split(" at line ").next().unwrap_or(&text)
        )
    })
}

struct Json(OwnedValue);

impl<'de> Deserialize<'de> for Json {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Visitor).map(Self)
    }
}

struct Visitor;

impl<'de> de::Visitor<'de> for Visitor {
    type Value = OwnedValue;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("any JSON value")
    }

    fn visit_unit<E>(self) -> Result<OwnedValue, E> {
        Ok(OwnedValue::Null)
    }

    fn visit_bool<E>(self, flag: bool) -> Result<OwnedValue, E> {
        Ok(OwnedValue::Bool(flag))
    }

    fn visit_i64<E>(self, number: i64) -> Result<OwnedValue, E> {
        Ok(OwnedValue::Number(Number::from_i64(number)))
    }

    fn visit_u64<E>(self, number: u64) -> Result<OwnedValue, E> {
        Ok(OwnedValue::Number(Number::from_u64(number)))
    }

    fn visit_f64<E>(self, number: f64) -> Result<OwnedValue, E> {
        Ok(OwnedValue::Number(Number::from_f64(number)))
    }

    fn visit_str<E>(self, text: &str) -> Result<OwnedValue, E> {
        Ok(OwnedValue::String(text.to_owned()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<OwnedValue, A::Error> {
        let mut items = Vec::new();
        while let Some(Json(item)) = list.next_element()? {
            items.push(item);
        }
        Ok(OwnedValue::List(items))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<OwnedValue, A::Error> {
        let mut fields = Vec::new();
        while let Some((name, Json(field))) = object.next_entry::<String, _>()? {
            fields.push((name, field));
        }
        // The guard and the tool might each believe a different one of the two values.
        let mut names = HashSet::new();
        if !fields.iter().all(|(name, _)| names.insert(name)) {
            return Err(de::Error::custom("an object gives a key twice"));
        }
        Ok(OwnedValue::Object(fields))
    }
}
