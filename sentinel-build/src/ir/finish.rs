//! What is done to a layer of any format once its front end is through.

use std::collections::BTreeSet;

use super::{
    Clock, Condition, Effect, Kinds, Layer, Outcome, OutcomeId, Part, Phase, Placeholder, Step, Term,
};

impl Layer {
    /// Adds what every format needs. The compiler calls this on each layer that a front end returns.
    pub(crate) fn finish(mut self) -> Self {
        for phase in Phase::ALL {
            self.demand_inputs(phase);
        }
        for part in self.outcomes.iter().flat_map(Outcome::parts) {
            if let Part::Value(Placeholder { path, .. }) = part
                && let [root, variable, ..] = &path[..]
                && root.name() == Some("env")
            {
                self.env.extend(variable.name().map(str::to_owned));
            }
        }
        self.note_audience();
        self.sort_outcomes();
        self
    }

    /// A host makes events of prompts and of shell commands only for the layers that are meant for them.
    fn note_audience(&mut self) {
        let (input, facts) = (Term::key("input"), &mut self.facts);
        each_step(&mut self.phases[Phase::Pre as usize], &mut |step| {
            facts.reads_commands |= tests_for_command(&step.when, true);
            step.when.walk(&mut |condition| {
                facts.reads_input |=
                    condition.terms().into_iter().flat_map(Term::subterms).any(|it| *it == input);
            });
        });
    }

    /// A rule that reads the time or the environment would silently miss without it, so the phase
    /// that has one refuses such an event.
    fn demand_inputs(&mut self, phase: Phase) {
        let env = Term::key("env");
        let (mut reads_time, mut variables) = (false, BTreeSet::new());
        each_step(&mut self.phases[phase as usize], &mut |step| {
            if let Effect::Count(counter) = step.effect {
                reads_time |= self.counters[counter.0].window.is_some();
            }
            step.when.walk(&mut |condition| {
                reads_time |= matches!(condition, Condition::Recent { .. } | Condition::Since(_));
                for term in condition.terms().into_iter().flat_map(Term::subterms) {
                    match term {
                        Term::Clock(..) => reads_time = true,
                        Term::Field(of, name) | Term::FieldOrItem(of, name, _) if **of == env => {
                            variables.insert(name.clone());
                        }
                        _ => {}
                    }
                }
            });
        });
        let mut demands = Vec::new();
        if reads_time {
            let has_time = Term::Clock(Clock::Weekday, "UTC".to_owned()).is(Kinds::NUMBER);
            demands.push(self.refuse_unless(has_time, "the rules read the time, and the event has no `at`"));
        }
        if !variables.is_empty() {
            let reason = "the rules read environment variables, and the event has no `env`";
            demands.push(self.refuse_unless(env.is(Kinds::OBJECT), reason));
        }
        self.reads_time |= reads_time;
        self.env.append(&mut variables);
        self.phases[phase as usize].splice(0..0, demands);
    }

    /// Puts outcomes in the order of their rules, so that a decision's bits list rules in file order.
    fn sort_outcomes(&mut self) {
        let mut numbered: Vec<_> = std::mem::take(&mut self.outcomes).into_iter().enumerate().collect();
        numbered.sort_by_key(|(_, outcome)| outcome.rule.map_or(usize::MAX, |rule| rule.0));
        let mut new_ids = vec![OutcomeId(0); numbered.len()];
        for (old, outcome) in numbered {
            new_ids[old] = self.add_outcome(outcome);
        }
        for steps in &mut self.phases {
            each_step(steps, &mut |step| {
                if let Effect::Decide { outcome, on_error } = &mut step.effect {
                    (*outcome, *on_error) = (new_ids[outcome.0], on_error.map(|old| new_ids[old.0]));
                }
            });
        }
    }
}

fn each_step(steps: &mut [Step], visit: &mut dyn FnMut(&mut Step)) {
    for step in steps {
        visit(step);
        if let Effect::Group(inner) = &mut step.effect {
            each_step(inner, visit);
        }
    }
}

/// Whether `type` being `cli` helps the condition to come out as `wanted`.
fn tests_for_command(condition: &Condition, wanted: bool) -> bool {
    match condition {
        Condition::Text(Term::Key(key), _, test) if key == "type" => {
            wanted && test.literals().iter().any(|text| text == "cli")
        }
        Condition::Not(inner) => tests_for_command(inner, !wanted),
        Condition::Require(inner, _) => tests_for_command(inner, wanted),
        Condition::All(_, operands) | Condition::Any(_, operands) => {
            operands.iter().any(|operand| tests_for_command(operand, wanted))
        }
        Condition::If(operands) => operands.iter().any(|operand| tests_for_command(operand, wanted)),
        _ => false,
    }
}
