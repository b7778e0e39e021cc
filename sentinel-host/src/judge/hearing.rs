//! The questions about one event.
//!
//! All are asked at once, but for those that rewrite, which each see the result of the one before. The call
//! waits for the enforced ones in file order, up to the first that blocks. The rest only reach the log.

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};
use std::{io, thread};

use sentinel_runtime::__private::Question;
use sentinel_runtime::{Event, OwnedValue, Phase, Verdict};
use serde::Serialize;

use super::Judge;
use super::prompt::Exhibit;
use super::reply::{self, Reply};
use super::slots::Slots;
use crate::audit::FollowUp;
use crate::audit::mask::{Extent, Masker};
use crate::guard::{Assessment, Match};
use crate::text::Inert;

const TOO_SLOW: &str = "the model did not answer in time";

/// What came of one question, for the log.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Judgement {
    pub(crate) rule: String,
    /// `allow`, `block`, `redact` or `error`.
    pub(crate) result: &'static str,
    pub(crate) reasoning: Option<String>,
    pub(crate) error: Option<String>,
    pub(crate) failed_open: bool,
    pub(crate) duration_ms: u128,
}

/// A question that is with the model.
struct Asked {
    rule: String,
    message: Option<String>,
    rewrites: bool,
    enforced: bool,
    exhibit: Arc<Exhibit>,
    started: Instant,
    deadline: Instant,
    reply: Receiver<io::Result<Reply>>,
}

/// What a rule makes of the model's reply.
enum Outcome {
    Pass,
    Deny(String),
    Rewrite(String, Exhibit),
    Failure(String),
}

#[derive(Default)]
pub(crate) struct Hearing<'p> {
    winner: Option<Match<'p>>,
    fired: Vec<&'p str>,
    error: Option<String>,
    output: Option<OwnedValue>,
    pub(crate) judgements: Vec<Judgement>,
    pub(crate) took: Duration,
    unheard: Vec<Asked>,
    follow_ups: Option<Arc<Slots>>,
}

impl Judge {
    /// `spent` is how much of the call's budget is gone.
    pub(crate) fn hear<'p>(
        &self,
        questions: &[Question<'p>],
        event: &Event<'_>,
        spent: Duration,
    ) -> Hearing<'p> {
        let (started, mut exhibit) = (Instant::now(), Arc::new(Exhibit::of(event)));
        let budget = started + self.max_blocking.saturating_sub(spent);
        let mut hearing = Hearing { follow_ups: Some(self.follow_ups.clone()), ..Hearing::default() };
        let (in_turn, at_once): (Vec<&Question<'p>>, Vec<_>) =
            questions.iter().partition(|it| it.enforced && it.rewrites);
        let asked: Vec<_> = at_once.into_iter().map(|it| (it, self.ask(it, &exhibit, budget))).collect();
        for (question, asked) in asked {
            if question.enforced && hearing.verdict() != Verdict::Block {
                hearing.take(question, &asked, self.fails_open);
            } else {
                hearing.unheard.push(asked);
            }
        }
        for question in in_turn {
            if hearing.verdict() != Verdict::Block
                && let Some(cleaned) =
                    hearing.take(question, &self.ask(question, &exhibit, budget), self.fails_open)
            {
                hearing.output = cleaned.output().cloned();
                exhibit = Arc::new(cleaned);
            }
        }
        Hearing { took: started.elapsed(), ..hearing }
    }

    /// On a thread of its own, so that a deadline holds even for a model that overruns it.
    fn ask(&self, question: &Question<'_>, exhibit: &Arc<Exhibit>, budget: Instant) -> Asked {
        let (started, (sender, reply)) = (Instant::now(), mpsc::channel());
        let (lane, deadline) = match started + self.max_per_rule {
            deadline if question.enforced => (&self.enforced, deadline.min(budget)),
            deadline => (&self.observed, deadline),
        };
        let (model, asking, shown) = (self.model.clone(), lane.asking.clone(), exhibit.clone());
        let (prompt, for_response) = (question.prompt.to_owned(), question.phase != Phase::Pre);
        let answer = move || {
            let _slot = asking
                .take(deadline)
                .filter(|_| Instant::now() < deadline)
                .ok_or_else(|| io::Error::other(TOO_SLOW))?;
            Reply::read(
                &model.ask(&shown.message(&prompt), &reply::schema(for_response), deadline)?,
                for_response,
            )
        };
        let place = lane
            .outstanding
            .take(started)
            .ok_or_else(|| io::Error::other("too many questions are waiting for the model"));
        let worker = sender.clone();
        let spawned = place
            .and_then(|place| thread::Builder::new().spawn(move || drop((worker.send(answer()), place))));
        if let Err(error) = spawned {
            let _ = sender.send(Err(error));
        }
        let Question { rewrites, enforced, .. } = *question;
        let (rule, message) = (question.rule.id.to_owned(), question.message.map(str::to_owned));
        Asked { rule, message, rewrites, enforced, exhibit: exhibit.clone(), started, deadline, reply }
    }
}

impl Asked {
    fn wait(&self) -> (Outcome, Judgement) {
        let reply = self.reply.recv_timeout(self.deadline.saturating_duration_since(Instant::now()));
        let (outcome, reasoning) = match reply {
            Ok(Ok(reply)) => self.read(reply),
            Ok(Err(error)) => (Outcome::Failure(error.to_string()), None),
            Err(mpsc::RecvTimeoutError::Timeout) => (Outcome::Failure(TOO_SLOW.to_owned()), None),
            Err(mpsc::RecvTimeoutError::Disconnected) => {
                (Outcome::Failure("the model's client panicked".to_owned()), None)
            }
        };
        let judgement = Judgement {
            reasoning,
            duration_ms: self.started.elapsed().as_millis(),
            ..outcome.judgement(&self.rule)
        };
        let said = judgement.reasoning.as_ref().or(judgement.error.as_ref()).map_or("", String::as_str);
        let (rule, result) = (Inert(&self.rule), judgement.result);
        tracing::debug!(target: "sentinel", %rule, result, "{}", Inert(Masker::new(&[], Extent::LOG).text(said)));
        (outcome, judgement)
    }

    /// With the reasoning to log. The model's words on a response may quote it, so the agent gets a fixed text.
    fn read(&self, reply: Reply) -> (Outcome, Option<String>) {
        let own_or = |text: &str| self.message.clone().unwrap_or_else(|| text.to_owned());
        let Some(content) = &reply.redacted_content else {
            let outcome = if reply.allowed { Outcome::Pass } else { Outcome::Deny(own_or(&reply.message)) };
            return (outcome, Some(reply.message));
        };
        let outcome = match self.exhibit.cleaned(content).filter(|_| self.rewrites) {
            Some(cleaned) => Outcome::Rewrite(own_or("Part of the response was removed."), cleaned),
            None if reply.allowed => return (Outcome::Pass, Some(reply.message)),
            None if self.rewrites => {
                Outcome::Failure("the model objected to the response, but gave no cleaned one".to_owned())
            }
            None => Outcome::Deny(own_or("The response may not be shown.")),
        };
        // An echo of the response lets nothing through.
        let is_cleaned = matches!(outcome, Outcome::Rewrite(..));
        let reply = Reply { redacted_content: reply.redacted_content.filter(|_| is_cleaned), ..reply };
        (outcome, Some(reply.discreet_message(&self.exhibit.body)))
    }
}

impl Outcome {
    fn judgement(&self, rule: &str) -> Judgement {
        let (result, error) = match self {
            Self::Pass => ("allow", None),
            Self::Deny(_) => ("block", None),
            Self::Rewrite(..) => ("redact", None),
            Self::Failure(error) => ("error", Some(error.clone())),
        };
        Judgement {
            rule: rule.to_owned(),
            result,
            reasoning: None,
            error,
            failed_open: false,
            duration_ms: 0,
        }
    }

    fn to_match<'p>(&self, rule: &str) -> Option<Match<'p>> {
        let (verdict, message) = match self {
            Self::Pass => return None,
            Self::Deny(message) => (Verdict::Block, message.clone()),
            Self::Rewrite(message, _) => (Verdict::Redact, message.clone()),
            Self::Failure(error) => {
                (Verdict::Block, format!("the rule `{rule}` could not be evaluated: {error}"))
            }
        };
        Some(Match::given(verdict, Some(rule), Some(message)))
    }
}

impl<'p> Hearing<'p> {
    /// The first enforced question fails closed.
    pub(crate) fn without_judge(questions: impl Iterator<Item = Question<'p>>) -> Self {
        let (mut hearing, failure) =
            (Self::default(), Outcome::Failure("no model is configured to judge it".to_owned()));
        for question in questions {
            hearing.judgements.push(failure.judgement(question.rule.id));
            if question.enforced && hearing.winner.is_none() {
                hearing.enforce(question.rule.id, &failure);
            }
        }
        hearing
    }

    pub(crate) fn verdict(&self) -> Verdict {
        self.winner.as_ref().map_or(Verdict::Allow, Match::verdict)
    }

    /// Waits for an enforced question, and returns the response if it was rewritten.
    fn take(&mut self, question: &Question<'p>, asked: &Asked, fails_open: bool) -> Option<Exhibit> {
        let (outcome, judgement) = asked.wait();
        let failed_open = fails_open && judgement.error.is_some();
        self.judgements.push(Judgement { failed_open, ..judgement });
        if !failed_open {
            self.enforce(question.rule.id, &outcome);
        }
        if let Outcome::Rewrite(_, cleaned) = outcome { Some(cleaned) } else { None }
    }

    fn enforce(&mut self, rule: &'p str, outcome: &Outcome) {
        let Some(matched) = outcome.to_match(rule) else { return };
        self.fired.push(rule);
        if let Outcome::Failure(error) = outcome {
            self.error = Some(format!("rule `{rule}`: {error}"));
        }
        if matched.verdict() > self.verdict() {
            self.winner = Some(matched);
        }
    }

    pub(crate) fn add_to(&mut self, assessment: &mut Assessment<'p>) {
        if self.verdict() == Verdict::Block {
            assessment.rewrite.output = None;
        } else if self.output.is_some() {
            assessment.rewrite.output = self.output.take();
        }
        self.winner.take().into_iter().for_each(|winner| assessment.consider(winner));
        assessment.fired.append(&mut self.fired);
        assessment.error = self.error.take().or(assessment.error.take());
    }

    /// Leaves the questions that were not waited for to a thread that logs them.
    pub(crate) fn adjourn(self, follow_up: Option<FollowUp>) {
        let (unheard, Some(mut follow_up), Some(follow_ups)) = (self.unheard, follow_up, self.follow_ups)
        else {
            return;
        };
        if unheard.is_empty() {
            return;
        }
        let slot = follow_ups.take(Instant::now());
        let log_all = move || {
            for asked in unheard {
                let (outcome, judgement) = asked.wait();
                let unenforced =
                    outcome.to_match(&asked.rule).filter(|_| !asked.enforced && judgement.error.is_none());
                follow_up.judged(&judgement, unenforced.as_ref()).unwrap_or_else(|error| lost(&error));
            }
            drop(slot);
        };
        thread::Builder::new().spawn(log_all).map_or_else(|error| lost(&error), drop);
    }
}

/// The call has gone ahead by now, so there is nothing left to block.
fn lost(error: &io::Error) {
    tracing::error!(target: "sentinel", "a judgement was not logged: {error}");
}
