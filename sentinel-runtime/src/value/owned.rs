//! Owned data, for values that a decision rewrote.

use std::fmt;

use super::{AsValue, Number, Value};

/// JSON-shaped data that owns its contents and keeps its keys in order. It displays as compact JSON.
#[derive(Clone, Debug, Default)]
pub enum OwnedValue {
    /// JSON's `null`.
    #[default]
    Null,
    /// `true` or `false`.
    Bool(bool),
    /// An integer or a decimal.
    Number(Number),
    /// Text.
    String(String),
    /// Values in order.
    List(Vec<Self>),
    /// Values by name.
    Object(Vec<(String, Self)>),
}

impl From<Value<'_>> for OwnedValue {
    fn from(value: Value<'_>) -> Self {
        match value {
            Value::Null => Self::Null,
            Value::Bool(flag) => Self::Bool(flag),
            Value::Number(number) => Self::Number(number),
            Value::String(text) => Self::String(text.to_owned()),
            Value::List(list) => Self::List(list.items().map(Self::from).collect()),
            Value::Object(object) => {
                let mut fields = Vec::new();
                object.each_field(&mut |name, value| fields.push((name.to_owned(), value.into())));
                Self::Object(fields)
            }
        }
    }
}

impl AsValue for OwnedValue {
    #[inline]
    fn as_value(&self) -> Value<'_> {
        match self {
            Self::Null => Value::Null,
            Self::Bool(flag) => Value::Bool(*flag),
            Self::Number(number) => Value::Number(*number),
            Self::String(text) => Value::String(text),
            Self::List(items) => Value::List(items),
            Self::Object(fields) => Value::Object(fields),
        }
    }
}

impl PartialEq for OwnedValue {
    fn eq(&self, other: &Self) -> bool {
        self.as_value() == other.as_value()
    }
}

impl fmt::Display for OwnedValue {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_value().fmt(out)
    }
}
