//! Approvals that end the evaluation before a rule that would block.

use sentinel_runtime::AsValue;

use super::dead::MAX_NAMED;
use super::{Linter, Written};
use crate::analysis::{Act, Example, Exhausted, Solution, Subject};
use crate::diagnostic::{Code, all_of, quote};
use crate::ir::{Listing, RuleId, Verdict};

fn gives(act: &Act<'_>, verdicts: &[Verdict]) -> bool {
    !act.by_error
        && act.outcome.is_some_and(|it| it.listing == Listing::Fired && verdicts.contains(&it.verdict))
}

impl<'p> Linter<'p> {
    pub(super) fn check_approval(&mut self, rule: &Written<'p>) {
        let mut hidden = Vec::new();
        for &place in &rule.matches {
            let holds =
                gives(&self.subject.courses[0].acts[place], &[Verdict::RequireApproval, Verdict::Escalate]);
            if holds && self.find_hidden_blocks(rule, place, &mut hidden).is_err() {
                break;
            }
        }
        hidden.sort_by_key(|&(id, _)| id);
        let Some((_, example)) = hidden.first() else { return };
        let blocks = || hidden.iter().map(|(id, _)| &self.layer.rules[id.0]);
        let names = all_of(blocks().map(|block| quote(&block.id)), MAX_NAMED);
        let mut warning =
            rule.warn(Code::HiddenByApproval, format!("lets a person approve what {names} would block"));
        for origin in blocks().filter_map(|block| block.origin.as_ref()).take(MAX_NAMED) {
            warning = warning.related(&origin.head, "an approved event skips this");
        }
        self.diagnostics
            .report(warning.help(format!("put blocks first where you can; one such event is {example}")));
    }

    /// Adds each rule that an act keeps from blocking, with an example.
    fn find_hidden_blocks(
        &mut self,
        rule: &Written<'p>,
        place: usize,
        hidden: &mut Vec<(RuleId, Example)>,
    ) -> Result<(), Exhausted> {
        let (course, logic) = (&mut self.subject.courses[0], &mut self.logic);
        let is_block = |_, act: &Act<'_>| {
            gives(act, &[Verdict::Block]) && act.rule.is_some_and(|id| !self.layer.is_judged(id))
        };
        let mut blocks = Vec::new();
        for other in course.rivals(place, course.acts[place].skips.clone(), logic, is_block)? {
            blocks.extend(
                course.acts[other]
                    .rule
                    .zip(Some((course.acts[other].condition, course.reachable(other, logic)?))),
            );
        }
        if blocks.is_empty() {
            return Ok(());
        }
        let wins = course.wins(place, logic)?;
        for _ in 0..MAX_NAMED * 2 {
            blocks.retain(|(id, _)| hidden.iter().all(|(known, _)| known != id));
            let any_block = self.logic.formulas.any(blocks.iter().map(|&(_, (_, when))| when));
            let Solution::Found = self.logic.solve(&[wins, any_block]) else { break };
            let Some(found) = blocks.iter().position(|&(_, (_, when))| self.logic.is_true(when)) else {
                break;
            };
            let (id, (condition, when)) = blocks.remove(found);
            let confirm = |example: &Example, subjects: &[&mut Subject<'_>]| {
                let decision = example.decide(subjects[0].interpreter());
                decision.as_value().get("rule") == Some(rule.rule.id.as_value())
                    && example.satisfies(condition, subjects[0].interpreter())
            };
            if let Some(example) = self.logic.example(&[wins, when], &mut [&mut self.subject], &confirm) {
                hidden.push((id, example));
            }
        }
        Ok(())
    }
}
