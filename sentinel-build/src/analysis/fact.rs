//! Facts about one place: whether a value bears them out, and what they leave of its kinds and numbers.

use std::ops::RangeInclusive;

use sentinel_runtime::{AsValue, Event, Number, OwnedValue, Timestamp, Value};

use super::formula::{Atom, Test};
use super::place::{Address, Lens};
use super::text::Texts;
use crate::interpret::{convert, escapes, read_clock, relates, texts};
use crate::ir::{Clock, Conversion, Kinds, Literal, Phase, Reading, Relation};

/// Below this, floats hold every integer, so converting a number to one changes no comparison.
const EXACT_FLOATS: f64 = 9_007_199_254_740_990.0;

/// An atom, and whether it is to be true.
pub(super) type Fact<'f> = (&'f Atom, bool);

pub(super) fn whole(number: impl TryInto<i128>) -> OwnedValue {
    OwnedValue::Number(Number::from_i128(number.try_into().unwrap_or(i128::MAX)))
}

pub(super) fn as_whole(value: Value<'_>) -> Option<i128> {
    if let Value::Number(number) = value { number.as_i128() } else { None }
}

/// What the interpreter makes of an atom, if its place has this value.
pub(super) fn holds(atom: &Atom, value: Option<&OwnedValue>, tests: &mut Texts) -> bool {
    value.and_then(|value| look(value.as_value(), &atom.view)).is_some_and(|it| passes(it, &atom.test, tests))
}

pub(super) fn look<'v>(value: Value<'v>, view: &[Lens]) -> Option<Value<'v>> {
    view.iter().try_fold(value, |value, lens| match lens {
        Lens::Convert(conversion) => convert(value, *conversion),
        Lens::Clock(clock, zone) => {
            let at = Timestamp::from_unix_nanos(as_whole(value)?.checked_mul(1_000_000_000)?);
            Some(Value::Number(Number::from_i64(read_clock(
                *clock,
                zone,
                &Event::new(Phase::Pre).with_time(at),
            )?)))
        }
    })
}

pub(super) fn passes(value: Value<'_>, test: &Test, tests: &mut Texts) -> bool {
    match test {
        Test::Is(kinds) => kinds.overlaps(Kinds::of(Some(value))),
        Test::Relate(relation, Literal(bound)) => relates(value, *relation, bound.as_value()),
        Test::Text(reading, test) => texts(value, *reading).iter().any(|text| tests.passes(*test, text)),
        Test::Escapes(roots) => escapes(&Event::tool_call("", &[("path", value)]), roots),
    }
}

/// Whether a reading of a string is that string.
pub(super) fn reads_whole(reading: Reading) -> bool {
    !matches!(reading, Reading::Program | Reading::Hosts)
}

/// The facts that see a place through one view, once its kind is known.
pub(super) struct Aspect<'f> {
    /// Without the lenses that change nothing for that kind.
    pub(super) view: Vec<Lens>,
    pub(super) facts: Vec<Fact<'f>>,
    /// What they can be seeing. If that is nothing, the place cannot be of that kind.
    pub(super) kinds: Kinds,
    /// If they can be seeing a number, one from each stretch that they allow, the simplest first.
    pub(super) numbers: Vec<Number>,
}

pub(super) fn aspects<'f>(address: &Address, kind: Kinds, facts: &[Fact<'f>]) -> Vec<Aspect<'f>> {
    let mut aspects = Vec::<Aspect<'_>>::new();
    for &fact in facts {
        let (view, kinds) = simplify(&fact.0.view, kind);
        match aspects.iter_mut().find(|aspect| aspect.view == view) {
            Some(aspect) => aspect.facts.push(fact),
            None => aspects.push(Aspect { view, facts: vec![fact], kinds, numbers: Vec::new() }),
        }
    }
    for aspect in &mut aspects {
        aspect.kinds = aspect.facts.iter().fold(aspect.kinds, |kinds, &fact| Kinds(kinds.0 & admits(fact).0));
        if aspect.kinds.overlaps(Kinds::NUMBER) {
            aspect.find_numbers(address);
        }
    }
    aspects
}

impl Aspect<'_> {
    pub(super) fn is_length(&self) -> bool {
        use Conversion::{Length, TextBytes, TextLength};
        matches!(self.view.last(), Some(Lens::Convert(Length | TextLength(_) | TextBytes(_))))
    }

    /// Whether the comparisons among the facts allow a number.
    pub(super) fn allows(&self, number: Number) -> bool {
        self.facts.iter().all(|(atom, wanted)| match &atom.test {
            Test::Relate(relation, bound) => {
                relates(Value::Number(number), *relation, bound.0.as_value()) == *wanted
            }
            _ => true,
        })
    }

    pub(super) fn bounds(&self) -> impl Iterator<Item = f64> {
        self.facts.iter().filter_map(|(atom, _)| match atom.test {
            Test::Relate(_, Literal(OwnedValue::Number(bound))) => Some(bound.as_f64()),
            Test::Relate(_, Literal(OwnedValue::Bool(flag))) => Some(u8::from(flag).into()),
            _ => None,
        })
    }

    /// No comparison changes between two neighbouring bounds, so the numbers at and beside each stand for all.
    #[expect(clippy::cast_possible_truncation, reason = "the cast saturates, and only finds a candidate")]
    fn find_numbers(&mut self, address: &Address) {
        let range = self.whole_range(address);
        let beside = |bound: f64| [-1, 0, 1].map(|step| (bound.floor() as i128).saturating_add(step));
        let mut wholes: Vec<_> = self.bounds().flat_map(beside).chain([0]).collect();
        wholes.retain(|whole| range.as_ref().is_none_or(|range| range.contains(whole)));
        wholes.sort_unstable_by_key(|whole| (whole.is_negative(), whole.unsigned_abs()));
        wholes.dedup();
        let mut numbers: Vec<_> = wholes.into_iter().map(Number::from_i128).collect();
        if range.is_none() {
            let near = |bound: f64| {
                [bound, bound + 0.5, bound - 0.5, bound * 2.0, bound.next_up(), bound.next_down()]
            };
            numbers.extend(self.bounds().flat_map(near).filter(|it| it.is_finite()).map(Number::from_f64));
            // JSON has no such number, but a string can spell it.
            numbers.extend((!self.view.is_empty()).then_some(Number::from_f64(f64::NAN)));
        }
        numbers.retain(|&number| self.allows(number));
        if numbers.is_empty() && self.bounds().all(|bound| bound.abs() < EXACT_FLOATS) {
            self.kinds = Kinds(self.kinds.0 & Kinds::NUMBER.complement().0);
        }
        self.numbers = numbers;
    }

    fn whole_range(&self, address: &Address) -> Option<RangeInclusive<i128>> {
        match (self.view.last(), address) {
            (Some(Lens::Clock(Clock::SecondOfDay, _)), _) => Some(0..=86_399),
            (Some(Lens::Clock(Clock::Weekday, _)), _) => Some(0..=6),
            (None, Address::Time) => Some(i128::MIN..=i128::MAX),
            (None, Address::Count(..)) => Some(0..=i128::MAX),
            _ => self.is_length().then_some(0..=i128::MAX),
        }
    }
}

/// A view of a number, string, list or object, less what does nothing to it, and the kinds that come out.
fn simplify(view: &[Lens], mut kinds: Kinds) -> (Vec<Lens>, Kinds) {
    let mut kept = Vec::new();
    for lens in view {
        let mut lens = lens.clone();
        kinds = match lens {
            Lens::Convert(Conversion::BoolToNumber) if !kinds.overlaps(Kinds::BOOL) => continue,
            Lens::Convert(Conversion::InferType) if !kinds.overlaps(Kinds::STRING) => continue,
            Lens::Convert(Conversion::Float) if kinds == Kinds::NUMBER => continue,
            Lens::Convert(Conversion::BoolToNumber | Conversion::InferType) => {
                kinds | Kinds::NUMBER | Kinds::BOOL
            }
            Lens::Convert(Conversion::TextLength(reading))
                if kinds == Kinds::STRING && reads_whole(reading) =>
            {
                lens = Lens::Convert(Conversion::Length);
                Kinds::NUMBER
            }
            Lens::Convert(Conversion::TextLength(_) | Conversion::TextBytes(_)) | Lens::Clock(..) => {
                number_if(kinds, Kinds::MISSING.complement())
            }
            Lens::Convert(Conversion::Length) => number_if(kinds, Kinds::STRING | Kinds::CONTAINER),
            Lens::Convert(Conversion::Float) => {
                number_if(kinds, Kinds::STRING | Kinds::NUMBER) | Kinds::MISSING
            }
        };
        kept.push(lens);
    }
    (kept, kinds)
}

/// What comes out of a conversion that gives a number for the `suited` kinds, and otherwise nothing.
fn number_if(kinds: Kinds, suited: Kinds) -> Kinds {
    let only_if = |overlaps, result| if kinds.overlaps(overlaps) { result } else { Kinds::NONE };
    only_if(suited, Kinds::NUMBER) | only_if(suited.complement(), Kinds::MISSING)
}

/// The kinds that a value can be of, for all that one fact says.
fn admits((atom, wanted): Fact<'_>) -> Kinds {
    match (&atom.test, wanted) {
        (Test::Is(kinds), true) => *kinds,
        (Test::Is(kinds), false) => kinds.complement(),
        (_, false) | (Test::Escapes(_), _) => Kinds::ALL,
        (Test::Relate(Relation::LooselyEqual, Literal(OwnedValue::Number(_) | OwnedValue::Bool(_))), _) => {
            Kinds::NUMBER | Kinds::BOOL
        }
        (Test::Relate(_, Literal(bound)), _) => Kinds::of(Some(bound.as_value())),
        (Test::Text(Reading::String | Reading::Program, _), _) => Kinds::STRING,
        (Test::Text(Reading::Hosts, _), _) => Kinds::OBJECT,
        (Test::Text(Reading::Strings, _), _) => Kinds::STRING | Kinds::CONTAINER,
        (Test::Text(..), _) => Kinds::ABSENT.complement(),
    }
}
