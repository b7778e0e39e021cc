//! Conditions, which have three values, as formulas, which have two.

use sentinel_runtime::{AsValue, OwnedValue};

use super::formula::{Formula, Test};
use super::place::{Address, Free, Operand, PlaceId, View};
use super::term::{PRESENT, Scope};
use super::{Logic, fact};
use crate::interpret::members_of;
use crate::ir::{Condition, Kinds, Literal, Order, Phase, Relation, Term};

const NANOS_PER_SECOND: i128 = 1_000_000_000;

/// When a condition is true, false and an error. Exactly one of them holds.
#[derive(Clone, Copy)]
pub(crate) struct Truth {
    pub(crate) yes: Formula,
    pub(crate) no: Formula,
    pub(crate) error: Formula,
}

impl Truth {
    fn of(yes: Formula) -> Self {
        Self { yes, no: !yes, error: Formula::FALSE }
    }

    /// Where there is no error, false is plainly "not true", which the search sees at once.
    fn new(yes: Formula, no: Formula, error: Formula) -> Self {
        if error == Formula::FALSE { Self::of(yes) } else { Self { yes, no, error } }
    }

    fn negated(self) -> Self {
        Self { yes: self.no, no: self.yes, ..self }
    }
}

impl Logic {
    /// When a condition that reads no counter is true.
    pub(crate) fn holds(&mut self, condition: &Condition) -> Formula {
        self.truth(condition, Scope::default()).yes
    }

    pub(crate) fn phase_is(&mut self, phase: Phase) -> Formula {
        self.holds(&Term::key("phase").is_one_of([phase.as_str()]))
    }

    /// Makes the places that a condition reads, so that tests of a whole can be applied to its parts.
    pub(super) fn survey(&mut self, condition: &Condition) {
        for term in condition.terms() {
            for (_, operand) in self.cases(term, Scope::default()) {
                if let (Condition::AnyMember(_, body), Operand::Place(owner, _)) = (condition, operand) {
                    self.places.at(Address::Member(owner, Condition::clone(body), Vec::new()));
                }
            }
        }
    }

    pub(super) fn truth(&mut self, condition: &Condition, scope: Scope<'_>) -> Truth {
        match condition {
            Condition::Not(inner) => self.truth(inner, scope).negated(),
            Condition::All(order, operands) => {
                let operands: Vec<_> = operands.iter().map(|it| self.truth(it, scope)).collect();
                self.conjunction(*order, &operands)
            }
            Condition::Any(order, operands) => {
                let operands: Vec<_> = operands.iter().map(|it| self.truth(it, scope).negated()).collect();
                self.conjunction(*order, &operands).negated()
            }
            Condition::If(parts) => {
                let [test, then, otherwise] = parts.each_ref().map(|part| self.truth(part, scope));
                let mut either = |then, otherwise, besides| {
                    let ways = [
                        self.formulas.all([test.yes, then]),
                        self.formulas.all([test.no, otherwise]),
                        besides,
                    ];
                    self.formulas.any(ways)
                };
                let yes = either(then.yes, otherwise.yes, Formula::FALSE);
                let no = either(then.no, otherwise.no, Formula::FALSE);
                Truth::new(yes, no, either(then.error, otherwise.error, test.error))
            }
            Condition::Require(inner, _) => {
                let yes = self.truth(inner, scope).yes;
                Truth::new(yes, Formula::FALSE, !yes)
            }
            Condition::AnyMember(term, body) => self.any_member(term, body, scope),
            Condition::Call(function) => {
                let holds = self.free(Free::FunctionHolds(function.name.clone()));
                let error = self.free(Free::FunctionFails(function.name.clone()));
                Truth::new(self.formulas.all([holds, !error]), self.formulas.all([!holds, !error]), error)
            }
            Condition::Const(truth) => Truth::of(Formula::of(*truth)),
            Condition::Is(term, kinds) if kinds.overlaps(Kinds::MISSING) => {
                self.test_term(term, &Test::Is(kinds.complement()), scope).negated()
            }
            Condition::Is(term, kinds) => self.test_term(term, &Test::Is(*kinds), scope),
            Condition::Text(term, reading, wanted) => {
                let test = Test::Text(*reading, self.texts.add(wanted));
                self.test_term(term, &test, scope)
            }
            Condition::Relate(left, relation, right) => {
                Truth::of(self.relate_terms(left, *relation, right, scope))
            }
            Condition::Escapes(roots) => {
                let has_fields = self.holds(&Term::key("args").is(Kinds::OBJECT));
                let path = self.operand(Address::Path);
                let escapes = self.test(&path, &Test::Escapes(roots.clone()));
                Truth::of(self.formulas.all([has_fields, escapes]))
            }
            Condition::Recent { counter, count, span } => {
                Truth::of(self.at_least(Address::Count(scope.tallies[counter.0], Some(*span)), *count))
            }
            Condition::Since(instant) => Truth::of(self.since(instant.unix_nanos())),
        }
    }

    fn test_term(&mut self, term: &Term, test: &Test, scope: Scope<'_>) -> Truth {
        let cases = self.cases(term, scope);
        Truth::of(self.test_cases(&cases, test))
    }

    fn relate_terms(&mut self, left: &Term, relation: Relation, right: &Term, scope: Scope<'_>) -> Formula {
        let (mut ways, rights) = (Vec::new(), self.cases(right, scope));
        for (left_guard, left) in self.cases(left, scope) {
            for (right_guard, right) in &rights {
                let related = self.relate(&left, relation, right);
                ways.push(self.formulas.all([left_guard, *right_guard, related]));
            }
        }
        self.formulas.any(ways)
    }

    pub(super) fn at_least(&mut self, address: Address, bound: impl TryInto<i128>) -> Formula {
        let operand = self.operand(address);
        self.test(&operand, &Test::Relate(Relation::GreaterOrEqual, Literal(fact::whole(bound))))
    }

    fn since(&mut self, nanos: i128) -> Formula {
        let second = nanos.div_euclid(NANOS_PER_SECOND);
        let in_its_second = self.at_least(Address::Time, second);
        if nanos % NANOS_PER_SECOND == 0 {
            return in_its_second;
        }
        let within = [in_its_second, self.free(Free::Fraction(nanos))];
        let ways = [self.at_least(Address::Time, second + 1), self.formulas.all(within)];
        self.formulas.any(ways)
    }

    fn conjunction(&mut self, order: Order, operands: &[Truth]) -> Truth {
        let yes = self.formulas.all(operands.iter().map(|it| it.yes));
        match operands {
            _ if operands.iter().all(|it| it.error == Formula::FALSE) => Truth::of(yes),
            [only] => *only,
            _ if order == Order::Free => {
                let no = self.formulas.any(operands.iter().map(|it| it.no));
                let failed = self.formulas.any(operands.iter().map(|it| it.error));
                Truth::new(yes, no, self.formulas.all([!no, failed]))
            }
            // By halves, so that a long list makes neither a deep formula nor a large one.
            _ => {
                let (first, second) = operands.split_at(operands.len() / 2);
                let (first, second) = (self.conjunction(order, first), self.conjunction(order, second));
                let mut either = |early, late| {
                    let late = self.formulas.all([first.yes, late]);
                    self.formulas.any([early, late])
                };
                Truth::new(yes, either(first.no, second.no), either(first.error, second.error))
            }
        }
    }

    fn any_member(&mut self, term: &Term, body: &Condition, scope: Scope<'_>) -> Truth {
        let (mut passes, mut fails) = (Vec::new(), Vec::new());
        for (guard, owner) in self.cases(term, scope) {
            let (mut yes, mut error) = (Vec::new(), Vec::new());
            for (is_member, member) in self.members(&owner, body, scope) {
                let members = [scope.members, &[member]].concat();
                let truth = self.truth(body, Scope { members: &members, ..scope });
                yes.push(self.formulas.all([is_member, truth.yes]));
                error.push(self.formulas.all([is_member, truth.error]));
            }
            for (ways, by_member) in [(&mut passes, yes), (&mut fails, error)] {
                let own = by_member.first().copied().filter(|_| matches!(owner, Operand::Place(..)));
                let any = self.formulas.any(by_member);
                let exists = self.formulas.exists(own.unwrap_or(any), any);
                ways.push(self.formulas.all([guard, exists]));
            }
        }
        // One member serves both: it is one that passes, and only if there is none, one that fails.
        let (yes, fails) = (self.formulas.any(passes), self.formulas.any(fails));
        Truth::new(yes, self.formulas.all([!yes, !fails]), self.formulas.all([!yes, fails]))
    }

    /// Each member that a loop is applied to, and when it is there. The first of a place is the loop's own.
    fn members(&mut self, owner: &Operand, body: &Condition, scope: Scope<'_>) -> Vec<(Formula, Operand)> {
        let place = match owner {
            Operand::Constant(Literal(value)) => {
                let members = members_of(Some(value.as_value())).into_iter();
                return members.map(|it| (Formula::TRUE, Operand::Constant(Literal(it.into())))).collect();
            }
            Operand::Place(place, _) => *place,
        };
        let own = self.places.at(Address::Member(place, body.clone(), scope.members.to_vec()));
        // In nested loops the members would multiply.
        let others = if scope.members.is_empty() { self.parts(place) } else { Vec::new() };
        let parts =
            std::iter::once(own).chain(others.into_iter().map(|(_, part)| part).filter(|&it| it != own));
        parts.map(|part| self.member_at(owner, part)).collect()
    }

    /// The members of an object are its keys.
    fn member_at(&mut self, owner: &Operand, part: PlaceId) -> (Formula, Operand) {
        let value = Operand::Place(part, View::new());
        let (ways, member): (&[_], _) = match &self.places.get(part).address {
            Address::Field(_, name) => {
                (&[(Kinds::OBJECT, PRESENT)], Operand::Constant(Literal(OwnedValue::String(name.clone()))))
            }
            Address::Item(..) => (&[(Kinds::LIST, PRESENT)], value.clone()),
            _ => (&[(Kinds::LIST, PRESENT), (Kinds::OBJECT, Kinds::STRING)], value.clone()),
        };
        let mut is_member = Vec::new();
        for &(of_owner, of_value) in ways {
            let both = [self.test(owner, &Test::Is(of_owner)), self.test(&value, &Test::Is(of_value))];
            is_member.push(self.formulas.all(both));
        }
        (self.formulas.any(is_member), member)
    }
}
