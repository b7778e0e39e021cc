//! The function that runs one tool's steps.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote};
use syn::Lifetime;

use super::condition::Conditions;
use super::expression::Expression;
use super::gate::Trigger;
use super::literal::int;
use crate::ir::{Condition, Effect, Outcome, OutcomeId, Step, Then};
use crate::plan::Tuning;

pub(super) struct Routine<'a> {
    pub(super) conditions: Conditions<'a>,
    pub(super) tuning: Tuning,
    pub(super) outcomes: &'a [Outcome],
    /// The constant that numbers each outcome.
    pub(super) outcome_names: &'a [Ident],
    /// For each enclosing group, whether any step leaves it.
    pub(super) groups: Vec<bool>,
}

type Triggered<'s> = (&'s Step, Option<Vec<Trigger<'s>>>);

impl Routine<'_> {
    pub(super) fn define(mut self, name: &Ident, steps: &[Step]) -> TokenStream {
        let statements = self.block(steps, true);
        let mut bindings = self.conditions.close_scope().into_iter().peekable();
        let mut body = TokenStream::new();
        for (place, statement) in statements.into_iter().enumerate() {
            body.extend(std::iter::from_fn(|| bindings.next_if(|it| it.0 == place)).map(|it| it.1));
            body.extend(statement);
        }
        quote! {
            fn #name(event: &rt::Event<'_>, tally: &mut rt::Tally<'_, '_>) -> rt::Flow {
                #body
                rt::Flow::Continue
            }
        }
    }

    fn block(&mut self, steps: &[Step], is_outermost: bool) -> Vec<TokenStream> {
        let steps: Vec<_> = steps.iter().map(|step| (step, self.conditions.triggers(&step.when))).collect();
        let mut statements = Vec::new();
        for run in steps.chunk_by(|a, b| a.1.is_some() && b.1.is_some()) {
            for part in run.chunks(if run.len() < self.tuning.min_gated_steps { 1 } else { run.len() }) {
                if is_outermost {
                    self.conditions.statement = statements.len();
                }
                statements.push(self.gated(part));
            }
        }
        statements
    }

    fn gated(&mut self, steps: &[Triggered<'_>]) -> TokenStream {
        if let [(step, _)] = steps {
            return self.step(step);
        }
        // The body comes first, so that bits are numbered in the order of their rules.
        let size = self.tuning.gate_fan_out.pow((steps.len() - 1).ilog(self.tuning.gate_fan_out));
        let body: TokenStream = steps.chunks(size).map(|part| self.gated(part)).collect();
        let gate = self.conditions.gate(steps.iter().filter_map(|it| it.1.as_ref()).flatten().copied());
        quote!(if #gate { #body })
    }

    fn step(&mut self, Step { when, effect }: &Step) -> TokenStream {
        let test = self.conditions.condition(when);
        let body = match *effect {
            Effect::Decide { outcome, on_error: Some(on_error) } if test.fallible => {
                return self.decide_or_fail(&test, outcome, on_error);
            }
            Effect::Decide { outcome, .. } => self.hit(outcome),
            Effect::Count(counter) => {
                let counter = int(counter.0);
                quote!(tally.count(#counter);)
            }
            Effect::Group(ref inner) => self.group(inner),
        };
        let test = test.into_boolean();
        if *when == Condition::Const(true) { body } else { quote!(if #test { #body }) }
    }

    fn decide_or_fail(&mut self, test: &Expression, outcome: OutcomeId, on_error: OutcomeId) -> TokenStream {
        let (name, leave) = (&self.outcome_names[on_error.0], self.leave(on_error));
        match leave {
            None if outcome == on_error => quote!(tally.fires(#name, #test);),
            Some(leave) if outcome == on_error => quote!(if tally.fires(#name, #test) { #leave }),
            _ => {
                let hit = self.hit(outcome);
                quote! {
                    match #test {
                        rt::Truth::False => {}
                        rt::Truth::True => { #hit }
                        rt::Truth::Error(reason) => { tally.fail(#name, reason); #leave }
                    }
                }
            }
        }
    }

    fn hit(&mut self, outcome: OutcomeId) -> TokenStream {
        let (name, leave) = (&self.outcome_names[outcome.0], self.leave(outcome));
        quote!(tally.hit(#name); #leave)
    }

    fn leave(&mut self, outcome: OutcomeId) -> Option<TokenStream> {
        match (self.outcomes[outcome.0].then, self.groups.last_mut()) {
            (Then::Continue, _) => None,
            (Then::LeaveGroup, Some(is_left)) => {
                *is_left = true;
                let label = self.label();
                Some(quote!(break #label;))
            }
            (Then::LeaveGroup | Then::Stop, _) => Some(quote!(return rt::Flow::Stop;)),
        }
    }

    fn group(&mut self, steps: &[Step]) -> TokenStream {
        self.groups.push(false);
        let (label, body) = (self.label(), self.block(steps, false));
        if self.groups.pop() == Some(true) { quote!(#label: { #(#body)* }) } else { quote!(#(#body)*) }
    }

    fn label(&self) -> TokenStream {
        Lifetime::new(&format!("'group_{}", self.groups.len()), Span::call_site()).into_token_stream()
    }
}
