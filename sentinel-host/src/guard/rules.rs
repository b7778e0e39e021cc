//! A guard's rulepack, with its type erased so that nothing around it is generic.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;
use std::time::SystemTime;

use sentinel_runtime::__private::{Count, Counter, Layer, Ledger, Question, Storage};
use sentinel_runtime::{Event, Phase, Rulepack, Value};
use smallvec::SmallVec;

use super::{Mode, Modes};
use crate::store::keys;

pub(super) type Decision<'p> = sentinel_runtime::Decision<'p, Bits>;

/// A decision's storage for any pack. Up to a thousand rules, it needs no allocation.
#[derive(Clone, Debug)]
pub(super) struct Bits(SmallVec<[u64; 16]>);

impl Storage for Bits {
    fn zeroed(words: usize) -> Self {
        Self(SmallVec::from_elem(0, words))
    }
}

impl AsRef<[u64]> for Bits {
    fn as_ref(&self) -> &[u64] {
        &self.0
    }
}

impl AsMut<[u64]> for Bits {
    fn as_mut(&mut self) -> &mut [u64] {
        &mut self.0
    }
}

trait Layered: Send + Sync {
    fn all_layers(&self) -> &[&Layer<'_>];
}

impl<P: Rulepack + Send> Layered for P {
    fn all_layers(&self) -> &[&Layer<'_>] {
        self.layers()
    }
}

pub(crate) struct Rules {
    pack: Box<dyn Layered>,
    pub(crate) version: Arc<str>,
    /// For each layer, its counters and what their keys start with.
    counters: Vec<Vec<(String, Counter)>>,
    /// This process's values of the variables that the rules name. `None` if they name none.
    env: Option<BTreeMap<String, String>>,
    reads_time: bool,
}

/// Which layers an event is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Audience {
    All,
    /// Those that read the user's prompt.
    Prompts,
    /// Those meant for the simple commands of a shell line.
    Commands,
    /// Those that can make a structured result text, or those that cannot.
    Flattening(bool),
}

/// The layers that decide one event, and their counters in turn.
pub(super) struct Lineup<'r> {
    all: &'r [&'r Layer<'r>],
    /// Unless all do.
    chosen: Option<Vec<&'r Layer<'r>>>,
    pub(super) counters: Vec<&'r (String, Counter)>,
}

impl Lineup<'_> {
    #[inline]
    pub(super) fn layers(&self) -> &[&Layer<'_>] {
        self.chosen.as_deref().unwrap_or(self.all)
    }

    /// The guard answers for AI rules itself, whether or not it has a judge.
    #[inline]
    pub(super) fn decide(&self, event: &Event<'_>, counts: &[Count]) -> Decision<'_> {
        Decision::__reach("", self.layers(), event, &Ledger::new(counts, true))
    }
}

impl Rules {
    pub(super) fn new(pack: impl Rulepack + Send + 'static) -> Self {
        let variable =
            |name: &str| Some((name.to_owned(), std::env::var_os(name)?.to_string_lossy().into_owned()));
        let env = pack.env_names().next().map(|_| pack.env_names().filter_map(variable).collect());
        let (version, reads_time) = (pack.policy_version().into(), pack.reads_time());
        Self { version, counters: name_counters(pack.layers()), env, reads_time, pack: Box::new(pack) }
    }

    pub(crate) fn layers(&self) -> &[&Layer<'_>] {
        self.pack.all_layers()
    }

    pub(crate) fn counters(&self) -> impl Iterator<Item = &(String, Counter)> {
        self.counters.iter().flatten()
    }

    #[cfg(feature = "commands")]
    pub(crate) fn can_give(&self, verdict: sentinel_runtime::Verdict) -> bool {
        self.layers().iter().flat_map(|layer| layer.outcomes).any(|it| it.verdict == verdict && it.rank > 0)
    }

    /// Supplies what the rules need and the event lacks.
    #[inline]
    pub(super) fn complete<'a>(&'a self, event: &mut Event<'a>) {
        if self.reads_time && event.time().is_none() {
            *event = event.with_time(SystemTime::now());
        }
        if let Some(env) = &self.env
            && matches!(event.get("env"), None | Some(Value::Null))
        {
            *event = event.with_env(env);
        }
    }

    /// The layers of an audience that are in `mode` for this phase.
    #[inline]
    pub(super) fn lineup(&self, audience: Audience, modes: Modes, mode: Mode) -> Lineup<'_> {
        let is_in = |layer: &&Layer<'_>| {
            mode == if layer.facts.switchable { modes.cel } else { Mode::Enforce } && audience.includes(layer)
        };
        let all = self.layers();
        let chosen = (!all.iter().all(is_in)).then(|| all.iter().copied().filter(is_in).collect());
        let mut counters = Vec::new();
        all.iter()
            .zip(&self.counters)
            .filter(|(layer, _)| is_in(layer))
            .for_each(|(_, own)| counters.extend(own));
        Lineup { all, chosen, counters }
    }

    /// The AI rules for an event. Those on requests are about calls, so they need a tool.
    #[inline]
    pub(super) fn questions(&self, event: &Event<'_>, mode: Mode) -> Vec<Question<'_>> {
        let mut questions = Vec::new();
        let is_for = |it: &&Question<'_>| {
            let has_tool = || !matches!(event.get("tool"), None | Some(Value::Null));
            mode != Mode::Off && it.phase == event.phase() && (it.phase == Phase::Post || has_tool())
        };
        for question in self.layers().iter().flat_map(|layer| layer.questions).filter(is_for) {
            questions.push(Question { enforced: question.enforced && mode == Mode::Enforce, ..*question });
        }
        questions
    }

    /// What a rule file declares of a tool. Edictum takes any other to be irreversible.
    pub(crate) fn side_effect(&self, tool: &str) -> &str {
        let declared = self.layers().iter().find_map(|layer| layer.facts.side_effects.get(tool)?.as_str());
        declared.unwrap_or("irreversible")
    }
}

impl Audience {
    fn includes(self, layer: &Layer<'_>) -> bool {
        match self {
            Self::All => true,
            Self::Prompts => layer.facts.reads_input,
            Self::Commands => layer.facts.reads_commands,
            Self::Flattening(wanted) => super::shape::flattens(layer) == wanted,
        }
    }
}

/// Counters of the same name are numbered, or one call would add twice to one count.
fn name_counters(layers: &[&Layer<'_>]) -> Vec<Vec<(String, Counter)>> {
    let mut seen = HashMap::new();
    let mut name = |(name, &counter): (&&str, &Counter)| {
        let key = keys::counter(name, counter.scope);
        let number = *seen.entry(key.clone()).and_modify(|number| *number += 1).or_insert(1_usize);
        (if number == 1 { key } else { format!("{key}#{number}") }, counter)
    };
    layers
        .iter()
        .map(|layer| layer.facts.counter_names.iter().zip(layer.counters).map(&mut name).collect())
        .collect()
}
