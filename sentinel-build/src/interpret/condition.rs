//! The meaning of conditions and terms.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::ops::ControlFlow;

use sentinel_runtime::__private as rt;
use sentinel_runtime::{AsValue, Event, Number, Value};

use super::matcher::Matchers;
use super::sandbox;
use crate::ir::{Clock, Condition, Conversion, Kinds, Order, Reading, Relation, Term, TextTest};
use crate::pattern::PYTHON_PRINTABLE;

/// True, false, or an error with its reason.
pub(crate) type Truth<'p> = Result<bool, &'p str>;

pub(crate) struct Evaluator<'a, 't> {
    pub(super) event: &'a Event<'a>,
    pub(super) tally: &'a rt::Tally<'t, 'a>,
    pub(super) matchers: &'a Matchers,
}

impl<'a> Evaluator<'a, '_> {
    /// `members` holds what the enclosing `AnyMember`s have bound.
    pub(crate) fn holds<'p: 'a>(&self, condition: &'p Condition, members: &[Value<'a>]) -> Truth<'p> {
        let holds = |inner| self.holds(inner, members);
        let value = |term| self.value(term, members);
        Ok(match condition {
            Condition::Const(truth) => *truth,
            Condition::Not(inner) => !holds(inner)?,
            Condition::All(order, operands) => settle(false, *order, operands.iter().map(holds))?,
            Condition::Any(order, operands) => settle(true, *order, operands.iter().map(holds))?,
            Condition::If(parts) => holds(if holds(&parts[0])? { &parts[1] } else { &parts[2] })?,
            Condition::Require(inner, reason) => holds(inner)?.then_some(true).ok_or(reason.as_str())?,
            Condition::AnyMember(term, body) => {
                let test = |member| self.holds(body, &[members, &[member]].concat());
                settle(true, Order::Free, members_of(value(term)).into_iter().map(test))?
            }
            Condition::Is(term, kinds) => kinds.overlaps(Kinds::of(value(term))),
            Condition::Relate(left, relation, right) => {
                value(left).zip(value(right)).is_some_and(|(left, right)| relates(left, *relation, right))
            }
            Condition::Text(term, reading, wanted) => {
                value(term).is_some_and(|it| texts(it, *reading).iter().any(|text| self.passes(text, wanted)))
            }
            Condition::Escapes(roots) => sandbox::escapes(self.event, roots),
            Condition::Recent { counter, count, span } => {
                self.tally.recent(counter.0, *count, *span, self.event)
            }
            Condition::Since(instant) => self.event.time().is_some_and(|at| at >= *instant),
            Condition::Call(_) => return Err("a custom evaluator runs only in compiled code"),
        })
    }

    fn passes(&self, text: &str, wanted: &TextTest) -> bool {
        match wanted {
            TextTest::Equals(strings) => strings.iter().any(|string| text == string),
            TextTest::Contains(strings) => strings.iter().any(|string| text.contains(string)),
            TextTest::StartsWith(strings) => strings.iter().any(|string| text.starts_with(string)),
            TextTest::EndsWith(strings) => strings.iter().any(|string| text.ends_with(string)),
            TextTest::Matches(pattern) => self.matchers.get(pattern).is_match(text),
            TextTest::Finds(pattern, checksum) => {
                let mut passed = false;
                self.matchers.get(pattern).find_each(text, false, &mut |found| {
                    passed |= !found.is_empty() && checksum.accepts(&text[found]);
                    ControlFlow::Continue(())
                });
                passed
            }
        }
    }

    pub(crate) fn value(&self, term: &'a Term, members: &[Value<'a>]) -> Option<Value<'a>> {
        let value = |inner| self.value(inner, members);
        match term {
            Term::Key(name) => self.event.get(name),
            Term::Literal(literal) => Some(literal.0.as_value()),
            Term::Member(depth) => members.get(*depth).copied(),
            Term::Field(of, name) => value(of)?.get(name),
            Term::FieldOrItem(of, name, index) => match value(of)? {
                Value::List(list) => list.item(*index),
                other => other.get(name),
            },
            Term::Index(parts) => match (value(&parts[0])?, value(&parts[1])?) {
                (Value::Object(object), Value::String(name)) => object.field(name),
                (Value::List(list), index) => {
                    list.items().zip(0_usize..).find(|(_, place)| place.as_value() == index).map(|it| it.0)
                }
                _ => None,
            },
            Term::Or(parts) => value(&parts[0]).or_else(|| value(&parts[1])),
            Term::Convert(of, conversion) => convert(value(of)?, *conversion),
            Term::Total(counter) => self.tally.total(counter.0).0,
            Term::Clock(clock, zone) => read_clock(*clock, zone, self.event).map(integer),
        }
    }
}

/// `Any` if `decisive` is true, and `All` if it is false.
fn settle<'p>(decisive: bool, order: Order, operands: impl Iterator<Item = Truth<'p>>) -> Truth<'p> {
    let mut result = Ok(!decisive);
    for operand in operands {
        if operand == Ok(decisive) || (operand.is_err() && order == Order::LeftToRight) {
            return operand;
        }
        result = result.and(operand);
    }
    result
}

pub(crate) fn members_of(value: Option<Value<'_>>) -> Vec<Value<'_>> {
    match value {
        Some(Value::List(list)) => list.items().collect(),
        _ => fields(value).into_iter().map(|(name, _)| Value::String(name)).collect(),
    }
}

pub(super) fn fields(value: Option<Value<'_>>) -> Vec<(&str, Value<'_>)> {
    let mut fields = Vec::new();
    if let Some(Value::Object(object)) = value {
        object.each_field(&mut |name, field| fields.push((name, field)));
    }
    fields
}

fn integer(number: impl TryInto<i64>) -> Value<'static> {
    Value::Number(Number::from_i64(number.try_into().unwrap_or(i64::MAX)))
}

pub(crate) fn convert(value: Value<'_>, conversion: Conversion) -> Option<Value<'_>> {
    match (conversion, value) {
        (Conversion::Length, Value::String(text)) => Some(integer(text.chars().count())),
        (Conversion::Length, Value::List(_) | Value::Object(_)) => {
            Some(integer(members_of(Some(value)).len()))
        }
        (Conversion::Length, _) => None,
        (Conversion::TextLength(reading), _) => Some(integer(texts(value, reading).concat().chars().count())),
        (Conversion::TextBytes(reading), _) => Some(integer(texts(value, reading).concat().len())),
        (Conversion::Float, _) => rt::Operand::of(value).to_float().0,
        (Conversion::BoolToNumber, Value::Bool(flag)) => Some(integer(flag)),
        (Conversion::BoolToNumber, _) => Some(value),
        (Conversion::InferType, _) => rt::Operand::of(value).infer_type().0,
    }
}

pub(crate) fn relates(left: Value<'_>, relation: Relation, right: Value<'_>) -> bool {
    let order = match (left, right) {
        (Value::Number(a), Value::Number(b)) => a.partial_cmp(&b),
        (Value::String(a), Value::String(b)) => a.partial_cmp(b),
        (Value::Bool(a), Value::Bool(b)) => a.partial_cmp(&b),
        _ => None,
    };
    match (relation, left, right) {
        (Relation::Equal, ..) => left == right,
        (Relation::LooselyEqual, ..) => loosely_equal(left, right),
        (Relation::Less, ..) => order == Some(Ordering::Less),
        (Relation::LessOrEqual, ..) => matches!(order, Some(Ordering::Less | Ordering::Equal)),
        (Relation::Greater, ..) => order == Some(Ordering::Greater),
        (Relation::GreaterOrEqual, ..) => matches!(order, Some(Ordering::Greater | Ordering::Equal)),
        (Relation::Contains, Value::String(text), Value::String(part)) => text.contains(part),
        (Relation::StartsWith, Value::String(text), Value::String(part)) => text.starts_with(part),
        (Relation::EndsWith, Value::String(text), Value::String(part)) => text.ends_with(part),
        (Relation::Contains | Relation::StartsWith | Relation::EndsWith, ..) => false,
    }
}

fn loosely_equal(left: Value<'_>, right: Value<'_>) -> bool {
    match (left, right) {
        (Value::List(a), Value::List(b)) => {
            a.item_count() == b.item_count() && a.items().zip(b.items()).all(|(a, b)| loosely_equal(a, b))
        }
        (Value::Object(a), Value::Object(b)) => {
            let agrees = |(name, field)| b.field(name).is_some_and(|other| loosely_equal(field, other));
            a.field_count() == b.field_count() && fields(Some(left)).into_iter().all(agrees)
        }
        _ => convert(left, Conversion::BoolToNumber) == convert(right, Conversion::BoolToNumber),
    }
}

pub(crate) fn texts(value: Value<'_>, reading: Reading) -> Vec<Cow<'_, str>> {
    match (reading, value) {
        (Reading::Program, _) => {
            value.as_str().and_then(sandbox::program).map(Cow::from).into_iter().collect()
        }
        (Reading::Hosts, _) => sandbox::hosts(value).into_iter().map(Cow::from).collect(),
        (_, Value::String(text)) => vec![text.into()],
        (Reading::Strings | Reading::Nested, Value::List(list)) => {
            list.items().flat_map(|item| texts(item, reading)).collect()
        }
        (Reading::Strings | Reading::Nested, Value::Object(_)) => {
            let key = |name| (reading == Reading::Nested).then_some(Cow::Borrowed(name));
            let entry = |(name, field)| key(name).into_iter().chain(texts(field, reading));
            fields(Some(value)).into_iter().flat_map(entry).collect()
        }
        (_, Value::Null) | (Reading::String | Reading::Strings, _) => vec![],
        (Reading::Nested | Reading::Json, _) => vec![value.to_string().into()],
        (Reading::Python, _) => {
            vec![rt::python_repr(value, &PYTHON_PRINTABLE.ranges().collect::<Vec<_>>()).into()]
        }
    }
}

pub(crate) fn read_clock(clock: Clock, zone: &str, event: &Event<'_>) -> Option<i64> {
    let seconds = i64::try_from(event.time()?.unix_nanos().div_euclid(1_000_000_000)).ok()?;
    let nearest = seconds.clamp(jiff::Timestamp::MIN.as_second(), jiff::Timestamp::MAX.as_second());
    let offset = crate::zone::find(zone)?.to_offset(jiff::Timestamp::from_second(nearest).ok()?);
    let local = seconds.saturating_add(offset.seconds().into());
    Some(match clock {
        Clock::SecondOfDay => local.rem_euclid(86_400),
        // The epoch fell on a Thursday.
        Clock::Weekday => (local.div_euclid(86_400) + 3).rem_euclid(7),
    })
}
