//! The subset of CEL that rules are written in.
//!
//! An expression is parsed, checked against the variables of its place, and then run symbolically: what
//! is left of it once its literals and variables are known is a condition on the event.

mod check;
mod lex;
mod lower;
mod operation;
mod parse;
mod scope;
mod syntax;
mod value;

pub(super) use scope::{Scope, is_mcp_result};

use crate::diagnostic::Code;
use crate::ir::Condition;
use crate::yaml::Field;

/// Compiles `text`, which is `field`'s scalar.
pub(super) fn compile(field: &Field<'_>, text: &str, scope: Scope) -> Option<Condition> {
    let expr = parse::parse(field, text)?;
    check::check(field, text, &expr, scope);
    lower::lower(field, text, &expr, scope).or_else(|| {
        let help = "split it into several rules, or nest fewer `? :` and loops over literal lists";
        let diagnostic =
            field.at_key(Code::LimitExceeded, "the expression is too large once it is written out");
        field.reject(diagnostic.help(help))
    })
}
