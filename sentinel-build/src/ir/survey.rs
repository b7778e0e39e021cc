//! Everything of one kind that a layer holds, wherever it stands.

use super::{Action, Condition, Effect, Layer, Outcome, Part, Placeholder, Search, Step, TextTest};

impl Layer {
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

    /// The size of the largest pattern or string that an automaton is to be built for.
    pub(crate) fn largest_text(&self) -> usize {
        let (tests, searches) = (self.text_tests(), self.searches());
        let patterns =
            tests.iter().filter_map(|test| test.pattern()).chain(searches.iter().map(|it| &it.pattern));
        let literals = tests.iter().flat_map(|test| test.literals()).map(|text| text.chars().count());
        patterns.map(|pattern| pattern.size()).chain(literals).max().unwrap_or(0)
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
