//! Runs an expression symbolically, to get its condition.
//!
//! Each operand is checked for its kind where it is used, and the reason of the error quotes it.

use super::operation::into_truth;
use super::scope::{self, Scope};
use super::syntax::{Expr, Kind, Quantifier};
use super::value::{Data, Expander, ORDERED, Plain, SIZED, Value, describe};
use crate::diagnostic::quote;
use crate::formats::all_in_any_order;
use crate::ir::{Condition, Kinds, Order, Relation, Term, TextTest};
use crate::yaml::Field;

/// `None` if the expression is too large.
pub(super) fn lower(field: &Field<'_>, text: &str, expr: &Expr<'_>, scope: Scope) -> Option<Condition> {
    let expander = Expander::default();
    let condition = Frame { field, text, scope, expander: &expander, binding: None, loops: 0 }.test(expr);
    (!expander.is_exhausted()).then_some(condition)
}

/// A place in the expression.
#[derive(Clone, Copy)]
struct Frame<'a> {
    field: &'a Field<'a>,
    text: &'a str,
    scope: Scope,
    expander: &'a Expander,
    /// The variable of the innermost loop, its value, and the place of that loop.
    binding: Option<(&'a str, &'a Plain, &'a Self)>,
    /// How many of the enclosing loops run over the event's data, and so remain in the condition.
    loops: usize,
}

impl Frame<'_> {
    fn test(&self, expr: &Expr<'_>) -> Condition {
        let condition = into_truth(self.operand(expr, Kinds::BOOL));
        // A test inside a loop has no one result, so the loop stands for it.
        let is_one_test =
            self.binding.is_none() && !matches!(expr.kind, Kind::And(_) | Kind::Or(_) | Kind::Not(_));
        if is_one_test { self.field.cite_text(expr.range.clone(), condition) } else { condition }
    }

    /// The value of an expression that must be there, and be of one of some kinds.
    fn operand(&self, expr: &Expr<'_>, kinds: Kinds) -> Value {
        self.require(self.value(expr), kinds, expr)
    }

    fn require(&self, value: Value, kinds: Kinds, expr: &Expr<'_>) -> Value {
        let mistyped = || format!("{} is not {}", self.name(expr), describe(kinds));
        match value {
            Value::Truth(_) if kinds.overlaps(Kinds::BOOL) => value,
            Value::Checked(checks, value) => self.require(*value, kinds, expr).after(checks),
            Value::Choice(condition, branches) => {
                Value::Choice(condition, Box::new(branches.map(|branch| self.require(branch, kinds, expr))))
            }
            Value::Plain(Plain::Data(data)) => {
                let narrowed = Value::from(Data::new(data.term.clone(), Kinds(data.kinds.0 & kinds.0)));
                let typed = narrowed.provided(Plain::Data(data.clone()).is(kinds), mistyped);
                match data.if_missing {
                    Some(reason) => typed.provided(exists(&data.term), || reason.to_string()),
                    None => typed,
                }
            }
            _ => self
                .expander
                .map(&value, &|plain| Value::from(plain.clone()).provided(plain.is(kinds), mistyped)),
        }
    }

    fn value(&self, expr: &Expr<'_>) -> Value {
        let expander = self.expander;
        let both = |[left, right]: &[Expr<'_>; 2], kinds, operation: &dyn Fn(&Plain, &Plain) -> Value| {
            expander.map_both(&self.operand(left, kinds), &self.operand(right, kinds), operation)
        };
        expander.spend(1, || match &expr.kind {
            Kind::Refused => Value::Error(String::new()),
            Kind::Literal(value) => Plain::literal(value.clone()).into(),
            Kind::List(items) => self.list(items),
            Kind::Variable(name) => self.variable(name),
            Kind::Index(pair) => self.index(pair, expr),
            Kind::Not(operand) => (!self.test(operand)).into(),
            Kind::And(operands) => all_in_any_order(operands.iter().map(|it| self.test(it))).into(),
            Kind::Or(operands) => Condition::any(Order::Free, operands.iter().map(|it| self.test(it))).into(),
            Kind::Conditional(operands) => {
                Value::choice(self.test(&operands[0]), self.value(&operands[1]), self.value(&operands[2]))
            }
            Kind::Equal(pair) => truth(both(pair, Kinds::ALL, &|left, right| expander.equal(left, right))),
            Kind::Compare(relation, pair) => {
                truth(both(pair, Kinds::ALL, &|left, right| self.compare(left, *relation, right, pair)))
            }
            Kind::Substring(relation, pair) => {
                truth(both(pair, Kinds::STRING, &|text, part| text.relate(*relation, part)))
            }
            Kind::Matches(text, pattern) => {
                truth(expander.map(&self.operand(text, Kinds::STRING), &|text| text.matches(pattern)))
            }
            Kind::In(pair) => truth(self.membership(pair)),
            Kind::Size(operand) => expander.map(&self.operand(operand, SIZED), &|it| it.size().into()),
            Kind::HasField(pair) => truth(self.has(pair, Kinds::OBJECT)),
            Kind::HasKey(pair) => truth(self.has(pair, Kinds::ALL)),
            Kind::Get(operands) => self.get(operands),
            Kind::Loop(quantifier, variable, pair) => truth(self.quantify(*quantifier, variable, pair)),
        })
    }

    /// A name that does not exist has been reported.
    fn variable(&self, name: &str) -> Value {
        match self.binding {
            Some((bound, value, _)) if bound == name => value.clone().into(),
            Some((.., outer)) => outer.variable(name),
            None => scope::find(self.scope.variables(), name)
                .map_or(Value::Error(String::new()), scope::Shape::value),
        }
    }

    /// A list fails if any of its items does, whether or not that item is used.
    fn list(&self, items: &[Expr<'_>]) -> Value {
        let mut checks = Vec::new();
        let list = Plain::list(items.iter().map(|item| {
            let mut value = self.operand(item, Kinds::ALL);
            if let Value::Checked(own, inner) = value {
                checks.extend(own);
                value = *inner;
            }
            if value.as_plain().is_none() {
                checks.push(into_truth(self.expander.map(&value, &|_| Condition::Const(true).into())));
            }
            value
        }));
        Value::from(list).after(checks)
    }

    fn index(&self, [owner, key]: &[Expr<'_>; 2], whole: &Expr<'_>) -> Value {
        let missing = format!("{} is missing", self.name(whole));
        let found = |member: &Value, term: Option<&Term>| {
            term.map_or_else(|| member.clone(), |term| Data::unless_missing(term.clone(), &missing).into())
        };
        self.expander.map_both(&self.value(owner), &self.operand(key, Kinds::ALL), &|owner, key| {
            self.expander.look_up(owner, key, &found, &Value::Error(missing.clone()))
        })
    }

    fn has(&self, [owner, key]: &[Expr<'_>; 2], owner_kinds: Kinds) -> Value {
        let found = |_: &Value, term: Option<&Term>| term.map_or(Condition::Const(true), exists).into();
        self.expander.map_both(
            &self.operand(owner, owner_kinds),
            &self.operand(key, Kinds::STRING),
            &|owner, key| self.expander.look_up(owner, key, &found, &Condition::Const(false).into()),
        )
    }

    fn get(&self, [owner, key, default]: &[Expr<'_>; 3]) -> Value {
        let default = self.value(default);
        // A default that is a term needs no branch.
        let plain_default = default.as_plain().and_then(|plain| match (plain, plain.constant()) {
            (Plain::Data(data), _) => Some(data.clone()),
            (_, constant) => Some(Data::new(Term::literal(constant?), plain.kinds())),
        });
        let found = |member: &Value, term: Option<&Term>| match (term, plain_default.clone()) {
            (Some(term), Some(Data { term: default, if_missing, .. })) => {
                Data { if_missing, ..Data::new(term.clone().or(default), Kinds::ALL) }.into()
            }
            (Some(term), None) => Value::choice(exists(term), member.clone(), self.expander.copy(&default)),
            (None, _) => member.clone(),
        };
        self.expander.map_both(
            &self.operand(owner, Kinds::ALL),
            &self.operand(key, Kinds::STRING),
            &|owner, key| self.expander.look_up(owner, key, &found, &self.expander.copy(&default)),
        )
    }

    /// Only values of one kind are ordered.
    fn compare(&self, left: &Plain, relation: Relation, right: &Plain, names: &[Expr<'_>; 2]) -> Value {
        let shared = Kinds(left.kinds().0 & right.kinds().0 & ORDERED.0);
        let kinds: Vec<_> = [Kinds::NUMBER, Kinds::STRING, Kinds::BOOL]
            .into_iter()
            .filter(|kind| shared.overlaps(*kind))
            .collect();
        let related = left.relate(relation, right);
        if let [kind] = kinds[..] {
            return [left, right].into_iter().zip(names).rfold(related, |value, (operand, name)| {
                value.provided(operand.is(kind), || format!("{} is not {}", self.name(name), describe(kind)))
            });
        }
        let alike = kinds.into_iter().map(|kind| left.is(kind).and_then(right.is(kind)));
        related.provided(Condition::any(Order::LeftToRight, alike), || {
            format!("{} cannot be ordered against {}", self.name(&names[0]), self.name(&names[1]))
        })
    }

    fn membership(&self, [item, container]: &[Expr<'_>; 2]) -> Value {
        let expander = self.expander;
        let members = self.operand(container, Kinds::CONTAINER);
        expander.map_settled(&self.operand(item, Kinds::ALL), &|wanted| {
            expander.map(&members, &|members| {
                let found = match strings(members) {
                    Some(strings) => wanted.passes(TextTest::Equals(strings)),
                    None => self.any_member(members, &|member, _| into_truth(expander.equal(wanted, member))),
                };
                let can_be_member = match wanted.is(ORDERED) {
                    Condition::Const(true) => Condition::Const(true),
                    can_be_key => Condition::any(Order::LeftToRight, [members.is(Kinds::LIST), can_be_key]),
                };
                Value::from(found).provided(can_be_member, || format!("{} cannot be a key", self.name(item)))
            })
        })
    }

    fn quantify(&self, quantifier: Quantifier, variable: &str, [members, test]: &[Expr<'_>; 2]) -> Value {
        // All pass if none fails, errors included.
        let flip = |condition: Condition| if quantifier == Quantifier::All { !condition } else { condition };
        self.expander.map(&self.operand(members, Kinds::CONTAINER), &|members| {
            let settles = |member: &Plain, loops| {
                flip(Frame { binding: Some((variable, member, self)), loops, ..*self }.test(test))
            };
            flip(self.any_member(members, &settles)).into()
        })
    }

    /// Whether `test` holds for an item of a list or a key of a map. It is also told the depth of loops that
    /// it stands in. Members that are known are tested one by one, so that their literals reach the scans.
    fn any_member(&self, members: &Plain, test: &dyn Fn(&Plain, usize) -> Condition) -> Condition {
        if let Plain::Data(data) = members {
            let member = Plain::Data(Data::new(Term::Member(self.loops), Kinds::ALL));
            return Condition::AnyMember(data.term.clone(), Box::new(test(&member, self.loops + 1)));
        }
        let tests = members.entries().into_iter().map(|(key, item)| match members {
            Plain::Record(_) => test(&key, self.loops),
            _ => into_truth(self.expander.map_settled(item, &|item| test(item, self.loops).into())),
        });
        Condition::any(Order::Free, tests)
    }

    fn name(&self, expr: &Expr<'_>) -> String {
        quote(&self.text[expr.range.clone()])
    }
}

/// Folds the branches of a boolean into one condition, so that they do not multiply with later ones.
fn truth(value: Value) -> Value {
    into_truth(value).into()
}

fn exists(term: &Term) -> Condition {
    term.is(Kinds::MISSING.complement())
}

/// The items of a list that holds only literal strings.
fn strings(list: &Plain) -> Option<Vec<String>> {
    let Plain::List(items) = list else { return None };
    items.iter().map(|item| Some(item.as_plain()?.as_str()?.to_owned())).collect()
}
