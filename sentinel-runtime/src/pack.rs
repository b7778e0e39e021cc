//! A rulepack as both engines present it: layers that each decide alone.

use std::fmt::Debug;

use crate::eval::Tally;
use crate::outcome::Outcome;
use crate::state::{Counter, Ledger};
use crate::{Decision, Event, Phase, Rule, State, Value};

/// Rules that are ready to decide, whether compiled to native code or interpreted.
///
/// Only Sentinel's own crates implement this.
pub trait Rulepack: Sync {
    /// Where a decision notes the rules that matched, sized for this pack.
    type Storage: Storage;

    /// The lower-case hex SHA-256 that identifies these rules.
    fn policy_version(&self) -> &str;

    /// Decides an event, and counts it in `state`.
    #[inline]
    fn check_with(&self, event: &Event<'_>, state: &mut State) -> Decision<'_, Self::Storage> {
        state.check(self, event)
    }

    /// Whether any rule reads an event's time.
    fn reads_time(&self) -> bool {
        self.layers().iter().any(|layer| layer.reads_time)
    }

    /// The environment variables that the rules read from an event's `env`.
    fn env_names(&self) -> impl Iterator<Item = &str> {
        self.layers().iter().flat_map(|layer| layer.env).copied()
    }

    #[doc(hidden)]
    fn layers(&self) -> &[&Layer<'_>];
}

/// The rules of one format from one pack.
#[doc(hidden)]
pub struct Layer<'p> {
    pub program: &'p dyn Program,
    /// In the file order of their rules.
    pub outcomes: &'p [Outcome<'p>],
    pub counters: &'p [Counter],
    pub questions: &'p [Question<'p>],
    pub env: &'p [&'p str],
    pub reads_time: bool,
    pub facts: Facts<'p>,
}

/// What a host wants to know about a layer. No decision depends on it.
#[derive(Clone, Copy)]
#[doc(hidden)]
pub struct Facts<'p> {
    /// What each counter counts, in words that an edit to another rule leaves alone. Stores key by them.
    pub counter_names: &'p [&'p str],
    /// Whether a rule is meant for the simple commands of a shell line.
    pub reads_commands: bool,
    /// Whether a rule reads the user's prompt.
    pub reads_input: bool,
    /// Whether the host's settings may switch these rules off, or to observing.
    pub switchable: bool,
    /// The declared side effect of each tool, by its name.
    pub side_effects: Value<'p>,
    /// Where the rule file would have audit records and spans sent.
    pub observability: Value<'p>,
}

impl Layer<'_> {
    /// The words of storage for a bit to each outcome, followed by a bit to each counter.
    #[inline]
    pub const fn words(&self) -> usize {
        (self.outcomes.len() + self.counters.len()).div_ceil(64)
    }
}

/// The code that finds a layer's outcomes for an event.
#[doc(hidden)]
pub trait Program: Sync {
    fn run<'p>(&'p self, event: &Event<'_>, tally: &mut Tally<'p, '_>);
}

/// A rule that a model judges.
#[derive(Clone, Copy, Debug)]
#[doc(hidden)]
pub struct Question<'p> {
    pub rule: &'p Rule<'p>,
    pub phase: Phase,
    pub prompt: &'p str,
    /// The rule's own message, which is preferred to the model's.
    pub message: Option<&'p str>,
    /// Whether the model rewrites the output, rather than passing or refusing it.
    pub rewrites: bool,
    pub enforced: bool,
}

/// Where a [`Decision`] notes the rules that matched. Name it to take the decisions of any pack.
///
/// Only Sentinel's own crates implement this.
pub trait Storage: AsRef<[u64]> + AsMut<[u64]> + Clone + Debug + Send + Sync {
    #[doc(hidden)]
    fn zeroed(words: usize) -> Self;
}

impl<const WORDS: usize> Storage for [u64; WORDS] {
    #[inline]
    fn zeroed(_: usize) -> Self {
        [0; WORDS]
    }
}

impl Storage for Vec<u64> {
    fn zeroed(words: usize) -> Self {
        vec![0; words]
    }
}

/// A pack of generated layers, which need at most `WORDS` words of storage between them.
#[derive(Clone, Copy)]
#[doc(hidden)]
pub struct Compiled<const WORDS: usize> {
    pub version: &'static str,
    pub layers: &'static [&'static Layer<'static>],
}

impl<const WORDS: usize> Compiled<WORDS> {
    /// Decides an event for a pack that counts nothing.
    #[inline]
    pub fn __check(&self, event: &Event<'_>) -> Decision<'static, [u64; WORDS]> {
        Decision::__reach(self.version, self.layers, event, &Ledger::EMPTY)
    }
}

impl<const WORDS: usize> Rulepack for Compiled<WORDS> {
    type Storage = [u64; WORDS];

    #[inline]
    fn policy_version(&self) -> &str {
        self.version
    }

    #[inline]
    fn layers(&self) -> &[&Layer<'_>] {
        self.layers
    }
}

/// Implemented by nothing: as a bound, it turns a call that would skip rules into a compile error.
#[diagnostic::on_unimplemented(
    message = "this rulepack counts calls, so `check` cannot decide alone",
    label = "needs the counters",
    note = "keep a `State::default()` from this module, and call `check_with(&event, &mut state)`"
)]
#[doc(hidden)]
pub trait CountsCalls {
    fn decision<D>(&self) -> D;
}

/// Like [`CountsCalls`], for rules that only a model can judge.
#[diagnostic::on_unimplemented(
    message = "this rulepack has rules that a model judges, and this function cannot ask one",
    label = "needs a judge",
    note = "give this module's `PACK` to `sentinel-host`, or move the AI rules to a pack of their own"
)]
#[doc(hidden)]
pub trait CallsAModel {
    fn decision<D>(&self) -> D;
}
