//! Rules, outcomes and counters as static data.

use proc_macro2::TokenStream;
use quote::quote;

use super::literal::{self, int, option, slice, variant};
use super::tables::Tables;
use crate::automata::Purpose;
use crate::ir::{
    Action, Counter, Edit, Facts, Outcome, Part, Piece, Placeholder, Question, Replacement, Rule, RuleId,
    Search, Segment, Template, Window,
};

pub(super) fn rule(rule: &Rule) -> TokenStream {
    let approval = option(rule.approval.map(|approval| {
        let (seconds, allow_on_timeout) = (int(approval.timeout.as_secs()), approval.allow_on_timeout);
        quote!(rt::Approval::__new(#seconds, #allow_on_timeout))
    }));
    let (id, severity, tags) = (&rule.id, option(rule.severity.as_ref()), slice(&rule.tags));
    let metadata = literal::value(&rule.metadata);
    let kind = rule.kind.map(|kind| quote!(.__of_kind(Some(#kind))));
    quote!(rt::Rule::__new(#id, #severity, #tags, #metadata, #approval) #kind)
}

pub(super) fn facts(facts: &Facts) -> TokenStream {
    let Facts { reads_commands, reads_input, switchable, .. } = facts;
    let counter_names = slice(&facts.counter_names);
    let [side_effects, observability] = [&facts.side_effects, &facts.observability].map(literal::value);
    quote! {
        rt::Facts {
            counter_names: #counter_names,
            reads_commands: #reads_commands,
            reads_input: #reads_input,
            switchable: #switchable,
            side_effects: #side_effects,
            observability: #observability,
        }
    }
}

fn rule_reference(rule: RuleId) -> TokenStream {
    let index = int(rule.0);
    quote!(&RULES[#index])
}

pub(super) fn counter(counter: &Counter) -> TokenStream {
    let window = option(counter.window.map(|Window { keep, span, monotonic }| {
        let (keep, span) = (int(keep), int(span));
        quote!(rt::Window { keep: #keep, span: #span, monotonic: #monotonic })
    }));
    let (scope, verdicts) = (variant(counter.scope), literal::hex(counter.counts_on.0));
    quote!(rt::Counter { scope: #scope, counts_on: rt::Verdicts(#verdicts), window: #window })
}

pub(super) fn question(
    Question { rule, phase, prompt, message, rewrites, enforced }: &Question,
) -> TokenStream {
    let (rule, phase, message) = (rule_reference(*rule), variant(*phase), option(message.as_ref()));
    quote! {
        rt::Question { rule: #rule, phase: #phase, prompt: #prompt, message: #message, rewrites: #rewrites, enforced: #enforced }
    }
}

impl Tables {
    pub(super) fn outcome(&mut self, outcome: &Outcome) -> TokenStream {
        let (rule, rank) = (option(outcome.rule.map(rule_reference)), int(outcome.rank));
        let (verdict, listing) = (variant(outcome.verdict), variant(outcome.listing));
        let mut tokens = quote!(rt::Outcome::new(#rule, #verdict, #listing, #rank));
        if let Some(message) = outcome.message.as_ref().map(|it| self.template(it)) {
            tokens.extend(quote!(.saying(&#message)));
        }
        if let Some(recommendation) = outcome.recommendation.as_ref().map(|it| self.template(it)) {
            tokens.extend(quote!(.recommending(&#recommendation)));
        }
        if !outcome.edits.is_empty() || outcome.cancels_edits {
            let (edits, cancels) =
                (slice(outcome.edits.iter().map(|edit| self.edit(edit))), outcome.cancels_edits);
            tokens.extend(quote!(.editing(#edits, #cancels)));
        }
        tokens
    }

    fn template(&mut self, template: &Template) -> TokenStream {
        if let Some(text) = template.as_fixed() {
            return quote!(rt::Template::fixed(#text));
        }
        let (prefix, max_chars) = (&template.prefix, option(template.max_chars.map(int)));
        let parts = slice(template.parts.iter().map(|part| self.part(part)));
        quote!(rt::Template { prefix: #prefix, parts: #parts, max_chars: #max_chars })
    }

    fn part(&mut self, part: &Part) -> TokenStream {
        match part {
            Part::Text(text) => quote!(rt::Part::Text(#text)),
            Part::Value(Placeholder { path: segments, fallback, default, infer_type, secret, max_chars }) => {
                let (path, default, max_chars) =
                    (path(segments), option(default.as_ref()), option(max_chars.map(int)));
                let secret = option(secret.as_ref().map(|search| self.search(search)));
                quote! {
                    rt::Part::Value(&rt::Placeholder {
                        path: #path,
                        fallback: #fallback,
                        default: #default,
                        infer_type: #infer_type,
                        secret: #secret,
                        max_chars: #max_chars,
                    })
                }
            }
            Part::Found { search, paths, fallback } => {
                let (search, paths) = (self.search(search), slice(paths.iter().map(|it| path(it))));
                quote!(rt::Part::Found { search: #search, paths: #paths, fallback: #fallback })
            }
            Part::Error => quote!(rt::Part::Error),
        }
    }

    fn edit(&mut self, edit: &Edit) -> TokenStream {
        let action = match &edit.action {
            Action::Flatten => quote!(rt::Action::Flatten),
            Action::Set(template) => {
                let template = self.template(template);
                quote!(rt::Action::Set(&#template))
            }
            Action::Replace { reach, search, with } => {
                let search = option(search.as_ref().map(|search| self.search(search)));
                let (reach, with) = (path(reach), replacement(with));
                quote!(rt::Action::Replace { reach: #reach, search: #search, with: #with })
            }
        };
        let (target, pass, priority) = (variant(edit.target), int(edit.pass), int(edit.priority));
        quote!(rt::Edit { target: #target, pass: #pass, priority: #priority, action: #action })
    }

    fn search(&mut self, search: &Search) -> TokenStream {
        let finder = self.nfa(&search.pattern, Purpose::Search);
        let (empty_matches, checksum) = (variant(search.empty_matches), option(search.checksum.map(variant)));
        quote!(rt::Search { finder: &tables::#finder, empty_matches: #empty_matches, checksum: #checksum })
    }
}

fn replacement(replacement: &Replacement) -> TokenStream {
    let Replacement::Pieces(pieces) = replacement else { return quote!(rt::Replacement::Mask) };
    let pieces = slice(pieces.iter().map(|piece| match piece {
        Piece::Text(text) => quote!(rt::Piece::Text(#text)),
        Piece::Group(group) => {
            let group = int(*group);
            quote!(rt::Piece::Group(#group))
        }
    }));
    quote!(rt::Replacement::Pieces(#pieces))
}

fn path(segments: &[Segment]) -> TokenStream {
    slice(segments.iter().map(|segment| match segment {
        Segment::Key(name) => quote!(rt::Segment::Key(#name)),
        Segment::KeyOrIndex(name, index) => {
            let index = int(*index);
            quote!(rt::Segment::KeyOrIndex(#name, #index))
        }
        Segment::EveryItem => quote!(rt::Segment::EveryItem),
    }))
}
