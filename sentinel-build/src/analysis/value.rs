//! Finds a value for one place that bears out some facts, or proves that there is none.
//!
//! The two are kept apart. Candidates may come from any guess, as each is tried against the facts. A kind
//! of value is ruled out only by an argument that covers all of that kind.

use sentinel_runtime::{AsValue, Number, OwnedValue};

use super::budget::{Budget, Exhausted};
use super::fact::{self, Aspect, Fact};
use super::formula::Test;
use super::place::{Address, DEFAULT_SECOND, Lens};
use super::text::{Demand, FILLER, Texts};
use crate::ir::{Clock, Conversion, Kinds, Literal, Reading, TextTest};
use crate::pattern::{Class, Pattern};

/// The most characters or members that an example is padded to.
pub(super) const MAX_PADDING: usize = 200_000;
/// A longer bound on a string's length is left out of its automata.
const MAX_COUNTED_LENGTH: u32 = 300;
const SECONDS_PER_DAY: i128 = 86_400;

#[derive(Clone)]
pub(super) enum Choice<V> {
    Found(V),
    /// No value was found and none was ruled out. This one comes close.
    Unsure(V),
    Impossible,
}

/// Values of one kind that are worth trying.
enum Candidates {
    /// No other value can do.
    Only(Vec<OwnedValue>),
    Some(Vec<OwnedValue>),
}

const NONE: Candidates = Candidates::Only(Vec::new());

pub(super) struct Chooser<'c> {
    pub(super) address: &'c Address,
    pub(super) facts: &'c [Fact<'c>],
    pub(super) texts: &'c mut Texts,
    pub(super) budget: &'c mut Budget,
}

impl Chooser<'_> {
    pub(super) fn choose(&mut self) -> Result<Choice<Option<OwnedValue>>, Exhausted> {
        let initial = self.address.initial();
        if self.suits(initial.as_ref())? {
            return Ok(Choice::Found(initial));
        }
        let mut choice = Choice::Impossible;
        for kind in self.kinds_by_preference() {
            let (values, are_all) = match self.candidates(kind)? {
                Candidates::Only(values) => (values, true),
                Candidates::Some(values) => (values, false),
            };
            if !are_all && matches!(choice, Choice::Impossible) {
                choice = Choice::Unsure(values.first().cloned());
            }
            if let Some(value) = self.first_suitable(&values)? {
                return Ok(Choice::Found(Some(value)));
            }
        }
        let can_be_missing = self.address.kinds().overlaps(Kinds::MISSING);
        Ok(if can_be_missing && self.suits(None)? { Choice::Found(None) } else { choice })
    }

    fn suits(&mut self, value: Option<&OwnedValue>) -> Result<bool, Exhausted> {
        let suits = self.facts.iter().all(|&(atom, wanted)| fact::holds(atom, value, self.texts) == wanted);
        self.budget.spend(self.facts.len() + std::mem::take(&mut self.texts.steps_owed))?;
        Ok(suits)
    }

    fn first_suitable(&mut self, values: &[OwnedValue]) -> Result<Option<OwnedValue>, Exhausted> {
        for value in values {
            if self.suits(Some(value))? {
                return Ok(Some(value.clone()));
            }
        }
        Ok(None)
    }

    /// What a reader would expect comes first.
    fn kinds_by_preference(&self) -> Vec<Kinds> {
        let is_compared = |&(atom, _): &Fact<'_>| {
            matches!(atom.test, Test::Relate(_, Literal(OwnedValue::Number(_))))
                && matches!(
                    atom.view.last(),
                    None | Some(Lens::Convert(Conversion::Float | Conversion::BoolToNumber))
                )
        };
        let mut kinds =
            vec![Kinds::STRING, Kinds::NUMBER, Kinds::BOOL, Kinds::LIST, Kinds::OBJECT, Kinds::NULL];
        kinds.retain(|kind| kind.overlaps(self.address.kinds()));
        let expected = match self.address {
            Address::Key(key) if key == "args" => Kinds::OBJECT,
            _ if self.facts.iter().any(is_compared) => Kinds::NUMBER,
            _ => Kinds::STRING,
        };
        kinds.sort_by_key(|&kind| kind != expected);
        kinds
    }

    fn candidates(&mut self, kind: Kinds) -> Result<Candidates, Exhausted> {
        match kind {
            Kinds::NULL => return Ok(Candidates::Only(vec![OwnedValue::Null])),
            Kinds::BOOL => return Ok(Candidates::Only([true, false].map(OwnedValue::Bool).into())),
            _ => self.budget.spend(self.facts.len() * 4)?,
        }
        let aspects = fact::aspects(self.address, kind, self.facts);
        let mut candidates = match (kind, self.address) {
            _ if aspects.iter().any(|aspect| aspect.kinds == Kinds::NONE) => NONE,
            (_, Address::Time) => Candidates::Some(times(&aspects)),
            (_, Address::Path) => Candidates::Some(self.paths()),
            (Kinds::NUMBER, _) => self.numbers(&aspects)?,
            (Kinds::STRING, _) => self.strings(&aspects)?,
            _ => self.containers(kind, &aspects)?,
        };
        if let Candidates::Some(values) = &mut candidates {
            values.extend(self.facts.iter().filter_map(|(atom, _)| match &atom.test {
                Test::Relate(_, Literal(bound)) if Kinds::of(Some(bound.as_value())) == kind => {
                    Some(bound.clone())
                }
                _ => None,
            }));
            values
                .retain(|value| !matches!(value, OwnedValue::Number(number) if !number.as_f64().is_finite()));
        }
        Ok(candidates)
    }

    fn paths(&self) -> Vec<OwnedValue> {
        let mut paths = vec!["/outside".to_owned()];
        for (atom, _) in self.facts {
            if let Test::Escapes(roots) = &atom.test {
                let inside = |root: &String| format!("{}/{FILLER}", root.trim_end_matches('/'));
                paths.extend(roots.within.iter().chain(&roots.not_within).map(inside));
            }
        }
        paths.into_iter().map(OwnedValue::String).collect()
    }

    fn numbers(&mut self, aspects: &[Aspect<'_>]) -> Result<Candidates, Exhausted> {
        let mut numbers = spelt_numbers(aspects);
        for readings in [&[Reading::Nested, Reading::Json][..], &[Reading::Python]] {
            let demands = demands(aspects, |reading| readings.contains(&reading));
            let Some((_, text)) = self.find_shaped(demands, number_shape)? else { return Ok(NONE) };
            numbers.extend(text.parse().map(Number::from_i64).or(text.parse().map(Number::from_f64)));
        }
        numbers.push(Number::from_i64(0));
        Ok(Candidates::Some(numbers.into_iter().map(OwnedValue::Number).collect()))
    }

    fn strings(&mut self, aspects: &[Aspect<'_>]) -> Result<Candidates, Exhausted> {
        let mut whole = demands(aspects, fact::reads_whole);
        for &(id, wanted) in &whole {
            if let (TextTest::Equals(strings), true) = (self.texts.get(id), wanted) {
                return Ok(Candidates::Only(strings.iter().cloned().map(OwnedValue::String).collect()));
            }
        }
        let Some(text) = self.texts.find(&whole, self.budget)? else { return Ok(NONE) };
        let mut texts = vec![text.clone()];
        let of_program = demands(aspects, |reading| reading == Reading::Program);
        if of_program.iter().any(|&(_, wanted)| wanted) {
            let Some(program) = self.texts.find(&of_program, self.budget)? else { return Ok(NONE) };
            texts.extend([program.clone(), format!("{program} {text}")]);
        }
        texts.extend(spelt_numbers(aspects).iter().map(|number| number.as_f64().to_string()));
        for length in lengths(aspects) {
            let missing = length.saturating_sub(text.chars().count());
            let [fill, blanks] = [FILLER, " "].map(|it| it.repeat(missing));
            texts.extend([format!("{text}{fill}"), format!("{fill}{text}"), format!("{text}{blanks}")]);
        }
        texts.extend(["", "true", "false", "~"].map(str::to_owned));

        let mut values: Vec<_> = texts.into_iter().map(OwnedValue::String).collect();
        // Counting characters multiplies the states of a product, so it is a last resort.
        if self.first_suitable(&values)?.is_none()
            && let Some(length) = length_pattern(aspects)
        {
            whole.push((self.texts.add_plain(&TextTest::matches(length.whole())), true));
            let Some(text) = self.texts.find(&whole, self.budget)? else { return Ok(NONE) };
            values = vec![OwnedValue::String(text)];
        }
        Ok(Candidates::Some(values))
    }

    fn containers(&mut self, kind: Kinds, aspects: &[Aspect<'_>]) -> Result<Candidates, Exhausted> {
        let mut members = Vec::new();
        // Each test of these readings may be passed by a text of its own, which all the others then see.
        for (reading, seen_by) in [
            (Reading::Nested, &[Reading::Nested][..]),
            (Reading::Strings, &[Reading::Strings, Reading::Nested]),
            (Reading::Hosts, &[Reading::Hosts]),
        ] {
            let mut refused = demands(aspects, |it| seen_by.contains(&it));
            refused.retain(|&(_, wanted)| !wanted);
            for demand in demands(aspects, |it| it == reading).into_iter().filter(|&(_, wanted)| wanted) {
                let Some(text) = self.texts.find(&[&refused[..], &[demand]].concat(), self.budget)? else {
                    return Ok(NONE);
                };
                members.push(if reading == Reading::Hosts { format!("https://{text}/") } else { text });
            }
        }
        for reading in [Reading::Json, Reading::Python] {
            let demands = demands(aspects, |it| it == reading);
            let needs_member = demands.iter().any(|&(_, wanted)| wanted);
            let Some((text, _)) = self.find_shaped(demands, || container_shape(kind))? else {
                return Ok(NONE);
            };
            members.extend(needs_member.then_some(text));
        }
        let counts = std::iter::once(0).chain(lengths(aspects));
        Ok(Candidates::Some(counts.map(|count| container(kind, &members, count)).collect()))
    }

    /// A text that meets the demands, and one that has the shape too. `None` if there is none with the shape.
    fn find_shaped(
        &mut self,
        mut demands: Vec<Demand>,
        shape: impl FnOnce() -> Pattern,
    ) -> Result<Option<(String, String)>, Exhausted> {
        if demands.is_empty() {
            return Ok(Some(Default::default()));
        }
        // Without the shape, this is the question that was asked of a string, and its answer is at hand.
        let Some(text) = self.texts.find(&demands, self.budget)? else { return Ok(None) };
        demands.push((self.texts.add_plain(&TextTest::matches(shape().whole())), true));
        Ok(self.texts.find(&demands, self.budget)?.map(|shaped| (text, shaped)))
    }
}

/// What every number matches, as JSON or Python spells it.
fn number_shape() -> Pattern {
    let class = |ranges: &[(char, char)]| Pattern::Class(Class::of(ranges.iter().copied()));
    let digits = || class(&[('0', '9')]).repeat(1, None);
    let optional = |parts| Pattern::Concat(parts).repeat(0, Some(1));
    let sign = || class(&[('+', '+'), ('-', '-')]).repeat(0, Some(1));
    let (fraction, exponent) =
        (vec![Pattern::Char('.'), digits()], vec![Pattern::Char('e'), sign(), digits()]);
    Pattern::Concat(vec![
        optional(vec![Pattern::Char('-')]),
        digits(),
        optional(fraction),
        optional(exponent),
    ])
}

fn container_shape(kind: Kinds) -> Pattern {
    let [open, close] = if kind == Kinds::LIST { ['[', ']'] } else { ['{', '}'] }.map(Pattern::Char);
    Pattern::Concat(vec![open, Pattern::Class(Class::any()).repeat(0, None), close])
}

/// What is asked of the texts of the value itself, under some readings.
fn demands(aspects: &[Aspect<'_>], is_included: impl Fn(Reading) -> bool) -> Vec<Demand> {
    let sees_itself = |aspect: &&Aspect<'_>| match aspect.view[..] {
        [] => true,
        // A string whose type is inferred, and comes out a string, is itself.
        [Lens::Convert(Conversion::InferType)] => aspect.kinds == Kinds::STRING,
        _ => false,
    };
    let demand = |&(atom, wanted): &Fact<'_>| match atom.test {
        // A float is not spelt as the integer that it came from.
        _ if atom.view.contains(&Lens::Convert(Conversion::Float)) => None,
        Test::Text(reading, id) if is_included(reading) => Some((id, wanted)),
        _ => None,
    };
    aspects.iter().filter(sees_itself).flat_map(|aspect| &aspect.facts).filter_map(demand).collect()
}

/// The numbers that the value might be or spell.
fn spelt_numbers(aspects: &[Aspect<'_>]) -> Vec<Number> {
    aspects
        .iter()
        .filter(|aspect| !aspect.is_length())
        .flat_map(|aspect| aspect.numbers.iter().copied())
        .collect()
}

fn lengths(aspects: &[Aspect<'_>]) -> Vec<usize> {
    let numbers =
        aspects.iter().filter(|aspect| aspect.is_length()).flat_map(|aspect| aspect.numbers.iter().take(2));
    numbers.filter_map(|it| it.as_i128()?.try_into().ok()).filter(|&length| length <= MAX_PADDING).collect()
}

/// What every string of an allowed length matches, if that says anything.
fn length_pattern(aspects: &[Aspect<'_>]) -> Option<Pattern> {
    let aspect = aspects.iter().find(|aspect| aspect.view == [Lens::Convert(Conversion::Length)])?;
    let mut allowed =
        (0..=MAX_COUNTED_LENGTH).filter(|&length| aspect.allows(Number::from_i64(length.into())));
    let longest = Number::from_i64(MAX_COUNTED_LENGTH.into());
    let is_open = aspect.allows(longest) || aspect.bounds().any(|bound| bound >= longest.as_f64());
    let (min, max) = (allowed.clone().next()?, allowed.next_back().filter(|_| !is_open));
    (min > 0 || max.is_some()).then(|| Pattern::Class(Class::any()).repeat(min, max))
}

/// A list or an object of some strings, padded to a count.
fn container(kind: Kinds, members: &[String], count: usize) -> OwnedValue {
    let padding = std::iter::repeat_n(FILLER, count.saturating_sub(members.len()));
    let values =
        members.iter().map(String::as_str).chain(padding).map(|it| OwnedValue::String(it.to_owned()));
    if kind == Kinds::LIST {
        return OwnedValue::List(values.collect());
    }
    let key = |place| if place == 0 { "value".to_owned() } else { format!("value{}", place + 1) };
    OwnedValue::Object(values.enumerate().map(|(place, value)| (key(place), value)).collect())
}

/// Each day within a week of the allowed instants, as it is and at the allowed times of day.
fn times(aspects: &[Aspect<'_>]) -> Vec<OwnedValue> {
    let wholes =
        |aspect: &Aspect<'_>| aspect.numbers.iter().filter_map(|it| it.as_i128()).collect::<Vec<_>>();
    let instants =
        aspects.iter().filter(|aspect| aspect.view.is_empty()).flat_map(wholes).filter(|&it| it != 0);
    let starts = std::iter::once(DEFAULT_SECOND.into()).chain(instants);
    let days =
        starts.flat_map(|start: i128| (0..8).chain(-7..0).map(move |day| start + day * SECONDS_PER_DAY));
    let mut times = Vec::new();
    for day in days {
        times.push(day);
        for aspect in aspects.iter().filter(|it| matches!(it.view[..], [Lens::Clock(Clock::SecondOfDay, _)]))
        {
            let shown = fact::look(fact::whole(day).as_value(), &aspect.view).and_then(fact::as_whole);
            times.extend(wholes(aspect).into_iter().map(|second| day - shown.unwrap_or(0) + second));
        }
    }
    times.into_iter().map(fact::whole).collect()
}
