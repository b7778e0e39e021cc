//! The operators, by name.

use crate::diagnostic::{closest, one_of, quote};
use crate::ir::{Kinds, Relation};

#[derive(Clone, Copy)]
pub(super) enum Operator {
    Equals,
    In,
    Contains,
    IContains,
    StartsWith,
    EndsWith,
    Regex,
    Compare(Relation),
    Between,
    Length(Relation),
    Is(Kinds),
    IsEmpty,
}

const OPERATORS: &[(&str, Operator)] = &[
    ("equals", Operator::Equals),
    ("contains", Operator::Contains),
    ("icontains", Operator::IContains),
    ("startswith", Operator::StartsWith),
    ("endswith", Operator::EndsWith),
    ("regex", Operator::Regex),
    ("not_regex", Operator::Regex),
    ("in", Operator::In),
    ("not_in", Operator::In),
    (">", Operator::Compare(Relation::Greater)),
    ("gt", Operator::Compare(Relation::Greater)),
    ("<", Operator::Compare(Relation::Less)),
    ("lt", Operator::Compare(Relation::Less)),
    (">=", Operator::Compare(Relation::GreaterOrEqual)),
    ("gte", Operator::Compare(Relation::GreaterOrEqual)),
    ("<=", Operator::Compare(Relation::LessOrEqual)),
    ("lte", Operator::Compare(Relation::LessOrEqual)),
    ("between", Operator::Between),
    ("len_gt", Operator::Length(Relation::Greater)),
    ("len_lt", Operator::Length(Relation::Less)),
    ("len_gte", Operator::Length(Relation::GreaterOrEqual)),
    ("len_lte", Operator::Length(Relation::LessOrEqual)),
    ("len_eq", Operator::Length(Relation::Equal)),
    ("is_string", Operator::Is(Kinds::STRING)),
    ("is_number", Operator::Is(Kinds::NUMBER)),
    ("is_list", Operator::Is(Kinds::LIST)),
    ("is_empty", Operator::IsEmpty),
];

/// The operator of a name, and whether the name negates it.
pub(super) fn find(name: &str) -> Option<(Operator, bool)> {
    OPERATORS
        .iter()
        .find(|(known, _)| *known == name)
        .map(|&(_, operator)| (operator, name.starts_with("not_")))
}

/// What to write in place of a word that is no operator.
pub(super) fn advice(written: &str) -> String {
    let names = || OPERATORS.iter().map(|&(name, _)| name);
    let meant = match (written, written.strip_prefix("not_")) {
        ("=" | "==" | "eq" | "is", _) => Some("equals".to_owned()),
        ("!=" | "ne", _) => Some("not equals".to_owned()),
        ("matches", _) => Some("regex".to_owned()),
        (_, Some(positive)) if find(positive).is_some() => Some(format!("not {positive}")),
        _ => closest(written, names()).map(str::to_owned),
    };
    meant
        .map_or_else(|| format!("expected {}", one_of(names())), |it| format!("did you mean {}?", quote(&it)))
}
