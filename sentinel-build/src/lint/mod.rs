//! Warnings about what rules mean, for every format alike. Most are questions put to the analysis.

mod approvals;
mod characters;
mod dead;
mod schema;
mod tools;
mod trivial;

use std::slice;

pub use self::dead::Standing;
use self::schema::Tool;
use crate::analysis::{Logic, Subject};
use crate::compile::Context;
use crate::diagnostic::{Code, Diagnostic, Diagnostics, quote};
use crate::ir::{Citations, Condition, Layer, Origin, Policy, Rule, RuleId};
use crate::source::Span;

/// The steps that the analysis of one layer may take in a build, where it runs unoptimised and holds up
/// every edit, and where it is asked for.
const STEPS_IN_A_BUILD: usize = 6_000_000;
const STEPS_ON_REQUEST: usize = 200_000_000;

/// How far the analysis goes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Analysis {
    #[default]
    Skip,
    /// As far as the warnings need, within a small budget.
    Warnings,
    /// Also to a confirmed example for each rule that can decide, within a large one.
    Examples,
}

/// What the analysis found out about one rule.
#[derive(Clone, Debug)]
pub struct Finding {
    pub id: String,
    /// The id, and where the rule is written.
    pub label: String,
    pub standing: Standing,
}

/// A layer and what is needed to ask about it.
struct Linter<'p> {
    layer: &'p Layer,
    citations: &'p Citations,
    diagnostics: &'p Diagnostics,
    logic: Logic,
    subject: Subject<'p>,
    wants_examples: bool,
}

/// One of the user's rules.
struct Written<'p> {
    id: RuleId,
    rule: &'p Rule,
    origin: &'p Origin,
    /// The places of its acts: those on a match, and those on an error.
    matches: Vec<usize>,
    errors: Vec<usize>,
}

impl Written<'_> {
    fn warn(&self, code: Code, says: impl std::fmt::Display) -> Diagnostic {
        Diagnostic::new(code, &self.origin.head, format!("{} {says}", quote(&self.rule.id)))
    }
}

/// Reports on each layer, and returns a finding for each of the user's rules.
pub(crate) fn run(policy: &Policy, cx: &Context<'_>) -> Vec<Finding> {
    let checks = &cx.options.checks;
    let listed = checks.tools.as_deref().and_then(|path| schema::read(path, cx));
    let mut uncovered: Vec<&Tool> = listed.iter().flatten().collect();
    let mut findings = Vec::new();
    for layer in &policy.layers {
        let wants_examples = checks.analysis == Analysis::Examples;
        let mut logic = Logic::new([layer], if wants_examples { STEPS_ON_REQUEST } else { STEPS_IN_A_BUILD });
        let subject = Subject::new(slice::from_ref(layer), &mut logic);
        let (citations, diagnostics) = (&policy.citations, &cx.diagnostics);
        let mut linter = Linter { layer, citations, diagnostics, logic, subject, wants_examples };
        let rules = linter.written_rules();
        if let Some(listed) = &listed {
            linter.check_tools(&rules, listed, &mut uncovered);
        }
        if checks.analysis != Analysis::Skip {
            findings.extend(linter.check_rules(&rules));
        }
    }
    tools::note_uncovered(&uncovered, &cx.diagnostics);
    findings
}

impl<'p> Linter<'p> {
    fn written_rules(&self) -> Vec<Written<'p>> {
        let written = |(place, rule): (usize, &'p Rule)| {
            Some(Written {
                id: RuleId(place),
                rule,
                origin: rule.origin.as_ref()?,
                matches: vec![],
                errors: vec![],
            })
        };
        let mut rules: Vec<_> = self.layer.rules.iter().enumerate().map(written).collect();
        for (place, act) in self.subject.courses[0].acts.iter().enumerate() {
            if let Some(rule) = act.rule.and_then(|rule| rules[rule.0].as_mut()) {
                if act.by_error { &mut rule.errors } else { &mut rule.matches }.push(place);
            }
        }
        rules.into_iter().flatten().collect()
    }

    fn check_rules(&mut self, rules: &[Written<'p>]) -> Vec<Finding> {
        let (mut findings, mut cut_short) = (Vec::new(), Vec::new());
        for rule in rules {
            characters::check(rule, &self.written_tests(rule), self.diagnostics);
            let mut standing = Standing::Unknown;
            if !self.layer.is_judged(rule.id) {
                self.check_phase(rule);
                self.logic.budget.ran_out = false;
                standing = self.check_alive(rule);
                if !standing.is_dead() {
                    self.check_unconditional(rule);
                    self.check_approval(rule);
                }
                cut_short.extend(self.logic.budget.ran_out.then_some(rule));
            }
            findings.push(Finding { id: rule.rule.id.clone(), label: rule.rule.describe(), standing });
        }
        if let [first, others @ ..] = &cut_short[..] {
            let more =
                if others.is_empty() { String::new() } else { format!(", and so are {} more", others.len()) };
            let note = first
                .warn(Code::AnalysisBudget, format!("is not fully analysed, as the steps ran out{more}"));
            self.diagnostics.report(if self.wants_examples {
                note
            } else {
                note.help("`sentinel check` takes more steps")
            });
        }
        findings
    }

    /// Each test that a rule has in a file, once.
    fn written_tests(&self, rule: &Written<'p>) -> Vec<(&'p Condition, &'p Span)> {
        let conditions = rule.matches.iter().map(|&place| self.subject.courses[0].acts[place].condition);
        let mut tests: Vec<_> = conditions.flat_map(|it| self.citations.tests_in(it, rule.origin)).collect();
        tests.sort_by_key(|(_, place)| place.range.start);
        tests.dedup_by_key(|(_, place)| *place);
        tests
    }
}
