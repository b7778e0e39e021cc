//! The guard: a rulepack, and all that surrounds its decisions.
//!
//! One check goes through `assess` (the kill switch, the rules, the judge, the counters), `hold` (approval),
//! `quarantine` and the audit log, in that order. `call` wraps two checks around a tool.

mod assess;
mod assessment;
mod builder;
mod call;
mod counts;
mod hold;
mod quarantine;
mod rules;
mod ruling;
mod shape;

use std::collections::HashMap;
use std::io;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::time::Duration;

pub(crate) use assessment::{Assessment, Match, rewritten};
use builder::Modes;
pub use builder::{GuardBuilder, Mode};
pub use call::{Refusal, Reply};
pub(crate) use counts::Deferred;
pub(crate) use rules::Rules;
pub use ruling::Ruling;
pub(crate) use ruling::{Details, Finding, holds};
use sentinel_runtime::__private::Scope;
use sentinel_runtime::{Event, Phase, Rewrite, Rulepack, Verdict};

use crate::Operator;
use crate::approval::Approver;
use crate::audit::{self, Log};
use crate::judge::Judge;
use crate::store::{Store, Write, keys};
use crate::{telemetry, text};

/// What an agent wraps around its tool calls. It is cheap to clone, and its clones share everything.
///
/// No method fails: when the store, the log or the model does, the ruling is `block` with a
/// [`policy_error`](Ruling::policy_error).
#[derive(Clone)]
pub struct Guard {
    rules: Arc<Rules>,
    services: Arc<Services>,
}

/// What outlasts a change of rules.
struct Services {
    store: Arc<dyn Store>,
    log: Option<Arc<Log>>,
    approver: Option<Box<dyn Approver>>,
    approval_timeout: Duration,
    /// How many threads are waiting for an approver.
    waiting: AtomicUsize,
    judge: Option<Judge>,
    fixes: HashMap<String, Fix>,
    observes: bool,
    keeps: quarantine::Keeps,
    requests: Modes,
    responses: Modes,
}

type Fix = Box<dyn Fn(serde_json::Value) -> serde_json::Value + Send + Sync>;

/// An event, and what its caller knows besides.
#[derive(Clone, Copy)]
pub(crate) struct Case<'a> {
    pub(crate) event: &'a Event<'a>,
    pub(crate) purpose: Purpose,
    /// The simple commands of the event's shell line. They go only to the layers that are meant for
    /// them, count toward no limit, and share the event's ruling.
    pub(crate) commands: &'a [Event<'a>],
    /// The event with its paths normalised, if that differs. It is decided beside the event, on the same
    /// counts, and rewrites nothing.
    pub(crate) normalised: Option<&'a Event<'a>>,
    /// Whether a structured result must stay one, also under a format that would make it text.
    pub(crate) keeps_shape: bool,
    /// Why the call needs approval whatever the rules say.
    pub(crate) doubt: Option<&'a str>,
    /// Stands in for the event's `call_id`.
    pub(crate) call_id: Option<&'a str>,
    /// How long the tool ran.
    pub(crate) ran_for: Option<Duration>,
    /// How much of the blocking budget the call's earlier check used.
    pub(crate) judged_for: Duration,
}

impl<'a> Case<'a> {
    pub(crate) fn of(event: &'a Event<'a>) -> Self {
        let judged_for = Duration::ZERO;
        Self {
            event,
            purpose: Purpose::Call,
            commands: &[],
            normalised: None,
            keeps_shape: false,
            doubt: None,
            call_id: None,
            ran_for: None,
            judged_for,
        }
    }

    pub(crate) fn call_id(&self) -> Option<&'a str> {
        self.call_id.or_else(|| self.event.get("call_id")?.as_str())
    }
}

/// Why an event is checked.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// A call, a result or a last output. Only these are counted and judged.
    Call,
    /// The user's prompt, which goes only to the layers that read one.
    Prompt,
    /// Nothing is to follow from the decision.
    #[cfg(feature = "commands")]
    Preview,
    /// The event is an empty one, which stands for input that could not be read.
    Unreadable,
}

/// What becomes of a call that the rules hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Holding {
    /// It is reported as held. If the same call comes again, it gets the answer given meanwhile.
    UntilRepeated,
    /// The caller is going to wait, so the approval is for this very check.
    WhileWaiting,
}

impl Guard {
    /// A guard with its counters in memory, and no log, approver or judge.
    pub fn new(pack: impl Rulepack + Send + 'static) -> Self {
        Self::builder(pack).build()
    }

    /// Starts a guard over a generated module's `PACK`, or over an interpreter.
    pub fn builder(pack: impl Rulepack + Send + 'static) -> GuardBuilder {
        GuardBuilder::new(Rules::new(pack))
    }

    /// A guard with other rules, and this one's store, log, approver and judge.
    #[must_use]
    pub fn with_rules(&self, pack: impl Rulepack + Send + 'static) -> Self {
        Self { rules: Arc::new(Rules::new(pack)), services: self.services.clone() }
    }

    /// The lower-case hex SHA-256 that identifies the rules.
    pub fn policy_version(&self) -> &str {
        &self.rules.version
    }

    /// The approvals, kill switch and quarantine of this guard's store.
    pub fn operator(&self) -> Operator {
        Operator::new(self.services.store.clone())
    }

    /// Decides, counts and logs an event of any phase. It waits for the judge, but not for a person.
    ///
    /// If the guard has an approver, a held call is queued. Checking the same call again then gives the
    /// answer, once.
    pub fn check(&self, event: &Event<'_>) -> Ruling {
        self.rule_on(Case::of(event), Holding::UntilRepeated)
    }

    /// Forgets the counts of a session that has ended.
    pub fn end_session(&self, session_id: &str) -> io::Result<()> {
        let of_session = self.rules.counters().filter(|(_, counter)| counter.scope == Scope::Session);
        let writes: Vec<_> =
            of_session.map(|(key, _)| Write::remove(keys::count(key, Some(session_id)))).collect();
        self.services.store.write(&writes)
    }

    /// Waits until the AI rules that held up no call have been judged and logged. Call it before exiting.
    pub fn finish(&self) {
        if let Some(judge) = &self.services.judge {
            judge.finish();
        }
    }

    #[cfg(feature = "commands")]
    pub(crate) fn rules(&self) -> &Rules {
        &self.rules
    }

    #[cfg(feature = "commands")]
    pub(crate) fn store(&self) -> &dyn Store {
        &*self.services.store
    }

    /// What the kill switch and the rules would say. Nothing is counted, held or logged, and no model is asked.
    #[cfg(feature = "commands")]
    pub(crate) fn preview(&self, case: Case<'_>) -> Ruling {
        let mut event = *case.event;
        self.rules.complete(&mut event);
        let version = self.rules.version.clone();
        self.assess(&Case { event: &event, purpose: Purpose::Preview, ..case }, |it| Ruling {
            version,
            details: it.into_details(&event).map(Box::new),
        })
    }

    pub(crate) fn rule_on(&self, case: Case<'_>, holding: Holding) -> Ruling {
        let mut event = *case.event;
        self.rules.complete(&mut event);
        let mut normalised = case.normalised.copied();
        if let Some(event) = &mut normalised {
            self.rules.complete(event);
        }
        let case = Case { event: &event, normalised: normalised.as_ref(), ..case };
        let span = telemetry::span(&case, &self.rules.version);
        let _entered = span.enter();
        // The records of one check need an id in common.
        let own_id = (self.services.log.is_some() && case.call_id().is_none()).then(text::unique_id);
        let case = Case { call_id: own_id.as_deref().or(case.call_id), ..case };
        let ruling = self.assess(&case, |assessment| self.act_on(&case, assessment, holding));
        telemetry::record(&span, &ruling);
        ruling
    }

    /// Blocks and logs input that is no event.
    pub(crate) fn refuse(&self, fault: &str) -> Ruling {
        let (event, mut assessment) = (Event::new(Phase::Pre), Assessment::default());
        assessment.fail(fault);
        self.act_on(
            &Case { purpose: Purpose::Unreadable, ..Case::of(&event) },
            assessment,
            Holding::UntilRepeated,
        )
    }

    fn act_on(&self, case: &Case<'_>, mut assessment: Assessment<'_>, holding: Holding) -> Ruling {
        self.apply_fix(case.event, &mut assessment);
        telemetry::warn(case.event, &assessment);
        let ticket = self.hold(case, &assessment, holding).unwrap_or_else(|error| {
            assessment.fail(error);
            None
        });
        let quarantine_id = self.quarantine_if_due(case, &mut assessment);
        if let Some(log) = &self.services.log {
            let approval = ticket.as_ref().map(crate::approval::Ticket::requested);
            let notes = audit::Notes {
                approval,
                quarantine_id: quarantine_id.as_deref(),
                observes: self.services.observes,
            };
            if let Err(error) = log.decision(&self.rules, case, &assessment, &notes) {
                if let Some(ticket) = ticket {
                    // If this fails too, the request is left to expire.
                    let _ = self.operator().deny(&ticket.id, hold::THE_GUARD);
                }
                return Ruling::failure(&self.rules.version, error);
            }
        }
        if self.services.observes {
            assessment.rewrite = Rewrite::default();
        }
        let details = assessment.into_details(case.event).map(Box::new);
        let mut ruling = Ruling { version: self.rules.version.clone(), details };
        if quarantine_id.is_some() {
            ruling.details_mut().quarantine_id = quarantine_id;
        }
        match ticket {
            Some(ticket) => self.follow_up(ruling, &ticket, case),
            None => ruling,
        }
    }

    fn apply_fix(&self, event: &Event<'_>, assessment: &mut Assessment<'_>) {
        let fixable = assessment.winner.as_ref().filter(|winner| winner.verdict() == Verdict::AutoFix);
        if let Some(fix) = fixable.and_then(|winner| self.services.fixes.get(winner.rule()?.id)) {
            let (value, place) = assessment::subject(event, &mut assessment.rewrite);
            *place = Some(sentinel_runtime::AsValue::as_value(&fix(value.into())).into());
        }
    }
}
