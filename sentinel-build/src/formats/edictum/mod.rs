//! Edictum rulesets: rules for before and after a call, sandboxes and session limits.
//!
//! Each file is read by itself, and the files are composed into one list of rules. `pre` and `post`
//! then lay out the steps of those two phases.

mod condition;
mod document;
mod legacy;
mod lint;
mod message;
mod post;
mod pre;
mod rule;
mod sandbox;
mod selector;
mod tools;

use rustc_hash::FxHashMap;
use sentinel_runtime::OwnedValue;

use self::document::Document;
use self::rule::{Mode, Rule};
use self::tools::SideEffects;
use crate::compile::Context;
use crate::ir::{Layer, Phase, RuleId};
use crate::source;
use crate::yaml::{File, Schema};

pub(super) fn lower(files: &[File], cx: &Context<'_>) -> Layer {
    let mut layer = Layer::new(source::version_of(files.iter().map(|file| &file.source)));
    let mut ruleset = Ruleset::default();
    for (index, file) in files.iter().enumerate() {
        if let Some(document) = cx.reader(Schema::Yaml11).only_document(file).and_then(document::read) {
            ruleset.merge(document, cx.first && index == 0);
        }
    }

    // A layer of nothing but candidates stops no call.
    if ruleset.mode.is_some() {
        for phase in [Phase::Pre, Phase::Post] {
            tools::refuse_malformed_calls(phase, &mut layer);
        }
    }
    let activate = |(rule, candidate): (_, bool)| Active::new(rule, candidate, ruleset.mode, &mut layer);
    let rules: Vec<_> = ruleset.rules.into_iter().filter(|(rule, _)| rule.enabled).map(activate).collect();
    lint::check(&rules, &ruleset.side_effects);
    pre::lower(&rules, &mut layer);
    post::lower(&rules, &ruleset.side_effects, &mut layer);
    layer.qualify_counters(ruleset.name.unwrap_or_default());
    layer.facts.side_effects = ruleset.side_effects.to_value();
    layer.facts.observability = ruleset.observability.unwrap_or_default();
    layer
}

/// The files so far, composed.
#[derive(Default)]
struct Ruleset<'a> {
    /// That of the first file.
    name: Option<&'a str>,
    observability: Option<OwnedValue>,
    mode: Option<Mode>,
    side_effects: SideEffects<'a>,
    /// Each rule, and whether it is a candidate: one from a file that is only observed.
    rules: Vec<(Rule<'a>, bool)>,
    /// The place in `rules` of each id that a later file can replace.
    places: FxHashMap<&'a str, usize>,
}

impl<'a> Ruleset<'a> {
    fn merge(&mut self, document: Document<'a>, first: bool) {
        self.name.get_or_insert(document.name);
        self.observability = document.observability.or(self.observability.take());
        self.side_effects.extend(document.side_effects);
        if document.observe_alongside && !first {
            return self.rules.extend(document.rules.into_iter().map(|rule| (rule, true)));
        }
        self.mode = Some(document.mode);
        for rule in document.rules {
            let place = *self.places.entry(rule.id).or_insert(self.rules.len());
            match self.rules.get_mut(place) {
                Some((replaced, _)) => *replaced = rule,
                None => self.rules.push((rule, false)),
            }
        }
    }
}

/// An enabled rule of the composed set.
struct Active<'a> {
    rule: Rule<'a>,
    id: RuleId,
    enforced: bool,
    candidate: bool,
}

impl<'a> Active<'a> {
    fn new(rule: Rule<'a>, candidate: bool, default: Option<Mode>, layer: &mut Layer) -> Self {
        let id = layer.add_rule(rule.labels(if candidate { ":candidate" } else { "" }));
        Self { enforced: !candidate && rule.mode.or(default) == Some(Mode::Enforce), rule, id, candidate }
    }
}
