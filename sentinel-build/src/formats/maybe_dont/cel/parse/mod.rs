//! CEL's grammar, by recursive descent.
//!
//! A fault in the grammar ends the parse. What is CEL but outside the subset is parsed all the same, so
//! that it can be named and the faults after it found.

mod call;

use std::ops::Range;

use sentinel_runtime::{Number, OwnedValue};

use super::lex::{self, Class, Fault, Spelling, Token};
use super::syntax::{Expr, Kind};
use crate::diagnostic::{Code, Diagnostic, quote};
use crate::ir::Relation;
use crate::yaml::Field;

/// How deep an expression may nest. Each bracket, field, call and comparison is a level, and so is a whole
/// run of `&&` or of `||`.
const MAX_NESTING: usize = 48;

const KEYWORDS: [&str; 4] = ["true", "false", "null", "in"];
const ARITHMETIC: [&str; 5] = ["+", "-", "*", "/", "%"];

pub(super) fn parse<'a>(field: &Field<'_>, text: &'a str) -> Option<Expr<'a>> {
    let tokens = match lex::tokens(text) {
        Ok(tokens) => tokens,
        Err(Fault { range, message, help }) => {
            let diagnostic = field.at_text(range, Code::InvalidCondition, message);
            return field.reject(help.into_iter().fold(diagnostic, Diagnostic::help));
        }
    };
    let mut parser = Parser { field, text, tokens, next: 0, depth: 0 };
    let expr = parser.expression()?;
    if parser.peek().class == Class::End { Some(expr) } else { parser.expected("an operator") }
}

struct Parser<'a, 'f> {
    field: &'f Field<'f>,
    text: &'a str,
    tokens: Vec<Token<'a>>,
    next: usize,
    depth: usize,
}

impl<'a> Parser<'a, '_> {
    fn expression(&mut self) -> Option<Expr<'a>> {
        if self.depth == MAX_NESTING {
            return self.too_deep(self.peek().range);
        }
        self.depth += 1;
        let start = self.peek().range.start;
        let mut expr = self.disjunction()?;
        if self.eat("?") {
            let then = self.disjunction()?;
            self.expect(":")?;
            let otherwise = self.expression()?;
            expr = self.node(start, Kind::Conditional(Box::new([expr, then, otherwise])))?;
        }
        self.depth -= 1;
        Some(expr)
    }

    fn disjunction(&mut self) -> Option<Expr<'a>> {
        self.joined("||", |parser| parser.joined("&&", Self::relation, Kind::And), Kind::Or)
    }

    fn joined(
        &mut self,
        symbol: &str,
        operand: fn(&mut Self) -> Option<Expr<'a>>,
        join: fn(Vec<Expr<'a>>) -> Kind<'a>,
    ) -> Option<Expr<'a>> {
        let start = self.peek().range.start;
        let mut operands = vec![operand(self)?];
        while self.eat(symbol) {
            operands.push(operand(self)?);
        }
        if operands.len() == 1 { operands.pop() } else { self.node(start, join(operands)) }
    }

    fn relation(&mut self) -> Option<Expr<'a>> {
        let start = self.peek().range.start;
        let mut left = self.arithmetic()?;
        while let Some(operator) = self.eat_any(&["==", "!=", "<", "<=", ">", ">=", "in"]) {
            let pair = Box::new([left, self.arithmetic()?]);
            let kind = match operator.text {
                "==" => Kind::Equal(pair),
                "!=" => Kind::Not(Box::new(self.node(start, Kind::Equal(pair))?)),
                "<" => Kind::Compare(Relation::Less, pair),
                "<=" => Kind::Compare(Relation::LessOrEqual, pair),
                ">" => Kind::Compare(Relation::Greater, pair),
                ">=" => Kind::Compare(Relation::GreaterOrEqual, pair),
                _ => Kind::In(pair),
            };
            left = self.node(start, kind)?;
        }
        Some(left)
    }

    fn arithmetic(&mut self) -> Option<Expr<'a>> {
        let start = self.peek().range.start;
        let first = self.unary()?;
        let Some(operator) = self.eat_any(&ARITHMETIC) else { return Some(first) };
        self.unary()?;
        while self.eat_any(&ARITHMETIC).is_some() {
            self.unary()?;
        }
        self.node(start, self.refuse_arithmetic(operator))
    }

    fn unary(&mut self) -> Option<Expr<'a>> {
        let mut prefixes = Vec::new();
        while !self.at_negative_number()
            && let Some(prefix) = self.eat_any(&["!", "-"])
        {
            prefixes.push(prefix);
        }
        let operand = self.member()?;
        prefixes.into_iter().try_rfold(operand, |operand, prefix| match prefix.text {
            "!" => self.node(prefix.range.start, Kind::Not(Box::new(operand))),
            _ => self.node(prefix.range.start, self.refuse_arithmetic(prefix)),
        })
    }

    fn at_negative_number(&self) -> bool {
        self.peek().text == "-" && self.tokens[self.next + 1].class == Class::Number
    }

    fn member(&mut self) -> Option<Expr<'a>> {
        let start = self.peek().range.start;
        let mut expr = self.primary()?;
        while let Some(opener) = self.eat_any(&[".", "["]) {
            let kind = if opener.text == "[" {
                let index = self.expression()?;
                self.expect("]")?;
                Kind::Index(Box::new([expr, index]))
            } else {
                let name = self.name("the name of a field")?;
                if self.eat("(") {
                    let arguments = self.items(")", Self::expression)?;
                    self.call(&name, Some(expr), arguments)
                } else {
                    let key =
                        self.node(name.range.start, Kind::Literal(OwnedValue::String(name.text.into())))?;
                    Kind::Index(Box::new([expr, key]))
                }
            };
            expr = self.node(start, kind)?;
        }
        Some(expr)
    }

    fn primary(&mut self) -> Option<Expr<'a>> {
        let start = self.peek().range.start;
        let kind = if self.eat("(") {
            let inner = self.expression()?;
            self.expect(")")?;
            return Some(inner);
        } else if self.eat("[") {
            Kind::List(self.items("]", Self::expression)?)
        } else if self.eat("{") {
            self.items("}", |parser| {
                parser.expression().and_then(|_| parser.expect(":")).and_then(|()| parser.expression())
            })?;
            self.refuse(start..start + 1, "a map literal", "compare the fields one by one")
        } else if let Some(literal) = self.literal() {
            literal
        } else {
            let name = self.name("a value")?;
            if self.eat("(") {
                let arguments = self.items(")", Self::expression)?;
                self.call(&name, None, arguments)
            } else {
                Kind::Variable(name.text)
            }
        };
        self.node(start, kind)
    }

    /// `None`, with nothing reported, if no literal is next.
    fn literal(&mut self) -> Option<Kind<'a>> {
        let sign = if self.at_negative_number() && self.eat("-") { "-" } else { "" };
        let token = self.peek();
        let kind = match (token.class, token.text) {
            (Class::Number, _) => self.number(sign, token),
            (Class::String, _) => Kind::Literal(OwnedValue::String(Spelling::read(token.text, 0).ok()?.text)),
            (Class::Bytes, _) => {
                self.refuse(token.range, "a bytes literal", "events hold only text: remove the `b`")
            }
            (_, "true" | "false") => Kind::Literal(OwnedValue::Bool(token.text == "true")),
            (_, "null") => Kind::Literal(OwnedValue::Null),
            _ => return None,
        };
        self.next += 1;
        Some(kind)
    }

    fn number(&self, sign: &str, Token { text, range, .. }: Token<'_>) -> Kind<'a> {
        let integer =
            |digits, radix| i64::from_str_radix(&format!("{sign}{digits}"), radix).ok().map(Number::from_i64);
        let number = match text.strip_prefix("0x") {
            _ if text.ends_with(['u', 'U']) => {
                return self.refuse(range, "an unsigned integer", "remove the `u`");
            }
            Some(digits) => integer(digits, 16),
            None if text.contains(['.', 'e', 'E']) => format!("{sign}{text}")
                .parse()
                .ok()
                .filter(|float: &f64| float.is_finite())
                .map(Number::from_f64),
            None => integer(text, 10),
        };
        number.map_or_else(
            || self.invalid(range, format!("{} is not a 64-bit integer or decimal", quote(text))),
            |number| Kind::Literal(OwnedValue::Number(number)),
        )
    }

    /// What stands between commas, up to and including `closer`.
    fn items(&mut self, closer: &str, item: fn(&mut Self) -> Option<Expr<'a>>) -> Option<Vec<Expr<'a>>> {
        let mut items = Vec::new();
        while !self.eat(closer) {
            items.push(item(self)?);
            if !self.eat(",") {
                return self.expect(closer).map(|()| items);
            }
        }
        Some(items)
    }

    fn name(&mut self, wanted: &str) -> Option<Token<'a>> {
        let token = self.peek();
        if token.class != Class::Word || KEYWORDS.contains(&token.text) {
            return self.expected(wanted);
        }
        self.next += 1;
        Some(token)
    }

    /// An expression that runs from `start` to the last token taken.
    fn node(&self, start: usize, kind: Kind<'a>) -> Option<Expr<'a>> {
        let range = start..self.tokens[self.next - 1].range.end;
        let height = 1 + kind.operands().iter().map(|operand| operand.height).max().unwrap_or(0);
        if height > MAX_NESTING { self.too_deep(range) } else { Some(Expr { kind, range, height }) }
    }

    fn peek(&self) -> Token<'a> {
        self.tokens[self.next].clone()
    }

    fn eat_any(&mut self, symbols: &[&str]) -> Option<Token<'a>> {
        let token = Some(self.peek()).filter(|token| symbols.contains(&token.text))?;
        self.next += 1;
        Some(token)
    }

    fn eat(&mut self, symbol: &str) -> bool {
        self.eat_any(&[symbol]).is_some()
    }

    fn expect(&mut self, symbol: &str) -> Option<()> {
        if self.eat(symbol) { Some(()) } else { self.expected(&quote(symbol)) }
    }

    fn expected<T>(&self, wanted: &str) -> Option<T> {
        let Token { class, text, range } = self.peek();
        let found =
            if class == Class::End { "the expression ends".into() } else { format!("found {}", quote(text)) };
        let diagnostic =
            self.field.at_text(range, Code::InvalidCondition, format!("expected {wanted}, but {found}"));
        self.field.reject(match text {
            "and" | "AND" => diagnostic.help("did you mean `&&`?"),
            "or" | "OR" => diagnostic.help("did you mean `||`?"),
            _ => diagnostic,
        })
    }

    fn too_deep<T>(&self, range: Range<usize>) -> Option<T> {
        let message = format!("the expression nests more than {MAX_NESTING} levels deep");
        self.field.reject(self.field.at_text(range, Code::LimitExceeded, message))
    }

    fn invalid(&self, range: Range<usize>, message: String) -> Kind<'a> {
        self.field.report(self.field.at_text(range, Code::InvalidCondition, message));
        Kind::Refused
    }

    fn refuse(&self, range: Range<usize>, construct: &str, help: &str) -> Kind<'a> {
        let message = format!("{construct} is outside the subset of CEL that Sentinel compiles");
        self.field.report(self.field.at_text(range, Code::Unsupported, message).help(help));
        Kind::Refused
    }

    fn refuse_arithmetic(&self, operator: Token<'_>) -> Kind<'a> {
        let construct = format!("arithmetic with {}", quote(operator.text));
        self.refuse(operator.range, &construct, "write the result as a literal")
    }
}
