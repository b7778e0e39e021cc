//! Finds out what holds for an event: the kill switch, then the rules, then the judge.
//!
//! Reading the counters, deciding and counting are one transaction, so a limit holds exactly. A model
//! is too slow for that. Where one must be asked, the first transaction counts nothing and a second follows.

use std::io;

use sentinel_runtime::__private::{Count, Counter, Question, Scope};
use sentinel_runtime::{Event, Phase, Verdict};
use smallvec::SmallVec;

use super::counts::{self, Deferred};
use super::rules::{Audience, Decision, Lineup};
use super::{Assessment, Case, Guard, Match, Mode, Modes, Purpose, Ruling, holds};
use crate::judge::Hearing;
use crate::operator::KillSwitch;
use crate::store::{Values, Write, keys};

/// The id under which a call's doubt is reported.
const DOUBT_RULE: &str = "unreadable-command";

/// What the store and the rules say between them.
#[expect(clippy::large_enum_variant, reason = "the large one is the usual one")]
enum Consulted<'p> {
    Stopped(Match<'p>),
    Decided {
        decision: Decision<'p>,
        normalised: Option<Decision<'p>>,
        ordered: Option<Match<'p>>,
        deferred: Vec<Deferred>,
    },
}

/// What is known before the store is asked.
#[derive(Clone, Copy)]
struct Stakes {
    /// The strictest verdict from elsewhere than the event's own rules.
    others: Verdict,
    awaits_judge: bool,
}

impl Guard {
    /// The assessment borrows from this function's own locals, so it is handed to `act`.
    #[inline]
    pub(super) fn assess(&self, case: &Case<'_>, act: impl FnOnce(Assessment<'_>) -> Ruling) -> Ruling {
        let modes = self.modes(case.event.phase());
        let audience = if case.purpose == Purpose::Prompt { Audience::Prompts } else { Audience::All };
        let lineup = self.rules.lineup(audience, modes, Mode::Enforce);
        let questions = if case.purpose == Purpose::Call {
            self.rules.questions(case.event, modes.ai)
        } else {
            Vec::new()
        };

        let is_simple = case.commands.is_empty()
            && case.normalised.is_none()
            && !case.keeps_shape
            && case.doubt.is_none()
            && modes.cel != Mode::AuditOnly;
        if is_simple
            && questions.is_empty()
            && lineup.counters.is_empty()
            && self.services.store.is_known_empty()
        {
            let decision = lineup.decide(case.event, &[]);
            let is_plain = decision.verdict() == Verdict::Allow && !decision.__has_outcomes();
            if is_plain && self.services.log.is_none() {
                return Ruling { version: self.rules.version.clone(), details: None };
            }
            let mut assessment = Self::take_in(&decision, case.event);
            self.relax_if_observing(&mut assessment);
            return act(assessment);
        }
        self.assess_in_full(case, &lineup, &questions, act)
    }

    fn assess_in_full(
        &self,
        case: &Case<'_>,
        lineup: &Lineup<'_>,
        questions: &[Question<'_>],
        act: impl FnOnce(Assessment<'_>) -> Ruling,
    ) -> Ruling {
        let modes = self.modes(case.event.phase());
        let audience = if case.purpose == Purpose::Prompt { Audience::Prompts } else { Audience::All };
        let watchers = self.rules.lineup(audience, modes, Mode::AuditOnly);
        let [for_commands, command_watchers] =
            [Mode::Enforce, Mode::AuditOnly].map(|mode| self.rules.lineup(Audience::Commands, modes, mode));
        let complete = |&command| {
            let mut command = command;
            self.rules.complete(&mut command);
            command
        };
        let commands: Vec<_> = case.commands.iter().map(complete).collect();
        let on_commands: Vec<_> = commands.iter().map(|it| (for_commands.decide(it, &[]), it)).collect();
        let doubt = case
            .doubt
            .map(|why| Match::given(Verdict::RequireApproval, Some(DOUBT_RULE), Some(why.to_owned())));
        let others = on_commands
            .iter()
            .map(|(decision, _)| decision.verdict())
            .chain(doubt.iter().map(Match::verdict));
        let stakes =
            Stakes { others: others.max().unwrap_or(Verdict::Allow), awaits_judge: !questions.is_empty() };

        let split = self.split(case, modes);
        let mut hearing = None;
        let mut assessment = match self.consult_all(case, lineup, questions, stakes, &mut hearing) {
            Ok(Consulted::Stopped(kill_switch)) => Assessment {
                winner: Some(kill_switch),
                fired: vec![KillSwitch::RULE],
                ..Assessment::default()
            },
            Ok(Consulted::Decided { decision, normalised, ordered, deferred }) => {
                let mut assessment = Assessment { deferred, ..Self::take_in(&decision, case.event) };
                if let Some(split) = &split {
                    split.reassess(case.event, &mut assessment);
                }
                if let Some(decision) = &normalised {
                    assessment.add(decision, case.normalised);
                }
                for (decision, command) in &on_commands {
                    assessment.add(decision, Some(command));
                }
                doubt.into_iter().chain(ordered).for_each(|it| assessment.consider(it));
                if let Some(hearing) = &mut hearing {
                    hearing.add_to(&mut assessment);
                }

                let mut watched = Assessment::default();
                if !watchers.layers().is_empty() {
                    watched.add(&watchers.decide(case.event, &[]), None);
                    if let Some(event) = case.normalised {
                        watched.add(&watchers.decide(event, &[]), Some(event));
                    }
                    for command in &commands {
                        watched.add(&command_watchers.decide(command, &[]), Some(command));
                    }
                }
                assessment.observe(watched);
                self.relax_if_observing(&mut assessment);
                assessment
            }
            Err(error) => {
                let mut assessment = Assessment::default();
                assessment.fail(error);
                self.relax_if_observing(&mut assessment);
                assessment
            }
        };
        let Some(mut hearing) = hearing else { return act(assessment) };
        assessment.judgements = std::mem::take(&mut hearing.judgements);
        let later = self.services.log.as_ref().map(|log| log.follow_up(&self.rules, case, &assessment));
        let mut ruling = act(assessment);
        ruling.details_mut().judged_for = case.judged_for + hearing.took;
        hearing.adjourn(later);
        ruling
    }

    /// Whether a kill switch is on for an event, or may be.
    #[cfg(feature = "commands")]
    pub(crate) fn is_stopped(&self, event: &Event<'_>) -> bool {
        let keys: Vec<_> = kill_switch_keys(event).collect();
        let keys: Vec<_> = keys.iter().map(String::as_str).collect();
        self.services.store.inspect(&keys, |values| Ok(KillSwitch::among(values).is_some())).unwrap_or(true)
    }

    fn modes(&self, phase: Phase) -> Modes {
        if phase == Phase::Pre { self.services.requests } else { self.services.responses }
    }

    fn relax_if_observing(&self, assessment: &mut Assessment<'_>) {
        if self.services.observes {
            assessment.relax();
        }
    }

    fn take_in<'p>(decision: &Decision<'p>, event: &Event<'_>) -> Assessment<'p> {
        let mut assessment = Assessment::default();
        assessment.add(decision, None);
        assessment.rewrite = decision.__rewrite(event, &mut |text| assessment.redacted.push(text.to_owned()));
        assessment
    }

    /// Consults the store, and unless that settles it, the judge and then the store again.
    fn consult_all<'p>(
        &self,
        case: &Case<'_>,
        lineup: &'p Lineup<'p>,
        questions: &[Question<'p>],
        stakes: Stakes,
        hearing: &mut Option<Hearing<'p>>,
    ) -> io::Result<Consulted<'p>> {
        let consulted = self.consult(case, lineup, stakes)?;
        let Consulted::Decided { decision, .. } = &consulted else { return Ok(consulted) };
        if !stakes.awaits_judge || decision.verdict().max(stakes.others) == Verdict::Block {
            return Ok(consulted);
        }
        // The model sees what the tool or the agent would, and so nothing that a rule has redacted.
        let rewrite = decision.rewrite(case.event);
        let event = super::rewritten(case.event, &rewrite);
        let questions =
            questions.iter().map(|it| Question { enforced: it.enforced && !self.services.observes, ..*it });
        let heard = hearing.insert(match &self.services.judge {
            Some(judge) => judge.hear(&questions.collect::<Vec<_>>(), &event, case.judged_for),
            None => Hearing::without_judge(questions),
        });
        self.consult(case, lineup, Stakes { others: stakes.others.max(heard.verdict()), awaits_judge: false })
    }

    fn consult<'p>(
        &self,
        case: &Case<'_>,
        lineup: &'p Lineup<'p>,
        stakes: Stakes,
    ) -> io::Result<Consulted<'p>> {
        let event = case.event;
        let counts = lineup.counters.iter().map(|(name, counter)| keys::count(name, counter.scope.id(event)));
        let mut owned: SmallVec<[_; 8]> = counts.collect();
        let first_switch = owned.len();
        owned.extend(kill_switch_keys(event));
        let first_order = owned.len();
        owned.extend(self.quarantine_order_key(case));
        let keys: SmallVec<[_; 8]> = owned.iter().map(String::as_str).collect();

        let decide = |values: &Values<'_>, writes: &mut Vec<Write>| {
            if let Some(stop) = KillSwitch::among(&values[first_switch..first_order]) {
                return Ok(Consulted::Stopped(stop));
            }
            let mut counts = values[..first_switch]
                .iter()
                .map(|&it| counts::decode(it))
                .collect::<io::Result<Vec<_>>>()?;
            let decision = lineup.decide(event, &counts);
            let ordered =
                values.get(first_order).copied().flatten().map(super::quarantine::ordered).transpose()?;
            let normalised = case.normalised.map(|event| lineup.decide(event, &counts));
            let verdict = normalised
                .iter()
                .map(Decision::verdict)
                .fold(decision.verdict().max(stakes.others), Ord::max);
            let mut deferred = Vec::new();
            if case.purpose == Purpose::Call && (!stakes.awaits_judge || verdict == Verdict::Block) {
                let verdict =
                    if self.services.observes && !verdict.goes_ahead() { Verdict::Allow } else { verdict };
                let marked = decision.__marks().zip(keys.iter().zip(&lineup.counters).zip(&mut counts));
                for ((key, (_, counter)), count) in marked.filter_map(|(marked, it)| marked.then_some(it)) {
                    commit(key, counter, count, verdict, event, writes);
                    if holds(verdict)
                        && !counter.counts_on.contains(verdict)
                        && counter.counts_on.contains(Verdict::Allow)
                    {
                        deferred.push(Deferred::new(key, counter));
                    }
                }
            }
            Ok(Consulted::Decided { decision, normalised, ordered, deferred })
        };
        if lineup.counters.is_empty() {
            self.services.store.inspect(&keys, |values| decide(values, &mut Vec::new()))
        } else {
            self.services.store.transact(&keys, decide)
        }
    }
}

/// The switch for everyone, and that of the event's agent if it names one.
pub(super) fn kill_switch_keys(event: &Event<'_>) -> impl Iterator<Item = String> + use<> {
    let own = Scope::Agent.id(event).map(|agent| keys::kill_switch(Some(agent)));
    std::iter::once(keys::kill_switch(None)).chain(own)
}

fn commit(
    key: &str,
    counter: &Counter,
    count: &mut Count,
    verdict: Verdict,
    event: &Event<'_>,
    writes: &mut Vec<Write>,
) {
    let counts = counter.counts_on.contains(verdict);
    if counts {
        count.add(counter, event.time());
    }
    // A total is saved even so, or an agent that kept trying would outlive its limit.
    if counts || counter.window.is_none() {
        writes.push(counts::save(key, counter, count));
    }
}
