//! Rules that can never match, and rules that others hide.

use sentinel_runtime::{AsValue, Value};

use super::{Linter, Written};
use crate::analysis::{Act, Example, Exhausted, Formula, Obstacle, Solution, Subject};
use crate::diagnostic::{Code, all_of, quote};
use crate::ir::{Listing, Rule};
use crate::source::Span;

/// The most rules that one warning points at.
pub(super) const MAX_NAMED: usize = 5;

/// Whether a rule can have its effect.
#[derive(Clone, Debug)]
pub enum Standing {
    /// It has it on this event.
    Live(Example),
    NeverMatches,
    MatchesOnlyByError,
    Hidden,
    HiddenUnlessByError,
    Unknown,
}

impl Standing {
    /// Whether it is proved that no match of the rule has its effect.
    pub fn is_dead(&self) -> bool {
        !matches!(self, Self::Live(_) | Self::Unknown)
    }
}

/// What becomes of one act.
enum Prospect {
    /// Nothing proves it impossible.
    Open(Vec<Formula>),
    /// These acts are enough to rule it out. If there are none, it is never wanted.
    Closed(Vec<usize>),
}

/// An outcome that is only observed, or that rewrites, has its effect whichever decides.
fn must_win(act: &Act<'_>) -> bool {
    act.outcome.is_some_and(|it| it.rank > 0 && it.listing != Listing::Observed && it.edits.is_empty())
}

impl<'p> Linter<'p> {
    pub(super) fn check_alive(&mut self, rule: &Written<'p>) -> Standing {
        let (mut hiders, mut is_open) = (Vec::new(), false);
        for &place in &rule.matches {
            match self.prospect(place) {
                Ok(Prospect::Closed(acts)) => hiders.extend(acts),
                Ok(Prospect::Open(goals)) if self.wants_examples => match self.example(rule, place, &goals) {
                    Some(example) => return Standing::Live(example),
                    None => is_open = true,
                },
                Ok(Prospect::Open(_)) | Err(Exhausted) => return Standing::Unknown,
            }
        }
        if is_open {
            Standing::Unknown
        } else if hiders.is_empty() {
            self.report_unmatched(rule)
        } else {
            self.report_hidden(rule, &hiders)
        }
    }

    fn prospect(&mut self, place: usize) -> Result<Prospect, Exhausted> {
        let course = &mut self.subject.courses[0];
        let mut obstacles = course.obstacles(place, &mut self.logic)?;
        if must_win(&course.acts[place]) {
            obstacles.extend(course.betters(place, &mut self.logic)?);
        }
        let wanted = course.acts[place].wanted;
        let goals = |obstacles: &[Obstacle]| -> Vec<_> {
            std::iter::once(wanted).chain(obstacles.iter().map(|&(_, when)| !when)).collect()
        };
        let Solution::None(needed) = self.logic.solve(&goals(&obstacles)) else {
            return Ok(Prospect::Open(goals(&obstacles)));
        };
        // A proof may have gone by way of acts that it could do without.
        let mut hiders: Vec<_> =
            needed.into_iter().filter_map(|goal| Some(obstacles[goal.checked_sub(1)?])).collect();
        for index in (0..hiders.len()).rev() {
            let fewer = [&hiders[..index], &hiders[index + 1..]].concat();
            if self.logic.refutes(&goals(&fewer)) {
                hiders = fewer;
            }
        }
        Ok(Prospect::Closed(hiders.into_iter().map(|(other, _)| other).collect()))
    }

    fn example(&mut self, rule: &Written<'p>, place: usize, goals: &[Formula]) -> Option<Example> {
        let act = &self.subject.courses[0].acts[place];
        let (must_win, condition, id) = (must_win(act), act.condition, rule.rule.id.as_value());
        let confirm = |example: &Example, subjects: &[&mut Subject<'_>]| {
            let decision = example.decide(subjects[0].interpreter());
            let names = |key| match decision.as_value().get(key) {
                Some(Value::List(ids)) => ids.items().any(|it| it == id),
                other => other == Some(id),
            };
            let has_effect = if must_win { names("rule") } else { names("fired") || names("observed") };
            let may_be_by_error = decision.as_value().get("error").is_some();
            has_effect && (!may_be_by_error || example.satisfies(condition, subjects[0].interpreter()))
        };
        self.logic.example(goals, &mut [&mut self.subject], &confirm)
    }

    fn report_unmatched(&mut self, rule: &Written<'p>) -> Standing {
        let acts = &self.subject.courses[0].acts;
        let fails = rule.errors.iter().any(|&place| !self.logic.refutes(&[acts[place].wanted]));
        let mut warning = if fails {
            let help = "no event makes its condition true, though one of the wrong type makes it fail";
            rule.warn(Code::OnlyByError, "can fire only through an evaluation error").help(help)
        } else {
            rule.warn(Code::NeverMatches, "can never match")
        };
        let clash = self.clashing_tests(rule);
        for place in clash.iter().take(MAX_NAMED) {
            warning = warning.related(
                place,
                if clash.len() == 1 { "this is never true" } else { "these are never all true" },
            );
        }
        self.diagnostics.report(warning);
        if fails { Standing::MatchesOnlyByError } else { Standing::NeverMatches }
    }

    /// Of the written tests that a rule needs all of, some that cannot hold together.
    fn clashing_tests(&mut self, rule: &Written<'p>) -> Vec<&'p Span> {
        let course = &self.subject.courses[0];
        let Some(act) = rule.matches.first().map(|&place| &course.acts[place]) else { return Vec::new() };
        let tests = self.citations.needed_tests(act.condition, rule.origin);
        let goals: Vec<_> = tests.iter().map(|(test, _)| course.truth(test, &mut self.logic).yes).collect();
        match self.logic.solve(&goals) {
            Solution::None(needed) => needed.into_iter().map(|goal| tests[goal].1).collect(),
            Solution::Found | Solution::Unknown => Vec::new(),
        }
    }

    fn report_hidden(&mut self, rule: &Written<'p>, hiders: &[usize]) -> Standing {
        let acts = &self.subject.courses[0].acts;
        let mut others: Vec<_> = hiders.iter().map(|&place| acts[place].rule).collect();
        others.sort_unstable();
        others.dedup();
        others.retain(|&other| other != Some(rule.id));
        let others: Vec<Option<&Rule>> =
            others.into_iter().map(|id| Some(&self.layer.rules[id?.0])).collect();
        let stops_first =
            hiders.iter().all(|&it| rule.matches.iter().any(|place| acts[it].skips.contains(place)));
        // An error that is put down to no rule is not this rule's decision.
        let is_own = |&&place: &&usize| acts[place].outcome.is_some_and(|it| it.rule == Some(rule.id));
        let own_errors: Vec<_> = rule.errors.iter().filter(is_own).copied().collect();
        let by_error =
            own_errors.into_iter().any(|place| !matches!(self.prospect(place), Ok(Prospect::Closed(_))));

        let name =
            |other: Option<&Rule>| other.map_or("a check of the format's own".to_owned(), |it| quote(&it.id));
        let (names, verb) = (
            all_of(others.iter().copied().map(name), MAX_NAMED),
            if others.len() == 1 { "hides" } else { "hide" },
        );
        let never = if by_error { "can decide only through an evaluation error" } else { "can never decide" };
        let mut warning = rule.warn(Code::HiddenRule, format!("{never}: {names} {verb} it"));
        let label = match (others.len(), stops_first) {
            (1, true) => "this matches first, whenever that rule would",
            (1, false) => "this matches too, and outranks it",
            _ => "whenever that rule matches, one of these wins",
        };
        for origin in others.iter().filter_map(|other| other.as_ref()?.origin.as_ref()).take(MAX_NAMED) {
            warning = warning.related(&origin.head, label);
        }
        let help = if stops_first {
            "move it up, narrow what hides it, or remove it"
        } else {
            "narrow what hides it, or remove it"
        };
        self.diagnostics.report(warning.help(help));
        if by_error { Standing::HiddenUnlessByError } else { Standing::Hidden }
    }
}
