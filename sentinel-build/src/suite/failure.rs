//! Says how a test failed: what was expected, what was decided, and why.

use sentinel_runtime::{AsValue, Event, Rulepack, State, Value};

use super::{Step, Test};
use crate::diagnostic::{Code, Diagnostic, closest, quote};
use crate::explain::{Explanation, RuleTrace};
use crate::interpret::Interpreter;

pub(super) struct Failure<'a> {
    pub(super) test: &'a Test,
    /// The step, and which of its repeats.
    pub(super) index: usize,
    pub(super) round: u64,
    /// The key of `expect` that is not met.
    pub(super) key: &'a str,
    pub(super) decided: Value<'a>,
}

impl Failure<'_> {
    pub(super) fn diagnose(&self, interpreter: &Interpreter) -> Diagnostic {
        let message =
            format!("the test {} fails{}: {}", quote(&self.test.name), self.when(), self.mismatch());
        let mut diagnostic = Diagnostic::new(Code::TestFailed, &self.test.head, message);
        if let Some((_, place)) = self.step().places.iter().find(|(key, _)| key == self.key) {
            diagnostic = diagnostic.related(place, "expected here");
        }
        let explanation = self.explain(interpreter);
        let trace = |id| explanation.iter().flat_map(|it| &it.rules).find(|trace| trace.rule.id == id);
        let (decider, wanted) = (self.text("rule"), self.step().expect.as_value().get("rule"));
        if let Some(origin) = decider.and_then(trace).and_then(|it| it.rule.origin.as_ref()) {
            diagnostic = diagnostic.related(&origin.head, "this rule decided");
        }
        let wanted = wanted.and_then(Value::as_str).filter(|&id| Some(id) != decider);
        if let Some((place, why)) = wanted.and_then(trace).and_then(RuleTrace::why_it_did_not_decide) {
            diagnostic = diagnostic.related(place, why);
        }
        let ids = || interpreter.policy().rules().map(|rule| rule.id.as_str());
        diagnostic.help(match wanted.filter(|&id| ids().all(|known| known != id)) {
            Some(id) => match closest(id, ids()) {
                Some(near) => format!("the pack has no rule {}; did you mean {}?", quote(id), quote(near)),
                None => format!("the pack has no rule {}; {}", quote(id), self.summary()),
            },
            None => self.summary(),
        })
    }

    fn step(&self) -> &Step {
        &self.test.steps[self.index]
    }

    fn text(&self, key: &str) -> Option<&str> {
        self.decided.get(key)?.as_str()
    }

    fn when(&self) -> String {
        let step = (self.test.steps.len() > 1).then(|| format!(" at step {}", self.index + 1));
        let round = (self.step().repeat > 1).then(|| format!(" on repeat {}", self.round + 1));
        step.into_iter().chain(round).collect()
    }

    fn mismatch(&self) -> String {
        let show = |value: Option<Value<'_>>| match value {
            Some(Value::String(text)) => quote(text),
            Some(value) => quote(&value.to_string()),
            None => "absent".to_owned(),
        };
        let wanted = show(self.step().expect.as_value().get(self.key));
        match self.key.split_once('_').map(|(name, test)| (name, test, self.decided.get(name))) {
            Some((name, "contains", found)) => format!("`{name}` is {}, without {wanted}", show(found)),
            Some((name, "lacks" | "lack", None)) => format!("`{name}` is not rewritten"),
            Some((name, "lacks" | "lack", _)) => format!("the rewritten `{name}` still holds {wanted}"),
            _ => format!("`{}` is {}, not {wanted}", self.key, show(self.decided.get(self.key))),
        }
    }

    fn summary(&self) -> String {
        let verdict = self.text("verdict").unwrap_or_default();
        let cause = match (self.text("error"), self.text("rule")) {
            (Some(error), _) => format!("after an evaluation error: {error}"),
            (None, Some(id)) => format!("by the rule {}", quote(id)),
            (None, None) => "as no rule decided".to_owned(),
        };
        format!("the decision is `{verdict}`, {cause}")
    }

    /// Plays the test again, up to the event that failed.
    fn explain<'i>(&self, interpreter: &'i Interpreter) -> Option<Explanation<'i>> {
        let mut state = State::default();
        let earlier = self.test.steps[..self.index].iter().map(|step| (step, step.repeat));
        for (step, times) in earlier.chain([(self.step(), self.round)]) {
            let event = Event::from_value(step.event.as_value()).ok()?;
            (0..times).for_each(|_| drop(interpreter.check_with(&event, &mut state)));
        }
        let event = Event::from_value(self.step().event.as_value()).ok()?;
        Some(Explanation::new(interpreter, &event, &mut state))
    }
}
