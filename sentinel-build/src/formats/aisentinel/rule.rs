//! One rule, with its defaults filled in.

use super::when::{self, Expr};
use crate::diagnostic::Code;
use crate::formats::Ids;
use crate::ir::{Origin, Phase, Target, Verdict};
use crate::yaml::{Field, Map};

const KEYS: &[&str] = &[
    "name",
    "when",
    "action",
    "message",
    "severity",
    "phase",
    "tags",
    "recommendation",
    "remediation_config",
];
const REMEDIATION_KEYS: &[&str] =
    &["auto_redact", "redaction_pattern", "requires_approval", "auto_suggest", "suggestion_type"];

const ACTIONS: &[(&str, Verdict)] = &[
    ("warn", Verdict::Warn),
    ("suggest_alternative", Verdict::SuggestAlternative),
    ("auto_fix", Verdict::AutoFix),
    ("redact_output", Verdict::Redact),
    ("quarantine", Verdict::Quarantine),
    ("require_approval", Verdict::RequireApproval),
    ("escalate", Verdict::Escalate),
    ("block", Verdict::Block),
];
const PHASES: &[(&str, &[Phase])] =
    &[("pre", &[Phase::Pre]), ("post", &[Phase::Post]), ("final", &[Phase::Final])];
const SEVERITIES: [(&str, Severity); 3] =
    [("low", Severity::Low), ("medium", Severity::Medium), ("high", Severity::High)];

/// Rules whose names start like this have remediation built in.
pub(super) const PII_PREFIX: &str = "pii_";
pub(super) const COST_PREFIX: &str = "cost_";

pub(super) struct Rule<'a> {
    pub(super) name: &'a str,
    pub(super) origin: Origin,
    pub(super) when: Expr,
    pub(super) when_field: Field<'a>,
    pub(super) verdict: Verdict,
    pub(super) severity: Severity,
    pub(super) phases: &'static [Phase],
    pub(super) tags: Vec<&'a str>,
    pub(super) message: Option<&'a str>,
    pub(super) recommendation: Option<&'a str>,
    pub(super) redacts: bool,
    pub(super) replacement: Option<&'a str>,
    pub(super) suggests: bool,
    pub(super) suggestion_type: Option<&'a str>,
}

#[derive(Clone, Copy)]
pub(super) enum Severity {
    Low,
    Medium,
    High,
}

impl Severity {
    pub(super) fn name(self) -> &'static str {
        SEVERITIES[self as usize].0
    }
}

impl Rule<'_> {
    /// The strictest verdict decides, and then the highest severity.
    pub(super) fn rank(&self) -> u32 {
        (self.verdict as u32) << 8 | self.severity as u32
    }

    /// The value that the rule's redaction rewrites, and its key in the event.
    pub(super) fn subject(&self) -> (Target, &'static str) {
        if self.phases == [Phase::Pre] { (Target::Args, "args") } else { (Target::Output, "output") }
    }
}

pub(super) fn read<'a>(field: Field<'a>, names: &mut Ids<'a>) -> Option<Rule<'a>> {
    let map = field.map()?;
    map.check_keys(KEYS, Code::UnknownKey);
    let name = map.require("name").and_then(|name| names.claim(&name));
    let action = map.require("action").and_then(|action| action.choice(ACTIONS));
    let phase = map.get("phase").and_then(|phase| phase.choice(PHASES));
    let when = map.require("when").and_then(|when| when::read(&when, phase == Some(&[Phase::Pre])));
    let severity = map.get("severity").and_then(|severity| severity.choice(&SEVERITIES));
    let tags =
        map.get("tags").and_then(|tags| tags.list()).iter().flatten().filter_map(Field::string).collect();
    let [message, recommendation] =
        ["message", "recommendation"].map(|key| map.get(key).filter(|text| !text.is_null())?.string());
    let config = map.get("remediation_config").and_then(|config| config.map());
    let remediation = config.as_ref().map(Remediation::read).unwrap_or_default();

    let (name, action, when) = (name?, action?, when?);
    let reads_output = when.tests().iter().any(|(test, _)| test.path.root() == "output");
    let suggests = name.starts_with(COST_PREFIX) || action == Verdict::SuggestAlternative;
    Some(Rule {
        name,
        origin: map.origin(),
        when,
        when_field: map.get("when")?,
        verdict: if remediation.requires_approval { action.max(Verdict::RequireApproval) } else { action },
        severity: severity.unwrap_or(Severity::Medium),
        phases: phase.unwrap_or(if reads_output { &[Phase::Post, Phase::Final] } else { &[Phase::Pre] }),
        tags,
        message,
        recommendation,
        redacts: action == Verdict::Redact || remediation.auto_redact.unwrap_or(name.starts_with(PII_PREFIX)),
        replacement: remediation.redaction_pattern,
        suggests: remediation.auto_suggest.unwrap_or(suggests),
        suggestion_type: remediation.suggestion_type,
    })
}

#[derive(Default)]
struct Remediation<'a> {
    auto_redact: Option<bool>,
    redaction_pattern: Option<&'a str>,
    requires_approval: bool,
    auto_suggest: Option<bool>,
    suggestion_type: Option<&'a str>,
}

impl<'a> Remediation<'a> {
    fn read(map: &Map<'a>) -> Self {
        map.check_keys(REMEDIATION_KEYS, Code::UnknownKey);
        let (flag, text) = (|key| map.get(key)?.boolean(), |key| map.get(key)?.string());
        Self {
            auto_redact: flag("auto_redact"),
            redaction_pattern: text("redaction_pattern"),
            requires_approval: flag("requires_approval").unwrap_or(false),
            auto_suggest: flag("auto_suggest"),
            suggestion_type: text("suggestion_type"),
        }
    }
}
