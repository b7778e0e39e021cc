//! The one checked form that every format lowers to. No later stage asks which format a rule came from.
//!
//! A [`Layer`] runs the [`Step`]s of an event's phase in order. A step whose [`Condition`] holds notes
//! an [`Outcome`], and of the outcomes noted, the first of the highest rank decides. With
//! [`Then::Stop`] that is "first match wins"; with ranks it is "strictest wins".

mod condition;
mod finish;
mod note;
mod origin;
mod outcome;
mod survey;

use std::collections::BTreeSet;

pub(crate) use condition::{
    Clock, Condition, Conversion, Function, Literal, Order, Reading, Roots, Term, TextTest,
};
pub(crate) use note::{Note, Period};
pub(crate) use origin::{CitationSink, Citations, Origin};
pub(crate) use outcome::{
    Action, Edit, Outcome, Part, Piece, Placeholder, Replacement, Search, Segment, Template, Then,
};
pub(crate) use sentinel_runtime::__private::{
    Approval, Checksum, Counter, EmptyMatches, Kinds, Listing, Phase, Relation, Scope, Target, Verdict,
    Verdicts, Window,
};
use sentinel_runtime::{OwnedValue, Timestamp};

use crate::diagnostic::quote;
use crate::source::digest;

/// Checked rules, ready for the emitter or the interpreter.
#[derive(Clone, Debug, Default)]
pub struct Policy {
    /// Each decides alone, and the strictest verdict wins.
    pub(crate) layers: Vec<Layer>,
    pub(crate) citations: Citations,
}

impl Policy {
    /// The `policy_version` of these rules.
    pub fn version(&self) -> String {
        let versions: Vec<_> = self.layers.iter().map(|layer| layer.version.as_str()).collect();
        if let [only] = versions[..] {
            only.to_owned()
        } else {
            digest(format!("layers:{}", versions.join(":")))
        }
    }

    /// How many enabled rules there are.
    pub fn rule_count(&self) -> usize {
        self.rules().filter(|rule| !rule.implicit).count()
    }

    pub(crate) fn rules(&self) -> impl Iterator<Item = &Rule> {
        self.layers.iter().flat_map(|layer| &layer.rules)
    }

    /// What else is worth knowing about these rules at some time, such as which version of a policy is active.
    pub fn notes(&self, at: impl Into<Timestamp>) -> impl Iterator<Item = &str> {
        let (notes, at) = (self.layers.iter().flat_map(|layer| &layer.notes), at.into());
        notes.filter(move |note| note.period.contains(at)).map(|note| note.text.as_str())
    }
}

/// The rules of one format from one pack.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Layer {
    pub(crate) version: String,
    /// In file order, which is the order of a decision's `fired`.
    pub(crate) rules: Vec<Rule>,
    pub(crate) outcomes: Vec<Outcome>,
    pub(crate) counters: Vec<Counter>,
    pub(crate) questions: Vec<Question>,
    pub(crate) notes: Vec<Note>,
    /// What a host must supply: these environment variables, and perhaps the time. [`Self::finish`] works both out.
    pub(crate) env: BTreeSet<String>,
    pub(crate) reads_time: bool,
    pub(crate) facts: Facts,
    phases: [Vec<Step>; Phase::ALL.len()],
}

/// See [`sentinel_runtime::__private::Facts`].
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Facts {
    /// Users' stores hold these, so a front end must never change how it spells them.
    pub(crate) counter_names: Vec<String>,
    pub(crate) reads_commands: bool,
    pub(crate) reads_input: bool,
    pub(crate) switchable: bool,
    pub(crate) side_effects: OwnedValue,
    pub(crate) observability: OwnedValue,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct RuleId(pub(crate) usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct OutcomeId(pub(crate) usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct CounterId(pub(crate) usize);

/// What a decision says about a rule.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Rule {
    pub(crate) id: String,
    pub(crate) severity: Option<String>,
    pub(crate) tags: Vec<String>,
    pub(crate) metadata: OwnedValue,
    pub(crate) approval: Option<Approval>,
    /// Which of its format's types of rule this is, unless it is a plain condition.
    pub(crate) kind: Option<&'static str>,
    /// Whether this is a name that the format gives to a check of its own, and no rule of the pack.
    pub(crate) implicit: bool,
    /// `None` for a rule that is in none of the user's files.
    pub(crate) origin: Option<Origin>,
}

impl Rule {
    pub(crate) fn new(id: impl Into<String>) -> Self {
        Self {
            id: id.into(),
            severity: None,
            tags: vec![],
            metadata: OwnedValue::Null,
            approval: None,
            kind: None,
            implicit: false,
            origin: None,
        }
    }

    /// The id, and where the rule is written.
    pub(crate) fn describe(&self) -> String {
        match &self.origin {
            Some(Origin { head, .. }) => format!("{} ({})", quote(&self.id), head.file_and_line()),
            None => quote(&self.id),
        }
    }
}

/// A rule that a model judges. It is data for the host.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Question {
    pub(crate) rule: RuleId,
    pub(crate) phase: Phase,
    pub(crate) prompt: String,
    pub(crate) message: Option<String>,
    pub(crate) rewrites: bool,
    pub(crate) enforced: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Step {
    pub(crate) when: Condition,
    pub(crate) effect: Effect,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Effect {
    /// Notes `outcome` if the condition is true. If it is an error, notes `on_error`, which also sets
    /// `policy_error`; without one, an error is no match.
    Decide { outcome: OutcomeId, on_error: Option<OutcomeId> },
    /// Marks a counter if the condition is true. The event is counted only once it is decided.
    Count(CounterId),
    /// Runs these steps if the condition is true. [`Then::LeaveGroup`] skips the rest of them.
    Group(Vec<Step>),
}

impl Step {
    /// A rule that fires on an error as on a match.
    pub(crate) fn decide(when: Condition, outcome: OutcomeId) -> Self {
        Self { when, effect: Effect::Decide { outcome, on_error: Some(outcome) } }
    }

    pub(crate) fn count(when: Condition, counter: CounterId) -> Self {
        Self { when, effect: Effect::Count(counter) }
    }
}

impl Layer {
    pub(crate) fn new(version: String) -> Self {
        Self { version, ..Self::default() }
    }

    pub(crate) fn add_rule(&mut self, rule: Rule) -> RuleId {
        self.rules.push(rule);
        RuleId(self.rules.len() - 1)
    }

    pub(crate) fn add_outcome(&mut self, outcome: Outcome) -> OutcomeId {
        self.outcomes.push(outcome);
        OutcomeId(self.outcomes.len() - 1)
    }

    pub(crate) fn add_counter(&mut self, name: String, counter: Counter) -> CounterId {
        self.facts.counter_names.push(name);
        self.counters.push(counter);
        CounterId(self.counters.len() - 1)
    }

    /// Keeps this layer's counts apart from those of other packs that share a store.
    pub(crate) fn qualify_counters(&mut self, pack: &str) {
        for name in &mut self.facts.counter_names {
            *name = format!("{pack}/{name}");
        }
    }

    pub(crate) fn add_step(&mut self, phase: Phase, step: Step) {
        self.phases[phase as usize].push(step);
    }

    pub(crate) fn steps(&self, phase: Phase) -> &[Step] {
        &self.phases[phase as usize]
    }

    /// A step that blocks, with no rule and `policy_error`, unless `needed` is true.
    pub(crate) fn refuse_unless(&mut self, needed: Condition, reason: impl Into<String>) -> Step {
        let refusal = Outcome { rank: u32::MAX, then: Then::Stop, ..Outcome::new(None, Verdict::Block) };
        Step::decide(!needed.or_error(reason), self.add_outcome(refusal))
    }
}
