//! Folds what is known about the tool into a condition, keeping its value and its error's reason.

use rustc_hash::FxHashSet;

use crate::automata::Automata;
use crate::ir::{Condition, Effect, Kinds, Order, Reading, Step, Term, TextTest};

/// What is known about the event's tool. The runtime has already refused a list or an object.
#[derive(Clone, Copy)]
pub(super) enum Tool<'a> {
    Any,
    Named(&'a str),
    /// It is none of the names that the steps compare it with.
    Unnamed,
}

pub(super) struct Simplifier<'a> {
    pub(super) tool: Tool<'a>,
    pub(super) automata: &'a mut Automata,
}

/// A condition that is evaluated once some `Require`s, which are true or an error, have passed.
/// In this form a guard that several tests share is checked once.
struct Guarded {
    guards: Vec<Condition>,
    rest: Condition,
}

impl Guarded {
    fn bare(rest: Condition) -> Self {
        Self { guards: Vec::new(), rest }
    }

    fn into_condition(mut self) -> Condition {
        match self.rest {
            rest if self.guards.is_empty() => return rest,
            Condition::Const(true) => {}
            Condition::All(Order::LeftToRight, operands) => self.guards.extend(operands),
            rest => self.guards.push(rest),
        }
        junction(false, Order::LeftToRight, self.guards)
    }
}

impl Simplifier<'_> {
    /// `None` if the step can have no effect.
    pub(super) fn step(&mut self, step: &Step) -> Option<Step> {
        let when = self.condition(&step.when, &[]);
        if matches!(when, Condition::Const(false)) {
            return None;
        }
        let Effect::Group(inner) = &step.effect else {
            return Some(Step { when, effect: step.effect.clone() });
        };
        let inner: Vec<_> = inner.iter().filter_map(|step| self.step(step)).collect();
        (!inner.is_empty()).then_some(Step { when, effect: Effect::Group(inner) })
    }

    fn condition(&mut self, condition: &Condition, passed: &[Condition]) -> Condition {
        let condition = self.guarded(condition, passed).into_condition();
        let settles = |fact: &Condition| match (fact, &condition) {
            (Condition::Not(a), b) | (b, Condition::Not(a)) if **a == *b => Some(false),
            _ => (*fact == condition).then_some(true),
        };
        passed.iter().find_map(settles).map_or(condition, Condition::Const)
    }

    /// `passed` holds what evaluation has found to be true on its way here.
    fn guarded(&mut self, condition: &Condition, passed: &[Condition]) -> Guarded {
        Guarded::bare(match condition {
            Condition::Not(inner) => {
                let Guarded { guards, rest } = self.guarded(inner, passed);
                return Guarded { guards, rest: negate(rest) };
            }
            Condition::All(order, operands) => return self.junction(false, *order, operands, passed),
            Condition::Any(order, operands) => return self.junction(true, *order, operands, passed),
            Condition::Require(inner, reason) => {
                let needed = self.condition(inner, passed);
                let is_met = matches!(needed, Condition::Const(true));
                let guard = Some(needed.or_error(reason)).filter(|guard| !is_met && !passed.contains(guard));
                return Guarded { guards: guard.into_iter().collect(), rest: Condition::Const(true) };
            }
            Condition::If(parts) => match self.condition(&parts[0], passed) {
                Condition::Const(holds) => return self.guarded(&parts[if holds { 1 } else { 2 }], passed),
                test => {
                    let [then, otherwise] = [(1, test.clone()), (2, negate(test.clone()))]
                        .map(|(arm, fact)| self.condition(&parts[arm], &[passed, &[fact]].concat()));
                    branch(test, then, otherwise)
                }
            },
            Condition::AnyMember(term, body) => match self.condition(body, &[]) {
                Condition::Const(false) => Condition::Const(false),
                body => Condition::AnyMember(term.clone(), Box::new(body)),
            },
            leaf => self.settle(leaf).map_or_else(|| leaf.clone(), Condition::Const),
        })
    }

    /// `Any` if `decisive` is true, and `All` if it is false.
    fn junction(
        &mut self,
        decisive: bool,
        order: Order,
        operands: &[Condition],
        passed: &[Condition],
    ) -> Guarded {
        let mut passed = passed.to_vec();
        let mut guards = Vec::new();
        let mut kept = Vec::<Guarded>::new();
        for operand in operands {
            let mut operand = self.guarded(operand, &passed);
            if order == Order::LeftToRight {
                passed.extend(operand.guards.iter().cloned());
                if kept.is_empty() {
                    guards.append(&mut operand.guards);
                }
            }
            match operand.rest {
                Condition::Const(value) if operand.guards.is_empty() && value != decisive => {}
                Condition::Const(_) if operand.guards.is_empty() => {
                    if order == Order::Free
                        || kept.iter().all(|it| it.guards.is_empty() && !it.rest.can_fail())
                    {
                        kept.clear();
                    }
                    kept.push(operand);
                    break;
                }
                _ => kept.push(operand),
            }
        }
        while let Some(shared) = kept.first().and_then(|first| first.guards.first()).cloned()
            && kept.iter().all(|it| it.guards.first() == Some(&shared))
        {
            for operand in &mut kept {
                operand.guards.remove(0);
            }
            guards.push(shared);
        }
        Guarded {
            guards,
            rest: junction(decisive, order, kept.into_iter().map(Guarded::into_condition).collect()),
        }
    }

    /// The value of a test, if it is known already.
    fn settle(&mut self, leaf: &Condition) -> Option<bool> {
        let is_tool = |term: &Term| matches!(term, Term::Key(key) if key == "tool");
        match (leaf, self.tool) {
            (Condition::Is(term, kinds), tool) => {
                let possible = match tool {
                    _ if !is_tool(term) => Kinds::ALL,
                    Tool::Named(_) => Kinds::STRING,
                    Tool::Any | Tool::Unnamed => Kinds::CONTAINER.complement(),
                };
                let can_hold = possible.overlaps(*kinds);
                (can_hold != possible.overlaps(kinds.complement())).then_some(can_hold)
            }
            (Condition::Text(_, _, test), _) if test.pattern().is_none() && test.literals().is_empty() => {
                Some(false)
            }
            (Condition::Text(_, Reading::Program | Reading::Hosts, _), _) => None,
            (Condition::Text(term, _, test), Tool::Named(name)) if is_tool(term) => {
                self.automata.evaluate(test, name)
            }
            (Condition::Text(term, Reading::String, TextTest::Equals(_)), Tool::Unnamed) if is_tool(term) => {
                Some(false)
            }
            _ => None,
        }
    }
}

fn negate(condition: Condition) -> Condition {
    match condition {
        Condition::Const(value) => Condition::Const(!value),
        Condition::Not(inner) => *inner,
        other => !other,
    }
}

/// A branch with a constant arm is an `and` or an `or`.
fn branch(test: Condition, then: Condition, otherwise: Condition) -> Condition {
    let (test, value, rest) = match (then, otherwise) {
        (then, otherwise) if then == otherwise && !test.can_fail() => return then,
        (Condition::Const(value), rest) => (test, value, rest),
        (rest, Condition::Const(value)) => (negate(test), value, rest),
        (then, otherwise) => return test.if_else(then, otherwise),
    };
    junction(value, Order::LeftToRight, vec![if value { test } else { negate(test) }, rest])
}

fn junction(decisive: bool, order: Order, operands: Vec<Condition>) -> Condition {
    let mut flat = Vec::new();
    for operand in operands {
        match (operand, decisive) {
            (Condition::All(inner_order, inner), false) | (Condition::Any(inner_order, inner), true)
                if inner_order == order =>
            {
                flat.extend(inner);
            }
            (Condition::Const(value), _) if value != decisive => {}
            (operand, _) => flat.push(operand),
        }
    }
    // An operand that is reached a second time did not settle the result, and will not now.
    let mut seen = FxHashSet::default();
    let firsts: Vec<_> = flat.iter().map(|operand| seen.insert(operand)).collect();
    let mut flat: Vec<_> =
        flat.into_iter().zip(firsts).filter_map(|(operand, is_first)| is_first.then_some(operand)).collect();
    match flat.len() {
        0 => Condition::Const(!decisive),
        1 => flat.remove(0),
        _ if decisive => Condition::Any(order, flat),
        _ => Condition::All(order, flat),
    }
}
