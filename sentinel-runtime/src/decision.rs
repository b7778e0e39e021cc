//! A guard's answer. It is small and cheap: text is produced only when asked for.

use std::fmt;

use crate::eval::{Kinds, Operand, Tally, set_bits};
use crate::event::Key;
use crate::outcome::{Listing, Outcome};
use crate::pack::{Layer, Storage};
use crate::state::Ledger;
use crate::{Event, Message, Rewrite, Rule, Verdict};

static OUT_OF_STEPS: Outcome<'static> = Outcome::new(None, Verdict::Block, Listing::Unlisted, u32::MAX);

/// What a rulepack decided about one event.
///
/// It borrows from the pack and not from the event, so the methods that quote or rewrite the
/// event's data take that same event again.
#[derive(Clone)]
#[must_use = "a decision guards nothing until its verdict is acted on"]
pub struct Decision<'p, S> {
    verdict: Verdict,
    winner: Option<&'p Outcome<'p>>,
    error: Option<PolicyError<'p>>,
    version: &'p str,
    layers: &'p [&'p Layer<'p>],
    bits: S,
}

impl<'p, S: Storage> Decision<'p, S> {
    /// What to do.
    #[inline]
    pub fn verdict(&self) -> Verdict {
        self.verdict
    }

    /// The rule that decided, if one did.
    #[inline]
    pub fn rule(&self) -> Option<&'p Rule<'p>> {
        self.winner?.rule
    }

    /// The deciding rule's message, with its placeholders filled in from `event`.
    pub fn message<'a>(&'a self, event: &'a Event<'a>) -> Option<Message<'a>> {
        Some(self.winner?.message?.fill(event, self.error))
    }

    /// The deciding rule's advice, with its placeholders filled in from `event`.
    pub fn recommendation<'a>(&'a self, event: &'a Event<'a>) -> Option<Message<'a>> {
        Some(self.winner?.recommendation?.fill(event, self.error))
    }

    /// The enforced rules that matched, in file order.
    pub fn fired(&self) -> impl Iterator<Item = &'p Rule<'p>> {
        self.listed(Listing::Fired)
    }

    /// The observe-only rules that matched, in file order.
    pub fn observed(&self) -> impl Iterator<Item = &'p Rule<'p>> {
        self.listed(Listing::Observed)
    }

    /// The values to use in place of those of `event`. Rules can rewrite whatever the verdict.
    ///
    /// This allocates only if a matching rule rewrites something.
    pub fn rewrite(&self, event: &Event<'_>) -> Rewrite {
        self.__rewrite(event, &mut |_| {})
    }

    /// Like [`Self::rewrite`], and tells `removed` each text that it redacts.
    #[doc(hidden)]
    pub fn __rewrite(&self, event: &Event<'_>, removed: &mut dyn FnMut(&str)) -> Rewrite {
        let mut rewrite = Rewrite::default();
        for (layer, bits) in self.layers() {
            if !hits(layer, bits).any(|outcome| outcome.cancels_edits) {
                rewrite.apply(hits(layer, bits).flat_map(|outcome| outcome.edits), event, removed);
            }
        }
        rewrite
    }

    /// Why a rule or the event could not be evaluated, if one could not and so failed closed.
    #[inline]
    pub fn policy_error(&self) -> Option<PolicyError<'p>> {
        self.error
    }

    /// The version of the rules that decided.
    pub fn policy_version(&self) -> &'p str {
        self.version
    }

    /// Whether anything matched. If not, the lists and the rewrite are empty.
    #[doc(hidden)]
    #[inline]
    pub fn __has_outcomes(&self) -> bool {
        self.bits.as_ref().iter().any(|&word| word != 0)
    }

    /// Runs each layer on the event. The strictest verdict wins, and the earlier layer on a tie.
    #[doc(hidden)]
    #[inline]
    pub fn __reach(
        version: &'p str,
        layers: &'p [&'p Layer<'p>],
        event: &Event<'_>,
        ledger: &Ledger<'_>,
    ) -> Self {
        // Generated code counts on this: a list would otherwise have to meet the rules of every tool.
        if Operand::slot(event, Key::Tool).is(Kinds::CONTAINER) {
            return Self::refusal(version, "`tool` is a list or an object, not a name");
        }
        let bits = S::zeroed(layers.iter().map(|layer| layer.words()).sum());
        let mut decision = Self { verdict: Verdict::Allow, winner: None, error: None, version, layers, bits };
        let (mut first_word, mut first_counter) = (0, 0);
        for (index, layer) in layers.iter().enumerate() {
            let bits = &mut decision.bits.as_mut()[first_word..][..layer.words()];
            let mut tally = Tally::new(layer, bits, ledger, first_counter);
            layer.program.run(event, &mut tally);
            if tally.exhausted.get() {
                tally.winner = Some(&OUT_OF_STEPS);
                tally.error =
                    Some(PolicyError { rule: None, reason: "a pattern ran out of its step budget" });
            }
            let verdict = tally.winner.map_or(Verdict::Allow, |outcome| outcome.verdict);
            if index == 0 || verdict > decision.verdict {
                (decision.verdict, decision.winner) = (verdict, tally.winner);
                decision.error = tally.error.or(decision.error);
            } else {
                decision.error = decision.error.or(tally.error);
            }
            first_word += layer.words();
            first_counter += layer.counters.len();
        }
        decision
    }

    /// A block that no rule is behind.
    pub(crate) fn refusal(version: &'p str, reason: &'p str) -> Self {
        let error = Some(PolicyError { rule: None, reason });
        Self { verdict: Verdict::Block, winner: None, error, version, layers: &[], bits: S::zeroed(0) }
    }

    /// For each counter of the pack in turn, whether this event reached it.
    #[doc(hidden)]
    pub fn __marks(&self) -> impl Iterator<Item = bool> {
        self.layers().flat_map(|(layer, bits)| {
            (layer.outcomes.len()..)
                .take(layer.counters.len())
                .map(|bit| bits[bit / 64] >> (bit % 64) & 1 == 1)
        })
    }

    /// The outcome that decided.
    #[doc(hidden)]
    pub fn __winner(&self) -> Option<&'p Outcome<'p>> {
        self.winner
    }

    /// Every outcome that was noted, in file order.
    #[doc(hidden)]
    pub fn __outcomes(&self) -> impl Iterator<Item = &'p Outcome<'p>> {
        self.layers().flat_map(|(layer, bits)| hits(layer, bits))
    }

    fn layers(&self) -> impl Iterator<Item = (&'p Layer<'p>, &[u64])> {
        let mut rest = self.bits.as_ref();
        self.layers.iter().filter_map(move |&layer| Some((layer, rest.split_off(..layer.words())?)))
    }

    fn listed(&self, listing: Listing) -> impl Iterator<Item = &'p Rule<'p>> {
        // The outcomes of one rule are neighbours, and a rule is listed once.
        let mut last: Option<&Rule<'_>> = None;
        self.__outcomes()
            .filter(move |outcome| outcome.listing == listing)
            .filter_map(|outcome| outcome.rule)
            .filter(move |&rule| !last.replace(rule).is_some_and(|last| std::ptr::eq(last, rule)))
    }
}

fn hits<'p>(layer: &'p Layer<'p>, bits: &[u64]) -> impl Iterator<Item = &'p Outcome<'p>> {
    set_bits(bits).map_while(|bit| layer.outcomes.get(bit))
}

impl<S: Storage> fmt::Debug for Decision<'_, S> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Decision")
            .field("verdict", &self.verdict)
            .field("rule", &self.rule().map(|rule| rule.id))
            .field("policy_error", &self.error)
            .finish_non_exhaustive()
    }
}

/// Why something could not be evaluated. It never quotes the event's data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PolicyError<'p> {
    pub(crate) rule: Option<&'p str>,
    pub(crate) reason: &'p str,
}

impl fmt::Display for PolicyError<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(rule) = self.rule {
            write!(out, "rule `{rule}`: ")?;
        }
        out.write_str(self.reason)
    }
}

impl std::error::Error for PolicyError<'_> {}
