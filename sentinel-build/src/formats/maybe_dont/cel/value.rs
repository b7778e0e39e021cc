//! Symbolic values: what an expression comes to when all is known but the event.
//!
//! The IR's terms cannot branch or fail, and CEL's values can. So a value is a small decision tree with
//! plain values at its leaves, and an operation is carried out at each leaf.

use std::cell::Cell;
use std::rc::Rc;

use sentinel_runtime::{AsValue, OwnedValue};

use crate::ir::{Condition, Kinds, Literal, Order, Term};

/// The most work that one expression may take to write out, in nodes. Branches multiply when they meet,
/// and a loop over a literal list is unrolled, so a short expression can ask for any amount.
const MAX_WORK: usize = 500_000;
/// The most branches and checks on the way to one leaf.
const MAX_BRANCHING: usize = 128;

pub(super) const SIZED: Kinds = Kinds::STRING.or(Kinds::CONTAINER);
pub(super) const ORDERED: Kinds = Kinds::NUMBER.or(Kinds::STRING).or(Kinds::BOOL);
pub(super) const INDEXED: Kinds = Kinds::NUMBER.or(Kinds::STRING);

#[derive(Clone)]
pub(super) enum Value {
    Plain(Plain),
    Truth(Condition),
    Choice(Condition, Box<[Self; 2]>),
    /// The value, once each of these conditions has come to true and not to an error. None can be false.
    Checked(Vec<Condition>, Box<Self>),
    Error(String),
}

#[derive(Clone)]
pub(super) enum Plain {
    Data(Data),
    /// The string that a term is, or else its compact JSON.
    Json(Term),
    /// Its items are known not to fail.
    List(Rc<[Value]>),
    Record(Rc<[(&'static str, Value)]>),
}

/// A literal, or part of the event.
#[derive(Clone)]
pub(super) struct Data {
    pub(super) term: Term,
    /// What it can be, if it is there.
    pub(super) kinds: Kinds,
    /// The error if it is not there. What is inside a missing value is missing too, so a path needs only one
    /// check, which is put off until the value is used.
    pub(super) if_missing: Option<Rc<str>>,
}

impl Data {
    pub(super) fn new(term: Term, kinds: Kinds) -> Self {
        Self { term, kinds: Kinds(kinds.0 & !Kinds::MISSING.0), if_missing: None }
    }

    pub(super) fn unless_missing(term: Term, reason: &str) -> Self {
        Self { if_missing: Some(reason.into()), ..Self::new(term, Kinds::ALL) }
    }
}

impl Plain {
    pub(super) fn literal(value: OwnedValue) -> Self {
        let kinds = Kinds::of(Some(value.as_value()));
        Self::Data(Data::new(Term::literal(value), kinds))
    }

    pub(super) fn string(text: &str) -> Self {
        Self::literal(OwnedValue::String(text.to_owned()))
    }

    pub(super) fn list(items: impl IntoIterator<Item = Value>) -> Self {
        Self::List(items.into_iter().collect())
    }

    pub(super) fn record(fields: impl IntoIterator<Item = (&'static str, Value)>) -> Self {
        Self::Record(fields.into_iter().collect())
    }

    pub(super) fn kinds(&self) -> Kinds {
        match self {
            Self::Data(data) => data.kinds,
            Self::Json(_) => Kinds::STRING,
            Self::List(_) => Kinds::LIST,
            Self::Record(_) => Kinds::OBJECT,
        }
    }

    /// Whether this, which is not missing, is of one of some kinds.
    pub(super) fn is(&self, kinds: Kinds) -> Condition {
        match self {
            Self::Data(data) if data.kinds.overlaps(kinds) && data.kinds.overlaps(kinds.complement()) => {
                data.term.is(kinds)
            }
            _ => Condition::Const(self.kinds().overlaps(kinds)),
        }
    }

    /// The value, if it does not depend on the event.
    pub(super) fn constant(&self) -> Option<OwnedValue> {
        match self {
            Self::Data(Data { term: Term::Literal(Literal(value)), .. }) => Some(value.clone()),
            Self::List(items) => items
                .iter()
                .map(|item| item.as_plain()?.constant())
                .collect::<Option<_>>()
                .map(OwnedValue::List),
            _ => None,
        }
    }

    pub(super) fn as_str(&self) -> Option<&str> {
        let Self::Data(Data { term: Term::Literal(Literal(OwnedValue::String(text))), .. }) = self else {
            return None;
        };
        Some(text)
    }

    fn weight(&self) -> usize {
        match self {
            Self::Data(Data { term, .. }) | Self::Json(term) => term.subterms().len(),
            Self::List(items) => {
                1 + items.iter().map(|item| item.as_plain().map_or(1, Self::weight)).sum::<usize>()
            }
            Self::Record(fields) => 1 + fields.len(),
        }
    }
}

impl From<Plain> for Value {
    fn from(plain: Plain) -> Self {
        Self::Plain(plain)
    }
}

impl From<Data> for Value {
    fn from(data: Data) -> Self {
        Self::Plain(Plain::Data(data))
    }
}

impl From<Condition> for Value {
    fn from(condition: Condition) -> Self {
        Self::Truth(condition)
    }
}

impl Value {
    pub(super) fn choice(condition: Condition, then: Self, otherwise: Self) -> Self {
        match condition {
            Condition::Const(true) => then,
            Condition::Const(false) => otherwise,
            _ => Self::Choice(condition, Box::new([then, otherwise])),
        }
    }

    /// This value if `needed` holds, and otherwise an error.
    pub(super) fn provided(self, needed: Condition, reason: impl FnOnce() -> String) -> Self {
        match needed {
            Condition::Const(true) => self,
            Condition::Const(false) => Self::Error(reason()),
            _ => self.after(vec![needed.or_error(reason())]),
        }
    }

    pub(super) fn after(self, mut checks: Vec<Condition>) -> Self {
        match self {
            _ if checks.is_empty() => self,
            Self::Checked(later, value) => {
                checks.extend(later);
                Self::Checked(checks, value)
            }
            _ => Self::Checked(checks, Box::new(self)),
        }
    }

    pub(super) fn as_plain(&self) -> Option<&Plain> {
        let Self::Plain(plain) = self else { return None };
        Some(plain)
    }

    /// The condition that has this value's branches, and `leaf` of each plain value.
    pub(super) fn into_condition(self, leaf: &dyn Fn(Plain) -> Condition) -> Condition {
        match self {
            Self::Plain(plain) => leaf(plain),
            Self::Truth(condition) => condition,
            Self::Choice(condition, branches) => {
                let [then, otherwise] = branches.map(|branch| branch.into_condition(leaf));
                condition.if_else(then, otherwise)
            }
            Self::Checked(mut checks, value) => {
                checks.push(value.into_condition(leaf));
                Condition::All(Order::LeftToRight, checks)
            }
            Self::Error(reason) => Condition::Const(false).or_error(reason),
        }
    }
}

/// Carries operations to the leaves of values, within the limits.
#[derive(Default)]
pub(super) struct Expander {
    work: Cell<usize>,
    depth: Cell<usize>,
}

impl Expander {
    pub(super) fn is_exhausted(&self) -> bool {
        self.work.get() > MAX_WORK
    }

    /// Does a piece of work, unless too much has been done. The value is then of no use.
    pub(super) fn spend(&self, work: usize, make: impl FnOnce() -> Value) -> Value {
        self.work.set(self.work.get().saturating_add(work));
        if self.is_exhausted() { Value::Error(String::new()) } else { make() }
    }

    /// The value with `operation` applied to each of its leaves.
    pub(super) fn map(&self, value: &Value, operation: &dyn Fn(&Plain) -> Value) -> Value {
        let depth = self.depth.replace(self.depth.get() + 1);
        let work = match value {
            _ if depth == MAX_BRANCHING => usize::MAX,
            Value::Plain(plain) => plain.weight(),
            Value::Truth(condition) | Value::Choice(condition, _) => weight(condition),
            Value::Checked(checks, _) => checks.iter().map(weight).sum(),
            Value::Error(_) => 1,
        };
        let result = self.spend(work, || match value {
            Value::Plain(plain) => operation(plain),
            Value::Truth(condition) => {
                let [then, otherwise] =
                    [true, false].map(|flag| operation(&Plain::literal(OwnedValue::Bool(flag))));
                Value::choice(condition.clone(), then, otherwise)
            }
            Value::Choice(condition, branches) => Value::choice(
                condition.clone(),
                self.map(&branches[0], operation),
                self.map(&branches[1], operation),
            ),
            Value::Checked(checks, value) => self.map(value, operation).after(checks.clone()),
            Value::Error(_) => value.clone(),
        });
        self.depth.set(depth);
        result
    }

    /// A copy that counts as work.
    pub(super) fn copy(&self, value: &Value) -> Value {
        self.map(value, &|plain| plain.clone().into())
    }

    pub(super) fn map_both(
        &self,
        left: &Value,
        right: &Value,
        operation: &dyn Fn(&Plain, &Plain) -> Value,
    ) -> Value {
        self.map(left, &|left| self.map(right, &|right| self.spend(left.weight(), || operation(left, right))))
    }

    /// Like [`Self::map`], but also takes the branches out of a list's items. A value must be rid of its
    /// conditions before it is used inside a loop, which would capture the variables of loops among them.
    pub(super) fn map_settled(&self, value: &Value, operation: &dyn Fn(&Plain) -> Value) -> Value {
        self.map(value, &|plain| {
            let Plain::List(items) = plain else { return operation(plain) };
            let Some(place) = items.iter().position(|item| !is_settled(item)) else {
                return operation(plain);
            };
            self.map_settled(&items[place], &|item| {
                let mut items = items.to_vec();
                items[place] = item.clone().into();
                self.map_settled(&Plain::list(items).into(), operation)
            })
        })
    }
}

fn is_settled(value: &Value) -> bool {
    value
        .as_plain()
        .is_some_and(|plain| !matches!(plain, Plain::List(items) if !items.iter().all(is_settled)))
}

fn weight(condition: &Condition) -> usize {
    let mut nodes = 0;
    condition.walk(&mut |_| nodes += 1);
    nodes
}

/// Such as "a list or a map".
pub(super) fn describe(kinds: Kinds) -> String {
    let names = [
        (Kinds::STRING, "a string"),
        (Kinds::NUMBER, "a number"),
        (Kinds::BOOL, "a boolean"),
        (Kinds::LIST, "a list"),
        (Kinds::OBJECT, "a map"),
        (Kinds::NULL, "null"),
    ];
    let names: Vec<_> =
        names.into_iter().filter(|(kind, _)| kinds.overlaps(*kind)).map(|(_, name)| name).collect();
    names.join(" or ")
}
