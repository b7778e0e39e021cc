//! The syntax of Rust's `regex` crate, by way of its own parser.

use std::sync::LazyLock;

use regex_syntax::hir::{self, Hir, HirKind, Look};
use regex_syntax::{Error, ParserBuilder, ast};

use super::{Assertion, Class, Pattern, Regex, RegexError};
use crate::diagnostic::Code;

pub(crate) static UNICODE_WORD: LazyLock<Class> = LazyLock::new(|| Class::builtin(r"\w"));
pub(crate) static ASCII_WORD: LazyLock<Class> = LazyLock::new(|| Class::builtin("[0-9A-Z_a-z]"));

/// How deep groups and repeats may nest.
pub(crate) const MAX_NESTING: u32 = 100;

pub(crate) fn parse(text: &str) -> Result<Regex, RegexError> {
    parse_with(text, false)
}

/// As if the regex began with `(?i)`.
pub(crate) fn parse_case_blind(text: &str) -> Result<Regex, RegexError> {
    parse_with(text, true)
}

fn parse_with(text: &str, case_blind: bool) -> Result<Regex, RegexError> {
    let parsed =
        ParserBuilder::new().case_insensitive(case_blind).nest_limit(MAX_NESTING).build().parse(text);
    parsed.map(|hir| from_hir(&hir)).map_err(|error| explain(&error, text))
}

/// A pattern of the compiler's own.
#[expect(clippy::expect_used, reason = "the text is a constant of the compiler, never a user's")]
pub(crate) fn builtin(text: &'static str) -> Pattern {
    parse(text).expect("a built-in pattern is valid").pattern
}

/// `text` under Unicode simple case folding.
pub(crate) fn case_blind_literal(text: &str) -> Pattern {
    let fold = |c| {
        let mut set = Class::single(c).to_set();
        set.case_fold_simple();
        Pattern::Class(set.into())
    };
    Pattern::Concat(text.chars().map(fold).collect())
}

fn explain(error: &Error, text: &str) -> RegexError {
    let offsets = |span: &ast::Span| span.start.offset..span.end.offset;
    let (code, reason, range) = match error {
        Error::Parse(error) => {
            let code = match error.kind() {
                ast::ErrorKind::UnsupportedBackreference | ast::ErrorKind::UnsupportedLookAround => {
                    Code::UnsupportedRegex
                }
                ast::ErrorKind::NestLimitExceeded(_) => Code::LimitExceeded,
                _ => Code::InvalidRegex,
            };
            (code, error.kind().to_string(), offsets(error.span()))
        }
        Error::Translate(error) => (Code::InvalidRegex, error.kind().to_string(), offsets(error.span())),
        _ => (Code::InvalidRegex, "it cannot be parsed".to_owned(), 0..text.len()),
    };
    RegexError { code, reason, range, help: None }
}

fn from_hir(hir: &Hir) -> Regex {
    let mut groups = Vec::new();
    Regex { pattern: translate(hir, &mut groups), groups }
}

fn translate(hir: &Hir, groups: &mut Vec<Option<String>>) -> Pattern {
    match hir.kind() {
        HirKind::Empty => Pattern::literal(""),
        HirKind::Literal(literal) => Pattern::literal(&String::from_utf8_lossy(&literal.0)),
        HirKind::Class(hir::Class::Unicode(set)) => Pattern::Class(set.clone().into()),
        // The parser admits only ASCII in a class of bytes.
        HirKind::Class(hir::Class::Bytes(set)) => {
            Pattern::Class(Class::of(set.iter().map(|range| (range.start().into(), range.end().into()))))
        }
        HirKind::Look(look) => assertion(*look),
        HirKind::Repetition(hir::Repetition { min, max, greedy, sub }) => {
            Pattern::Repeat { body: Box::new(translate(sub, groups)), min: *min, max: *max, greedy: *greedy }
        }
        HirKind::Capture(hir::Capture { index, name, sub }) => {
            groups.resize(*index as usize - 1, None);
            groups.push(name.as_deref().map(str::to_owned));
            Pattern::Group(*index, Box::new(translate(sub, groups)))
        }
        HirKind::Concat(parts) => Pattern::Concat(parts.iter().map(|part| translate(part, groups)).collect()),
        HirKind::Alternation(parts) => {
            Pattern::Alternate(parts.iter().map(|part| translate(part, groups)).collect())
        }
    }
}

fn assertion(look: Look) -> Pattern {
    let word = match look {
        Look::WordAscii
        | Look::WordAsciiNegate
        | Look::WordStartAscii
        | Look::WordEndAscii
        | Look::WordStartHalfAscii
        | Look::WordEndHalfAscii => &ASCII_WORD,
        _ => &UNICODE_WORD,
    };
    let peek = |behind, class: &Class, wanted: bool| Pattern::Look {
        behind,
        negated: !wanted,
        body: Box::new(Pattern::Class(class.clone())),
    };
    let line_edge = |behind| {
        let inside_crlf = Pattern::Concat(vec![peek(true, &Class::single('\r'), true), Pattern::Char('\n')]);
        Pattern::Concat(vec![peek(behind, &Class::builtin(r"[^\r\n]"), false), inside_crlf.look_ahead(true)])
    };
    match look {
        Look::Start => Pattern::Assert(Assertion::Start),
        Look::End => Pattern::Assert(Assertion::End),
        Look::StartLF => Pattern::Assert(Assertion::LineStart),
        Look::EndLF => Pattern::Assert(Assertion::LineEnd),
        Look::StartCRLF => line_edge(true),
        Look::EndCRLF => line_edge(false),
        Look::WordAscii | Look::WordUnicode => {
            Pattern::Assert(Assertion::Boundary { word: Class::clone(word), negated: false })
        }
        Look::WordAsciiNegate | Look::WordUnicodeNegate => {
            Pattern::Assert(Assertion::Boundary { word: Class::clone(word), negated: true })
        }
        Look::WordStartAscii | Look::WordStartUnicode => {
            Pattern::Concat(vec![peek(true, word, false), peek(false, word, true)])
        }
        Look::WordEndAscii | Look::WordEndUnicode => {
            Pattern::Concat(vec![peek(true, word, true), peek(false, word, false)])
        }
        Look::WordStartHalfAscii | Look::WordStartHalfUnicode => peek(true, word, false),
        Look::WordEndHalfAscii | Look::WordEndHalfUnicode => peek(false, word, false),
    }
}
