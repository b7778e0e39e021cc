//! Reads an event's JSON in place. Strings are borrowed from the line, keys keep their order, and the
//! little that must be stored goes into an arena that the next line reuses.

use std::fmt;

use bumpalo::Bump;
use bumpalo::collections::Vec;
use sentinel_runtime::{List, Number, Object, OwnedValue, Value};
use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess};

/// The longest event that is read.
pub const MAX_EVENT_BYTES: usize = 64 << 20;
/// The level of nesting that `serde_json` refuses.
const TOO_DEEP: usize = 128;
/// An object with more keys than this gets an index.
const FEW_KEYS: usize = 16;

/// The error says where the fault is, and never repeats the data.
pub(crate) fn parse<'a>(line: &'a [u8], arena: &'a Bump) -> Result<Value<'a>, String> {
    if line.len() > MAX_EVENT_BYTES {
        return Err(format!("the event is longer than {} MiB", MAX_EVENT_BYTES >> 20));
    }
    let text =
        str::from_utf8(line).map_err(|error| format!("byte {} is not UTF-8", error.valid_up_to() + 1))?;
    let mut json = serde_json::Deserializer::from_str(text);
    Reader(arena).deserialize(&mut json).and_then(|value| json.end().map(|()| value)).map_err(|error| {
        let text = error.to_string();
        match text.split(" at line ").next().unwrap_or(&text) {
            "recursion limit exceeded" => format!("the JSON nests {TOO_DEEP} levels deep, or more"),
            fault => format!("invalid JSON at column {}: {fault}", error.column()),
        }
    })
}

/// Like [`parse`], for what another program wrote. JavaScript cuts text in the middle of a character and
/// escapes the half that is left, which is read here as U+FFFD.
#[cfg(feature = "commands")]
pub(crate) fn parse_foreign<'a>(json: &'a [u8], arena: &'a Bump) -> Result<Value<'a>, String> {
    parse(json, arena).or_else(|_| {
        let (mended, mut start) = (arena.alloc_slice_copy(json), 0);
        let unit = |at: usize| {
            let digits = json.get(at..at + 6)?.strip_prefix(br"\u")?;
            u16::from_str_radix(str::from_utf8(digits).ok()?, 16).ok()
        };
        while let Some(at) = json.get(start..).and_then(|rest| Some(start + memchr::memchr(b'\\', rest)?)) {
            start = at + 2;
            match (unit(at), unit(at + 6)) {
                (Some(0xd800..0xdc00), Some(0xdc00..0xe000)) => start = at + 12,
                (Some(0xd800..0xe000), _) => mended[at..at + 6].copy_from_slice(br"\ufffd"),
                _ => {}
            }
        }
        parse(mended, arena)
    })
}

/// Reads JSON as an event is read, into a value that owns its contents.
pub fn parse_owned(json: &[u8]) -> Result<OwnedValue, String> {
    parse(json, &Bump::new()).map(OwnedValue::from)
}

struct Items<'a>(&'a [Value<'a>]);

impl List for Items<'_> {
    fn item(&self, index: usize) -> Option<Value<'_>> {
        self.0.get(index).copied()
    }

    fn item_count(&self) -> usize {
        self.0.len()
    }
}

struct Fields<'a> {
    in_order: &'a [(&'a str, Value<'a>)],
    /// Their places, sorted by name. Empty if they are few.
    index: &'a [usize],
}

impl<'a> Fields<'a> {
    /// `None` if a key is given twice.
    #[inline]
    fn new(in_order: &'a [(&'a str, Value<'a>)], arena: &'a Bump) -> Option<Self> {
        let name = |place: usize| in_order[place].0;
        if in_order.len() <= FEW_KEYS {
            let repeats = (1..in_order.len()).any(|place| (0..place).any(|it| name(it) == name(place)));
            return (!repeats).then_some(Self { in_order, index: &[] });
        }
        let index = arena.alloc_slice_fill_iter(0..in_order.len());
        index.sort_unstable_by_key(|&place| name(place));
        index.windows(2).all(|pair| name(pair[0]) != name(pair[1])).then_some(Self { in_order, index })
    }
}

impl Object for Fields<'_> {
    fn each_field<'a>(&'a self, visit: &mut dyn FnMut(&'a str, Value<'a>)) {
        for &(name, value) in self.in_order {
            visit(name, value);
        }
    }

    fn field(&self, name: &str) -> Option<Value<'_>> {
        if self.index.is_empty() {
            return self.in_order.iter().find(|(key, _)| *key == name).map(|&(_, value)| value);
        }
        let found = self.index.binary_search_by_key(&name, |&place| self.in_order[place].0).ok()?;
        Some(self.in_order[self.index[found]].1)
    }

    fn field_count(&self) -> usize {
        self.in_order.len()
    }
}

#[derive(Clone, Copy)]
struct Reader<'a>(&'a Bump);

impl<'a> DeserializeSeed<'a> for Reader<'a> {
    type Value = Value<'a>;

    #[inline]
    fn deserialize<D: Deserializer<'a>>(self, deserializer: D) -> Result<Value<'a>, D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'a> de::Visitor<'a> for Reader<'a> {
    type Value = Value<'a>;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("any JSON value")
    }

    fn visit_unit<E>(self) -> Result<Value<'a>, E> {
        Ok(Value::Null)
    }

    fn visit_bool<E>(self, flag: bool) -> Result<Value<'a>, E> {
        Ok(Value::Bool(flag))
    }

    fn visit_i64<E>(self, number: i64) -> Result<Value<'a>, E> {
        Ok(Value::Number(Number::from_i64(number)))
    }

    fn visit_u64<E>(self, number: u64) -> Result<Value<'a>, E> {
        Ok(Value::Number(Number::from_u64(number)))
    }

    fn visit_f64<E>(self, number: f64) -> Result<Value<'a>, E> {
        Ok(Value::Number(Number::from_f64(number)))
    }

    fn visit_borrowed_str<E>(self, text: &'a str) -> Result<Value<'a>, E> {
        Ok(Value::String(text))
    }

    /// A string with escapes, which the parser has decoded into a buffer of its own.
    fn visit_str<E>(self, text: &str) -> Result<Value<'a>, E> {
        Ok(Value::String(self.0.alloc_str(text)))
    }

    fn visit_seq<A: SeqAccess<'a>>(self, mut list: A) -> Result<Value<'a>, A::Error> {
        let mut items = Vec::new_in(self.0);
        while let Some(item) = list.next_element_seed(self)? {
            items.push(item);
        }
        Ok(Value::List(self.0.alloc(Items(items.into_bump_slice()))))
    }

    fn visit_map<A: MapAccess<'a>>(self, mut object: A) -> Result<Value<'a>, A::Error> {
        let mut fields = Vec::with_capacity_in(4, self.0);
        while let Some((name, value)) = object.next_entry_seed(self, self)? {
            fields.push((name.as_str().ok_or_else(|| de::Error::custom("a key is no string"))?, value));
        }
        // The guard and the tool might each believe a different one of two values.
        let fields = Fields::new(fields.into_bump_slice(), self.0);
        Ok(Value::Object(
            self.0.alloc(fields.ok_or_else(|| de::Error::custom("an object gives a key twice"))?),
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn few_keys_and_many_are_read_alike() {
        for count in [1, FEW_KEYS, FEW_KEYS + 1, 100] {
            let fields: String = (0..count).flat_map(|n| [format!(r#""{n}":"#), format!("{n},")]).collect();
            let (json, arena) = (format!(r#"{{{fields}"":null}}"#), Bump::new());
            let value = parse(json.as_bytes(), &arena).unwrap();
            assert_eq!((value.to_string(), value.get("x")), (json.clone(), None));
            assert!((0..count).all(|n| value.get(&n.to_string()).unwrap().to_string() == n.to_string()));
            assert!(
                parse(json.replace(r#""":"#, r#""0":"#).as_bytes(), &arena).unwrap_err().contains("twice")
            );
        }
    }
}
