//! A rule's `when`. It is evaluated from the left, and a value of the wrong type is an error.

use std::sync::Arc;

use sentinel_runtime::{Number, OwnedValue};

use super::selector::{self, MAX_KEYS, Selector};
use crate::diagnostic::{Code, one_of, quote};
use crate::ir::{Condition, Conversion, Kinds, Order, Phase, Reading, Relation, Term, TextTest};
use crate::pattern::{self, Pattern, python};
use crate::yaml::Field;

/// Reads an operand, and makes the test.
type Operator = for<'a> fn(&Field<'a>) -> Option<Test<'a>>;

const OPERATORS: [(&str, Operator); 15] = [
    ("exists", |it| it.boolean().map(Test::Exists)),
    ("equals", |it| Some(Test::Among(vec![it.json()]))),
    ("not_equals", |it| Some(Test::NotAmong(vec![it.json()]))),
    ("in", |it| it.non_empty_list_of(|item| Some(item.json())).map(Test::Among)),
    ("not_in", |it| it.non_empty_list_of(|item| Some(item.json())).map(Test::NotAmong)),
    ("contains", |it| Some(Test::Contains(vec![phrase(it)?]))),
    ("contains_any", |it| it.non_empty_list_of(phrase).map(Test::Contains)),
    ("starts_with", |it| Some(Test::Text(TextTest::StartsWith(vec![it.string()?.to_owned()])))),
    ("ends_with", |it| Some(Test::Text(TextTest::EndsWith(vec![it.string()?.to_owned()])))),
    ("matches", |it| Some(Test::Matches(vec![regex(it)?]))),
    ("matches_any", |it| it.non_empty_list_of(regex).map(Test::Matches)),
    ("gt", |it| Some(Test::Compare(Relation::Greater, it.number()?))),
    ("gte", |it| Some(Test::Compare(Relation::GreaterOrEqual, it.number()?))),
    ("lt", |it| Some(Test::Compare(Relation::Less, it.number()?))),
    ("lte", |it| Some(Test::Compare(Relation::LessOrEqual, it.number()?))),
];

enum Test<'a> {
    Exists(bool),
    Among(Vec<OwnedValue>),
    NotAmong(Vec<OwnedValue>),
    Contains(Vec<Phrase<'a>>),
    Matches(Vec<Arc<Pattern>>),
    Text(TextTest),
    Compare(Relation, Number),
}

/// A string to look for, and where it is written.
pub(super) type Phrase<'a> = (&'a str, Field<'a>);

fn phrase<'a>(field: &Field<'a>) -> Option<Phrase<'a>> {
    Some((field.string()?, *field))
}

fn regex(field: &Field<'_>) -> Option<Arc<Pattern>> {
    pattern::read(field, field.non_empty_string()?, python::parse, |range| range).map(|it| it.pattern.into())
}

/// Reads one `when`, and keeps what it looks for in `output.text`, which is what `redact` removes.
pub(super) struct When<'a> {
    phase: Phase,
    pub(super) patterns: Vec<Arc<Pattern>>,
    pub(super) phrases: Vec<Phrase<'a>>,
}

impl<'a> When<'a> {
    pub(super) fn new(phase: Phase) -> Self {
        Self { phase, patterns: Vec::new(), phrases: Vec::new() }
    }

    pub(super) fn expression(&mut self, field: &Field<'a>) -> Option<Condition> {
        only_entry(field, "condition", |entry| {
            let mut operands = || entry.non_empty_list_of(|operand| self.expression(operand));
            match entry.name {
                "all" => Some(Condition::All(Order::LeftToRight, operands()?)),
                "any" => Some(Condition::Any(Order::LeftToRight, operands()?)),
                "not" => Some(!self.expression(entry)?),
                _ => Some(entry.cite(self.leaf(entry)?)),
            }
        })
    }

    fn leaf(&mut self, leaf: &Field<'a>) -> Option<Condition> {
        if leaf.node.items().is_some() && !leaf.name.contains('.') {
            let diagnostic =
                leaf.at_key(Code::InvalidCondition, format!("{} cannot hold a list", leaf.subject()));
            return leaf.reject(diagnostic.suggest(leaf.name, ["all", "any"]));
        }
        let test = only_entry(leaf, "operator", operator);
        match Selector::parse(leaf.name, self.phase) {
            Some(Selector::Path(keys)) if keys.len() > MAX_KEYS => {
                let message = format!("the selector has more than {MAX_KEYS} keys");
                leaf.reject(leaf.at_key(Code::LimitExceeded, message))
            }
            Some(selector) => {
                let is_output = matches!(selector, Selector::OutputText);
                match &test {
                    Some(Test::Matches(patterns)) if is_output => self.patterns.extend_from_slice(patterns),
                    Some(Test::Contains(phrases)) if is_output => self.phrases.extend_from_slice(phrases),
                    _ => {}
                }
                Some(Subject { name: leaf.name, term: selector.term(), is_output }.passes(test?))
            }
            None if leaf.name == "output.text" => {
                let diagnostic =
                    leaf.at_key(Code::InvalidCondition, "a `pre` rule cannot read `output.text`");
                leaf.reject(diagnostic.help("the tool has not run yet; make this a `post` rule"))
            }
            None => {
                let diagnostic =
                    leaf.at_key(Code::UnknownField, format!("{} is always missing", leaf.subject()));
                leaf.report(selector::advise(diagnostic, leaf.name));
                Some(Condition::Const(matches!(test?, Test::Exists(false))))
            }
        }
    }
}

/// Reads the one entry that a mapping may have. Any others are read for their faults.
fn only_entry<'a, T>(field: &Field<'a>, noun: &str, read: impl FnMut(&Field<'a>) -> Option<T>) -> Option<T> {
    let map = field.non_empty_map()?;
    let values = map.each(read);
    if let Some(second) = map.fields.get(1) {
        let message = format!("{} has more than one {noun}", field.subject());
        let help = format!("make each an item of {}", one_of(["all", "any"]));
        return field.reject(second.at_key(Code::InvalidCondition, message).help(help));
    }
    values?.pop()
}

fn operator<'a>(field: &Field<'a>) -> Option<Test<'a>> {
    let Some((_, read)) = OPERATORS.iter().find(|(name, _)| *name == field.name) else {
        let diagnostic =
            field.at_key(Code::UnknownOperator, format!("unknown operator {}", quote(field.name)));
        return field.reject(diagnostic.suggest(field.name, OPERATORS.map(|(name, _)| name)));
    };
    read(field)
}

/// What a leaf tests.
struct Subject<'t> {
    name: &'t str,
    term: Term,
    /// `output.text` is a string whatever the type of the output.
    is_output: bool,
}

impl Subject<'_> {
    fn passes(&self, test: Test<'_>) -> Condition {
        let absent = self.term.is(Kinds::ABSENT);
        match test {
            Test::Exists(true) => !absent,
            Test::Exists(false) => absent,
            Test::Among(values) => self.is_among(values),
            Test::NotAmong(values) => (!absent).and_then(!self.is_among(values)),
            Test::Contains(phrases) => {
                self.is_text_that([TextTest::Contains(phrases.iter().map(|it| it.0.to_owned()).collect())])
            }
            Test::Matches(patterns) => self.is_text_that(patterns.into_iter().map(TextTest::Matches)),
            Test::Text(test) => self.is_text_that([test]),
            Test::Compare(relation, bound) => {
                let kinds = if self.is_output { Kinds::NONE } else { Kinds::NUMBER | Kinds::BOOL };
                let number = self.term.clone().convert(Conversion::BoolToNumber);
                self.must_be(kinds, "a number").and_then(number.relate(relation, Term::number(bound)))
            }
        }
    }

    fn must_be(&self, kinds: Kinds, noun: &str) -> Condition {
        self.term.is(kinds | Kinds::ABSENT).or_error(format!("`{}` is not {noun}", self.name))
    }

    fn text(&self, test: TextTest) -> Condition {
        self.term.text(if self.is_output { Reading::Json } else { Reading::String }, test)
    }

    fn is_text_that(&self, tests: impl IntoIterator<Item = TextTest>) -> Condition {
        let any = Condition::any(Order::LeftToRight, tests.into_iter().map(|test| self.text(test)));
        if self.is_output { any } else { self.must_be(Kinds::STRING, "a string").and_then(any) }
    }

    fn is_among(&self, values: Vec<OwnedValue>) -> Condition {
        let (mut strings, mut tests) = (Vec::new(), Vec::new());
        for value in values {
            match value {
                OwnedValue::String(string) => strings.push(string),
                _ if self.is_output || value == OwnedValue::Null => {}
                _ => tests.push(self.term.relate(Relation::LooselyEqual, Term::literal(value))),
            }
        }
        tests.extend((!strings.is_empty()).then(|| self.text(TextTest::Equals(strings))));
        Condition::Any(Order::LeftToRight, tests)
    }
}
