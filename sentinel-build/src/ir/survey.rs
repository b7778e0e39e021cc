//! Everything of one kind that a layer holds, wherever it stands.

use super::{
    Action, Condition, Effect, Layer, Outcome, Part, Placeholder, Policy, RuleId, Search, Step, TextTest,
};

impl Policy {
    pub(crate) fn calls_functions(&self) -> bool {
        let mut calls = false;
        for step in self.layers.iter().flat_map(|layer| layer.phases.iter().flatten()) {
            step.walk(&mut |condition| calls |= matches!(condition, Condition::Call(_)));
        }
        calls
    }

    /// These rules as they decide when a model objects to nothing. With no model at all they fail closed.
    pub fn without_a_model(mut self) -> Self {
        fn prune(steps: &mut Vec<Step>, layer: &Layer) {
            steps.retain(|step| !layer.rule_of(step).is_some_and(|rule| layer.is_judged(rule)));
            for step in steps {
                if let Effect::Group(inner) = &mut step.effect {
                    prune(inner, layer);
                }
            }
        }
        for layer in self.layers.iter_mut().filter(|layer| !layer.questions.is_empty()) {
            let mut phases = std::mem::take(&mut layer.phases);
            for steps in &mut phases {
                prune(steps, layer);
            }
            layer.phases = phases;
        }
        self
    }
}

impl Layer {
    /// The rule whose condition a step tests.
    pub(crate) fn rule_of(&self, step: &Step) -> Option<RuleId> {
        let Effect::Decide { outcome, .. } = step.effect else { return None };
        self.outcomes[outcome.0].rule
    }

    /// Whether a rule is a prompt for a model.
    pub(crate) fn is_judged(&self, rule: RuleId) -> bool {
        self.questions.iter().any(|question| question.rule == rule)
    }

    /// The user's own rules that have conditions.
    pub(crate) fn tested_rules(&self) -> impl Iterator<Item = RuleId> {
        (0..self.rules.len())
            .map(RuleId)
            .filter(|&id| self.rules[id.0].origin.is_some() && !self.is_judged(id))
    }

    pub(crate) fn text_tests(&self) -> Vec<&TextTest> {
        let mut tests = Vec::new();
        for step in self.phases.iter().flatten() {
            step.walk(&mut |condition| {
                if let Condition::Text(_, _, test) = condition {
                    tests.push(test);
                }
            });
        }
        tests
    }

    pub(crate) fn searches(&self) -> Vec<&Search> {
        let in_messages = self.outcomes.iter().flat_map(Outcome::parts).filter_map(|part| match part {
            Part::Found { search, .. } | Part::Value(Placeholder { secret: Some(search), .. }) => {
                Some(search)
            }
            _ => None,
        });
        let edits = self.outcomes.iter().flat_map(|outcome| &outcome.edits);
        let in_edits = edits.filter_map(|edit| match &edit.action {
            Action::Replace { search, .. } => search.as_ref(),
            Action::Flatten | Action::Set(_) => None,
        });
        in_messages.chain(in_edits).collect()
    }
}

impl Condition {
    /// Whether it can end in an evaluation error.
    pub(crate) fn can_fail(&self) -> bool {
        let mut can_fail = false;
        self.walk(&mut |inner| can_fail |= matches!(inner, Self::Require(..) | Self::Call(_)));
        can_fail
    }
}

impl Step {
    /// Visits every condition of this step, and of the steps inside it.
    pub(crate) fn walk<'s>(&'s self, visit: &mut dyn FnMut(&'s Condition)) {
        self.when.walk(visit);
        if let Effect::Group(inner) = &self.effect {
            for step in inner {
                step.walk(visit);
            }
        }
    }
}

impl Outcome {
    /// The parts of all its templates.
    pub(super) fn parts(&self) -> impl Iterator<Item = &Part> {
        let written = self
            .edits
            .iter()
            .filter_map(|edit| if let Action::Set(text) = &edit.action { Some(text) } else { None });
        self.message.iter().chain(&self.recommendation).chain(written).flat_map(|template| &template.parts)
    }
}
