//! Values that may be missing, and the total functions on them.
//!
//! Nothing here fails: a lookup or conversion that does not apply gives a missing operand, and a test
//! of the wrong kind of value is false. Where a format wants an error, its rules ask for one.

use std::cmp::Ordering;
use std::ops::BitOr;

use super::Truth;
use crate::event::Key;
use crate::text::{self, Reading};
use crate::{Event, Number, Value};

/// A set of the kinds of operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Kinds(pub u8);

impl Kinds {
    pub const NONE: Self = Self(0);
    pub const MISSING: Self = Self(1);
    pub const NULL: Self = Self(1 << 1);
    pub const BOOL: Self = Self(1 << 2);
    pub const NUMBER: Self = Self(1 << 3);
    pub const STRING: Self = Self(1 << 4);
    pub const LIST: Self = Self(1 << 5);
    pub const OBJECT: Self = Self(1 << 6);
    /// Missing or null.
    pub const ABSENT: Self = Self::MISSING.or(Self::NULL);
    pub const CONTAINER: Self = Self::LIST.or(Self::OBJECT);
    pub const ALL: Self = Self(0x7f);

    pub const fn or(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub const fn complement(self) -> Self {
        Self(Self::ALL.0 & !self.0)
    }

    #[inline]
    pub const fn overlaps(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    #[inline]
    pub const fn of(value: Option<Value<'_>>) -> Self {
        match value {
            None => Self::MISSING,
            Some(Value::Null) => Self::NULL,
            Some(Value::Bool(_)) => Self::BOOL,
            Some(Value::Number(_)) => Self::NUMBER,
            Some(Value::String(_)) => Self::STRING,
            Some(Value::List(_)) => Self::LIST,
            Some(Value::Object(_)) => Self::OBJECT,
        }
    }
}

impl BitOr for Kinds {
    type Output = Self;

    #[inline]
    fn bitor(self, other: Self) -> Self {
        self.or(other)
    }
}

/// How two operands can be related. Every relation is false if either is missing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Relation {
    /// Deep equality. Numbers compare by value.
    Equal,
    /// The same, but `true` and `false` also equal 1 and 0.
    LooselyEqual,
    /// The four orders hold between two numbers, two strings or two booleans.
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    /// These three hold between two strings.
    Contains,
    StartsWith,
    EndsWith,
}

/// A value, or the lack of one.
#[derive(Clone, Copy, Debug)]
pub struct Operand<'a>(pub Option<Value<'a>>);

impl<'a> Operand<'a> {
    pub const MISSING: Self = Self(None);

    #[inline]
    pub const fn of(value: Value<'a>) -> Self {
        Self(Some(value))
    }

    #[inline]
    pub const fn string(text: &'a str) -> Self {
        Self::of(Value::String(text))
    }

    #[inline]
    pub const fn integer(number: i64) -> Self {
        Self::of(Value::Number(Number::from_i64(number)))
    }

    #[inline]
    pub const fn unsigned(number: u64) -> Self {
        Self::of(Value::Number(Number::from_u64(number)))
    }

    #[inline]
    pub const fn float(number: f64) -> Self {
        Self::of(Value::Number(Number::from_f64(number)))
    }

    /// A top-level key of the event that has a slot.
    #[inline]
    pub fn slot(event: &Event<'a>, key: Key) -> Self {
        Self(event.slot(key))
    }

    /// Any top-level key of the event.
    #[inline]
    pub fn key(event: &Event<'a>, name: &str) -> Self {
        Self(event.get(name))
    }

    /// A reading of the event's clock, if it has a time.
    #[inline]
    pub fn clock(event: &Event<'_>, read: impl FnOnce(crate::Timestamp) -> i64) -> Self {
        event.time().map_or(Self::MISSING, |at| Self::integer(read(at)))
    }

    /// A field of an object.
    #[inline]
    pub fn get(self, name: &str) -> Self {
        Self(self.0.and_then(|value| value.get(name)))
    }

    /// A field of an object, or an item of a list.
    pub fn field_or_item(self, name: &str, index: usize) -> Self {
        match self.0 {
            Some(Value::List(list)) => Self(list.item(index)),
            _ => self.get(name),
        }
    }

    /// A field of an object by a string, or an item of a list by a whole number.
    #[expect(clippy::cast_possible_truncation, clippy::cast_sign_loss, reason = "checked by the guard")]
    pub fn index(self, key: Operand<'_>) -> Self {
        Self(match (self.0, key.0) {
            (Some(Value::Object(object)), Some(Value::String(name))) => object.field(name),
            (Some(Value::List(list)), Some(Value::Number(number))) => {
                let index = number.as_f64();
                (index >= 0.0 && index.fract() == 0.0).then(|| list.item(index as usize)).flatten()
            }
            _ => None,
        })
    }

    /// This operand, or `default` if it is missing.
    #[inline]
    pub fn or(self, default: Self) -> Self {
        Self(self.0.or(default.0))
    }

    /// The characters of a string, or the members of a list or object.
    pub fn length(self) -> Self {
        match self.0 {
            Some(Value::String(text)) => Self::unsigned(text.chars().count() as u64),
            Some(Value::List(list)) => Self::unsigned(list.item_count() as u64),
            Some(Value::Object(object)) => Self::unsigned(object.field_count() as u64),
            _ => Self::MISSING,
        }
    }

    /// The characters of all the texts of a reading.
    pub fn text_length(self, reading: Reading) -> Self {
        self.0.map_or(Self::MISSING, |value| Self::unsigned(reading.count_chars(value)))
    }

    /// The UTF-8 bytes of all the texts of a reading.
    pub fn text_bytes(self, reading: Reading) -> Self {
        self.0.map_or(Self::MISSING, |value| Self::unsigned(reading.count_bytes(value)))
    }

    /// A number, or a string that spells one in decimal, as a float.
    #[inline]
    pub fn to_float(self) -> Self {
        match self.0 {
            Some(Value::Number(number)) => Self::float(number.as_f64()),
            Some(Value::String(text)) => text::parse_decimal(text).map_or(Self::MISSING, Self::float),
            _ => Self::MISSING,
        }
    }

    /// A boolean as 0 or 1, and anything else as it is.
    #[inline]
    pub fn bool_to_number(self) -> Self {
        match self.0 {
            Some(Value::Bool(flag)) => Self::integer(flag.into()),
            _ => self,
        }
    }

    /// A string as the boolean or number that it spells, and anything else as it is.
    pub fn infer_type(self) -> Self {
        self.as_str().map_or(self, |text| Self::of(text::infer_type(text)))
    }

    #[inline]
    pub const fn is(self, kinds: Kinds) -> bool {
        kinds.overlaps(Kinds::of(self.0))
    }

    #[inline]
    pub fn as_str(self) -> Option<&'a str> {
        self.0?.as_str()
    }

    /// Calls `visit` with every key, string, number and boolean, at any depth.
    #[inline]
    pub fn each_text(self, mut visit: impl FnMut(&str)) {
        match self.0 {
            Some(Value::String(text)) => visit(text),
            Some(value) => text::each_text(value, &mut visit),
            None => {}
        }
    }

    /// Calls `visit` with every string value, at any depth.
    #[inline]
    pub fn each_string(self, mut visit: impl FnMut(&str)) {
        if let Some(value) = self.0 {
            text::each_string(value, &mut |text| visit(text));
        }
    }

    #[inline]
    pub fn relates(self, relation: Relation, other: Operand<'_>) -> bool {
        let (Some(left), Some(right)) = (self.0, other.0) else { return false };
        let order = || match (left, right) {
            (Value::Number(a), Value::Number(b)) => a.partial_cmp(&b),
            (Value::String(a), Value::String(b)) => Some(a.cmp(b)),
            (Value::Bool(a), Value::Bool(b)) => Some(a.cmp(&b)),
            _ => None,
        };
        let texts = || left.as_str().zip(right.as_str());
        match relation {
            Relation::Equal => left.equals_by(right, |a, b| a == b),
            Relation::LooselyEqual => left.equals_by(right, |a, b| {
                Operand::of(a).bool_to_number().0 == Operand::of(b).bool_to_number().0
            }),
            Relation::Less => order().is_some_and(Ordering::is_lt),
            Relation::LessOrEqual => order().is_some_and(Ordering::is_le),
            Relation::Greater => order().is_some_and(Ordering::is_gt),
            Relation::GreaterOrEqual => order().is_some_and(Ordering::is_ge),
            Relation::Contains => texts().is_some_and(|(text, part)| text.contains(part)),
            Relation::StartsWith => texts().is_some_and(|(text, part)| text.starts_with(part)),
            Relation::EndsWith => texts().is_some_and(|(text, part)| text.ends_with(part)),
        }
    }

    /// Whether `test` holds for an item of a list or a key of an object. True outweighs an error.
    pub fn any<'p, T: Into<Truth<'p>>>(self, mut test: impl FnMut(Self) -> T) -> Truth<'p> {
        let mut truth = Truth::False;
        let mut visit = |member: Value<'a>| truth = truth.or(|| test(Self::of(member)));
        match self.0 {
            Some(Value::List(list)) => list.items().for_each(visit),
            Some(Value::Object(object)) => object.each_field(&mut |name, _| visit(Value::String(name))),
            _ => {}
        }
        truth
    }
}
