//! Functions and macros. Those of the subset become nodes of their own, and the rest are refused.

use std::sync::Arc;

use super::Parser;
use crate::diagnostic::{Code, closest, one_of, quote};
use crate::formats::maybe_dont::cel::lex::{Spelling, Token};
use crate::formats::maybe_dont::cel::syntax::{Expr, Kind, Quantifier};
use crate::ir::Relation;
use crate::pattern::{self, re2};

/// Each function, and how it is called.
const FUNCTIONS: &[(&str, &str)] = &[
    ("size", "`size(x)` or `x.size()`"),
    ("contains", "`text.contains(part)`"),
    ("startsWith", "`text.startsWith(part)`"),
    ("endsWith", "`text.endsWith(part)`"),
    ("matches", "`text.matches(\"regex\")`"),
    ("exists", "`list.exists(name, test)`"),
    ("all", "`list.all(name, test)`"),
    ("has", "`has(map.key)` or `has(map, \"key\")`"),
    ("get", "`get(map, \"key\", default)`"),
];

impl<'a> Parser<'a, '_> {
    pub(super) fn call(
        &self,
        name: &Token<'_>,
        receiver: Option<Expr<'a>>,
        arguments: Vec<Expr<'a>>,
    ) -> Kind<'a> {
        let Some((_, usage)) = FUNCTIONS.iter().find(|(known, _)| *known == name.text) else {
            return self.refuse(
                name.range.clone(),
                &format!("the function {}", quote(name.text)),
                &advice(name.text),
            );
        };
        let is_method = receiver.is_some();
        let operands = receiver.into_iter().chain(arguments).collect();
        self.known_call(name.text, is_method, operands).unwrap_or_else(|| {
            self.invalid(name.range.clone(), format!("{} is called as {usage}", quote(name.text)))
        })
    }

    /// `None` if the operands do not fit.
    fn known_call(&self, name: &str, is_method: bool, operands: Vec<Expr<'a>>) -> Option<Kind<'a>> {
        Some(match (name, is_method) {
            ("size", _) => exactly(operands).map(|[only]| Kind::Size(Box::new(only)))?,
            ("contains", true) => Kind::Substring(Relation::Contains, operands.try_into().ok()?),
            ("startsWith", true) => Kind::Substring(Relation::StartsWith, operands.try_into().ok()?),
            ("endsWith", true) => Kind::Substring(Relation::EndsWith, operands.try_into().ok()?),
            ("matches", _) => exactly(operands).map(|[text, regex]| self.matches(text, &regex))?,
            ("exists", true) => each(Quantifier::Exists, exactly(operands)?)?,
            ("all", true) => each(Quantifier::All, exactly(operands)?)?,
            ("has", false) if operands.len() == 2 => Kind::HasKey(operands.try_into().ok()?),
            ("has", false) => match exactly(operands)? {
                [Expr { kind: Kind::Index(pair), range, .. }] if !self.text[..range.end].ends_with(']') => {
                    Kind::HasField(pair)
                }
                _ => return None,
            },
            ("get", false) => Kind::Get(operands.try_into().ok()?),
            _ => return None,
        })
    }

    fn matches(&self, text: Expr<'a>, regex: &Expr<'_>) -> Kind<'a> {
        let Some(spelling) =
            regex.as_string().and_then(|_| Spelling::read(self.text, regex.range.start).ok())
        else {
            if matches!(regex.kind, Kind::Refused) {
                return Kind::Refused;
            }
            let help = "a regex is compiled with the rules, so write it as one string";
            return self.refuse(regex.range.clone(), "`matches` with a pattern that is not a literal", help);
        };
        // Hardly anyone looks for a backspace, and the rule that was meant would silently never match.
        if let Some(at) = spelling.text.find('\x08') {
            let message = "in a quoted string `\\b` is a backspace, and not a word boundary";
            let diagnostic = self.field.at_text(spelling.locate(at..at + 1), Code::AmbiguousValue, message);
            self.field
                .report(diagnostic.help("double the backslash, or use a raw string such as `r\"\\bword\"`"));
        }
        match pattern::read(self.field, &spelling.text, re2::parse, |range| spelling.locate(range)) {
            Some(regex) => Kind::Matches(Box::new(text), Arc::new(regex.pattern)),
            None => Kind::Refused,
        }
    }
}

fn exactly<const N: usize>(operands: Vec<Expr<'_>>) -> Option<[Expr<'_>; N]> {
    operands.try_into().ok()
}

fn each(quantifier: Quantifier, [members, variable, test]: [Expr<'_>; 3]) -> Option<Kind<'_>> {
    let Kind::Variable(name) = variable.kind else { return None };
    Some(Kind::Loop(quantifier, name, Box::new([members, test])))
}

fn advice(function: &str) -> String {
    let names = || FUNCTIONS.iter().map(|&(name, _)| name);
    match (function, closest(function, names())) {
        ("map" | "filter" | "exists_one", _) => "use `exists` or `all`".to_owned(),
        ("lowerAscii" | "upperAscii", _) => "to ignore case, use `matches` with `(?i)`".to_owned(),
        (_, Some(near)) => format!("did you mean {}?", quote(near)),
        _ => format!("expected {}", one_of(names())),
    }
}
