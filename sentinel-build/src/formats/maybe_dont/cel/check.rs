//! Finds what would fail on every event: names that do not exist, and operands of the wrong type.

use sentinel_runtime::AsValue;

use super::scope::{self, Fields, Scope, Shape};
use super::syntax::{Expr, Kind};
use super::value::{INDEXED, ORDERED, SIZED, describe};
use crate::diagnostic::{Code, Diagnostic, quote};
use crate::ir::Kinds;
use crate::yaml::Field;

pub(super) fn check(field: &Field<'_>, text: &str, expr: &Expr<'_>, scope: Scope) {
    let mut checker = Checker { field, text, scope, bound: Vec::new() };
    let result = checker.infer(expr).kinds();
    if !result.overlaps(Kinds::BOOL) {
        let message = format!("{} is {}, but a rule needs a boolean", checker.quote(expr), describe(result));
        field.report(checker.at(expr, Code::WrongType, message));
    }
}

/// What is known of a value before there is an event.
#[derive(Clone, Copy)]
enum Type {
    Record(Fields),
    OneOf(Kinds),
}

impl Type {
    const ANY: Self = Self::OneOf(Kinds::ALL);

    fn kinds(self) -> Kinds {
        let Self::OneOf(kinds) = self else { return Kinds::OBJECT };
        kinds
    }
}

impl From<Shape> for Type {
    fn from(shape: Shape) -> Self {
        match shape {
            Shape::Record(fields) => Self::Record(fields),
            Shape::Leaf(kinds, _) => Self::OneOf(kinds),
        }
    }
}

struct Checker<'a> {
    field: &'a Field<'a>,
    text: &'a str,
    scope: Scope,
    /// The variables of the enclosing loops.
    bound: Vec<&'a str>,
}

impl<'a> Checker<'a> {
    fn infer(&mut self, expr: &Expr<'a>) -> Type {
        Type::OneOf(match &expr.kind {
            Kind::Refused => Kinds::ALL,
            Kind::Literal(value) => Kinds::of(Some(value.as_value())),
            Kind::Variable(name) => return self.variable(name, expr),
            Kind::Index(pair) => {
                let owner = self.expect(
                    &pair[0],
                    if pair[1].as_string().is_some() { Kinds::OBJECT } else { Kinds::CONTAINER },
                );
                return self.member(&pair[0], owner, &pair[1], INDEXED);
            }
            Kind::Get(operands) => {
                let owner = self.infer(&operands[0]);
                self.member(&operands[0], owner, &operands[1], Kinds::STRING).kinds()
                    | self.infer(&operands[2]).kinds()
            }
            Kind::Conditional(operands) => {
                self.expect(&operands[0], Kinds::BOOL);
                self.infer(&operands[1]).kinds() | self.infer(&operands[2]).kinds()
            }
            Kind::List(items) => {
                self.expect_all(items, Kinds::ALL);
                Kinds::LIST
            }
            Kind::Size(operand) => {
                self.expect(operand, SIZED);
                Kinds::NUMBER
            }
            test => {
                self.check_test(test);
                Kinds::BOOL
            }
        })
    }

    fn check_test(&mut self, test: &Kind<'a>) {
        match test {
            Kind::Not(_) | Kind::And(_) | Kind::Or(_) => self.expect_all(test.operands(), Kinds::BOOL),
            Kind::Substring(..) | Kind::Matches(..) => self.expect_all(test.operands(), Kinds::STRING),
            Kind::Compare(_, pair) => {
                let left = self.expect(&pair[0], ORDERED).kinds();
                self.expect(
                    &pair[1],
                    if left.overlaps(ORDERED) { Kinds(left.0 & ORDERED.0) } else { Kinds::ALL },
                );
            }
            Kind::In(pair) => {
                self.infer(&pair[0]);
                self.expect(&pair[1], Kinds::CONTAINER);
            }
            Kind::HasField(pair) | Kind::HasKey(pair) => {
                let owner = self
                    .expect(&pair[0], if let Kind::HasField(_) = test { Kinds::OBJECT } else { Kinds::ALL });
                self.member(&pair[0], owner, &pair[1], Kinds::STRING);
            }
            Kind::Loop(_, variable, pair) => {
                self.expect(&pair[0], Kinds::CONTAINER);
                self.bound.push(variable);
                self.expect(&pair[1], Kinds::BOOL);
                self.bound.pop();
            }
            _ => self.expect_all(test.operands(), Kinds::ALL),
        }
    }

    fn variable(&self, name: &str, expr: &Expr<'_>) -> Type {
        if self.bound.contains(&name) {
            return Type::ANY;
        }
        let variables = self.scope.variables();
        scope::find(variables, name).map_or_else(
            || {
                let diagnostic =
                    self.at(expr, Code::UnknownName, format!("there is no variable {} here", quote(name)));
                self.field.report(match name {
                    "cli" => diagnostic.help("only a request rule's `cli_expression` sees it"),
                    "tool" | "request" => diagnostic.help("`cli_expression` sees only `cli`"),
                    "response" => diagnostic
                        .help("only response rules see it: put `phase: response` at the top of their file"),
                    _ => diagnostic.suggest(name, names(variables).chain(self.bound.iter().copied())),
                });
                Type::ANY
            },
            Type::from,
        )
    }

    /// The type of what `key` looks up in `owner`.
    fn member(&mut self, owner: &Expr<'_>, owner_type: Type, key: &Expr<'a>, key_kinds: Kinds) -> Type {
        self.expect(key, key_kinds);
        let (Type::Record(fields), Some(name)) = (owner_type, key.as_string()) else { return Type::ANY };
        if let Some(shape) = scope::find(fields, name) {
            return shape.into();
        }
        let message = format!("{} has no field {}", self.quote(owner), quote(name));
        self.field.report(self.at(key, Code::UnknownName, message).suggest(name, names(fields)));
        Type::ANY
    }

    /// A mismatch is only a warning: it is an error when evaluated, which `&&` or `||` may outweigh.
    fn expect(&mut self, expr: &Expr<'a>, wanted: Kinds) -> Type {
        let found = self.infer(expr);
        if !found.kinds().overlaps(wanted) {
            let (found, wanted) = (describe(found.kinds()), describe(wanted));
            let message = format!("{} is {found}, but {wanted} is needed here", self.quote(expr));
            let help =
                "this fails whenever it is evaluated, and an enforced `deny` or `redact` that fails blocks";
            self.field.report(self.at(expr, Code::MistypedOperand, message).help(help));
        }
        found
    }

    fn expect_all(&mut self, operands: &[Expr<'a>], wanted: Kinds) {
        for operand in operands {
            self.expect(operand, wanted);
        }
    }

    fn quote(&self, expr: &Expr<'_>) -> String {
        quote(&self.text[expr.range.clone()])
    }

    fn at(&self, expr: &Expr<'_>, code: Code, message: String) -> Diagnostic {
        self.field.at_text(expr.range.clone(), code, message)
    }
}

fn names<'n>(fields: Fields) -> impl Iterator<Item = &'n str> {
    fields.iter().map(|&(name, _)| name)
}
