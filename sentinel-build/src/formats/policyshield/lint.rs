//! The warnings of PolicyShield's own linter, for the rules that are enabled.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::rule::Rule;
use crate::diagnostic::{Code, quote};
use crate::ir::Verdict;

/// How many earlier rules of each other verdict a rule is compared with.
const MAX_RIVALS: usize = 200;

pub(super) fn check(rules: &[Rule<'_>]) {
    let mut by_tools = FxHashMap::<_, BTreeMap<Verdict, Vec<&Rule<'_>>>>::default();
    for rule in rules {
        let warn = |code, message: &str, help| {
            rule.place.report(rule.place.at_value(code, format!("{} {message}", quote(rule.id))).help(help));
        };
        if rule.verdict == Verdict::Block && rule.message.is_none_or(str::is_empty) {
            warn(
                Code::MissingMessage,
                "blocks without a `message`",
                "tell the agent why, so that it can change course",
            );
        }
        if rule.verdict == Verdict::Allow && rule.when.has_chain {
            warn(
                Code::AllowingChain,
                "has a `chain`, but allows the call",
                "an `allow` overrides no other rule",
            );
        }
        if !rule.when.tools.spelling.is_empty() {
            let earlier = by_tools.entry(&rule.when.tools.spelling).or_default();
            let mut rivals = earlier
                .iter()
                .filter(|&(&verdict, _)| verdict != rule.verdict)
                .flat_map(|it| it.1.iter().take(MAX_RIVALS));
            if let Some(rival) = rivals.find(|rival| !are_told_apart(rule, rival)) {
                report_conflict(rule, rival);
            }
            earlier.entry(rule.verdict).or_default().push(rule);
        }
    }
}

/// Whether an argument that both rules test is tested differently.
fn are_told_apart(a: &Rule<'_>, b: &Rule<'_>) -> bool {
    a.when
        .arguments
        .iter()
        .any(|ours| b.when.arguments.iter().any(|theirs| ours.0 == theirs.0 && ours.1 != theirs.1))
}

fn report_conflict(rule: &Rule<'_>, rival: &Rule<'_>) {
    let message = format!("{} and {} give the same tool different verdicts", quote(rival.id), quote(rule.id));
    let winner = if rule.verdict > rival.verdict { rule } else { rival };
    let diagnostic = (rule.place.at_value(Code::ConflictingVerdicts, message))
        .related(&rival.place.node.span, "the other verdict")
        .help(format!("where both match, {} wins, as it is stricter", quote(winner.id)));
    rule.place.report(diagnostic);
}
