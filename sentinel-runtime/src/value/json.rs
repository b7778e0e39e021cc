//! Views of `serde_json`'s values.

use serde_json::{Map, Value as Json};

use super::{AsValue, Number, Object, OwnedValue, Value};

/// Up to this many fields, comparing lengths in turn beats the map's own ordered search.
const LINEAR_SEARCH_FIELDS: usize = 8;

impl AsValue for Json {
    #[inline]
    fn as_value(&self) -> Value<'_> {
        match self {
            Self::Null => Value::Null,
            Self::Bool(flag) => Value::Bool(*flag),
            Self::Number(number) => Value::Number(convert(number)),
            Self::String(text) => Value::String(text),
            Self::Array(items) => Value::List(items),
            Self::Object(fields) => Value::Object(fields),
        }
    }
}

fn convert(number: &serde_json::Number) -> Number {
    if let Some(integer) = number.as_i128() {
        return Number::from_i128(integer);
    }
    // With `arbitrary_precision` a number can be too large for a float. It must still exceed a limit.
    let overflow = || if number.to_string().starts_with('-') { f64::NEG_INFINITY } else { f64::INFINITY };
    Number::from_f64(number.as_f64().unwrap_or_else(overflow))
}

impl AsValue for Map<String, Json> {
    fn as_value(&self) -> Value<'_> {
        Value::Object(self)
    }
}

impl Object for Map<String, Json> {
    #[inline]
    fn each_field<'a>(&'a self, visit: &mut dyn FnMut(&'a str, Value<'a>)) {
        for (name, value) in self {
            visit(name, value.as_value());
        }
    }

    fn field(&self, name: &str) -> Option<Value<'_>> {
        if self.len() <= LINEAR_SEARCH_FIELDS {
            self.iter().find(|(key, _)| *key == name).map(|(_, value)| value.as_value())
        } else {
            self.get(name).map(Json::as_value)
        }
    }

    fn field_count(&self) -> usize {
        self.len()
    }
}

impl From<OwnedValue> for Json {
    fn from(value: OwnedValue) -> Self {
        match value {
            OwnedValue::Null => Self::Null,
            OwnedValue::Bool(flag) => flag.into(),
            OwnedValue::Number(number) => (number.as_i128().and_then(serde_json::Number::from_i128))
                .map_or_else(|| number.as_f64().into(), Self::Number),
            OwnedValue::String(text) => text.into(),
            OwnedValue::List(items) => items.into_iter().collect(),
            OwnedValue::Object(fields) => fields.into_iter().collect(),
        }
    }
}
