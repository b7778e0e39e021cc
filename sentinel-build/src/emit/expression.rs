//! Rust expressions for conditions: a plain `bool` wherever no error can arise, and otherwise a `Truth`.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};

use crate::ir::Order;

/// How tightly an expression holds together, from the loosest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Precedence {
    If,
    Match,
    Or,
    And,
    Not,
    Call,
}

#[derive(Clone)]
pub(super) struct Expression {
    tokens: TokenStream,
    precedence: Precedence,
    /// Whether it is a `Truth`.
    pub(super) fallible: bool,
}

impl Expression {
    /// A literal or a call that gives a `bool`.
    pub(super) fn boolean(tokens: TokenStream) -> Self {
        Self { tokens, precedence: Precedence::Call, fallible: false }
    }

    /// A call that gives a `Truth`.
    pub(super) fn truth(tokens: TokenStream) -> Self {
        Self { tokens, precedence: Precedence::Call, fallible: true }
    }

    pub(super) fn into_truth(self) -> Self {
        if self.fallible { self } else { Self::truth(quote!(rt::Truth::of(#self))) }
    }

    /// Whether it is true; an error is not.
    pub(super) fn into_boolean(self) -> Self {
        let receiver = self.at_least(Precedence::Call);
        if self.fallible { Self::boolean(quote!(#receiver.is_true())) } else { self }
    }

    fn at_least(&self, precedence: Precedence) -> TokenStream {
        if self.precedence < precedence { quote!((#self)) } else { self.tokens.clone() }
    }

    pub(super) fn negated(self) -> Self {
        let operand = self.at_least(Precedence::Not);
        Self { tokens: quote!(!#operand), precedence: Precedence::Not, ..self }
    }

    pub(super) fn or_error(self, reason: &str) -> Self {
        if self.fallible {
            return Self::junction(
                true,
                Order::LeftToRight,
                &[self, Self::truth(quote!(rt::Truth::Error(#reason)))],
            );
        }
        Self::truth(quote!(rt::require(#self, #reason)))
    }

    pub(super) fn if_else(self, mut then: Self, mut otherwise: Self) -> Self {
        let fallible = self.fallible || then.fallible || otherwise.fallible;
        if fallible {
            (then, otherwise) = (then.into_truth(), otherwise.into_truth());
        }
        let tokens = if self.fallible {
            quote! {
                match #self {
                    rt::Truth::True => #then,
                    rt::Truth::False => #otherwise,
                    error @ rt::Truth::Error(_) => error,
                }
            }
        } else if otherwise.precedence == Precedence::If {
            quote!(if #self { #then } else #otherwise)
        } else {
            quote!(if #self { #then } else { #otherwise })
        };
        Self { tokens, precedence: if self.fallible { Precedence::Match } else { Precedence::If }, fallible }
    }

    /// `Any` if `decisive` is true, and `All` if it is false.
    pub(super) fn junction(decisive: bool, order: Order, operands: &[Self]) -> Self {
        let runs: Vec<_> = operands
            .chunk_by(|a, b| !a.fallible && !b.fallible)
            .map(|run| Self::join(decisive, run))
            .collect();
        let method = match (decisive, order) {
            (false, Order::LeftToRight) => quote!(and_then),
            (true, Order::LeftToRight) => quote!(or_else),
            (false, Order::Free) => quote!(and),
            (true, Order::Free) => quote!(or),
        };
        Self::balanced(&runs, &|run| {
            let (first, rest) = (run[0].clone().into_truth().at_least(Precedence::Call), &run[1..]);
            Self::truth(quote!(#first #(.#method(|| #rest))*))
        })
        .unwrap_or_else(|| Self::boolean((!decisive).into_token_stream()))
    }

    /// Joins `bool`s.
    fn join(decisive: bool, operands: &[Self]) -> Self {
        let joined = Self::balanced(operands, &|run| {
            let parts = run.iter().map(|operand| operand.at_least(Precedence::Not));
            let (tokens, precedence) = if decisive {
                (quote!(#(#parts)||*), Precedence::Or)
            } else {
                (quote!(#(#parts)&&*), Precedence::And)
            };
            Self { tokens, precedence, fallible: false }
        });
        joined.unwrap_or_else(|| Self::boolean((!decisive).into_token_stream()))
    }

    /// Combines operands a few at a time, as rustc recurses along a chain and a rule can have thousands.
    fn balanced(operands: &[Self], combine: &dyn Fn(&[Self]) -> Self) -> Option<Self> {
        const LONGEST_CHAIN: usize = 16;
        if operands.len() <= 1 {
            return operands.first().cloned();
        }
        let chain = |run: &[Self]| if let [only] = run { only.clone() } else { combine(run) };
        Self::balanced(&operands.chunks(LONGEST_CHAIN).map(chain).collect::<Vec<_>>(), combine)
    }
}

impl ToTokens for Expression {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        self.tokens.to_tokens(tokens);
    }
}
