//! CEL's operations on plain values. The kinds of their operands have been checked by now.

use std::sync::Arc;

use sentinel_runtime::{Number, OwnedValue};

use super::value::{Data, Expander, Plain, Value};
use crate::ir::{Condition, Conversion, Kinds, Literal, Order, Reading, Relation, Term, TextTest};
use crate::pattern::Pattern;

/// A check allocates nothing, so JSON is streamed through a scan and is never at hand as a string.
const JSON_NEEDS_LITERAL: &str = "the output is not text, so it can only be searched for a literal";

impl Plain {
    /// The keys and members of a value that is not part of the event.
    pub(super) fn entries(&self) -> Vec<(Self, &Value)> {
        match self {
            Self::List(items) => items.iter().enumerate().map(|(place, item)| (count(place), item)).collect(),
            Self::Record(fields) => fields.iter().map(|(name, field)| (Self::string(name), field)).collect(),
            Self::Data(_) | Self::Json(_) => Vec::new(),
        }
    }

    pub(super) fn size(&self) -> Self {
        let measured = |term: &Term, how| Self::Data(Data::new(term.clone().convert(how), Kinds::NUMBER));
        match self {
            Self::Data(data) => measured(&data.term, Conversion::Length),
            Self::Json(term) => measured(term, Conversion::TextLength(Reading::Json)),
            Self::List(items) => count(items.len()),
            Self::Record(fields) => count(fields.len()),
        }
    }

    /// False for what is not a string.
    pub(super) fn passes(&self, test: TextTest) -> Condition {
        match self {
            Self::Data(data) => data.term.text(Reading::String, test),
            Self::Json(term) => term.text(Reading::Json, test),
            Self::List(_) | Self::Record(_) => Condition::Const(false),
        }
    }

    pub(super) fn matches(&self, pattern: &Arc<Pattern>) -> Value {
        self.passes(TextTest::Matches(pattern.clone())).into()
    }

    /// Relates two scalars, by a scan if the second is a literal that one can look for.
    pub(super) fn relate(&self, relation: Relation, other: &Self) -> Value {
        let literal = other.as_str().filter(|_| self.as_str().is_none()).map(|text| vec![text.to_owned()]);
        let test = match (relation, literal) {
            (Relation::Equal, Some(text)) => TextTest::Equals(text),
            (Relation::Contains, Some(text)) => TextTest::Contains(text),
            (Relation::StartsWith, Some(text)) => TextTest::StartsWith(text),
            (Relation::EndsWith, Some(text)) => TextTest::EndsWith(text),
            _ => {
                return self
                    .with_term(|left| other.with_term(|right| left.relate(relation, right.clone()).into()));
            }
        };
        self.passes(test).into()
    }

    /// Uses a scalar as a term. A list or record, which no operation on terms takes, stands as null.
    fn with_term(&self, operation: impl FnOnce(&Term) -> Value) -> Value {
        match self {
            Self::Data(data) => operation(&data.term),
            Self::Json(term) => {
                operation(term).provided(term.is(Kinds::STRING), || JSON_NEEDS_LITERAL.into())
            }
            Self::List(_) | Self::Record(_) => operation(&Term::literal(OwnedValue::Null)),
        }
    }
}

impl Expander {
    pub(super) fn equal(&self, left: &Plain, right: &Plain) -> Value {
        match (left, right) {
            _ if !left.kinds().overlaps(right.kinds()) => Condition::Const(false).into(),
            (Plain::List(_) | Plain::Record(_), _) => self.same_members(left, right),
            (_, Plain::List(_) | Plain::Record(_)) => self.same_members(right, left),
            _ if left.as_str().is_some() => right.relate(Relation::Equal, left),
            _ => left.relate(Relation::Equal, right),
        }
    }

    fn same_members(&self, known: &Plain, other: &Plain) -> Value {
        let same_member = |(key, member): (Plain, &Value)| {
            let same = |found: &Value| self.map_both(member, found, &|a, b| self.equal(a, b));
            self.spend(1, || {
                self.look_up(other, &key, &|found, _| same(found), &Condition::Const(false).into())
            })
        };
        let same_shape =
            [other.is(known.kinds()).into(), other.size().relate(Relation::Equal, &known.size())];
        let tests = same_shape.into_iter().chain(known.entries().into_iter().map(same_member));
        Condition::all(Order::LeftToRight, tests.map(into_truth)).into()
    }

    /// Gives `found` the member that a key names, or else is `absent`.
    ///
    /// Of a part of the event, only the event can say whether it has the member. `found` is then always
    /// used, and also gets the member's term, which may be missing.
    pub(super) fn look_up(
        &self,
        owner: &Plain,
        key: &Plain,
        found: &dyn Fn(&Value, Option<&Term>) -> Value,
        absent: &Value,
    ) -> Value {
        let Plain::Data(Data { term: owner, .. }) = owner else {
            let matching = |(name, member): (Plain, _)| (self.is_key(key, &name), member);
            let entries: Vec<_> = owner.entries().into_iter().map(matching).collect();
            return self.spend(entries.len(), || choose(&entries, &|member| found(member, None), absent));
        };
        key.with_term(|key| {
            let term = match key {
                Term::Literal(Literal(OwnedValue::String(name))) => without_empty_default(owner).field(name),
                _ => Term::Index(Box::new([without_empty_default(owner), key.clone()])),
            };
            found(&Data::new(term.clone(), Kinds::ALL).into(), Some(&term))
        })
    }

    fn is_key(&self, key: &Plain, name: &Plain) -> Condition {
        match key.constant() {
            Some(key) => Condition::Const(Some(key) == name.constant()),
            None => into_truth(self.equal(key, name)),
        }
    }
}

/// Halves the entries at each step, to keep the tree shallow.
fn choose(entries: &[(Condition, &Value)], found: &dyn Fn(&Value) -> Value, absent: &Value) -> Value {
    let possible = |(is_key, _): &&(Condition, _)| *is_key != Condition::Const(false);
    match &entries.iter().filter(possible).cloned().collect::<Vec<_>>()[..] {
        [] => absent.clone(),
        [(is_key, member)] => Value::choice(is_key.clone(), found(member), absent.clone()),
        entries => {
            let (first, second) = entries.split_at(entries.len() / 2);
            let in_first = Condition::any(Order::LeftToRight, first.iter().map(|(is_key, _)| is_key.clone()));
            Value::choice(in_first, choose(first, found, absent), choose(second, found, absent))
        }
    }
}

/// Nothing can be looked up in an empty default, so a lookup is the same without it, and simpler.
fn without_empty_default(term: &Term) -> Term {
    let is_empty = |default: &Term| match default {
        Term::Literal(Literal(OwnedValue::Object(fields))) => fields.is_empty(),
        Term::Literal(Literal(OwnedValue::List(items))) => items.is_empty(),
        _ => false,
    };
    match term {
        Term::Or(parts) if is_empty(&parts[1]) => parts[0].clone(),
        _ => term.clone(),
    }
}

/// The condition that a value is true. It must be a boolean or an error.
pub(super) fn into_truth(value: Value) -> Condition {
    value.into_condition(&|plain| match (plain.constant(), plain) {
        (None, Plain::Data(data)) => data.term.relate(Relation::Equal, Term::literal(OwnedValue::Bool(true))),
        (constant, _) => Condition::Const(constant == Some(OwnedValue::Bool(true))),
    })
}

fn count(count: usize) -> Plain {
    Plain::literal(OwnedValue::Number(Number::from_u64(count as u64)))
}
