//! Tests of one top-level argument, which read it as Python's `str` would.

use super::{ORDERS, all};
use crate::diagnostic::{Code, quote};
use crate::formats::policyshield::scalar;
use crate::ir::{Condition, Conversion, Kinds, Reading, Relation, Term, TextTest};
use crate::yaml::Field;

#[derive(Clone, Copy)]
enum Predicate {
    Has(ReadText),
    Lacks(ReadText),
    Compares(Relation),
}

type ReadText = fn(&Field<'_>) -> Option<TextTest>;

const REGEX: ReadText = |operand| scalar::regex(operand).map(TextTest::matches);
const CONTAINS: ReadText = |operand| Some(TextTest::Contains(vec![scalar::text(operand)?]));
const EQUALS: ReadText = |operand| Some(TextTest::Equals(vec![scalar::python_text(operand)]));

fn predicates() -> Vec<(&'static str, Predicate)> {
    let of_text = [
        ("regex", Predicate::Has(REGEX)),
        ("contains", Predicate::Has(CONTAINS)),
        ("eq", Predicate::Has(EQUALS)),
        ("not_regex", Predicate::Lacks(REGEX)),
        ("not_contains", Predicate::Lacks(CONTAINS)),
    ];
    of_text.into_iter().chain(ORDERS.map(|(name, relation)| (name, Predicate::Compares(relation)))).collect()
}

/// `args` hides `args_match`.
pub(super) fn choose<'a>(args: Option<Field<'a>>, args_match: Option<Field<'a>>) -> Option<Field<'a>> {
    if let (Some(args), Some(hidden)) = (args, args_match) {
        let diagnostic = hidden.at_key(Code::IgnoredKey, "`args_match` is ignored beside `args`");
        hidden.report(diagnostic.related(args.key, "move its tests here"));
    }
    args.or(args_match)
}

/// A missing or null argument fails every test, the negative ones too.
pub(super) fn test(argument: &Field<'_>) -> Option<Condition> {
    let value = Term::key("args").field(argument.name);
    let apply = |predicate, operand: &Field<'_>| match predicate {
        Predicate::Has(read) => Some(value.text(Reading::Python, read(operand)?)),
        Predicate::Lacks(read) => Some(!value.text(Reading::Python, read(operand)?)),
        Predicate::Compares(relation) => {
            let number = value.clone().convert(Conversion::Float);
            let is_number =
                number.is(Kinds::NUMBER).or_error(format!("`args.{}` is not a number", argument.name));
            Some(is_number.and_then(number.relate(relation, Term::number(scalar::number(operand)?))))
        }
    };
    if argument.node.entries().is_none() {
        return apply(Predicate::Has(REGEX), argument);
    }
    let (map, predicates) = (argument.map()?, predicates());
    let tests = map.each(|test| match test.name {
        "predicate" => apply(test.choice(&predicates)?, &map.require("value")?),
        "value" if map.get("predicate").is_some() => Some(Condition::Const(true)),
        name if let Some(&(_, predicate)) = predicates.iter().find(|it| it.0 == name) => {
            apply(predicate, test)
        }
        name => {
            let diagnostic = test.at_key(Code::UnknownOperator, format!("unknown test {}", quote(name)));
            test.reject(diagnostic.suggest(name, predicates.iter().map(|it| it.0)))
        }
    });
    Some((!value.is(Kinds::ABSENT)).and_then(all(tests?)))
}

/// The same for two arguments that are tested alike.
pub(super) fn spelling(argument: &Field<'_>) -> String {
    let only_regex = argument.node.get("regex").filter(|_| matches!(argument.node.entries(), Some([_])));
    only_regex.unwrap_or(argument.node).text().map_or_else(|| argument.json().to_string(), str::to_owned)
}
