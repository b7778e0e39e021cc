//! The data of an event, read in place from whatever types the caller has.

#[cfg(feature = "serde_json")]
mod json;
mod number;
mod owned;
mod std_types;

use std::fmt;

pub use number::Number;
pub use owned::OwnedValue;

/// A borrowed view of JSON-shaped data. It displays as compact JSON.
#[derive(Clone, Copy)]
pub enum Value<'a> {
    /// JSON's `null`.
    Null,
    /// `true` or `false`.
    Bool(bool),
    /// An integer or a decimal.
    Number(Number),
    /// Text.
    String(&'a str),
    /// Values in order.
    List(&'a dyn List),
    /// Values by name.
    Object(&'a dyn Object),
}

/// Data that a rule can read.
///
/// It is implemented for strings, numbers, `Option`, `Vec`, arrays, arrays of `(name, value)` pairs,
/// the standard maps and `serde_json::Value`. See [`Object`] for a type of your own.
pub trait AsValue: Sync {
    /// A view of this data.
    fn as_value(&self) -> Value<'_>;
}

/// Values in order.
pub trait List: Sync {
    /// The item at `index`, or `None` past the end.
    fn item(&self, index: usize) -> Option<Value<'_>>;

    /// How many items there are.
    fn item_count(&self) -> usize;
}

/// Values by name. Implement it to check your own argument types with no JSON in between.
///
/// ```
/// use sentinel_runtime::{AsValue, Object, Value};
///
/// struct Shell { command: String }
///
/// impl Object for Shell {
///     fn each_field<'a>(&'a self, visit: &mut dyn FnMut(&'a str, Value<'a>)) {
///         visit("command", self.command.as_value());
///     }
/// }
///
/// impl AsValue for Shell {
///     fn as_value(&self) -> Value<'_> {
///         Value::Object(self)
///     }
/// }
///
/// assert_eq!(Shell { command: "ls".into() }.as_value().to_string(), r#"{"command":"ls"}"#);
/// ```
pub trait Object: Sync {
    /// Calls `visit` once for each field, in the object's own order.
    fn each_field<'a>(&'a self, visit: &mut dyn FnMut(&'a str, Value<'a>));

    /// The field called `name`. Override it if you can do better than visit every field.
    fn field(&self, name: &str) -> Option<Value<'_>> {
        let mut found = None;
        self.each_field(&mut |key, value| {
            if key == name {
                found = Some(value);
            }
        });
        found
    }

    /// How many fields there are.
    fn field_count(&self) -> usize {
        let mut count = 0;
        self.each_field(&mut |_, _| count += 1);
        count
    }
}

impl dyn List + '_ {
    /// The items in order.
    pub fn items(&self) -> impl Iterator<Item = Value<'_>> {
        (0..self.item_count()).filter_map(|index| self.item(index))
    }
}

impl<'a> Value<'a> {
    /// The text, if this is a string.
    #[inline]
    pub fn as_str(self) -> Option<&'a str> {
        match self {
            Self::String(text) => Some(text),
            _ => None,
        }
    }

    /// The field called `name`, if this is an object that has one.
    #[inline]
    pub fn get(self, name: &str) -> Option<Self> {
        match self {
            Self::Object(object) => object.field(name),
            _ => None,
        }
    }

    /// Deep equality, in which `scalars` compares all but two lists or two objects.
    pub(crate) fn equals_by(self, other: Value<'_>, scalars: fn(Value<'_>, Value<'_>) -> bool) -> bool {
        match (self, other) {
            (Self::List(left), Value::List(right)) => {
                left.item_count() == right.item_count()
                    && left.items().zip(right.items()).all(|(a, b)| a.equals_by(b, scalars))
            }
            (Self::Object(left), Value::Object(right)) => {
                let mut equal = left.field_count() == right.field_count();
                left.each_field(&mut |name, a| {
                    equal = equal && right.field(name).is_some_and(|b| a.equals_by(b, scalars));
                });
                equal
            }
            _ => scalars(self, other),
        }
    }
}

/// Numbers compare by value, and the order of an object's fields does not matter.
impl PartialEq for Value<'_> {
    fn eq(&self, other: &Self) -> bool {
        match (*self, *other) {
            (Self::Null, Self::Null) => true,
            (Self::Bool(a), Self::Bool(b)) => a == b,
            (Self::Number(a), Self::Number(b)) => a == b,
            (Self::String(a), Self::String(b)) => a == b,
            (Self::List(a), Self::List(b)) => a.item_count() == b.item_count() && a.items().eq(b.items()),
            // Looking each field up could take quadratic time. No check compares objects in this way.
            (Self::Object(a), Self::Object(b)) => {
                a.field_count() == b.field_count() && sorted(a) == sorted(b)
            }
            _ => false,
        }
    }
}

fn sorted(object: &dyn Object) -> Vec<(&str, Value<'_>)> {
    let mut fields = Vec::new();
    object.each_field(&mut |name, value| fields.push((name, value)));
    fields.sort_by_key(|&(name, _)| name);
    fields
}

impl AsValue for Value<'_> {
    #[inline]
    fn as_value(&self) -> Value<'_> {
        *self
    }
}

impl fmt::Display for Value<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        crate::text::write_json(*self, out)
    }
}

impl fmt::Debug for Value<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}
