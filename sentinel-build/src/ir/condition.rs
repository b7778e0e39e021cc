//! Conditions, which are true, false or an error, and the terms that they test.
//!
//! Terms are total: one that leads nowhere is *missing*. Tests have two values, and are false for a
//! value of the wrong kind. An error arises only where a front end asks for one with
//! [`Condition::Require`], or a user's function fails. So what a format makes of a missing field or a
//! wrong type is spelt out in its conditions.

use std::hash::{Hash, Hasher};
use std::ops::Not;
use std::sync::Arc;

use sentinel_runtime::{Number, OwnedValue, Timestamp};

use super::{Checksum, CounterId, Kinds, Relation, Segment};
use crate::pattern::Pattern;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Condition {
    Const(bool),
    /// An error stays an error.
    Not(Box<Self>),
    All(Order, Vec<Self>),
    Any(Order, Vec<Self>),
    /// The second condition if the first is true, the third if it is false, or else its error.
    If(Box<[Self; 3]>),
    /// True if the condition is, an error with this reason if it is false, or else its error.
    Require(Box<Self>, String),
    /// Whether the condition holds for an item of a list or a key of an object, which is bound to
    /// [`Term::Member`]. True outweighs an error. False for any other kind of value.
    AnyMember(Term, Box<Self>),
    Is(Term, Kinds),
    Relate(Term, Relation, Term),
    /// Whether any of the value's texts passes the test.
    Text(Term, Reading, TextTest),
    /// Whether a path in the call's arguments leaves these directories.
    Escapes(Roots),
    /// Whether a windowed counter has at least `count` events that are at most `span` nanoseconds old.
    Recent {
        counter: CounterId,
        count: usize,
        span: u64,
    },
    /// Whether the event's time is this instant or later.
    Since(Timestamp),
    /// What a user's function answers. It is called only if evaluation reaches it.
    Call(Function),
}

/// How `All` and `Any` treat an error. Both evaluate from the left, and report the first error.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Order {
    /// An error ends the evaluation.
    LeftToRight,
    /// An operand that settles the result outweighs an error, wherever it stands.
    Free,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Term {
    /// A top-level key of the event. `phase`, `type` and `session_id` read their defaults.
    Key(String),
    Literal(Literal),
    /// What the enclosing `AnyMember` of this depth has bound, counted from 0 for the outermost.
    Member(usize),
    /// A field of an object.
    Field(Box<Self>, String),
    /// A field of an object, or an item of a list.
    FieldOrItem(Box<Self>, String, usize),
    /// A field of an object by a string, or an item of a list by a whole number.
    Index(Box<[Self; 2]>),
    /// The first term, or the second if that is missing. Null is not missing.
    Or(Box<[Self; 2]>),
    Convert(Box<Self>, Conversion),
    /// How many earlier events a counter has counted.
    Total(CounterId),
    /// The event's time on the wall clock of an IANA zone, which the front end has checked.
    Clock(Clock, String),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Conversion {
    /// The characters of a string, or the members of a list or object. Otherwise missing.
    Length,
    /// The characters of all the value's texts. Missing stays missing.
    TextLength(Reading),
    /// The same, in bytes of UTF-8.
    TextBytes(Reading),
    /// A number, or a string that spells a decimal once trimmed, as a float. Otherwise missing.
    Float,
    /// A boolean as 0 or 1. Anything else as it is.
    BoolToNumber,
    /// A string as the boolean, integer or float that it spells. Anything else as it is.
    InferType,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Clock {
    /// Whole seconds since midnight.
    SecondOfDay,
    /// From 0 for Monday.
    Weekday,
}

/// Which texts a value has. A missing value and null have none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Reading {
    /// A string itself.
    String,
    /// Every string value, at any depth.
    Strings,
    /// Every key, string, number and boolean, at any depth.
    Nested,
    /// A string itself, and anything else as compact JSON.
    Json,
    /// As Python's `str` gives it.
    Python,
    /// The first word of a trimmed shell command, without quotes or a leading redirection.
    Program,
    /// The lower-case host of each URL in the string fields of an object.
    Hosts,
}

/// A test of one text. A list passes if any of its strings does.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum TextTest {
    /// With [`Reading::String`] on the event's `tool`, this is what generated code dispatches on.
    Equals(Vec<String>),
    Contains(Vec<String>),
    StartsWith(Vec<String>),
    EndsWith(Vec<String>),
    /// The pattern matches somewhere.
    Matches(Arc<Pattern>),
    /// One of the pattern's successive non-empty matches passes the checksum. This takes a search of
    /// its own, so put a plain `Matches` before it.
    Finds(Arc<Pattern>, Checksum),
}

/// See [`sentinel_runtime::__private::Roots`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Roots {
    pub(crate) path_keys: Vec<String>,
    pub(crate) command_key: String,
    pub(crate) within: Vec<String>,
    pub(crate) not_within: Vec<String>,
}

/// A user's `fn(&Event) -> Result<bool, E>`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Function {
    /// What the rule calls it.
    pub(crate) name: String,
    /// The Rust path that the build binds that name to.
    pub(crate) path: String,
}

/// Constant data. Two literals are the same only if they are spelt alike, so `1` is not `1.0`.
#[derive(Clone, Debug)]
pub(crate) struct Literal(pub(crate) OwnedValue);

impl Literal {
    /// JSON would not do, as it spells every infinity `null`.
    fn spelling(&self) -> String {
        format!("{:?}", self.0)
    }
}

impl PartialEq for Literal {
    fn eq(&self, other: &Self) -> bool {
        self.spelling() == other.spelling()
    }
}

impl Eq for Literal {}

impl Hash for Literal {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.spelling().hash(state);
    }
}

impl Condition {
    pub(crate) fn all(order: Order, operands: impl IntoIterator<Item = Self>) -> Self {
        Self::All(order, operands.into_iter().collect())
    }

    pub(crate) fn any(order: Order, operands: impl IntoIterator<Item = Self>) -> Self {
        Self::Any(order, operands.into_iter().collect())
    }

    /// This, and only if it is true, `next`.
    pub(crate) fn and_then(self, next: Self) -> Self {
        Self::all(Order::LeftToRight, [self, next])
    }

    /// This, and only if it is false, `next`.
    pub(crate) fn or_else(self, next: Self) -> Self {
        Self::any(Order::LeftToRight, [self, next])
    }

    pub(crate) fn if_else(self, then: Self, otherwise: Self) -> Self {
        Self::If(Box::new([self, then, otherwise]))
    }

    /// An error where this is false. The reason goes into decisions, so it names a field, never its data.
    pub(crate) fn or_error(self, reason: impl Into<String>) -> Self {
        Self::Require(Box::new(self), reason.into())
    }

    /// Visits this condition and all those inside it.
    pub(crate) fn walk<'c>(&'c self, visit: &mut dyn FnMut(&'c Self)) {
        visit(self);
        for operand in self.operands() {
            operand.walk(visit);
        }
    }

    pub(crate) fn operands(&self) -> &[Self] {
        match self {
            Self::Not(inner) | Self::Require(inner, _) | Self::AnyMember(_, inner) => {
                std::slice::from_ref(&**inner)
            }
            Self::All(_, operands) | Self::Any(_, operands) => operands,
            Self::If(operands) => &operands[..],
            _ => &[],
        }
    }

    /// The conditions that this one needs all of.
    pub(crate) fn conjuncts(&self) -> Vec<&Self> {
        if let Self::All(_, operands) = self {
            operands.iter().flat_map(Self::conjuncts).collect()
        } else {
            vec![self]
        }
    }

    /// The keys that lead to each part of the event which this condition, or one inside it, reads.
    pub(crate) fn paths(&self) -> Vec<Vec<&str>> {
        let mut paths = Vec::new();
        self.walk(&mut |condition| paths.extend(condition.terms().into_iter().filter_map(Term::path)));
        paths.sort_unstable();
        paths.dedup();
        paths
    }

    /// The terms that this condition itself tests.
    pub(crate) fn terms(&self) -> Vec<&Term> {
        match self {
            Self::AnyMember(term, _) | Self::Is(term, _) | Self::Text(term, ..) => vec![term],
            Self::Relate(left, _, right) => vec![left, right],
            _ => vec![],
        }
    }
}

impl Not for Condition {
    type Output = Self;

    fn not(self) -> Self {
        Self::Not(Box::new(self))
    }
}

impl Term {
    pub(crate) fn key(name: impl Into<String>) -> Self {
        Self::Key(name.into())
    }

    /// The value at a path whose first segment is a key of the event.
    pub(crate) fn at(path: &[Segment]) -> Self {
        let root = Self::key(path.first().and_then(Segment::name).unwrap_or_default());
        path.iter().skip(1).fold(root, |term, segment| match segment {
            Segment::KeyOrIndex(name, index) => Self::FieldOrItem(Box::new(term), name.clone(), *index),
            _ => term.field(segment.name().unwrap_or_default()),
        })
    }

    pub(crate) fn literal(value: OwnedValue) -> Self {
        Self::Literal(Literal(value))
    }

    pub(crate) fn string(text: impl Into<String>) -> Self {
        Self::literal(OwnedValue::String(text.into()))
    }

    pub(crate) fn number(number: Number) -> Self {
        Self::literal(OwnedValue::Number(number))
    }

    pub(crate) fn field(self, name: impl Into<String>) -> Self {
        Self::Field(Box::new(self), name.into())
    }

    pub(crate) fn or(self, default: Self) -> Self {
        Self::Or(Box::new([self, default]))
    }

    pub(crate) fn convert(self, conversion: Conversion) -> Self {
        Self::Convert(Box::new(self), conversion)
    }

    pub(crate) fn is(&self, kinds: Kinds) -> Condition {
        Condition::Is(self.clone(), kinds)
    }

    pub(crate) fn relate(&self, relation: Relation, other: Self) -> Condition {
        Condition::Relate(self.clone(), relation, other)
    }

    pub(crate) fn text(&self, reading: Reading, test: TextTest) -> Condition {
        Condition::Text(self.clone(), reading, test)
    }

    /// Whether this is one of some strings.
    pub(crate) fn is_one_of(&self, strings: impl IntoIterator<Item = impl Into<String>>) -> Condition {
        self.text(Reading::String, TextTest::Equals(strings.into_iter().map(Into::into).collect()))
    }

    /// The keys that lead to the part of the event which this term reads.
    pub(crate) fn path(&self) -> Option<Vec<&str>> {
        match self {
            Self::Key(name) => Some(vec![name]),
            Self::Field(of, name) | Self::FieldOrItem(of, name, _) => Some([of.path()?, vec![name]].concat()),
            Self::Convert(of, _) => of.path(),
            Self::Or(parts) => parts[0].path(),
            _ => None,
        }
    }

    /// This term and all those inside it.
    pub(crate) fn subterms(&self) -> Vec<&Self> {
        let operands = match self {
            Self::Field(of, _) | Self::FieldOrItem(of, ..) | Self::Convert(of, _) => {
                std::slice::from_ref(&**of)
            }
            Self::Index(operands) | Self::Or(operands) => &operands[..],
            _ => &[],
        };
        std::iter::once(self).chain(operands.iter().flat_map(Self::subterms)).collect()
    }
}

impl TextTest {
    pub(crate) fn literals(&self) -> &[String] {
        match self {
            Self::Equals(texts) | Self::Contains(texts) | Self::StartsWith(texts) | Self::EndsWith(texts) => {
                texts
            }
            Self::Matches(_) | Self::Finds(..) => &[],
        }
    }

    /// Whether a text passes by one of the test's strings. A pattern has none.
    pub(crate) fn passes_literally(&self, text: &str) -> bool {
        self.literals().iter().any(|literal| match self {
            Self::Contains(_) => text.contains(literal),
            Self::StartsWith(_) => text.starts_with(literal),
            Self::EndsWith(_) => text.ends_with(literal),
            _ => text == literal,
        })
    }

    pub(crate) fn pattern(&self) -> Option<&Arc<Pattern>> {
        if let Self::Matches(pattern) | Self::Finds(pattern, _) = self { Some(pattern) } else { None }
    }

    pub(crate) fn matches(pattern: Pattern) -> Self {
        Self::Matches(Arc::new(pattern))
    }

    /// Whether the whole text matches. Literal names become an `Equals`, which is dispatched on.
    pub(crate) fn matches_whole(pattern: Pattern) -> Self {
        let branches = if let Pattern::Alternate(branches) = &pattern {
            branches
        } else {
            std::slice::from_ref(&pattern)
        };
        let literals: Option<_> = branches.iter().map(Pattern::as_literal).collect();
        literals.map_or_else(|| Self::matches(pattern.whole()), Self::Equals)
    }
}
