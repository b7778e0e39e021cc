//! The tree of an expression. It can hold only what the subset has.

use std::ops::Range;
use std::sync::Arc;

use sentinel_runtime::OwnedValue;

use crate::ir::Relation;
use crate::pattern::Pattern;

pub(super) struct Expr<'a> {
    pub(super) kind: Kind<'a>,
    pub(super) range: Range<usize>,
    /// The levels of the tree from here down.
    pub(super) height: usize,
}

type Operands<'a, const N: usize> = Box<[Expr<'a>; N]>;

pub(super) enum Kind<'a> {
    /// What stands in for a construct that has been reported.
    Refused,
    Literal(OwnedValue),
    List(Vec<Expr<'a>>),
    Variable(&'a str),
    /// `a[b]`, and `a.b` as `a["b"]`.
    Index(Operands<'a, 2>),
    Not(Box<Expr<'a>>),
    And(Vec<Expr<'a>>),
    Or(Vec<Expr<'a>>),
    Conditional(Operands<'a, 3>),
    Equal(Operands<'a, 2>),
    /// One of the four orders.
    Compare(Relation, Operands<'a, 2>),
    In(Operands<'a, 2>),
    Size(Box<Expr<'a>>),
    /// `contains`, `startsWith` or `endsWith`.
    Substring(Relation, Operands<'a, 2>),
    Matches(Box<Expr<'a>>, Arc<Pattern>),
    /// The macro `has(a.b)`, which needs `a` to be a map.
    HasField(Operands<'a, 2>),
    /// The function `has(a, "b")`, which does not.
    HasKey(Operands<'a, 2>),
    Get(Operands<'a, 3>),
    /// The operands are the list or map, and the test of each member.
    Loop(Quantifier, &'a str, Operands<'a, 2>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Quantifier {
    Exists,
    All,
}

impl<'a> Kind<'a> {
    pub(super) fn operands(&self) -> &[Expr<'a>] {
        match self {
            Self::Refused | Self::Literal(_) | Self::Variable(_) => &[],
            Self::List(all) | Self::And(all) | Self::Or(all) => all,
            Self::Not(only) | Self::Size(only) | Self::Matches(only, _) => std::slice::from_ref(only),
            Self::Index(pair)
            | Self::Equal(pair)
            | Self::Compare(_, pair)
            | Self::In(pair)
            | Self::Substring(_, pair)
            | Self::HasField(pair)
            | Self::HasKey(pair)
            | Self::Loop(_, _, pair) => &pair[..],
            Self::Conditional(three) | Self::Get(three) => &three[..],
        }
    }
}

impl Expr<'_> {
    pub(super) fn as_string(&self) -> Option<&str> {
        let Kind::Literal(OwnedValue::String(text)) = &self.kind else { return None };
        Some(text)
    }
}
