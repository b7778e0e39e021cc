//! Warnings about the composed rules, where Edictum's meaning is likely not their author's.

use super::Active;
use super::rule::{Check, Rule};
use super::tools::{BASH, SideEffects};
use crate::diagnostic::Code;

pub(super) fn check(rules: &[Active<'_>], side_effects: &SideEffects<'_>) {
    for Active { rule, .. } in rules {
        check_action_takes_effect(rule, side_effects);
    }
}

fn check_action_takes_effect(rule: &Rule<'_>, side_effects: &SideEffects<'_>) {
    let Check::Post(trigger, passes) = &rule.check else { return };
    if passes.is_empty() || trigger.tools.only() == Some(BASH) || side_effects.any_reads(&trigger.tools) {
        return;
    }
    let exception =
        if trigger.tools.cover(BASH) { ", except after a `Bash` command that only reads" } else { "" };
    let message = format!("`{}` will only warn{exception}", rule.then.verdict);
    let help = "an output is changed only if `tools` gives its tool the `side_effect` `pure` or `read`";
    rule.then.action.report(rule.then.action.at_value(Code::WeakenedAction, message).help(help));
}
