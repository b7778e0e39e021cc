//! The interpreter: the model that generated code must agree with.
//!
//! It walks the IR rule by rule, allocates freely and shares no matching code with the emitter or the
//! scan kernels. What the engines do share comes after matching: the tally, counters and rewriting.

mod backtrack;
mod condition;
mod matcher;
mod sandbox;
mod tables;
mod watch;

use bumpalo::Bump;
use self_cell::{MutBorrow, self_cell};
use sentinel_runtime::__private as rt;
use sentinel_runtime::{Event, Rulepack};

pub(crate) use self::backtrack::Backtracker;
pub(crate) use self::condition::{Evaluator, Truth, convert, members_of, read_clock, relates, texts};
use self::matcher::Matchers;
pub(crate) use self::sandbox::escapes;
use crate::ir::{Effect, Layer, Policy, Step, Then};

/// A policy that decides without being compiled.
pub struct Interpreter(Loaded);

struct Owner {
    version: String,
    policy: Policy,
    matchers: Matchers,
    /// Holds the runtime's tables, which borrow from the fields above.
    arena: MutBorrow<Bump>,
}

type Layers<'p> = Vec<&'p rt::Layer<'p>>;

self_cell!(
    struct Loaded {
        owner: Owner,
        #[covariant]
        dependent: Layers,
    }
);

impl Interpreter {
    /// No regex is built until an event needs it.
    #[doc(hidden)]
    pub fn new(policy: Policy) -> Self {
        let arena = MutBorrow::new(Bump::new());
        let owner = Owner { version: policy.version(), policy, matchers: Matchers::default(), arena };
        Self(Loaded::new(owner, |owner| {
            let tables = tables::Tables { arena: owner.arena.borrow_mut(), matchers: &owner.matchers };
            owner.policy.layers.iter().map(|layer| tables.layer(layer)).collect()
        }))
    }

    pub(crate) fn policy(&self) -> &Policy {
        &self.0.borrow_owner().policy
    }
}

impl std::fmt::Debug for Interpreter {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Interpreter")
            .field("policy_version", &self.policy_version())
            .finish_non_exhaustive()
    }
}

impl Rulepack for Interpreter {
    type Storage = Vec<u64>;

    fn policy_version(&self) -> &str {
        &self.0.borrow_owner().version
    }

    fn layers(&self) -> &[&rt::Layer<'_>] {
        self.0.borrow_dependent()
    }
}

/// The program of one layer.
struct Walker<'p> {
    layer: &'p Layer,
    matchers: &'p Matchers,
}

impl rt::Program for Walker<'_> {
    fn run<'p>(&'p self, event: &Event<'_>, tally: &mut rt::Tally<'p, '_>) {
        self.run_steps(self.layer.steps(event.phase()), event, tally, &mut |_, _| {});
    }
}

impl Walker<'_> {
    /// `watch` is shown each step that is reached.
    fn run_steps<'s: 'p, 'p>(
        &self,
        steps: &'s [Step],
        event: &Event<'_>,
        tally: &mut rt::Tally<'p, '_>,
        watch: &mut impl FnMut(&'s Step, &Evaluator<'_, '_>),
    ) -> rt::Flow {
        for step in steps {
            let evaluator = Evaluator { event, tally, matchers: self.matchers };
            watch(step, &evaluator);
            let then = match (&step.effect, evaluator.holds(&step.when, &[])) {
                (&Effect::Decide { outcome, .. }, Ok(true)) => {
                    tally.hit(outcome.0);
                    self.layer.outcomes[outcome.0].then
                }
                (&Effect::Decide { on_error: Some(outcome), .. }, Err(reason)) => {
                    tally.fail(outcome.0, reason);
                    self.layer.outcomes[outcome.0].then
                }
                (Effect::Count(counter), Ok(true)) => {
                    tally.count(counter.0);
                    Then::Continue
                }
                (Effect::Group(inner), Ok(true)) if self.run_steps(inner, event, tally, watch).stops() => {
                    Then::Stop
                }
                _ => Then::Continue,
            };
            match then {
                Then::Continue => {}
                Then::LeaveGroup => break,
                Then::Stop => return rt::Flow::Stop,
            }
        }
        rt::Flow::Continue
    }
}
