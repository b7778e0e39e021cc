//! The runtime's types for serde, on which the runtime does not depend.

use sentinel_runtime::{AsValue, Rewrite, Value, Verdict};
use serde::ser::SerializeMap;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

pub(crate) fn verdict_named(name: &str) -> Option<Verdict> {
    Verdict::ALL.into_iter().find(|verdict| verdict.as_str() == name)
}

/// A value, with its keys in their own order.
pub(crate) struct Json<'a>(pub(crate) Value<'a>);

impl Serialize for Json<'_> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            Value::Null => out.serialize_unit(),
            Value::Bool(flag) => out.serialize_bool(flag),
            Value::Number(number) => match number.as_i128() {
                Some(integer) => out.serialize_i128(integer),
                None => out.serialize_f64(number.as_f64()),
            },
            Value::String(text) => out.serialize_str(text),
            Value::List(list) => out.collect_seq(list.items().map(Json)),
            Value::Object(object) => {
                let (mut map, mut written) = (out.serialize_map(None)?, Ok(()));
                object.each_field(&mut |name, value| {
                    if written.is_ok() {
                        written = map.serialize_entry(name, &Json(value));
                    }
                });
                written.and_then(|()| map.end())
            }
        }
    }
}

/// For `#[serde(with)]` on an `OwnedValue`.
pub(crate) mod value {
    use sentinel_runtime::{AsValue, OwnedValue};
    use serde_json::value::RawValue;

    use super::{Deserialize, Deserializer, Json, Serialize, Serializer, de};

    pub(crate) fn serialize<S: Serializer>(value: &OwnedValue, out: S) -> Result<S::Ok, S::Error> {
        Json(value.as_value()).serialize(out)
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(input: D) -> Result<OwnedValue, D::Error> {
        let json = Box::<RawValue>::deserialize(input)?;
        crate::wire::parse_owned(json.get().as_bytes()).map_err(de::Error::custom)
    }
}

/// For `#[serde(with)]` on a `Verdict`.
pub(crate) mod verdict {
    use super::{Deserialize, Deserializer, Serializer, Verdict, de, verdict_named};

    #[expect(clippy::trivially_copy_pass_by_ref, reason = "serde passes a reference")]
    pub(crate) fn serialize<S: Serializer>(verdict: &Verdict, out: S) -> Result<S::Ok, S::Error> {
        out.serialize_str(verdict.as_str())
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(input: D) -> Result<Verdict, D::Error> {
        verdict_named(&String::deserialize(input)?)
            .ok_or_else(|| de::Error::custom("no verdict has that name"))
    }
}

/// The values that a rewrite has, each with its key in an event.
pub(crate) fn rewritten(rewrite: &Rewrite) -> impl Iterator<Item = (&'static str, Value<'_>)> {
    let values = [("args", &rewrite.args), ("input", &rewrite.input), ("output", &rewrite.output)];
    values.into_iter().filter_map(|(key, value)| Some((key, value.as_ref()?.as_value())))
}

/// For `#[serde(with)]` on a `Rewrite`.
pub(crate) mod rewrite {
    use super::{AsValue, Deserializer, Json, Rewrite, Serializer};

    pub(crate) fn serialize<S: Serializer>(rewrite: &Rewrite, out: S) -> Result<S::Ok, S::Error> {
        out.collect_map(super::rewritten(rewrite).map(|(key, value)| (key, Json(value))))
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(input: D) -> Result<Rewrite, D::Error> {
        let (fields, mut rewrite) = (super::value::deserialize(input)?, Rewrite::default());
        [rewrite.args, rewrite.input, rewrite.output] =
            ["args", "input", "output"].map(|key| Some(fields.as_value().get(key)?.into()));
        Ok(rewrite)
    }
}
