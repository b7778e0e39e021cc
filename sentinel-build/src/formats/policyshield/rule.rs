//! One rule, once it has the keys that it inherits.

use super::history::History;
use super::scalar::{self, given};
use super::when::{self, When};
use crate::diagnostic::{Code, quote};
use crate::ir::{Layer, Note, Origin, Period, Verdict};
use crate::yaml::{Field, Map};

pub(super) const KEYS: &[&str] = &[
    "id",
    "when",
    "then",
    "verdict",
    "severity",
    "message",
    "description",
    "enabled",
    "tool",
    "tool_name",
    "blocked_args_patterns",
    "chain",
    "extends",
    "approval_strategy",
    "priority",
];

/// A severity's name, and its place from the lowest.
type Severity = (&'static str, u32);

const SEVERITIES: [Severity; 4] = [("low", 0), ("medium", 1), ("high", 2), ("critical", 3)];

pub(super) struct Rule<'a> {
    pub(super) id: &'a str,
    pub(super) origin: Origin,
    pub(super) when: When<'a>,
    pub(super) verdict: Verdict,
    pub(super) severity: Severity,
    pub(super) message: Option<&'a str>,
    /// Where a warning about the whole rule points: its verdict, or else its id.
    pub(super) place: Field<'a>,
}

impl Rule<'_> {
    /// By verdict, then by severity, then by whether the rule names its tool. Rank 1 is the default verdict's.
    pub(super) fn rank(&self) -> u32 {
        2 + (((self.verdict as u32) << 3) | (self.severity.1 << 1) | u32::from(self.when.tools.named))
    }
}

/// `None` also for a rule that is disabled, whose conditions are not read.
pub(super) fn read<'a>(
    id: &'a str,
    map: &Map<'a>,
    history: &mut History<'a>,
    layer: &mut Layer,
) -> Option<Rule<'a>> {
    let then = map.get("then").filter(|then| !scalar::is_empty(then)).or_else(|| map.get("verdict"));
    let verdict = then.as_ref().map_or(Some(Verdict::Allow), scalar::verdict);
    if let (None, Some(action)) = (then, map.get("action")) {
        let diagnostic = action.at_key(Code::IgnoredKey, "`action` has no effect, so this rule allows");
        action.report(diagnostic.help("in PolicyShield, the verdict goes under `then`"));
    }
    let severity =
        map.get_or("severity", SEVERITIES[0], |it| scalar::word(it, &SEVERITIES.map(|it| (it.0, it))));
    let [message, ..] =
        ["message", "description", "approval_strategy"].map(|key| given(map, key).map(|it| it.string()));
    if let Some(priority) = map.get("priority") {
        let help = "as in PolicyShield, the strictest verdict wins, and then the highest `severity`";
        priority.report(priority.at_key(Code::IgnoredKey, "`priority` has no effect").help(help));
    }
    let conditions = map.get_or("when", None, |when| when.map().map(Some));
    if map.get_or("enabled", true, scalar::flag) == Some(false) {
        let period = Period { from: None, until: None };
        layer.notes.push(Note { text: format!("rule {} is disabled", quote(id)), period });
        return None;
    }
    let when = when::read(map, conditions?, history, layer)?;
    let message = message.map_or(Some(None), |text| text.map(Some))?;
    Some(Rule {
        id,
        origin: map.origin(),
        when,
        verdict: verdict?,
        severity: severity?,
        message,
        place: then.or(map.get("id"))?,
    })
}
