//! Puts the questions of AI rules to a model.

mod hearing;
mod prompt;
#[cfg(feature = "providers")]
mod provider;
mod reply;
#[cfg(feature = "providers")]
mod retry;
mod slots;

use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

pub(crate) use hearing::{Hearing, Judgement};
#[cfg(feature = "providers")]
pub use provider::Provider;
use slots::Slots;

/// How many questions are with the model at once: of those that hold up a call, and again of the others.
const MAX_CONCURRENT: usize = 16;
/// How many of either kind may be asked or waiting to be.
const MAX_OUTSTANDING: usize = 512;

/// A language model that can be held to a JSON Schema.
pub trait Model: Send + Sync {
    /// The text of its answer to one user message. The judge checks that against `schema` itself, and
    /// stops waiting at `deadline`. An error is logged, so it must hold no key.
    fn ask(&self, prompt: &str, schema: &serde_json::Value, deadline: Instant) -> io::Result<String>;
}

impl<F: Fn(&str, &serde_json::Value, Instant) -> io::Result<String> + Send + Sync> Model for F {
    fn ask(&self, prompt: &str, schema: &serde_json::Value, deadline: Instant) -> io::Result<String> {
        self(prompt, schema, deadline)
    }
}

/// A model, and the terms on which a guard waits for it.
pub struct Judge {
    model: Arc<dyn Model>,
    max_blocking: Duration,
    max_per_rule: Duration,
    fails_open: bool,
    enforced: Lane,
    observed: Lane,
    /// The threads that have judgements still to log.
    follow_ups: Arc<Slots>,
}

/// Observed rules have a lane of their own, so that they never delay a call.
struct Lane {
    asking: Arc<Slots>,
    outstanding: Arc<Slots>,
}

impl Judge {
    /// The most that either time limit can be.
    pub const MAX_WAIT: Duration = Duration::from_mins(2);

    /// A judge that fails closed, and waits 45 seconds for a rule and 90 for a call.
    pub fn new(model: impl Model + 'static) -> Self {
        let lane = || Lane { asking: Slots::new(MAX_CONCURRENT), outstanding: Slots::new(MAX_OUTSTANDING) };
        Self {
            model: Arc::new(model),
            max_blocking: Duration::from_secs(90),
            max_per_rule: Duration::from_secs(45),
            fails_open: false,
            enforced: lane(),
            observed: lane(),
            follow_ups: Slots::new(usize::MAX),
        }
    }

    /// How long one call waits for the model, over all its checks.
    #[must_use]
    pub fn max_blocking(self, limit: Duration) -> Self {
        Self { max_blocking: limit.min(Self::MAX_WAIT), ..self }
    }

    /// How long the model has for one rule, retries included.
    #[must_use]
    pub fn max_per_rule(self, limit: Duration) -> Self {
        Self { max_per_rule: limit.min(Self::MAX_WAIT), ..self }
    }

    /// Lets a call go ahead when the model fails. Each such failure is logged.
    #[must_use]
    pub fn fail_open(self, fail_open: bool) -> Self {
        Self { fails_open: fail_open, ..self }
    }

    pub(crate) fn finish(&self) {
        self.follow_ups.wait_until_free();
    }
}
