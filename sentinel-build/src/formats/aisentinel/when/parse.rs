//! The grammar of a condition, by recursive descent.
//!
//! A fault in the grammar ends the parse, as nothing after it can be trusted. One in an operand does not.

use std::ops::Range;
use std::sync::Arc;

use super::operator::{self, Operator};
use super::value::{Scanner, Shape, Value};
use super::words::{Cursor, Word};
use super::{Check, Expr, Path, Test, parse_number};
use crate::diagnostic::{Code, Diagnostic, quote};
use crate::ir::Relation;
use crate::pattern::{self, Pattern, rust};
use crate::yaml::Field;

/// How deep parentheses may nest.
const MAX_NESTING: usize = 32;
/// The most segments in a path.
const MAX_PATH_SEGMENTS: usize = 64;

type CheckRoot<'a> = &'a dyn Fn(&str, Range<usize>);

/// `check_root` is given the first segment of each test's path.
pub(super) fn parse(field: &Field<'_>, text: &str, check_root: CheckRoot<'_>) -> Option<Expr> {
    let mut parser = Parser { field, cursor: Cursor { text, at: 0 }, depth: 0, check_root };
    let expr = parser.disjunction()?;
    let next = parser.cursor.word();
    match next.text {
        "" => Some(expr),
        ")" => field.reject(parser.fault(next.range, "this `)` closes no group")),
        _ => parser.expected("`AND` or `OR`", &next),
    }
}

struct Parser<'a> {
    field: &'a Field<'a>,
    cursor: Cursor<'a>,
    depth: usize,
    check_root: CheckRoot<'a>,
}

impl Parser<'_> {
    fn disjunction(&mut self) -> Option<Expr> {
        self.joined("or", Self::conjunction, Expr::Any)
    }

    fn conjunction(&mut self) -> Option<Expr> {
        self.joined("and", Self::unary, Expr::All)
    }

    fn joined(
        &mut self,
        keyword: &str,
        operand: fn(&mut Self) -> Option<Expr>,
        join: fn(Vec<Expr>) -> Expr,
    ) -> Option<Expr> {
        let mut operands = vec![operand(self)?];
        while self.cursor.eat_keyword(keyword) {
            operands.push(operand(self)?);
        }
        if operands.len() == 1 { operands.pop() } else { Some(join(operands)) }
    }

    fn unary(&mut self) -> Option<Expr> {
        let mut negated = false;
        while self.cursor.eat_keyword("not") {
            negated = !negated;
        }
        let operand = if self.cursor.eat('(') { self.group() } else { self.test() };
        Some(operand?.negated_if(negated))
    }

    fn group(&mut self) -> Option<Expr> {
        let open = self.cursor.at - 1..self.cursor.at;
        if self.depth == MAX_NESTING {
            let message = format!("the condition nests more than {MAX_NESTING} levels deep");
            return self.field.reject(self.field.at_text(open, Code::LimitExceeded, message));
        }
        self.depth += 1;
        let inner = self.disjunction()?;
        self.depth -= 1;
        let next = self.cursor.word();
        match next.text {
            ")" => Some(inner),
            "" => self.field.reject(self.fault(open, "this `(` is never closed")),
            _ => self.expected("`AND`, `OR` or `)`", &next),
        }
    }

    fn test(&mut self) -> Option<Expr> {
        let start = self.cursor.word();
        let is_keyword = ["and", "or"].iter().any(|keyword| start.text.eq_ignore_ascii_case(keyword));
        let Some(path) = Path::parse(start.text).filter(|_| !is_keyword) else {
            return self.expected("a path such as `args.url`", &start);
        };
        if path.segments.len() > MAX_PATH_SEGMENTS {
            let message = format!("the path has more than {MAX_PATH_SEGMENTS} segments");
            return self.field.reject(self.field.at_text(start.range, Code::LimitExceeded, message));
        }
        let infix_not = self.cursor.eat_keyword("not");
        let name = self.cursor.word();
        let (operator, negated) = match operator::find(name.text) {
            Some(found) => found,
            None if matches!(name.text, "" | "(" | ")") => return self.expected("an operator", &name),
            None => {
                let message = format!("unknown operator {}", quote(name.text));
                let diagnostic = self.field.at_text(name.range, Code::UnknownOperator, message);
                return self.field.reject(diagnostic.help(operator::advice(name.text)));
            }
        };
        (self.check_root)(path.root(), start.range.start..start.range.start + path.root().len());
        let operands = Operands { field: self.field, values: self.values(operator)?, operator: name };
        // The pack will not be used after an error, so any check can stand in for a faulty one.
        let check = operands.check(operator).unwrap_or(Check::IsEmpty);
        let range = start.range.start..self.cursor.text[..self.cursor.at].trim_end().len();
        Some(Expr::Test(Test { path, check, negated: infix_not != negated, range }))
    }

    fn values(&mut self, operator: Operator) -> Option<Vec<Value>> {
        let shape = match operator {
            Operator::Is(_) | Operator::IsEmpty => return Some(Vec::new()),
            Operator::In | Operator::Between => Shape::Item,
            Operator::Regex => Shape::Regex,
            _ => Shape::Text,
        };
        let scanner = Scanner { field: self.field, shape, in_group: self.depth > 0 };
        if let (Shape::Item, Some(bracket @ ('[' | '('))) = (shape, self.cursor.peek()) {
            let message = format!("a list cannot start with `{bracket}`");
            let fault = self.fault(self.cursor.at..self.cursor.at + 1, message);
            return self.field.reject(fault.help("write only the items, as in `tool in read,write`"));
        }
        let mut values = vec![scanner.scan(&mut self.cursor)?];
        while self.cursor.eat(',') {
            values.push(scanner.scan(&mut self.cursor)?);
        }
        if shape == Shape::Item && values.len() == 1 {
            return values.pop().map(Value::split);
        }
        Some(values)
    }

    fn expected<T>(&self, wanted: &str, found: &Word<'_>) -> Option<T> {
        if !found.text.is_empty() {
            let message = format!("expected {wanted}, but found {}", quote(found.text));
            return self.field.reject(self.fault(found.range.clone(), message));
        }
        let text = self.cursor.text.trim_end();
        let last_word = text.trim_end_matches(|c: char| !c.is_whitespace()).len()..text.len();
        self.field.reject(self.fault(last_word, format!("expected {wanted}, but the condition ends")))
    }

    fn fault(&self, range: Range<usize>, message: impl Into<String>) -> Diagnostic {
        self.field.at_text(range, Code::InvalidCondition, message)
    }
}

/// The values that follow an operator.
struct Operands<'a> {
    field: &'a Field<'a>,
    operator: Word<'a>,
    values: Vec<Value>,
}

impl Operands<'_> {
    fn check(&self, operator: Operator) -> Option<Check> {
        let text = || Some(self.only()?.text.clone());
        Some(match operator {
            Operator::Equals => Check::Equals(vec![text()?]),
            Operator::In => Check::Equals(self.items()?.iter().map(|item| item.text.clone()).collect()),
            Operator::StartsWith => Check::StartsWith(text()?),
            Operator::EndsWith => Check::EndsWith(text()?),
            // A rule that redacts searches for this as a pattern.
            Operator::Contains => self.phrase(Pattern::literal).and_then(|_| text()).map(Check::Contains)?,
            Operator::IContains => Check::Matches(Arc::new(self.phrase(rust::case_blind_literal)?)),
            Operator::Regex => {
                let value = self.only()?;
                let regex = pattern::read(self.field, &value.text, rust::parse, |range| value.locate(range))?;
                Check::Matches(Arc::new(regex.pattern))
            }
            Operator::Compare(relation) => Check::Compare(vec![(relation, self.number(self.only()?)?)]),
            Operator::Between => self.between()?,
            Operator::Length(relation) => Check::Length(relation, self.count(self.only()?)?),
            Operator::Is(kinds) => Check::Is(kinds),
            Operator::IsEmpty => Check::IsEmpty,
        })
    }

    fn only(&self) -> Option<&Value> {
        self.values.first().filter(|value| value.quote.is_some() || !value.text.is_empty()).or_else(|| {
            self.reject(self.operator.range.clone(), format!("{} needs a value", quote(self.operator.text)))
        })
    }

    fn items(&self) -> Option<&[Value]> {
        if self.values.len() == 1 {
            self.only()?;
        }
        if self.values.iter().any(|item| item.text.is_empty()) {
            let message = format!("the list of {} has an empty item", quote(self.operator.text));
            return self.reject(self.whole(), message);
        }
        Some(&self.values)
    }

    fn phrase(&self, spell: fn(&str) -> Pattern) -> Option<Pattern> {
        let value = self.only()?;
        pattern::read_phrase(self.field, &value.text, spell, value.range.clone())
    }

    fn between(&self) -> Option<Check> {
        let [min, max] = self.items()? else {
            return self.reject(self.whole(), "`between` takes two numbers, as in `between 1,5`".to_owned());
        };
        let (low, high) = self.number(min).zip(self.number(max))?;
        if low > high {
            let message =
                format!("the lower bound {} is above the upper bound {}", quote(&min.text), quote(&max.text));
            return self.reject(min.range.start..max.range.end, message);
        }
        Some(Check::Compare(vec![(Relation::GreaterOrEqual, low), (Relation::LessOrEqual, high)]))
    }

    fn number(&self, value: &Value) -> Option<f64> {
        parse_number(&value.text).or_else(|| self.reject_value(value, "a number"))
    }

    fn count(&self, value: &Value) -> Option<u64> {
        if value.text.is_empty() || !value.text.bytes().all(|byte| byte.is_ascii_digit()) {
            return self.reject_value(value, "a count in digits");
        }
        Some(value.text.parse().unwrap_or(u64::MAX))
    }

    fn reject_value<T>(&self, value: &Value, wanted: &str) -> Option<T> {
        let message = format!("{} needs {wanted}, but has {}", quote(self.operator.text), quote(&value.text));
        self.reject(value.range.clone(), message)
    }

    fn whole(&self) -> Range<usize> {
        self.operator.range.start..self.values.last().map_or(self.operator.range.end, |last| last.range.end)
    }

    fn reject<T>(&self, range: Range<usize>, message: String) -> Option<T> {
        self.field.reject(self.field.at_text(range, Code::InvalidCondition, message))
    }
}
