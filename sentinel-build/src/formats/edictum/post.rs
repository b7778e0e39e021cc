//! After a call: every rule is evaluated, and the strictest action that takes effect decides.

use super::Active;
use super::condition::When;
use super::message::prefixed;
use super::rule::{Check, Consequence};
use super::tools::{BASH, SideEffects};
use crate::ir::{
    Action, Edit, Effect, EmptyMatches, Layer, Listing, Outcome, Phase, Replacement, Search, Step, Target,
    Template, Verdict,
};
use crate::pattern::{self, Pattern};

const REDACTED: &str = "[REDACTED]";

/// The passes of one rule over the output, in order.
pub(super) type Passes = Vec<Vec<Action>>;

/// What a rule does to the output of a tool that only reads.
pub(super) fn edits(then: &Consequence<'_>, when: When<'_>) -> Option<Passes> {
    let replace = |search| Action::Replace {
        reach: Vec::new(),
        search: Some(search),
        with: Replacement::text(REDACTED),
    };
    let phrases = when.phrases.iter().filter(|(text, _)| !text.is_empty());
    let passes = match then.verdict {
        Verdict::Block => vec![vec![Action::Set(prefixed("[OUTPUT SUPPRESSED] ", &then.message))]],
        Verdict::Redact if !when.patterns.is_empty() => {
            let passes =
                when.patterns.into_iter().map(|it| vec![replace(Search::new(it, EmptyMatches::All))]);
            std::iter::once(vec![Action::Flatten]).chain(passes).collect()
        }
        // In one pass, so that removing a phrase cannot break up a longer one and leave the rest of it.
        Verdict::Redact if phrases.clone().next().is_some() => {
            let patterns = phrases
                .map(|(text, field)| pattern::read_phrase(field, text, Pattern::literal, 0..text.len()));
            let pass = patterns.map(|it| Some(replace(Search::new(it?, EmptyMatches::None))));
            vec![vec![Action::Flatten], pass.collect::<Option<_>>()?]
        }
        Verdict::Redact => vec![vec![Action::Set(Template::fixed(REDACTED))]],
        _ => Vec::new(),
    };
    Some(passes)
}

pub(super) fn lower(rules: &[Active<'_>], side_effects: &SideEffects<'_>, layer: &mut Layer) {
    let (mut if_reading, mut otherwise) = (Vec::new(), Vec::new());
    let mut next_pass = 0;
    for (place, active) in rules.iter().enumerate() {
        let Check::Post(trigger, passes) = &active.rule.check else { continue };
        let mut step = |verdict, edits| {
            let outcome = Outcome { edits, ..outcome(active, verdict, rules.len() - place, rules.len()) };
            Step::decide(trigger.condition(), layer.add_outcome(outcome))
        };
        let (tools, verdict) = (&trigger.tools, active.rule.then.verdict);
        let may_act =
            active.enforced && !passes.is_empty() && (tools.cover(BASH) || side_effects.any_reads(tools));
        let certain = if !may_act {
            step(Verdict::Warn, Vec::new())
        } else if tools.only().is_some_and(|name| name != BASH) {
            step(verdict, number(passes, &mut next_pass))
        } else {
            if_reading.push(step(verdict, number(passes, &mut next_pass)));
            otherwise.push(step(Verdict::Warn, Vec::new()));
            continue;
        };
        layer.add_step(Phase::Post, certain);
    }
    if !if_reading.is_empty() {
        let reads = side_effects.call_reads();
        layer.add_step(Phase::Post, Step { when: reads.clone(), effect: Effect::Group(if_reading) });
        layer.add_step(Phase::Post, Step { when: !reads, effect: Effect::Group(otherwise) });
    }
}

/// The steps are not in file order, so the rank holds that too: `seniority` falls from `rule_count` to 1.
fn outcome(
    Active { rule, id, enforced, .. }: &Active<'_>,
    verdict: Verdict,
    seniority: usize,
    rule_count: usize,
) -> Outcome {
    let (strictness, listing, prefix) =
        if *enforced { (verdict as usize, Listing::Fired, "") } else { (0, Listing::Observed, "[observe] ") };
    Outcome {
        listing,
        rank: (strictness * rule_count + seniority).try_into().unwrap_or(u32::MAX),
        message: Some(prefixed(prefix, &rule.then.message)),
        ..Outcome::new(Some(*id), verdict)
    }
}

/// Gives a rule's passes their places after those of the rules before it.
fn number(passes: &Passes, next_pass: &mut u32) -> Vec<Edit> {
    let mut edits = Vec::new();
    for actions in passes {
        let edit = |action| Edit { target: Target::Output, pass: *next_pass, priority: 0, action };
        edits.extend(actions.iter().cloned().map(edit));
        *next_pass += 1;
    }
    edits
}
