//! Warnings about the composed rules, where Edictum's meaning is likely not their author's.

use std::collections::BTreeMap;

use super::Active;
use super::rule::{Check, Rule};
use super::tools::{BASH, SideEffects, Tools};
use crate::diagnostic::{Code, quote};
use crate::ir::Verdict;
use crate::pattern::glob::Glob;

pub(super) fn check(rules: &[Active<'_>], side_effects: &SideEffects<'_>) {
    for Active { rule, .. } in rules {
        check_action_takes_effect(rule, side_effects);
    }
    check_approvals(rules.iter().filter(|it| it.enforced).map(|it| &it.rule).collect());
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

/// Goes through the stages backwards, so that each `ask` meets the blocks that come after it.
fn check_approvals(mut rules: Vec<&Rule<'_>>) {
    rules.sort_by_key(|rule| match rule.check {
        Check::Pre(_) => 0,
        Check::Sandbox(_) => 1,
        Check::Session(_) | Check::Post(..) => 2,
    });
    let mut later = Blocks::default();
    for rule in rules.into_iter().rev() {
        match &rule.check {
            Check::Pre(trigger) | Check::Sandbox(trigger) if rule.then.verdict == Verdict::Block => {
                later.add(&trigger.tools, rule);
            }
            Check::Pre(trigger) | Check::Sandbox(trigger) => {
                if let Some(hidden) = later.find(&trigger.tools) {
                    report_hidden(rule, hidden);
                }
            }
            Check::Session(limits) => {
                later.of_every_tool = limits.calls.map(|_| rule).or(later.of_every_tool);
                later.by_name.extend(limits.calls_per_tool.iter().map(|&(tool, _)| (tool.name, rule)));
            }
            Check::Post(..) => {}
        }
    }
}

fn report_hidden(ask: &Rule<'_>, hidden: &Rule<'_>) {
    let message =
        format!("a call that {} holds is never checked against {}", quote(ask.id), quote(hidden.id));
    let diagnostic = (ask.then.action.at_value(Code::HiddenByApproval, message))
        .related(&hidden.then.action.node.span, "an approved call skips this")
        .help("the first match decides, from `pre` rules to sandboxes to call limits; put blocks first where you can");
    ask.then.action.report(diagnostic);
}

/// Rules that block, by their tools.
#[derive(Default)]
struct Blocks<'r> {
    by_name: BTreeMap<&'r str, &'r Rule<'r>>,
    by_glob: Vec<(&'r Glob, &'r Rule<'r>)>,
    of_every_tool: Option<&'r Rule<'r>>,
}

impl<'r> Blocks<'r> {
    fn add(&mut self, tools: &'r Tools, rule: &'r Rule<'r>) {
        for glob in &tools.globs {
            match glob.as_literal() {
                Some(name) => drop(self.by_name.insert(name, rule)),
                None => self.by_glob.push((glob, rule)),
            }
        }
    }

    fn find(&self, tools: &Tools) -> Option<&'r Rule<'r>> {
        let named = |glob: &Glob| match glob.as_literal() {
            Some(name) => self.by_name.get(name).copied(),
            None => self.by_name.iter().find(|(name, _)| glob.matches(name)).map(|(_, &rule)| rule),
        };
        let globbed =
            |glob: &Glob| self.by_glob.iter().rfind(|(other, _)| glob.overlaps(other)).map(|it| it.1);
        tools.globs.iter().find_map(|glob| named(glob).or_else(|| globbed(glob))).or(self.of_every_tool)
    }
}
