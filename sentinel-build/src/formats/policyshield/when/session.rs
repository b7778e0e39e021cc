//! Tests of the session: of what it has done so far, or of the event's `session` object.

use sentinel_runtime::{Number, OwnedValue};

use super::{ORDERS, all};
use crate::diagnostic::{Code, quote};
use crate::formats::policyshield::history::History;
use crate::formats::policyshield::{pii, tool};
use crate::ir::{Condition, Conversion, Kinds, Layer, Relation, Term};
use crate::yaml::{Field, Scalar};

enum Subject {
    Count(Term),
    Given(Term),
    ToolCounts,
    Taints,
}

pub(super) fn test<'a>(key: &Field<'a>, history: &mut History<'a>, layer: &mut Layer) -> Option<Condition> {
    let subject = match key.name {
        "total_calls" => Subject::Count(history.calls(None, layer)),
        "tool_counts" => Subject::ToolCounts,
        "taints" => Subject::Taints,
        name => match name.strip_prefix("tool_count.") {
            Some(tool) => {
                key.cite(tool::name().is_one_of([tool]));
                Subject::Count(history.calls(Some(tool), layer))
            }
            None => Subject::Given(Term::key("session").field(name)),
        },
    };
    let mut equals = |operand: &Field<'a>| match &subject {
        Subject::Given(term) if operand.is_null() => Some(term.is(Kinds::ABSENT)),
        Subject::Given(term) => Some(term.relate(Relation::LooselyEqual, Term::literal(operand.json()))),
        Subject::Count(term) => Some(count_is(term, operand)),
        Subject::ToolCounts => tool_counts_are(operand, history, layer),
        Subject::Taints => taints_are(operand, history, layer),
    };
    if key.node.entries().is_none() {
        return equals(key);
    }
    let operators = key.map()?;
    operators.check_keys(&["gt", "gte", "lt", "lte", "eq"], Code::IgnoredKey);
    let order = |(name, relation)| Some(compare(key.name, &subject, relation, &operators.get(name)?));
    let mut tests: Vec<_> = ORDERS.into_iter().filter_map(order).collect();
    tests.extend(operators.get("eq").map(|operand| equals(&operand)));
    tests.into_iter().collect::<Option<_>>().map(all)
}

/// Python orders numbers with numbers and strings with strings, and raises an error for a mix.
fn compare(name: &str, subject: &Subject, relation: Relation, operand: &Field<'_>) -> Option<Condition> {
    match subject {
        Subject::Count(term) => Some(term.relate(relation, Term::number(operand.number()?))),
        Subject::Given(term) => {
            let (kinds, noun, bound) = match operand.scalar() {
                Some(Scalar::String(text)) => (Kinds::STRING, "a string", Term::string(text)),
                _ => (Kinds::NUMBER | Kinds::BOOL, "a number", Term::number(operand.number()?)),
            };
            let fits = term.is(kinds | Kinds::ABSENT).or_error(format!("`session.{name}` is not {noun}"));
            Some(fits.and_then(term.clone().convert(Conversion::BoolToNumber).relate(relation, bound)))
        }
        Subject::ToolCounts | Subject::Taints => {
            operand.reject(operand.at_key(Code::InvalidCondition, format!("{} has no order", quote(name))))
        }
    }
}

fn never_holds(operand: &Field<'_>, what: &str) -> Condition {
    operand.report(operand.at_value(Code::NeverHolds, format!("this never holds, as it is not {what}")));
    Condition::Const(false)
}

fn count_is(count: &Term, operand: &Field<'_>) -> Condition {
    match operand.json() {
        value @ (OwnedValue::Number(_) | OwnedValue::Bool(_)) => {
            count.relate(Relation::LooselyEqual, Term::literal(value))
        }
        _ => never_holds(operand, "a number"),
    }
}

/// If the listed counts add up to the total, no other tool has been called.
fn tool_counts_are<'a>(
    operand: &Field<'a>,
    history: &mut History<'a>,
    layer: &mut Layer,
) -> Option<Condition> {
    if operand.node.entries().is_none() {
        return Some(never_holds(operand, "a mapping from tools to counts"));
    }
    let counts = operand.map()?.each(|count| Some((Some(count.name), count.whole_number(0)?)))?;
    let total = counts.iter().map(|&(_, count)| count).fold(0, u64::saturating_add);
    let is = |(tool, count)| {
        history.calls(tool, layer).relate(Relation::Equal, Term::number(Number::from_u64(count)))
    };
    Some(all(counts.into_iter().chain([(None, total)]).map(is).collect()))
}

fn taints_are(operand: &Field<'_>, history: &mut History<'_>, layer: &mut Layer) -> Option<Condition> {
    if operand.node.items().is_none() {
        return Some(never_holds(operand, "a list of kinds of personal data"));
    }
    let listed = operand.list_of(Field::string)?;
    if !listed.iter().all(|name| pii::names().any(|kind| kind == *name)) {
        return Some(never_holds(operand, "a list of kinds such as `EMAIL` and `CUSTOM`"));
    }
    let agrees = |kind| {
        if listed.contains(&kind) { history.has_seen(kind, layer) } else { !history.has_seen(kind, layer) }
    };
    Some(all(pii::names().map(agrees).collect()))
}
