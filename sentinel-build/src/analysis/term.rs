//! Terms as places, and tests of terms as formulas.

use sentinel_runtime::__private as rt;
use sentinel_runtime::{AsValue, OwnedValue, Value};

use super::formula::{Atom, Formula, Test, Tools};
use super::place::{Address, Free, Lens, Operand, PlaceId, Tally, View};
use super::{Logic, fact};
use crate::ir::{Kinds, Literal, Reading, Relation, Term, TextTest};

/// A term with more cases than this, such as a long path of numbers, is not modelled.
const MAX_CASES: usize = 16;
/// The most parts of one value that a test of all its parts is applied to.
const MAX_PARTS: usize = 64;

pub(super) const PRESENT: Kinds = Kinds::MISSING.complement();

/// A term is the one operand whose formula holds and which is not missing, or else it is missing.
pub(super) type Cases = Vec<(Formula, Operand)>;

/// What the terms of a condition can refer to.
#[derive(Clone, Copy, Default)]
pub(super) struct Scope<'s> {
    pub(super) tallies: &'s [Tally],
    pub(super) members: &'s [Operand],
}

impl Logic {
    pub(super) fn cases(&mut self, term: &Term, scope: Scope<'_>) -> Cases {
        let only = |operand| vec![(Formula::TRUE, operand)];
        let cases = match term {
            Term::Key(name) => only(self.operand(Address::Key(name.clone()))),
            Term::Literal(literal) => only(Operand::Constant(literal.clone())),
            Term::Member(depth) => scope.members.get(*depth).cloned().map(only).unwrap_or_default(),
            Term::Field(of, name) => self.look_up(of, &[Term::string(name)], scope),
            Term::FieldOrItem(of, name, index) => {
                self.look_up(of, &[Term::string(name), Term::literal(fact::whole(*index))], scope)
            }
            Term::Index(parts) => self.look_up(&parts[0], &parts[1..], scope),
            Term::Or(parts) => {
                let mut cases = self.cases(&parts[0], scope);
                let is_there = self.test_cases(&cases, &Test::Is(PRESENT));
                for (guard, operand) in self.cases(&parts[1], scope) {
                    cases.push((self.formulas.all([guard, !is_there]), operand));
                }
                cases
            }
            Term::Convert(of, conversion) => {
                let convert =
                    |(guard, operand)| Some((guard, seen_through(operand, Lens::Convert(*conversion))?));
                self.cases(of, scope).into_iter().filter_map(convert).collect()
            }
            Term::Total(counter) => {
                let tally = scope.tallies.get(counter.0);
                tally.map(|&tally| only(self.operand(Address::Count(tally, None)))).unwrap_or_default()
            }
            Term::Clock(clock, zone) => {
                only(Operand::Place(self.places.at(Address::Time), vec![Lens::Clock(*clock, zone.clone())]))
            }
        };
        if cases.len() > MAX_CASES {
            return only(self.operand(Address::Tangled(term.clone(), scope.members.to_vec())));
        }
        cases
    }

    pub(super) fn operand(&mut self, address: Address) -> Operand {
        Operand::Place(self.places.at(address), View::new())
    }

    /// The member that one of `keys` names. Each of them suits a different kind of owner.
    fn look_up(&mut self, owner: &Term, keys: &[Term], scope: Scope<'_>) -> Cases {
        let owners = self.cases(owner, scope);
        let keys: Cases = keys.iter().flat_map(|key| self.cases(key, scope)).collect();
        let mut cases = Cases::new();
        for (key_guard, key) in keys {
            for (owner_guard, owner) in &owners {
                if let Some((fits, member)) = self.member(owner, &key) {
                    cases.push((self.formulas.all([*owner_guard, key_guard, fits]), member));
                }
            }
        }
        cases.retain(|&(guard, _)| guard != Formula::FALSE);
        cases
    }

    fn member(&mut self, owner: &Operand, key: &Operand) -> Option<(Formula, Operand)> {
        let constant = if let Operand::Constant(Literal(key)) = key { Some(key.as_value()) } else { None };
        let index = constant.and_then(fact::as_whole).and_then(|index| usize::try_from(index).ok());
        let (kind, address) = match (owner, constant, index) {
            (Operand::Constant(Literal(owner)), Some(key), _) => {
                let member = rt::Operand::of(owner.as_value()).index(rt::Operand::of(key)).0?;
                return Some((Formula::TRUE, Operand::Constant(Literal(member.into()))));
            }
            (Operand::Place(place, view), Some(Value::String(name)), _) if view.is_empty() => {
                (Kinds::OBJECT, Address::Field(*place, name.to_owned()))
            }
            (Operand::Place(place, view), _, Some(index)) if view.is_empty() => {
                (Kinds::LIST, Address::Item(*place, index))
            }
            _ => (Kinds::CONTAINER, Address::Lookup(owner.clone(), key.clone())),
        };
        Some((self.test(owner, &Test::Is(kind)), self.operand(address)))
    }

    pub(super) fn test_cases(&mut self, cases: &Cases, test: &Test) -> Formula {
        let mut ways = Vec::new();
        for (guard, operand) in cases {
            let passes = self.test(operand, test);
            ways.push(self.formulas.all([*guard, passes]));
        }
        self.formulas.any(ways)
    }

    pub(super) fn test(&mut self, operand: &Operand, test: &Test) -> Formula {
        let (place, view) = match operand {
            Operand::Constant(Literal(value)) => {
                return Formula::of(fact::passes(value.as_value(), test, &mut self.texts));
            }
            Operand::Place(place, view) => (*place, view.clone()),
        };
        let address = &self.places.get(place).address;
        let (possible, is_tool) = (address.kinds(), matches!(address, Address::Key(key) if key == "tool"));
        let (mut tools, mut parts) = (Tools::ANY, Vec::new());
        match *test {
            _ if !view.is_empty() => {}
            Test::Is(kinds) if !kinds.overlaps(possible) => return Formula::FALSE,
            Test::Is(kinds) if !kinds.complement().overlaps(possible) => return Formula::TRUE,
            Test::Text(Reading::Nested | Reading::Strings, _) => parts = self.parts(place),
            Test::Text(Reading::String, id)
                if is_tool && let TextTest::Equals(names) = self.texts.get(id) =>
            {
                tools = Tools::numbered(names.iter().map(|name| {
                    let fresh = self.tool_numbers.len();
                    *self.tool_numbers.entry(name.clone()).or_insert(fresh)
                }));
            }
            _ => {}
        }
        let mut ways = vec![self.formulas.atom(Atom { place, view, test: test.clone() }, tools)];
        // A text in a part is a text in the whole, which places that are free of each other would not know.
        for (kind, part) in parts {
            let both =
                [self.test(operand, &Test::Is(kind)), self.test(&Operand::Place(part, View::new()), test)];
            ways.push(self.formulas.all(both));
        }
        self.formulas.any(ways)
    }

    /// The parts of a place that rules read, each with what the place must be for it to be a value in there.
    pub(super) fn parts(&self, place: PlaceId) -> Vec<(Kinds, PlaceId)> {
        let kind = |part| match self.places.get(part).address {
            Address::Field(..) => Kinds::OBJECT,
            _ => Kinds::LIST,
        };
        let surveyed =
            self.places.get(place).children.iter().take_while(|part| part.0 < self.surveyed_places);
        surveyed.take(MAX_PARTS).map(|&part| (kind(part), part)).collect()
    }

    pub(super) fn relate(&mut self, left: &Operand, relation: Relation, right: &Operand) -> Formula {
        match (left, right, mirrored(relation)) {
            (_, Operand::Constant(bound), _) => {
                let test = match (text_test(relation), &bound.0) {
                    (Some(test), OwnedValue::String(string)) => {
                        Test::Text(Reading::String, self.texts.add(&test(vec![string.clone()])))
                    }
                    _ => Test::Relate(relation, bound.clone()),
                };
                self.test(left, &test)
            }
            (Operand::Constant(_), _, Some(mirrored)) => self.relate(right, mirrored, left),
            _ => {
                let [has_left, has_right] = [left, right].map(|it| self.test(it, &Test::Is(PRESENT)));
                let related = self.free(Free::Relation(left.clone(), relation, right.clone()));
                self.formulas.all([has_left, has_right, related])
            }
        }
    }

    pub(super) fn free(&mut self, free: Free) -> Formula {
        let flag = self.operand(Address::Free(free));
        self.test(&flag, &Test::Relate(Relation::Equal, Literal(OwnedValue::Bool(true))))
    }
}

fn seen_through(operand: Operand, lens: Lens) -> Option<Operand> {
    Some(match operand {
        Operand::Constant(Literal(value)) => {
            Operand::Constant(Literal(fact::look(value.as_value(), &[lens])?.into()))
        }
        Operand::Place(place, view) => Operand::Place(place, [view, vec![lens]].concat()),
    })
}

/// The test that a relation to a string comes to.
fn text_test(relation: Relation) -> Option<fn(Vec<String>) -> TextTest> {
    match relation {
        Relation::Equal | Relation::LooselyEqual => Some(TextTest::Equals),
        Relation::Contains => Some(TextTest::Contains),
        Relation::StartsWith => Some(TextTest::StartsWith),
        Relation::EndsWith => Some(TextTest::EndsWith),
        _ => None,
    }
}

/// The relation with its operands swapped.
fn mirrored(relation: Relation) -> Option<Relation> {
    match relation {
        Relation::Equal | Relation::LooselyEqual => Some(relation),
        Relation::Less => Some(Relation::Greater),
        Relation::LessOrEqual => Some(Relation::GreaterOrEqual),
        Relation::Greater => Some(Relation::Less),
        Relation::GreaterOrEqual => Some(Relation::LessOrEqual),
        Relation::Contains | Relation::StartsWith | Relation::EndsWith => None,
    }
}
