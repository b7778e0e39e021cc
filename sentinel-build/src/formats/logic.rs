//! Logic that several formats have.

use crate::ir::{Condition, Order, Term};

/// A conjunction in which false outweighs an error. Its order cannot change its result, so tests of the
/// tool's name go first, as they rule most rules out at once.
pub(super) fn all_in_any_order(operands: impl Iterator<Item = Condition>) -> Condition {
    let (tool, rest): (Vec<_>, Vec<_>) = operands.partition(reads_only_tool);
    Condition::all(Order::Free, tool.into_iter().chain(rest))
}

fn reads_only_tool(condition: &Condition) -> bool {
    let is_other = |term: &Term| match term {
        Term::Key(key) => key != "tool",
        _ => matches!(term, Term::Member(_)),
    };
    let mut reads_other = false;
    condition.walk(&mut |it| {
        reads_other = reads_other || it.terms().into_iter().flat_map(Term::subterms).any(is_other);
    });
    !reads_other
}
