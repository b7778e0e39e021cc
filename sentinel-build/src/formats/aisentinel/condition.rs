//! What a `when` means.
//!
//! A test of a missing value is false. One of a value that it cannot judge, such as `endswith` of a
//! list, is an error, which no negation turns into a pass.

use sentinel_runtime::{Number, OwnedValue};

use super::when::{Check, Expr, Test, parse_number};
use crate::diagnostic::quote;
use crate::formats::all_in_any_order;
use crate::ir::{Condition, Conversion, Kinds, Order, Reading, Relation, Term, TextTest};
use crate::yaml::Field;

/// `field` is where the expression is written.
pub(super) fn lower(expr: &Expr, field: &Field<'_>) -> Condition {
    let lower = |expr| lower(expr, field);
    match expr {
        Expr::Any(operands) => Condition::any(Order::Free, operands.iter().map(lower)),
        Expr::All(operands) => all_in_any_order(operands.iter().map(lower)),
        Expr::Not(inner) => !lower(inner),
        Expr::Test(test) => field
            .cite_text(test.range.clone(), if test.negated { !lower_test(test) } else { lower_test(test) }),
    }
}

fn lower_test(Test { path, check, .. }: &Test) -> Condition {
    let value = Term::at(&path.segments);
    let require = |guard: Condition, fault| guard.or_error(format!("{} {fault}", quote(&path.text)));
    let scalar = || require(value.is(Kinds::CONTAINER.complement()), "is a list or an object");
    let length = || value.clone().convert(Conversion::Length);
    match check {
        Check::Equals(items) => scalar().and_then(equals(&value, items)),
        Check::StartsWith(text) => {
            scalar().and_then(value.text(Reading::Nested, TextTest::StartsWith(vec![text.clone()])))
        }
        Check::EndsWith(text) => {
            scalar().and_then(value.text(Reading::Nested, TextTest::EndsWith(vec![text.clone()])))
        }
        Check::Contains(text) => contains(&value, text),
        Check::Matches(pattern) => value.text(Reading::Nested, TextTest::Matches(pattern.clone())),
        Check::Compare(bounds) => {
            let number = value.clone().convert(Conversion::Float);
            let within = bounds.iter().map(|&(relation, bound)| number.relate(relation, float(bound)));
            require(value.is(Kinds::ABSENT).or_else(number.is(Kinds::NUMBER)), "is not a number")
                .and_then(Condition::all(Order::LeftToRight, within))
        }
        Check::Length(relation, count) => {
            require(value.is((Kinds::NUMBER | Kinds::BOOL).complement()), "has no length")
                .and_then(length().relate(*relation, Term::number(Number::from_u64(*count))))
        }
        Check::Is(kinds) => value.is(*kinds),
        Check::IsEmpty => value
            .is(Kinds::ABSENT)
            .or_else(length().relate(Relation::Equal, Term::number(Number::from_u64(0)))),
    }
}

/// An item has no type of its own: it takes that of the value, if it can be read so.
fn equals(value: &Term, items: &[String]) -> Condition {
    let typed =
        items.iter().filter_map(|item| match (parse_number(item), item.to_ascii_lowercase().parse()) {
            (Some(number), _) => {
                let same = value.clone().convert(Conversion::Float).relate(Relation::Equal, float(number));
                Some(value.is(Kinds::NUMBER).and_then(same))
            }
            (_, Ok(flag)) => Some(value.relate(Relation::Equal, Term::literal(OwnedValue::Bool(flag)))),
            _ => None,
        });
    Condition::any(Order::LeftToRight, std::iter::once(value.is_one_of(items)).chain(typed))
}

/// Of a list this asks for a member, and of anything else for a substring.
fn contains(value: &Term, text: &str) -> Condition {
    let items = [text.to_owned()];
    let within = |value: &Term| value.text(Reading::Nested, TextTest::Contains(items.to_vec()));
    let member = Term::Member(0);
    let is_wanted = member.is(Kinds::CONTAINER).if_else(within(&member), equals(&member, &items));
    value.is(Kinds::LIST).if_else(Condition::AnyMember(value.clone(), Box::new(is_wanted)), within(value))
}

fn float(number: f64) -> Term {
    Term::number(Number::from_f64(number))
}
