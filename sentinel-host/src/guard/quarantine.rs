//! Keeps results apart. A verdict of `quarantine` before a call leaves an order in the store, which the
//! call's `post` event finds, in whatever process that is checked.

use std::io;
use std::time::Duration;

use sentinel_runtime::{AsValue, Event, Phase, Verdict};

use super::{Assessment, Case, Finding, Guard, Match, holds};
use crate::operator::Quarantined;
use crate::store::{self, Write, keys};

/// How long a tool may run and still have its result caught.
const ORDER_LIFETIME: Duration = Duration::from_hours(24);
const RESULT_LIFETIME: Duration = Duration::from_hours(30 * 24);

/// What is stored. A result that nobody could read from the store would only fill it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Keeps {
    Nothing,
    #[cfg(feature = "commands")]
    Orders,
    OrdersAndResults,
}

pub(super) fn ordered<'p>(order: &[u8]) -> io::Result<Match<'p>> {
    let rule: Option<String> = store::decode(Some(order))?.flatten();
    Ok(Match::given(Verdict::Quarantine, rule.as_deref(), None))
}

impl Guard {
    /// Where an order for this event's result would be.
    pub(super) fn quarantine_order_key(&self, case: &Case<'_>) -> Option<String> {
        let is_result = self.services.keeps != Keeps::Nothing && case.event.phase() == Phase::Post;
        Some(keys::quarantine_order(case.event.session_id(), case.call_id().filter(|_| is_result)?))
    }

    pub(super) fn quarantine_if_due(
        &self,
        case: &Case<'_>,
        assessment: &mut Assessment<'_>,
    ) -> Option<String> {
        let winner = assessment.winner.as_ref()?;
        // A held call may be approved where the guard cannot see it, at an agent's own prompt.
        let may_run = holds(winner.verdict()) && case.event.phase() == Phase::Pre;
        if (if may_run { assessment.once_approved() } else { winner.verdict() }) != Verdict::Quarantine {
            return None;
        }
        let stored =
            self.quarantine(&assessment.rewritten(case.event), case.call_id(), &winner.finding(case.event));
        stored.unwrap_or_else(|error| {
            assessment.fail(error);
            None
        })
    }

    /// Stores a result and returns its id, or before a call stores the order to.
    pub(super) fn quarantine(
        &self,
        event: &Event<'_>,
        call_id: Option<&str>,
        finding: &Finding,
    ) -> io::Result<Option<String>> {
        let store = &self.services.store;
        match (event.phase(), call_id) {
            _ if self.services.keeps == Keeps::Nothing => Ok(None),
            (Phase::Pre, None) => Ok(None),
            (Phase::Pre, Some(call_id)) => {
                let key = keys::quarantine_order(event.session_id(), call_id);
                store.write(&[Write::json(key, &finding.rule, Some(ORDER_LIFETIME))?]).map(|()| None)
            }
            #[cfg(feature = "commands")]
            _ if self.services.keeps == Keeps::Orders => Ok(None),
            _ => {
                let result =
                    Quarantined::new(event, finding.rule.clone(), event.get("output").as_value().into())?;
                store.write(&[Write::json(
                    keys::quarantined(result.id()),
                    &result,
                    Some(RESULT_LIFETIME),
                )?])?;
                Ok(Some(result.id().to_owned()))
            }
        }
    }
}
