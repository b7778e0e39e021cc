//! The `when` language: tests such as `args.url contains x`, joined by `AND`, `OR` and `NOT`.

mod operator;
mod parse;
mod value;
mod words;

use std::ops::Range;
use std::sync::Arc;

use sentinel_runtime::__private::Operand;
use sentinel_runtime::Value;

use crate::diagnostic::{Code, closest, quote};
use crate::ir::{Kinds, Relation, Segment};
use crate::pattern::Pattern;
use crate::yaml::Field;

/// The top-level keys that events are documented to have.
const EVENT_KEYS: &[&str] = &[
    "phase",
    "tool",
    "args",
    "type",
    "redirects",
    "piped_from",
    "input",
    "output",
    "at",
    "session_id",
    "call_id",
    "cwd",
    "is_error",
    "environment",
    "user",
    "agent",
    "principal",
    "metadata",
    "env",
    "session",
    "sender",
    "context",
    "estimate",
    "evidence_expect",
    "meta",
    "client_info",
];

pub(super) enum Expr {
    Any(Vec<Self>),
    All(Vec<Self>),
    Not(Box<Self>),
    Test(Test),
}

pub(super) struct Test {
    pub(super) path: Path,
    pub(super) check: Check,
    /// Whether it has a `not` of its own, as in `not_in` or `not equals`.
    pub(super) negated: bool,
    /// Its place in the condition.
    pub(super) range: Range<usize>,
}

/// An operator with its operands.
pub(super) enum Check {
    Equals(Vec<String>),
    StartsWith(String),
    EndsWith(String),
    Contains(String),
    Matches(Arc<Pattern>),
    /// Bounds on a number, all of which must hold.
    Compare(Vec<(Relation, f64)>),
    Length(Relation, u64),
    Is(Kinds),
    IsEmpty,
}

/// A dotted path from a top-level key of the event.
pub(super) struct Path {
    pub(super) text: String,
    /// At least one.
    pub(super) segments: Vec<Segment>,
}

/// Parses a rule's `when`. `before_output` says that the rule runs before there is an output.
pub(super) fn read(field: &Field<'_>, before_output: bool) -> Option<Expr> {
    let check_root = |root: &str, range: Range<usize>| {
        if !EVENT_KEYS.contains(&root) {
            let help = match closest(root, EVENT_KEYS.iter().copied()) {
                Some(near) => format!("did you mean {}?", quote(near)),
                None => format!("for an argument of the tool, write {}", quote(&format!("args.{root}"))),
            };
            let message = format!("events have no {} unless the caller adds it", quote(root));
            field.report(field.at_text(range, Code::UnknownField, message).help(help));
        } else if root == "output" && before_output {
            let message = "there is no `output` yet in the phase `pre`";
            let help = "remove `phase`, or make it `post` or `final`";
            field.report(field.at_text(range, Code::UnknownField, message).help(help));
        }
    };
    parse::parse(field, field.string()?, &check_root)
}

impl Expr {
    /// Each test from left to right, and whether it stands under an odd number of negations.
    pub(super) fn tests(&self) -> Vec<(&Test, bool)> {
        match self {
            Self::Any(operands) | Self::All(operands) => operands.iter().flat_map(Self::tests).collect(),
            Self::Not(inner) => inner.tests().into_iter().map(|(test, negated)| (test, !negated)).collect(),
            Self::Test(test) => vec![(test, test.negated)],
        }
    }

    fn negated_if(self, negated: bool) -> Self {
        if negated { Self::Not(Box::new(self)) } else { self }
    }
}

impl Path {
    pub(super) fn parse(text: &str) -> Option<Self> {
        let segment = |name: &str| {
            let index = name.parse().ok();
            (!name.is_empty() && name.chars().all(words::is_path_char)).then(|| {
                index.map_or_else(
                    || Segment::Key(name.into()),
                    |index| Segment::KeyOrIndex(name.into(), index),
                )
            })
        };
        Some(Self { text: text.to_owned(), segments: text.split('.').map(segment).collect::<Option<_>>()? })
    }

    pub(super) fn root(&self) -> &str {
        self.text.split('.').next().unwrap_or_default()
    }
}

/// A rule spells a number just as a string in an event may, but for the white space around that.
pub(super) fn parse_number(text: &str) -> Option<f64> {
    let Value::Number(number) = Operand::string(text).to_float().0? else { return None };
    (text == text.trim()).then(|| number.as_f64())
}
