//! Sets a guard up.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::time::Duration;

use serde_json::Value as Json;

use super::quarantine::Keeps;
use super::{Guard, Rules, Services};
use crate::approval::Approver;
use crate::audit::{Log, Sink};
use crate::judge::Judge;
use crate::store::{Memory, Store};

/// How long a call is held if its rule does not say.
const DEFAULT_APPROVAL_TIMEOUT: Duration = Duration::from_mins(5);

/// What becomes of one kind of Maybe Don't rule.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mode {
    /// Each rule has its own mode.
    #[default]
    Enforce,
    /// Matches are logged, and change nothing.
    AuditOnly,
    /// The rules are not run.
    Off,
}

/// The modes for one side of a call.
#[derive(Clone, Copy, Default)]
pub(super) struct Modes {
    pub(super) cel: Mode,
    pub(super) ai: Mode,
}

/// A [`Guard`] in the making.
#[must_use = "nothing is guarded until `build` is called"]
pub struct GuardBuilder {
    rules: Rules,
    services: Services,
    sinks: Vec<Box<dyn Sink>>,
}

impl GuardBuilder {
    pub(super) fn new(rules: Rules) -> Self {
        let services = Services {
            store: Arc::new(Memory::default()),
            log: None,
            approver: None,
            approval_timeout: DEFAULT_APPROVAL_TIMEOUT,
            waiting: AtomicUsize::new(0),
            judge: None,
            fixes: HashMap::new(),
            observes: false,
            keeps: Keeps::OrdersAndResults,
            requests: Modes::default(),
            responses: Modes::default(),
        };
        Self { rules, services, sinks: Vec::new() }
    }

    /// Keeps counters, approvals, the kill switch and quarantined results here, instead of in memory.
    pub fn store(mut self, store: impl Store + 'static) -> Self {
        self.services.store = Arc::new(store);
        self
    }

    /// Adds a place for audit records. A call goes ahead only if every sink took its record.
    pub fn audit(mut self, sink: impl Sink + 'static) -> Self {
        self.sinks.push(Box::new(sink));
        self
    }

    /// Who is asked about held calls. With no approver, the answer is no.
    pub fn approver(mut self, approver: impl Approver + 'static) -> Self {
        self.services.approver = Some(Box::new(approver));
        self
    }

    /// How long a call is held if its rule does not say. The default is five minutes.
    pub fn approval_timeout(mut self, timeout: Duration) -> Self {
        self.services.approval_timeout = timeout;
        self
    }

    /// Who answers AI rules. With no judge, an enforced AI rule blocks.
    pub fn judge(mut self, judge: Judge) -> Self {
        self.services.judge = Some(judge);
        self
    }

    /// Rewrites the arguments, or after a call its output, when the rule with this id decides `auto_fix`.
    pub fn fix(
        mut self,
        rule: impl Into<String>,
        fix: impl Fn(Json) -> Json + Send + Sync + 'static,
    ) -> Self {
        self.services.fixes.insert(rule.into(), Box::new(fix));
        self
    }

    /// Decides and logs, but lets no rule stop or change anything. The kill switch still works.
    pub fn observe(mut self, observe: bool) -> Self {
        self.services.observes = observe;
        self
    }

    /// Sets the modes of Maybe Don't's CEL rules and AI rules on requests.
    pub fn request_modes(mut self, cel: Mode, ai: Mode) -> Self {
        self.services.requests = Modes { cel, ai };
        self
    }

    /// The same for its rules on responses.
    pub fn response_modes(mut self, cel: Mode, ai: Mode) -> Self {
        self.services.responses = Modes { cel, ai };
        self
    }

    /// Reports the verdict `quarantine`, and stores nothing.
    #[doc(hidden)]
    pub fn __without_quarantine(mut self) -> Self {
        self.services.keeps = Keeps::Nothing;
        self
    }

    /// Withholds quarantined results, and stores none.
    #[cfg(feature = "commands")]
    pub(crate) fn dropping_quarantined(mut self) -> Self {
        self.services.keeps = Keeps::Orders;
        self
    }

    /// The guard.
    pub fn build(mut self) -> Guard {
        self.services.log = (!self.sinks.is_empty()).then(|| Arc::new(Log::new(self.sinks)));
        Guard { rules: Arc::new(self.rules), services: Arc::new(self.services) }
    }

    #[cfg(feature = "commands")]
    pub(crate) fn rules(&self) -> &Rules {
        &self.rules
    }
}

#[cfg(feature = "commands")]
impl Guard {
    /// Like [`Self::with_rules`], for rules that are already in a builder.
    pub(crate) fn with_rules_of(&self, builder: GuardBuilder) -> Self {
        Self { rules: Arc::new(builder.rules), services: self.services.clone() }
    }
}
