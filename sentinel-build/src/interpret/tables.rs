//! The runtime's tables for a layer, built in an arena where generated code has statics.

use std::ops::{ControlFlow, Range};
use std::sync::Arc;

use bumpalo::Bump;
use sentinel_runtime::__private as rt;
use sentinel_runtime::AsValue;

use super::Walker;
use super::matcher::Matchers;
use crate::ir::{
    Action, Edit, Layer, Outcome, Part, Piece, Question, Replacement, Rule, Search, Segment, Template,
};
use crate::pattern::Pattern;

pub(super) struct Tables<'p> {
    pub(super) arena: &'p Bump,
    pub(super) matchers: &'p Matchers,
}

impl<'p> Tables<'p> {
    pub(super) fn layer(&self, layer: &'p Layer) -> &'p rt::Layer<'p> {
        let rules = self.slice(&layer.rules, |rule| self.rule(rule));
        let question = |it: &'p Question| rt::Question {
            rule: &rules[it.rule.0],
            phase: it.phase,
            prompt: &it.prompt,
            message: it.message.as_deref(),
            rewrites: it.rewrites,
            enforced: it.enforced,
        };
        self.arena.alloc(rt::Layer {
            program: self.arena.alloc(Walker { layer, matchers: self.matchers }),
            outcomes: self.slice(&layer.outcomes, |outcome| self.outcome(outcome, rules)),
            counters: &layer.counters,
            reads_time: layer.reads_time,
            questions: self.slice(&layer.questions, question),
            env: self.arena.alloc_slice_fill_iter(layer.env.iter().map(String::as_str)),
            facts: rt::Facts {
                counter_names: self.slice(&layer.facts.counter_names, String::as_str),
                reads_commands: layer.facts.reads_commands,
                reads_input: layer.facts.reads_input,
                switchable: layer.facts.switchable,
                side_effects: layer.facts.side_effects.as_value(),
                observability: layer.facts.observability.as_value(),
            },
        })
    }

    fn slice<T, U>(&self, items: &'p [T], convert: impl FnMut(&'p T) -> U) -> &'p [U] {
        self.arena.alloc_slice_fill_iter(items.iter().map(convert))
    }

    fn rule(&self, rule: &'p Rule) -> rt::Rule<'p> {
        let tags = self.slice(&rule.tags, String::as_str);
        rt::Rule::__new(&rule.id, rule.severity.as_deref(), tags, rule.metadata.as_value(), rule.approval)
            .__of_kind(rule.kind)
    }

    fn outcome(&self, outcome: &'p Outcome, rules: &'p [rt::Rule<'p>]) -> rt::Outcome<'p> {
        rt::Outcome {
            rule: outcome.rule.map(|rule| &rules[rule.0]),
            verdict: outcome.verdict,
            listing: outcome.listing,
            rank: outcome.rank,
            message: outcome.message.as_ref().map(|template| self.template(template)),
            recommendation: outcome.recommendation.as_ref().map(|template| self.template(template)),
            edits: self.slice(&outcome.edits, |edit| self.edit(edit)),
            cancels_edits: outcome.cancels_edits,
        }
    }

    fn template(&self, template: &'p Template) -> &'p rt::Template<'p> {
        let parts = self.slice(&template.parts, |part| self.part(part));
        self.arena.alloc(rt::Template { prefix: &template.prefix, parts, max_chars: template.max_chars })
    }

    fn part(&self, part: &'p Part) -> rt::Part<'p> {
        match part {
            Part::Text(text) => rt::Part::Text(text),
            Part::Value(it) => rt::Part::Value(self.arena.alloc(rt::Placeholder {
                path: self.path(&it.path),
                fallback: &it.fallback,
                default: it.default.as_deref(),
                infer_type: it.infer_type,
                secret: it.secret.as_ref().map(|search| self.search(search)),
                max_chars: it.max_chars,
            })),
            Part::Found { search, paths, fallback } => rt::Part::Found {
                search: self.search(search),
                paths: self.slice(paths, |it| self.path(it)),
                fallback,
            },
            Part::Error => rt::Part::Error,
        }
    }

    fn edit(&self, edit: &'p Edit) -> rt::Edit<'p> {
        let action = match &edit.action {
            Action::Flatten => rt::Action::Flatten,
            Action::Set(template) => rt::Action::Set(self.template(template)),
            Action::Replace { reach, search, with } => rt::Action::Replace {
                reach: self.path(reach),
                search: search.as_ref().map(|search| self.search(search)),
                with: self.replacement(with),
            },
        };
        rt::Edit { target: edit.target, pass: edit.pass, priority: edit.priority, action }
    }

    fn replacement(&self, replacement: &'p Replacement) -> rt::Replacement<'p> {
        let Replacement::Pieces(pieces) = replacement else { return rt::Replacement::Mask };
        rt::Replacement::Pieces(self.slice(pieces, |piece| match piece {
            Piece::Text(text) => rt::Piece::Text(text),
            Piece::Group(group) => rt::Piece::Group(*group),
        }))
    }

    fn path(&self, path: &'p [Segment]) -> &'p [rt::Segment<'p>] {
        self.slice(path, |segment| match segment {
            Segment::Key(name) => rt::Segment::Key(name),
            Segment::KeyOrIndex(name, index) => rt::Segment::KeyOrIndex(name, *index),
            Segment::EveryItem => rt::Segment::EveryItem,
        })
    }

    fn search(&self, search: &'p Search) -> rt::Search<'p> {
        let finder = self.arena.alloc(Finder { pattern: &search.pattern, matchers: self.matchers });
        rt::Search { finder, empty_matches: search.empty_matches, checksum: search.checksum }
    }
}

struct Finder<'p> {
    pattern: &'p Arc<Pattern>,
    matchers: &'p Matchers,
}

impl rt::Finder for Finder<'_> {
    fn find_each(
        &self,
        text: &str,
        retry_empty: bool,
        visit: &mut dyn FnMut(Range<usize>) -> ControlFlow<()>,
    ) -> Result<(), rt::Exhausted> {
        self.matchers.get(self.pattern).find_each(text, retry_empty, visit);
        Ok(())
    }

    fn group(&self, text: &str, found: Range<usize>, group: usize) -> Option<Range<usize>> {
        self.matchers.get(self.pattern).group(text, found.start, group)
    }
}
