//! Turns what a guard found into records, and hands them to its sinks.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use jiff::Timestamp;
use parking_lot::Mutex;
use sentinel_runtime::{AsValue, Phase, Rewrite, Value, Verdict};
use serde::Serialize;

use super::chain::{Entry, Link};
use super::mask::{Extent, Masker, Subject};
use super::{Batch, Sink, action};
use crate::approval::{ApprovalState, ApprovalStatus, Ticket};
use crate::guard::{Assessment, Case, Details, Finding, Match, Purpose, Rules, holds};
use crate::judge::Judgement;
use crate::text;
use crate::wire::JsonObject;
use crate::wire::codec::{self, Json};

/// The keys of an event that have fields of their own, with those fields. The rest are under `event`.
pub(super) const LIFTED: [(&str, &str); 7] = [
    ("phase", "phase"),
    ("call_id", "call_id"),
    ("session_id", "session_id"),
    ("tool", "tool_name"),
    ("args", "tool_args"),
    ("environment", "environment"),
    ("principal", "principal"),
];

pub(crate) struct Log {
    outlets: Mutex<Vec<Outlet>>,
    /// Tells this guard's records from those of others in the same file.
    run_id: String,
    checks: AtomicU64,
}

struct Outlet {
    sink: Box<dyn Sink>,
    link: Link,
    lines: Vec<u8>,
}

/// What the guard did about an assessment.
pub(crate) struct Notes<'a> {
    pub(crate) approval: Option<ApprovalState>,
    pub(crate) quarantine_id: Option<&'a str>,
    pub(crate) observes: bool,
}

/// Writes the records about one event.
struct Recorder {
    masker: Masker,
    subject: Subject,
    side_effect: Option<String>,
    policy_version: Arc<str>,
    entries: Vec<Entry>,
}

impl Log {
    pub(crate) fn new(sinks: Vec<Box<dyn Sink>>) -> Self {
        let outlets = sinks.into_iter().map(|sink| Outlet { sink, link: Link::default(), lines: Vec::new() });
        Self { outlets: Mutex::new(outlets.collect()), run_id: text::unique_id(), checks: AtomicU64::new(0) }
    }

    pub(crate) fn decision(
        &self,
        rules: &Rules,
        case: &Case<'_>,
        assessment: &Assessment<'_>,
        notes: &Notes<'_>,
    ) -> io::Result<()> {
        let mut recorder = Recorder::of(rules, case, assessment);
        let (verdict, phase) = (assessment.verdict(), case.event.phase());
        let index = self.checks.fetch_add(1, Ordering::Relaxed);
        for matched in assessment
            .unenforced
            .iter()
            .filter(|it| verdict != Verdict::Block && it.verdict() != Verdict::Allow)
        {
            let finding = recorder.finding(Some(matched));
            recorder.add(&self.run_id, action::WOULD_DENY, &finding, |record| {
                record.plain("mode", "observe");
                record.put("call_index", index);
                record.put("policy_error", false);
            });
        }

        let failed = case.event.get("is_error") == Some(Value::Bool(true));
        let actions: &[_] = match phase {
            Phase::Post if holds(verdict) => {
                &[if failed { action::FAILED } else { action::EXECUTED }, action::APPROVAL_REQUESTED]
            }
            Phase::Post => &[if failed { action::FAILED } else { action::EXECUTED }],
            _ if holds(verdict) => &[action::APPROVAL_REQUESTED],
            _ if verdict == Verdict::Block => &[action::DENIED],
            _ => &[action::ALLOWED],
        };
        let finding = recorder.finding(assessment.winner.as_ref());
        let error = assessment.error.as_deref().map(|error| recorder.masker.text(error));
        let judgements: Vec<_> = assessment.judgements.iter().map(|it| recorder.judgement(it)).collect();
        for action in actions {
            recorder.add(&self.run_id, action, &finding, |record| {
                record.plain("mode", if notes.observes { "observe" } else { "enforce" });
                record.put("call_index", index);
                record.list("fired", &assessment.fired);
                record.list("observed", &assessment.observed);
                record.list(
                    "rewritten",
                    &rewritten(&assessment.rewrite).filter(|_| !notes.observes).collect::<Vec<_>>(),
                );
                if phase == Phase::Post {
                    record.put("tool_success", !failed);
                    record.put(
                        "postconditions_passed",
                        verdict == Verdict::Allow && assessment.observed.is_empty(),
                    );
                    record.some("duration_ms", case.ran_for.map(|time| time.as_millis()));
                }
                record.flag("prompt", case.purpose == Purpose::Prompt);
                record.some("approval", notes.approval.as_ref());
                record.some("quarantine_id", notes.quarantine_id);
                record.list("judgements", &judgements);
                record.put("policy_error", error.is_some());
                record.some("error", error.as_ref());
            });
        }
        self.append(&recorder)
    }

    /// Logs how a held call ended.
    pub(crate) fn approval(&self, rules: &Rules, ticket: &Ticket, details: &Details) -> io::Result<()> {
        let (event, verdict) = (ticket.subject.event(), details.finding.verdict);
        let mut masker = Masker::new(&[], Extent::LOG);
        (masker.masked, masker.truncated) = (
            ticket.subject.masked || rewritten(&ticket.terms.rewrite).next().is_some(),
            ticket.subject.truncated,
        );
        let subject = Subject {
            at: Timestamp::now(),
            ..masker.subject(&event, None, withholds(event.phase(), verdict))
        };
        let mut recorder = Recorder {
            policy_version: ticket.policy_version.as_str().into(),
            ..Recorder::new(rules, masker, subject)
        };
        let action = match ticket.status() {
            ApprovalStatus::Approved => action::APPROVAL_GRANTED,
            ApprovalStatus::Expired => action::APPROVAL_TIMEOUT,
            _ => action::APPROVAL_DENIED,
        };
        let finding =
            recorder.finding(Some(&Match::Given(Box::new(Finding { verdict, ..ticket.finding.clone() }))));
        recorder.add(&self.run_id, action, &finding, |record| {
            record.plain("mode", "enforce");
            record.put("approval", ticket.state());
            record.some("quarantine_id", details.quarantine_id.as_ref());
            record.put("policy_error", false);
        });
        // The rules in force have not changed, though the call was held under others.
        recorder.policy_version = rules.version.clone();
        self.append(&recorder)
    }

    /// Keeps what is needed to log judgements that come after the ruling.
    pub(crate) fn follow_up(
        self: &Arc<Self>,
        rules: &Rules,
        case: &Case<'_>,
        assessment: &Assessment<'_>,
    ) -> FollowUp {
        FollowUp { log: self.clone(), recorder: Recorder::of(rules, case, assessment) }
    }

    /// One sink's failure keeps the records from no other.
    fn append(&self, recorder: &Recorder) -> io::Result<()> {
        let mut result = Ok(());
        for Outlet { sink, link, lines } in self.outlets.lock().iter_mut() {
            let mut batch = Batch::new(&recorder.entries, &recorder.policy_version, link.clone(), lines);
            result = result.and(sink.append(&mut batch).map(|()| *link = batch.link));
        }
        result
    }
}

/// Logs the judgements that held up no call.
pub(crate) struct FollowUp {
    log: Arc<Log>,
    recorder: Recorder,
}

impl FollowUp {
    /// `unenforced` is what the rule would have decided, if it is only observed and objects.
    pub(crate) fn judged(&mut self, judgement: &Judgement, unenforced: Option<&Match<'_>>) -> io::Result<()> {
        let recorder = &mut self.recorder;
        if unenforced.is_some() && recorder.subject.event().phase() != Phase::Pre {
            let subject = recorder.masker.subject(&recorder.subject.event(), None, true);
            recorder.subject = subject;
        }
        let finding = Finding { rule: Some(judgement.rule.clone()), ..recorder.finding(unenforced) };
        let judgement = recorder.judgement(judgement);
        let action = if unenforced.is_some() { action::WOULD_DENY } else { action::JUDGED };
        recorder.entries.clear();
        recorder.add(&self.log.run_id, action, &finding, |record| {
            record.plain("mode", "observe");
            record.put("policy_error", judgement.error.is_some());
            record.some("error", judgement.error.as_ref());
            record.put("judgements", [&judgement]);
        });
        self.log.append(recorder)
    }
}

fn withholds(phase: Phase, verdict: Verdict) -> bool {
    phase != Phase::Pre && verdict >= Verdict::Quarantine
}

fn rewritten(rewrite: &Rewrite) -> impl Iterator<Item = &str> {
    codec::rewritten(rewrite).map(|(key, _)| key)
}

/// A rule's match, as Edictum lists it in `contracts_evaluated`.
#[derive(Serialize)]
struct Contract<'a> {
    name: &'a str,
    r#type: &'a str,
    passed: bool,
    message: Option<&'a str>,
    observed: bool,
    metadata: Labels<'a>,
}

#[derive(Serialize)]
struct Labels<'a> {
    tags: &'a [String],
    #[serde(flatten)]
    metadata: Option<Json<'a>>,
}

impl Recorder {
    fn new(rules: &Rules, masker: Masker, subject: Subject) -> Self {
        let tool = subject.fields.as_value().get("tool").and_then(Value::as_str);
        let side_effect = tool.map(|tool| rules.side_effect(tool).to_owned());
        Self { masker, subject, side_effect, policy_version: rules.version.clone(), entries: Vec::new() }
    }

    fn of(rules: &Rules, case: &Case<'_>, assessment: &Assessment<'_>) -> Self {
        let mut masker = Masker::new(&assessment.redacted, Extent::LOG);
        masker.masked = !assessment.redacted.is_empty() || rewritten(&assessment.rewrite).next().is_some();
        masker.truncated |= case.purpose == Purpose::Unreadable;
        // What an observed rule would keep from the model is kept from the log.
        let strictest =
            assessment.unenforced.iter().map(Match::verdict).fold(assessment.verdict(), Verdict::max);
        let withhold = withholds(case.event.phase(), strictest);
        let subject = masker.subject(&assessment.rewritten(case.event), case.call_id(), withhold);
        Self::new(rules, masker, subject)
    }

    fn finding(&mut self, matched: Option<&Match<'_>>) -> Finding {
        matched.map_or(Finding::bare(Verdict::Allow), |matched| self.masker.finding(matched, &self.subject))
    }

    fn judgement(&mut self, judgement: &Judgement) -> Judgement {
        let [reasoning, error] =
            [&judgement.reasoning, &judgement.error].map(|it| Some(self.masker.text(it.as_ref()?)));
        Judgement { reasoning, error, ..judgement.clone() }
    }

    fn add(&mut self, run_id: &str, action: &str, finding: &Finding, more: impl FnOnce(&mut JsonObject<'_>)) {
        let entry = Entry::new(action, self.subject.at, &self.policy_version, |record| {
            record.plain("run_id", run_id);
            self.write_subject(record);
            self.write_finding(finding, action == action::WOULD_DENY, record);
            more(record);
            record.flag("masked", self.masker.masked);
            record.flag("truncated", self.masker.truncated);
        });
        self.entries.push(entry);
    }

    fn write_subject(&self, record: &mut JsonObject<'_>) {
        let sentinel_runtime::OwnedValue::Object(fields) = &self.subject.fields else { return };
        for (key, field) in LIFTED {
            let default = (key == "session_id").then_some(Value::String("default"));
            record.put(field, self.subject.fields.as_value().get(key).or(default).map(Json));
        }
        record.put("side_effect", &self.side_effect);
        let rest = fields.iter().filter(|(name, _)| LIFTED.iter().all(|(key, _)| key != name));
        let rest: Vec<_> = rest.map(|(name, value)| (name.as_str(), value.as_value())).collect();
        record.put("event", Json(rest.as_value()));
    }

    fn write_finding(&self, finding: &Finding, observed: bool, record: &mut JsonObject<'_>) {
        let is_pre = self.subject.fields.as_value().get("phase") == Some(Value::String("pre"));
        let kind = finding.kind.as_deref().unwrap_or(if is_pre { "precondition" } else { "postcondition" });
        // Edictum leaves the prefix off an observed match.
        let source = finding.rule.as_ref().map(|_| [if observed { "" } else { "yaml_" }, kind].concat());
        let metadata = Some(finding.metadata.as_value()).filter(|it| matches!(it, Value::Object(_)));
        let contract = finding.rule.as_deref().map(|name| Contract {
            name,
            r#type: kind,
            passed: finding.verdict == Verdict::Allow,
            message: finding.message.as_deref(),
            observed,
            metadata: Labels {
                tags: &finding.tags,
                metadata: metadata.filter(|it| it.get("tags").is_none()).map(Json),
            },
        });
        record.plain("verdict", finding.verdict.as_str());
        record.put("decision_source", source);
        record.put("decision_name", &finding.rule);
        record.put("reason", &finding.message);
        record.put("severity", &finding.severity);
        record.put("tags", &finding.tags);
        record.put("recommendation", &finding.recommendation);
        record.put("contracts_evaluated", contract.as_slice());
    }
}
