//! Places: the parts of an event, and of what surrounds it, that conditions read.
//!
//! The analysis lets each place take its value freely. That admits more events than there are, which is
//! why "no" is always right, and why an example must be confirmed.

use rustc_hash::FxHashMap;
use sentinel_runtime::{Number, OwnedValue};

use crate::ir::{Clock, Condition, Conversion, Kinds, Literal, Phase, Relation, Term};

/// The time of an example, unless it needs another: `2026-01-05T12:00:00Z`, as in a pack's tests.
pub(super) const DEFAULT_SECOND: i64 = 1_767_614_400;
/// The tool of an example, unless it needs another.
const DEFAULT_TOOL: &str = "some_tool";

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct PlaceId(pub(super) usize);

/// A counter. Two policies share one if they seem to count alike.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Tally(pub(super) usize);

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Address {
    Key(String),
    /// This means something only while its owner is an object, and the next only while that is a list.
    Field(PlaceId, String),
    Item(PlaceId, usize),
    /// The item or key that passes a loop's test, if any does, given what the outer loops have bound.
    Member(PlaceId, Condition, Vec<Operand>),
    /// In whole seconds since the epoch.
    Time,
    /// How many earlier events were counted: ever, or at most so many nanoseconds ago.
    Count(Tally, Option<u64>),
    /// A path among the arguments, for a sandbox to judge.
    Path,
    /// Values that are not modelled: a member by a key that varies, and a term with too many cases.
    Lookup(Operand, Operand),
    Tangled(Term, Vec<Operand>),
    /// A truth that is not modelled.
    Free(Free),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Free {
    Relation(Operand, Relation, Operand),
    /// The time is past an instant that lies within its second.
    Fraction(i128),
    FunctionHolds(String),
    FunctionFails(String),
    ModelObjects(Phase),
}

/// What a term comes to in one case.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Operand {
    Constant(Literal),
    Place(PlaceId, View),
}

/// What is done to a place's value before it is tested, in order.
pub(super) type View = Vec<Lens>;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Lens {
    Convert(Conversion),
    Clock(Clock, String),
}

pub(super) struct Place {
    pub(super) address: Address,
    pub(super) children: Vec<PlaceId>,
}

impl Address {
    /// What the place can be in an event that reaches the rules.
    pub(super) fn kinds(&self) -> Kinds {
        match self {
            Self::Key(key) => match key.as_str() {
                "tool" => Kinds::CONTAINER.complement(),
                "phase" | "session_id" => Kinds::STRING,
                "type" => Kinds::ABSENT.complement(),
                _ => Kinds::ALL,
            },
            Self::Time | Self::Count(..) => Kinds::NUMBER,
            Self::Path => Kinds::STRING,
            Self::Free(_) => Kinds::BOOL,
            _ => Kinds::ALL,
        }
    }

    /// The value that the place has until something asks for another.
    pub(super) fn initial(&self) -> Option<OwnedValue> {
        let string = |text: &str| Some(OwnedValue::String(text.to_owned()));
        match self {
            Self::Key(key) if key == "tool" => string(DEFAULT_TOOL),
            Self::Key(key) => implied(key).and_then(string),
            Self::Time => Some(OwnedValue::Number(Number::from_i64(DEFAULT_SECOND))),
            Self::Count(..) => Some(OwnedValue::Number(Number::from_i64(0))),
            Self::Path => string(""),
            Self::Free(_) => Some(OwnedValue::Bool(false)),
            _ => None,
        }
    }
}

/// What a key reads as in an event that leaves it out.
pub(super) fn implied(key: &str) -> Option<&'static str> {
    match key {
        "phase" => Some("pre"),
        "type" => Some("tool_call"),
        "session_id" => Some("default"),
        _ => None,
    }
}

#[derive(Default)]
pub(super) struct Places {
    pub(super) all: Vec<Place>,
    known: FxHashMap<Address, PlaceId>,
}

impl Places {
    pub(super) fn at(&mut self, address: Address) -> PlaceId {
        *self.known.entry(address).or_insert_with_key(|address| {
            let id = PlaceId(self.all.len());
            if let Address::Field(owner, _) | Address::Item(owner, _) | Address::Member(owner, ..) = address {
                self.all[owner.0].children.push(id);
            }
            self.all.push(Place { address: address.clone(), children: Vec::new() });
            id
        })
    }

    pub(super) fn get(&self, id: PlaceId) -> &Place {
        &self.all[id.0]
    }
}
