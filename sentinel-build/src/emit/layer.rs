//! The module of one layer: its rules and outcomes as statics, and its program as functions.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::condition::{Conditions, evaluator_name};
use super::literal::{int, slice, variant};
use super::names::Names;
use super::outcome;
use super::routine::Routine;
use super::tables::Tables;
use crate::ir::{Function, Layer, Phase, Step};
use crate::plan::{self, Section, Tuning};

pub(super) fn module_name(index: usize) -> Ident {
    format_ident!("layer_{index}")
}

pub(super) fn module(layer: &Layer, index: usize, tuning: Tuning) -> TokenStream {
    let mut names = Names::reserving(&["layer", "rules"]);
    let hint = |outcome: &crate::ir::Outcome| {
        outcome.rule.map_or(outcome.verdict.as_str(), |it| &layer.rules[it.0].id)
    };
    let outcome_names = layer.outcomes.iter().map(|outcome| names.upper(hint(outcome))).collect();
    let mut emitter = Emitter {
        layer,
        tables: Tables::new(layer, tuning),
        names,
        outcome_names,
        routines: vec![],
        evaluators: vec![],
    };

    let phases = Phase::ALL.map(|phase| emitter.phase(phase));
    let outcomes = slice(layer.outcomes.iter().map(|outcome| emitter.tables.outcome(outcome)));
    let counters = slice(layer.counters.iter().map(outcome::counter));
    let (questions, env) = (slice(layer.questions.iter().map(outcome::question)), slice(&layer.env));
    let (rule_count, rules) = (int(layer.rules.len()), layer.rules.iter().map(outcome::rule));
    let Emitter { tables, outcome_names, routines, evaluators, .. } = emitter;
    let (numbers, tables, evaluators) =
        ((0..outcome_names.len()).map(int), tables.into_module(), evaluators_module(&evaluators));
    let facts = outcome::facts(&layer.facts);
    let (name, allowed, reads_time) = (module_name(index), allowed_lints(), layer.reads_time);
    quote! {
        #allowed
        mod #name {
            use ::core::option::Option::{None, Some};
            use ::sentinel_runtime::__private as rt;

            pub(super) static RULES: [rt::Rule<'static>; #rule_count] = [#(#rules),*];

            pub(super) static LAYER: rt::Layer<'static> = rt::Layer {
                program: &Program,
                outcomes: #outcomes,
                counters: #counters,
                questions: #questions,
                env: #env,
                reads_time: #reads_time,
                facts: #facts,
            };

            #(const #outcome_names: usize = #numbers;)*

            struct Program;

            impl rt::Program for Program {
                fn run(&self, event: &rt::Event<'_>, tally: &mut rt::Tally<'_, '_>) {
                    match event.phase() {
                        #(#phases)*
                        _ => {}
                    }
                }
            }

            #(#routines)*
            #evaluators
            #tables
        }
    }
}

fn allowed_lints() -> TokenStream {
    quote! {
        #[allow(
            dead_code,
            unreachable_code,
            unused_imports,
            unused_mut,
            unused_variables,
            clippy::approx_constant,
            clippy::blocks_in_conditions,
            clippy::case_sensitive_file_extension_comparisons,
            clippy::collapsible_if,
            clippy::collapsible_match,
            clippy::if_not_else,
            clippy::if_same_then_else,
            clippy::ifs_same_cond,
            clippy::invisible_characters,
            clippy::needless_bool,
            clippy::needless_return,
            clippy::nonminimal_bool,
            clippy::overly_complex_bool_expr,
            clippy::same_functions_in_if_condition,
            clippy::similar_names,
            clippy::single_char_pattern,
            clippy::single_match,
            clippy::too_many_lines,
            clippy::unicode_not_nfc,
            clippy::unreadable_literal,
            reason = "names, constants and logic are as the rules have them"
        )]
    }
}

struct Emitter<'l> {
    layer: &'l Layer,
    tables: Tables,
    names: Names,
    outcome_names: Vec<Ident>,
    routines: Vec<TokenStream>,
    evaluators: Vec<Function>,
}

impl Emitter<'_> {
    /// The phase's arm of the program, unless it has nothing to do.
    fn phase(&mut self, phase: Phase) -> Option<TokenStream> {
        let sections = plan::sections(self.layer.steps(phase), &mut self.tables.automata);
        let mut calls: Vec<_> = sections.iter().map(|section| self.section(phase, section)).collect();
        let (last, phase) = (calls.pop()?, variant(phase));
        Some(quote! {
            #phase => {
                #(let flow = #calls; if flow.stops() { return; })*
                #last;
            }
        })
    }

    /// An expression that runs the section and gives its `rt::Flow`.
    fn section(&mut self, phase: Phase, section: &Section) -> TokenStream {
        let arm = |(tools, steps): &(Vec<String>, Vec<Step>)| {
            let call = self.call(&format!("{} {}", phase.as_str(), tools[0]), steps);
            quote!(Some(#(#tools)|*) => #call,)
        };
        let arms: Vec<_> = section.named.iter().map(arm).collect();
        let other = self.call(&format!("{} any tool", phase.as_str()), &section.other);
        if arms.is_empty() { other } else { quote!(match event.tool() { #(#arms)* _ => #other }) }
    }

    fn call(&mut self, hint: &str, steps: &[Step]) -> TokenStream {
        if steps.is_empty() {
            return quote!(rt::Flow::Continue);
        }
        let name = self.names.lower(hint);
        let tuning = self.tables.automata.tuning;
        let conditions = Conditions::new(&mut self.tables, &mut self.evaluators);
        let routine = Routine {
            conditions,
            tuning,
            outcomes: &self.layer.outcomes,
            outcome_names: &self.outcome_names,
            groups: vec![],
        };
        self.routines.push(routine.define(&name, steps));
        quote!(#name(event, tally))
    }
}

/// Wrappers of the user's functions. Their paths resolve as they would beside the pack's module.
fn evaluators_module(functions: &[Function]) -> Option<TokenStream> {
    let wrapper = |(index, Function { name, path }): (usize, &Function)| {
        let (wrapper, reason) = (evaluator_name(index), format!("the custom evaluator `{name}` failed"));
        let path = path.parse::<TokenStream>().unwrap_or_default();
        let starts_outside =
            path.clone().into_iter().next().is_some_and(|first| first.to_string() == "super");
        let outward = starts_outside.then(|| quote!(super::super::super::));
        quote! {
            pub(super) fn #wrapper(event: &super::rt::Event<'_>) -> super::rt::Truth<'static> {
                super::rt::Truth::of_call(#outward #path(event), #reason)
            }
        }
    };
    let wrappers = functions.iter().enumerate().map(wrapper);
    (!functions.is_empty()).then(|| {
        quote! {
            #[allow(clippy::wildcard_imports, reason = "the functions are named from there")]
            mod evaluators {
                use super::super::super::*;
                #(#wrappers)*
            }
        }
    })
}
