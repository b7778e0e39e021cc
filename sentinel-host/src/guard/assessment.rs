//! All that was found about one event. Nothing is put into words yet, as the caller's messages quote the
//! event and the log's quote a masked copy of it.

use sentinel_runtime::__private::{Listing, Outcome};
use sentinel_runtime::{AsValue, Event, OwnedValue, PolicyError, Rewrite, Rule, Verdict};

use super::counts::Deferred;
use super::rules::Decision;
use super::ruling::{Details, Finding};
use crate::judge::Judgement;

/// A rule that matched, or a verdict of the host's own.
#[derive(Clone)]
pub(crate) enum Match<'p> {
    Rule {
        outcome: &'p Outcome<'p>,
        error: Option<PolicyError<'p>>,
        /// The simple command that it matched, if not the event itself.
        command: Option<&'p Event<'p>>,
    },
    Given(Box<Finding>),
}

impl Match<'_> {
    pub(crate) fn given(verdict: Verdict, rule: Option<&str>, message: Option<String>) -> Self {
        Self::Given(Box::new(Finding { rule: rule.map(str::to_owned), message, ..Finding::bare(verdict) }))
    }

    pub(crate) fn verdict(&self) -> Verdict {
        match self {
            Self::Rule { outcome, .. } => outcome.verdict,
            Self::Given(finding) => finding.verdict,
        }
    }

    pub(crate) fn rule(&self) -> Option<&Rule<'_>> {
        if let Self::Rule { outcome, .. } = self { outcome.rule } else { None }
    }

    pub(crate) fn command(&self) -> Option<&Event<'_>> {
        if let Self::Rule { command, .. } = self { *command } else { None }
    }

    /// Placeholders are filled in from `event`.
    pub(crate) fn finding(&self, event: &Event<'_>) -> Finding {
        let (outcome, error) = match self {
            Self::Rule { outcome, error, .. } => (outcome, *error),
            Self::Given(finding) => return (**finding).clone(),
        };
        let [message, recommendation] =
            [outcome.message, outcome.recommendation].map(|text| Some(text?.fill(event, error).to_string()));
        let bare = Finding { message, recommendation, ..Finding::bare(outcome.verdict) };
        let Some(rule) = outcome.rule else { return bare };
        Finding {
            rule: Some(rule.id.to_owned()),
            kind: rule.__kind.map(str::to_owned),
            severity: rule.severity.map(str::to_owned),
            tags: rule.tags.iter().map(|&tag| tag.to_owned()).collect(),
            metadata: rule.metadata.into(),
            ..bare
        }
    }
}

#[derive(Default)]
pub(crate) struct Assessment<'p> {
    pub(crate) winner: Option<Match<'p>>,
    pub(crate) fired: Vec<&'p str>,
    pub(crate) observed: Vec<&'p str>,
    /// The matches that would have changed the verdict, were they enforced.
    pub(crate) unenforced: Vec<Match<'p>>,
    pub(crate) rewrite: Rewrite,
    /// The texts that the rewrite removes, which are masked wherever else they stand.
    pub(crate) redacted: Vec<String>,
    pub(crate) error: Option<String>,
    /// The strictest verdict that lets the call go ahead, which is the one to follow after an approval.
    pub(crate) if_approved: Option<Verdict>,
    pub(crate) deferred: Vec<Deferred>,
    pub(crate) judgements: Vec<Judgement>,
}

impl<'p> Assessment<'p> {
    pub(crate) fn verdict(&self) -> Verdict {
        self.winner.as_ref().map_or(Verdict::Allow, Match::verdict)
    }

    pub(crate) fn once_approved(&self) -> Verdict {
        self.if_approved.unwrap_or(Verdict::Allow)
    }

    /// The strictest verdict wins, and the earlier on a tie.
    pub(crate) fn consider(&mut self, other: Match<'p>) {
        self.allow_for(other.verdict());
        if self.winner.is_none() || other.verdict() > self.verdict() {
            self.winner = Some(other);
        }
    }

    fn allow_for(&mut self, verdict: Verdict) {
        if verdict.goes_ahead() {
            self.if_approved = self.if_approved.max(Some(verdict));
        }
    }

    pub(crate) fn fail(&mut self, error: impl std::fmt::Display) {
        self.winner = None;
        self.consider(Match::given(Verdict::Block, None, None));
        self.error = Some(error.to_string());
    }

    /// Takes in what the rules decided about the event, or about one of its simple commands.
    pub(super) fn add(&mut self, decision: &Decision<'p>, command: Option<&'p Event<'p>>) {
        let error = decision.policy_error();
        let matched = |outcome| Match::Rule { outcome, error, command };
        match decision.__winner() {
            Some(outcome) => self.consider(matched(outcome)),
            None if decision.verdict() != Verdict::Allow => {
                self.consider(Match::given(decision.verdict(), None, None));
            }
            None => {}
        }
        self.error = self.error.take().or_else(|| error.map(|error| error.to_string()));
        for outcome in decision.__outcomes() {
            if outcome.listing == Listing::Observed {
                self.unenforced.push(matched(outcome));
            } else if outcome.rank > 0 {
                self.allow_for(outcome.verdict);
            }
        }
        // Two layers may each have a rule of one name, but two commands that match one rule list it once.
        let list = |ids: &mut Vec<_>, rule: &Rule<'p>| {
            if command.is_none() || !ids.contains(&rule.id) {
                ids.push(rule.id);
            }
        };
        decision.fired().for_each(|rule| list(&mut self.fired, rule));
        decision.observed().for_each(|rule| list(&mut self.observed, rule));
    }

    /// Turns what was enforced into what was only observed. The rewrite stays, for the log to mask by.
    pub(crate) fn relax(&mut self) {
        let is_listed = |it: &Match<'_>| matches!(it, Match::Rule { outcome, .. } if outcome.listing == Listing::Observed);
        self.unenforced.splice(..0, self.winner.take().filter(|winner| !is_listed(winner)));
        self.observed.splice(..0, std::mem::take(&mut self.fired));
        self.if_approved = None;
    }

    pub(crate) fn observe(&mut self, mut other: Self) {
        other.relax();
        self.unenforced.append(&mut other.unenforced);
        self.observed.append(&mut other.observed);
    }

    /// The event as it goes on.
    pub(crate) fn rewritten<'a>(&'a self, event: &Event<'a>) -> Event<'a> {
        rewritten(event, &self.rewrite)
    }

    /// `None` if there is nothing to say but `allow`.
    pub(super) fn into_details(self, event: &Event<'_>) -> Option<Details> {
        let is_plain = self.fired.is_empty() && self.observed.is_empty() && self.error.is_none();
        let finding = match &self.winner {
            Some(winner) => winner.finding(winner.command().unwrap_or(event)),
            None if is_plain && self.rewrite == Rewrite::default() => return None,
            None => Finding::bare(Verdict::Allow),
        };
        let [fired, observed] =
            [self.fired, self.observed].map(|ids| ids.into_iter().map(str::to_owned).collect());
        Some(Details { fired, observed, rewrite: self.rewrite, error: self.error, ..Details::of(finding) })
    }
}

pub(crate) fn rewritten<'a>(event: &Event<'a>, rewrite: &'a Rewrite) -> Event<'a> {
    let event = rewrite.args.as_ref().map_or(*event, |args| event.with_args(args));
    let event = rewrite.input.as_ref().map_or(event, |input| event.with_input(input));
    rewrite.output.as_ref().map_or(event, |output| event.with_output(output))
}

/// The value that rules rewrite in this event's phase, and its place in a rewrite.
pub(super) fn subject<'r>(
    event: &Event<'_>,
    rewrite: &'r mut Rewrite,
) -> (OwnedValue, &'r mut Option<OwnedValue>) {
    let (key, place) = match event.phase() {
        sentinel_runtime::Phase::Pre => ("args", &mut rewrite.args),
        _ => ("output", &mut rewrite.output),
    };
    (place.clone().unwrap_or_else(|| event.get(key).as_value().into()), place)
}
