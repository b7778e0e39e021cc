//! Views of the standard library's types.

use std::borrow::{Borrow, Cow};
use std::collections::{BTreeMap, HashMap};
use std::hash::{BuildHasher, Hash};

use super::{AsValue, List, Number, Object, Value};

macro_rules! as_value {
    ($([$($generics:tt)*] $type:ty => |$this:ident| $value:expr;)*) => {$(
        impl<$($generics)*> AsValue for $type {
            #[inline]
            fn as_value(&self) -> Value<'_> {
                let $this = self;
                $value
            }
        }
    )*};
}

as_value! {
    [] () => |_unit| Value::Null;
    [] bool => |flag| Value::Bool(*flag);
    [] str => |text| Value::String(text);
    [] String => |text| Value::String(text);
    [] Cow<'_, str> => |text| Value::String(text);
    [] Number => |number| Value::Number(*number);
    [] usize => |number| Value::Number(Number::from_u64(*number as u64));
    [T: AsValue + ?Sized] &T => |inner| (**inner).as_value();
    [T: AsValue + ?Sized] Box<T> => |inner| (**inner).as_value();
    [T: AsValue] Option<T> => |inner| inner.as_ref().map_or(Value::Null, T::as_value);
}

macro_rules! numbers {
    ($constructor:ident: $($type:ty),*) => {
        as_value! { $([] $type => |number| Value::Number(Number::$constructor((*number).into()));)* }
    };
}

numbers!(from_i64: i8, i16, i32, i64);
numbers!(from_u64: u8, u16, u32, u64);
numbers!(from_f64: f32, f64);

macro_rules! lists {
    ($([$($generics:tt)*] $type:ty;)*) => {$(
        as_value! { [$($generics)*] $type => |list| Value::List(list); }

        impl<$($generics)*> List for $type {
            fn item(&self, index: usize) -> Option<Value<'_>> {
                self.get(index).map(T::as_value)
            }

            fn item_count(&self) -> usize {
                self.len()
            }
        }
    )*};
}

lists! {
    [T: AsValue] Vec<T>;
    [T: AsValue, const N: usize] [T; N];
}

macro_rules! objects {
    ($([$($generics:tt)*] $type:ty => |$this:ident, $name:ident| $lookup:expr;)*) => {$(
        as_value! { [V: AsValue, $($generics)*] $type => |map| Value::Object(map); }

        impl<V: AsValue, $($generics)*> Object for $type {
            fn each_field<'a>(&'a self, visit: &mut dyn FnMut(&'a str, Value<'a>)) {
                for (name, value) in self {
                    visit(name.borrow(), value.as_value());
                }
            }

            fn field(&self, $name: &str) -> Option<Value<'_>> {
                let $this = self;
                $lookup.map(V::as_value)
            }

            fn field_count(&self) -> usize {
                self.len()
            }
        }
    )*};
}

objects! {
    [K: Borrow<str> + Sync] Vec<(K, V)> => |pairs, name| find(pairs, name);
    [K: Borrow<str> + Sync, const N: usize] [(K, V); N] => |pairs, name| find(pairs, name);
    [K: Borrow<str> + Sync + Ord] BTreeMap<K, V> => |map, name| map.get(name);
    [K: Borrow<str> + Sync + Eq + Hash, S: BuildHasher + Sync] HashMap<K, V, S> => |map, name| map.get(name);
}

/// Of a key that is given twice, the last value: the one that a tool gets once the pairs are made a map.
fn find<'a, K: Borrow<str>, V>(pairs: &'a [(K, V)], name: &str) -> Option<&'a V> {
    pairs.iter().rfind(|(key, _)| key.borrow() == name).map(|(_, value)| value)
}
