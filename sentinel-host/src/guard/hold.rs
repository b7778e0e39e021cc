//! Holds a call, waits for its answer and acts on that.

use std::io;
use std::sync::atomic::{AtomicBool, Ordering};

use sentinel_runtime::{Event, Verdict};

use super::assess::kill_switch_keys;
use super::{Assessment, Case, Details, Guard, Holding, Match, Ruling, holds, rewritten};
use crate::approval::{self, ApprovalStatus, Approver, Pending, Settlement, Terms, Ticket};
use crate::audit::mask::{Extent, Masker};

/// How many of a process's threads may wait for an approver at once.
const MAX_WAITING: usize = 256;
/// Who is named for an answer that no person gave.
pub(super) const THE_GUARD: &str = "sentinel";

impl Guard {
    /// Like [`Self::check`], but waits for the approver's answer to a held call. With no approver, that is no.
    pub fn admit(&self, event: &Event<'_>) -> Ruling {
        self.admit_case(Case::of(event), None, &AtomicBool::new(false))
    }

    /// Asks `approver` if one is given, instead of the guard's own. Setting `abandoned` withdraws the request.
    pub(crate) fn admit_case(
        &self,
        case: Case<'_>,
        approver: Option<&dyn Approver>,
        abandoned: &AtomicBool,
    ) -> Ruling {
        let ruling = self.rule_on(case, Holding::WhileWaiting);
        self.wait(ruling, &case, approver, abandoned)
    }

    /// Waits for the answer to a call that was ruled on with [`Holding::WhileWaiting`].
    pub(crate) fn wait(
        &self,
        ruling: Ruling,
        case: &Case<'_>,
        approver: Option<&dyn Approver>,
        abandoned: &AtomicBool,
    ) -> Ruling {
        let Some(id) = ruling.approval().filter(|_| ruling.is_held()).map(|it| it.id().to_owned()) else {
            return ruling;
        };
        let asked = self.ask(&id, approver.or(self.services.approver.as_deref()), abandoned);
        let withdrawn = asked.as_ref().err().map(|_| self.operator().deny(&id, THE_GUARD));
        let mut ruling = self.conclude(ruling, &id, case);
        if let (Err(error), Some(Ok(()))) = (asked, withdrawn) {
            ruling.details_mut().error.get_or_insert(error.to_string());
        }
        ruling
    }

    /// Returns once the ticket has an answer or has expired.
    fn ask(&self, id: &str, approver: Option<&dyn Approver>, abandoned: &AtomicBool) -> io::Result<()> {
        let approver =
            approver.ok_or_else(|| io::Error::other("the call needs approval, and there is no approver"))?;
        let store = &*self.services.store;
        let pending = Pending::new(Ticket::load(store, id)?.ok_or_else(approval::lost)?, store, abandoned);
        let answer = if self.services.waiting.fetch_add(1, Ordering::Relaxed) < MAX_WAITING {
            approver.ask(&pending)
        } else {
            Err(io::Error::other(format!("more than {MAX_WAITING} calls are waiting for approval")))
        };
        self.services.waiting.fetch_sub(1, Ordering::Relaxed);
        match answer? {
            _ if abandoned.load(Ordering::Relaxed) => Err(io::Error::other("the caller stopped waiting")),
            // The first answer stands, and one that comes late counts for nothing.
            Some(answer) => Ticket::answer(store, id, &answer).map(drop),
            None if pending.is_over() => Ok(()),
            None => Err(io::Error::other("the approver gave no answer")),
        }
    }

    /// Settles the ticket of a call that can wait no longer.
    pub(crate) fn conclude(&self, ruling: Ruling, id: &str, case: &Case<'_>) -> Ruling {
        match self.settle(ruling, id, Some(case)) {
            Ok((ruling, Settlement::Now)) => ruling,
            Ok((_, Settlement::Earlier)) => {
                Ruling::failure(&self.rules.version, "the approval was already used")
            }
            Ok((_, Settlement::NotYet)) => Ruling::failure(&self.rules.version, "the call was not approved"),
            Err(error) => Ruling::failure(&self.rules.version, error),
        }
    }

    /// Where a held call stands, for a caller that has only its id. The first look after an approval
    /// counts the call as executed. `None` if no such call is known.
    #[cfg(feature = "commands")]
    pub(crate) fn poll(&self, id: &str) -> Option<Ruling> {
        let settled = Ticket::load(&*self.services.store, id).transpose()?.and_then(|ticket| {
            let details = Details { rewrite: ticket.terms.rewrite, ..Details::of(ticket.finding) };
            self.settle(Ruling::new(&ticket.policy_version.as_str().into(), details), id, None)
        });
        Some(settled.map_or_else(|error| Ruling::failure(&self.rules.version, error), |(ruling, _)| ruling))
    }

    /// Files a ticket for a held call, or finds the one that the same call already has.
    pub(super) fn hold(
        &self,
        case: &Case<'_>,
        assessment: &Assessment<'_>,
        holding: Holding,
    ) -> io::Result<Option<Ticket>> {
        let Some(winner) = assessment.winner.as_ref().filter(|winner| holds(winner.verdict())) else {
            return Ok(None);
        };
        if self.services.approver.is_none() && holding == Holding::UntilRepeated {
            return Ok(None);
        }
        let mut masker = Masker::new(&assessment.redacted, Extent::REVIEW);
        let subject = masker.subject(&assessment.rewritten(case.event), case.call_id(), false);
        let own = winner.rule().and_then(|rule| rule.approval);
        let terms = Terms {
            timeout: own.map_or(self.services.approval_timeout, |it| it.timeout),
            allow_on_timeout: own.is_some_and(|it| it.allow_on_timeout),
            once_approved: assessment.once_approved(),
            rewrite: assessment.rewrite.clone(),
            deferred: assessment.deferred.clone(),
            kill_switches: kill_switch_keys(case.event).collect(),
        };
        let ticket = Ticket::new(masker.finding(winner, &subject), subject, terms, &self.rules.version)?;
        let fingerprint = (holding == Holding::UntilRepeated)
            .then(|| approval::fingerprint(case.event, &self.rules.version));
        ticket.file(&*self.services.store, fingerprint.as_deref()).map(Some)
    }

    /// A repeated call may have its answer already.
    pub(super) fn follow_up(&self, mut ruling: Ruling, ticket: &Ticket, case: &Case<'_>) -> Ruling {
        if ticket.status() != ApprovalStatus::Pending {
            return self.conclude(ruling, &ticket.id, case);
        }
        ruling.details_mut().approval = Some(ticket.state());
        ruling
    }

    fn settle(
        &self,
        mut ruling: Ruling,
        id: &str,
        case: Option<&Case<'_>>,
    ) -> io::Result<(Ruling, Settlement)> {
        let (ticket, settlement, stop) = Ticket::settle(&*self.services.store, id)?;
        let details = ruling.details_mut();
        details.approval = Some(ticket.state());
        details.finding.verdict = ticket.verdict();
        if let Some(stop) = stop {
            details.finding = Match::finding(&stop, &ticket.subject.event());
        }
        if settlement != Settlement::Now {
            return Ok((ruling, settlement));
        }
        if let Err(error) = self.carry_out(&ticket, details, case) {
            // Or a second poll would find it approved, with no record of that.
            let _ = ticket.revoke(&*self.services.store, THE_GUARD);
            return Err(error);
        }
        Ok((ruling, settlement))
    }

    /// What must be done before a call that has its answer may go ahead.
    fn carry_out(&self, ticket: &Ticket, details: &mut Details, case: Option<&Case<'_>>) -> io::Result<()> {
        if details.finding.verdict == Verdict::Quarantine {
            let masked = ticket.subject.event();
            let event = case.map_or(masked, |case| rewritten(case.event, &details.rewrite));
            let call_id = case.and_then(Case::call_id).or_else(|| masked.get("call_id")?.as_str());
            details.quarantine_id = self.quarantine(&event, call_id, &details.finding)?;
        }
        self.services.log.as_ref().map_or(Ok(()), |log| log.approval(&self.rules, ticket, details))
    }
}
