//! Gates: one test of a few words of bits that skips a whole run of rules.
//!
//! Nearly every rule of a large pack is false because a string is absent from a field. With gates, a
//! check visits only the runs that a set bit selects, so its cost hardly grows with the rules.

use std::collections::BTreeMap;

use quote::quote;

use super::condition::Conditions;
use super::expression::Expression;
use super::literal::{hex, int};
use crate::ir::{Condition, Kinds, Order, Reading, Term, TextTest};

/// A cheap test. A condition is false unless one of its triggers holds.
#[derive(Clone, Copy)]
pub(super) enum Trigger<'c> {
    Text(&'c Term, Reading, &'c TextTest),
    Kind(&'c Term, Kinds),
}

impl Trigger<'_> {
    /// A guess at how seldom it holds: a longer string is the rarer.
    fn rarity(self) -> usize {
        match self {
            Self::Text(_, _, test) => match test.pattern() {
                Some(pattern) => pattern.width().0 as usize,
                None => test.literals().iter().map(String::len).min().unwrap_or(0),
            },
            Self::Kind(_, kinds) if kinds.overlaps(Kinds::STRING | Kinds::NUMBER | Kinds::MISSING) => 0,
            Self::Kind(..) => usize::MAX,
        }
    }
}

impl Conditions<'_> {
    /// `None` if the condition has no triggers.
    pub(super) fn triggers<'c>(&mut self, condition: &'c Condition) -> Option<Vec<Trigger<'c>>> {
        match condition {
            Condition::Const(false) => Some(vec![]),
            Condition::Is(term, kinds) => Some(vec![Trigger::Kind(term, *kinds)]),
            Condition::Text(term, reading, test) => {
                self.can_scan(test).then(|| vec![Trigger::Text(term, *reading, test)])
            }
            Condition::If(parts) => Some([self.triggers(&parts[0])?, self.triggers(&parts[2])?].concat()),
            Condition::Any(_, operands) => {
                Some(operands.iter().map(|it| self.triggers(it)).collect::<Option<Vec<_>>>()?.concat())
            }
            Condition::All(order, operands) => {
                let choices = operands.iter().enumerate().filter_map(|(place, operand)| {
                    let own = self.triggers(operand)?;
                    let rarity = own.iter().map(|trigger| trigger.rarity()).min().unwrap_or(usize::MAX);
                    let earlier = if *order == Order::Free { &[] } else { &operands[..place] };
                    Some((rarity, [own, error_triggers(earlier)?].concat()))
                });
                choices.rev().max_by_key(|(rarity, _)| *rarity).map(|(_, triggers)| triggers)
            }
            _ => None,
        }
    }

    /// Whether any of the triggers holds.
    pub(super) fn gate<'c>(&mut self, triggers: impl Iterator<Item = Trigger<'c>>) -> Expression {
        let mut masks = BTreeMap::<_, u64>::new();
        let mut misfits = Vec::<(&Term, Kinds)>::new();
        for trigger in triggers {
            match trigger {
                Trigger::Text(term, reading, test) => {
                    if let Some((field, bit)) = self.bit(term, reading, test) {
                        *masks.entry((field, bit / 64)).or_default() |= 1 << (bit % 64);
                    }
                }
                Trigger::Kind(term, kinds) => match misfits.iter_mut().find(|it| it.0 == term) {
                    Some((_, known)) => *known = *known | kinds,
                    None => misfits.push((term, kinds)),
                },
            }
        }
        let bits = masks.into_iter().map(|((field, word), mask)| {
            let (word, mask) = (int(word), hex(mask));
            Expression::boolean(quote!(#field.has_any(#word, #mask)))
        });
        let tests: Vec<_> =
            bits.chain(misfits.into_iter().map(|(term, kinds)| self.condition(&term.is(kinds)))).collect();
        Expression::junction(true, Order::Free, &tests)
    }
}

/// Triggers without which none of these conditions is an error.
fn error_triggers(conditions: &[Condition]) -> Option<Vec<Trigger<'_>>> {
    let mut triggers = Some(Vec::new());
    for condition in conditions.iter().filter(|condition| condition.can_fail()) {
        condition.walk(&mut |inner| match (inner, &mut triggers) {
            (Condition::Require(needed, _), Some(found)) if let Some(misfit) = misfit(needed) => {
                found.push(misfit);
            }
            (Condition::Require(..) | Condition::Call(_), _) => triggers = None,
            _ => {}
        });
    }
    triggers
}

/// The trigger that holds when a test of a value's kind does not, if it can be evaluated anywhere.
fn misfit(needed: &Condition) -> Option<Trigger<'_>> {
    let (term, kinds) = match needed {
        Condition::Is(term, kinds) => (term, kinds.complement()),
        Condition::Not(inner) if let Condition::Is(term, kinds) = &**inner => (term, *kinds),
        _ => return None,
    };
    term.subterms().iter().all(|it| !matches!(it, Term::Member(_))).then_some(Trigger::Kind(term, kinds))
}
