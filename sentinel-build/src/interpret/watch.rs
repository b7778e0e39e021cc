//! A decision that is watched step by step, for explanations.

use std::sync::{Mutex, PoisonError};

use sentinel_runtime::__private as rt;
use sentinel_runtime::{Event, OwnedValue, Rulepack, State};

use super::{Evaluator, Interpreter, Walker};
use crate::ir::Step;

impl Interpreter {
    /// Decides an event, and shows `watch` each step that is reached, with the place of its layer.
    /// The result is the decision's JSON.
    pub(crate) fn watch<'p>(
        &'p self,
        event: &Event<'_>,
        state: &mut State,
        watch: impl FnMut(usize, &'p Step, &Evaluator<'_, '_>) + Send,
    ) -> OwnedValue {
        let (owner, watch) = (self.0.borrow_owner(), Mutex::new(watch));
        let program = |(place, layer)| Watched {
            walker: Walker { layer, matchers: &owner.matchers },
            place,
            watch: &watch,
        };
        let programs: Vec<_> = owner.policy.layers.iter().enumerate().map(program).collect();
        let layers: Vec<_> = self
            .layers()
            .iter()
            .zip(&programs)
            .map(|(layer, program)| rt::Layer { program, ..**layer })
            .collect();
        let pack = Pack { version: &owner.version, layers: layers.iter().collect() };
        rt::decision_json(&pack.check_with(event, state), event)
    }
}

struct Watched<'p, 'w, W> {
    walker: Walker<'p>,
    place: usize,
    watch: &'w Mutex<W>,
}

impl<'p, W: FnMut(usize, &'p Step, &Evaluator<'_, '_>) + Send> rt::Program for Watched<'p, '_, W> {
    fn run<'a>(&'a self, event: &Event<'_>, tally: &mut rt::Tally<'a, '_>) {
        let mut watch = self.watch.lock().unwrap_or_else(PoisonError::into_inner);
        let steps = self.walker.layer.steps(event.phase());
        self.walker.run_steps(steps, event, tally, &mut |step, evaluator| watch(self.place, step, evaluator));
    }
}

struct Pack<'a> {
    version: &'a str,
    layers: Vec<&'a rt::Layer<'a>>,
}

impl Rulepack for Pack<'_> {
    type Storage = Vec<u64>;

    fn policy_version(&self) -> &str {
        self.version
    }

    fn layers(&self) -> &[&rt::Layer<'_>] {
        &self.layers
    }
}
