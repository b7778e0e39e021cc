//! Compares two policies on every event: each way in which their decisions differ, or a proof that none does.
//!
//! First come the pairs of deciding rules, one from each side. Then, for events that are in none of the
//! pairs found, come the [details](detail) of a decision.

mod change;
mod detail;

use std::collections::BTreeMap;

pub use self::change::{Change, Drift};
use crate::analysis::{Example, Exhausted, Formula, Logic, Ruling, Subject};
use crate::diagnostic::quote;
use crate::ir::{Kinds, Phase, Policy, Question, Rule, RuleId, Term, Verdict};

/// The steps that one comparison may take.
const MAX_STEPS: usize = 500_000_000;

/// What a comparison looks at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extent {
    Verdicts,
    /// All of a decision but its `policy_version` and the wording of its `error`.
    Decisions,
}

/// If both lists are empty, the policies are proved equivalent.
#[derive(Debug, Default)]
pub struct Comparison {
    /// The loosened first.
    pub changes: Vec<Change>,
    /// The differences that were neither found nor ruled out.
    pub unknown: Vec<String>,
    /// Whether it is proved that every event gets the same verdict.
    pub verdicts_agree: bool,
}

pub fn compare(old: &Policy, new: &Policy, extent: Extent) -> Comparison {
    let layers = || old.layers.iter().chain(&new.layers);
    let mut logic = Logic::new(layers(), MAX_STEPS);
    let sides = [old, new].map(|policy| Subject::new(&policy.layers, &mut logic));
    // A host supplies the variables that rules name.
    let is_complete = if layers().any(|layer| !layer.env.is_empty()) {
        !logic.holds(&Term::key("env").is(Kinds::ABSENT))
    } else {
        Formula::TRUE
    };
    let result = Comparison { verdicts_agree: true, ..Comparison::default() };
    let mut comparer =
        Comparer { logic, sides, extent, is_complete, reported: Vec::new(), moved: Vec::new(), result };
    if questions(old) != questions(new) {
        comparer.give_up("the rules that a model judges differ".to_owned(), true);
    }
    if comparer.run().is_err() {
        comparer.give_up("the rest of the comparison, as the steps ran out".to_owned(), true);
    }
    comparer.result.changes.sort_by_key(|change| (change.drift, change.is_by_error()));
    comparer.result
}

fn questions(policy: &Policy) -> Vec<(&str, Question)> {
    let layers = policy.layers.iter().flat_map(|layer| layer.questions.iter().map(move |it| (layer, it)));
    layers
        .map(|(layer, it)| (&*layer.rules[it.rule.0].id, Question { rule: RuleId(0), ..it.clone() }))
        .collect()
}

/// The rulings of one phase that name the same verdict and rule.
struct Decider<'p> {
    phase: Phase,
    verdict: Verdict,
    rule: Option<&'p Rule>,
    when: Formula,
    rulings: Vec<Ruling<'p>>,
}

impl Decider<'_> {
    fn id(&self) -> Option<&str> {
        self.rule.map(|rule| rule.id.as_str())
    }

    fn describe(&self) -> String {
        self.rule.map_or_else(
            || self.verdict.to_string(),
            |rule| format!("{} by {}", self.verdict, rule.describe()),
        )
    }
}

struct Comparer<'p> {
    logic: Logic,
    /// The old and the new.
    sides: [Subject<'p>; 2],
    extent: Extent,
    is_complete: Formula,
    /// The events of each difference so far.
    reported: Vec<Formula>,
    /// Those of them in which the verdict differs.
    moved: Vec<Formula>,
    result: Comparison,
}

impl<'p> Comparer<'p> {
    fn run(&mut self) -> Result<(), Exhausted> {
        let (old, new) = (self.deciders(0)?, self.deciders(1)?);
        let errors = [self.errors(0)?, self.errors(1)?];
        let is_clean = !self.logic.formulas.any(errors);
        for before in &old {
            self.logic.budget.spend_afresh(new.len())?;
            let rivals = new.iter().filter(|after| after.phase == before.phase);
            let rivals = rivals.filter(|after| self.logic.formulas.may_coincide(before.when, after.when));
            let (differing, alike): (Vec<_>, Vec<_>) = rivals.partition(|after| {
                after.verdict != before.verdict
                    || (self.extent == Extent::Decisions && after.id() != before.id())
            });
            // Most deciders keep their place, which one question shows.
            let stays = self.logic.formulas.any(alike.iter().map(|it| it.when));
            if !self.logic.refutes(&[before.when, self.is_complete, !stays]) {
                for after in differing {
                    self.logic.budget.spend_afresh(1)?;
                    self.compare_pair(before, after, is_clean);
                }
            }
        }
        self.compare_counting()?;
        if self.extent == Extent::Decisions {
            self.compare_wordings([&old, &new]);
            self.compare_details([&old, &new], errors)?;
        }
        Ok(())
    }

    fn deciders(&mut self, side: usize) -> Result<Vec<Decider<'p>>, Exhausted> {
        let mut groups = BTreeMap::<_, (usize, Vec<Ruling<'p>>)>::new();
        for (place, ruling) in self.sides[side].rulings(&mut self.logic)?.into_iter().enumerate() {
            let key = (ruling.phase as usize, ruling.verdict(), ruling.rule.map(|rule| &rule.id));
            groups.entry(key).or_insert((place, Vec::new())).1.push(ruling);
        }
        let mut groups: Vec<_> = groups.into_values().collect();
        groups.sort_by_key(|&(place, _)| place);
        let decider = |(_, rulings): (_, Vec<Ruling<'p>>)| Decider {
            phase: rulings[0].phase,
            verdict: rulings[0].verdict(),
            rule: rulings[0].rule,
            when: self.logic.formulas.any(rulings.iter().map(|it| it.when)),
            rulings,
        };
        Ok(groups.into_iter().map(decider).collect())
    }

    /// When a side's decision has `policy_error`.
    fn errors(&mut self, side: usize) -> Result<Formula, Exhausted> {
        let mut errors = Vec::new();
        for course in &mut self.sides[side].courses {
            for place in 0..course.acts.len() {
                if course.acts[place].by_error {
                    errors.push(course.done(place, &mut self.logic)?);
                }
            }
        }
        Ok(self.logic.formulas.any(errors))
    }

    /// Reports that one decider takes the place of another, if it can.
    fn compare_pair(&mut self, before: &Decider<'p>, after: &Decider<'p>, is_clean: Formula) {
        let both = self.logic.formulas.all([before.when, after.when]);
        if self.logic.refutes(&[both, self.is_complete]) {
            return;
        }
        let is_pair =
            |change: &Change| change.deciders() == [before, after].map(|it| (it.verdict.as_str(), it.id()));
        // An example in which every value has the type that the rules expect tells the most.
        if !self.show(&[both, is_clean], &is_pair) && !self.show(&[both], &is_pair) {
            let doubt = format!("whether {} becomes {}", before.describe(), after.describe());
            self.give_up(doubt, before.verdict != after.verdict);
        }
        self.reported.push(both);
        self.moved.extend((before.verdict != after.verdict).then_some(both));
    }

    /// Reports a change for which the goals hold and which `is_meant` accepts, if there is an example of one.
    fn show(&mut self, goals: &[Formula], is_meant: &dyn Fn(&Change) -> bool) -> bool {
        let change = |example: &Example, sides: &[&mut Subject<'_>]| {
            Change::between(example, [sides[0].interpreter(), sides[1].interpreter()]).filter(is_meant)
        };
        let (goals, mut sides) = ([goals, &[self.is_complete]].concat(), self.sides.each_mut());
        let Some(example) = self.logic.example(&goals, &mut sides, &|it, sides| change(it, sides).is_some())
        else {
            return false;
        };
        let change = change(&example, &sides);
        self.result.verdicts_agree &= change.iter().all(|it| it.deciders()[0].0 == it.deciders()[1].0);
        self.result.changes.extend(change);
        true
    }

    /// So far a counter that both sides have was taken to stand at the same count. It does, event after
    /// event, for as long as they give the same verdicts and mark it alike.
    fn compare_counting(&mut self) -> Result<(), Exhausted> {
        let [old, new] = &mut self.sides;
        let shared: Vec<_> = old.tallies().filter(|&tally| new.tallies().any(|it| it == tally)).collect();
        for tally in shared {
            let marks = (old.marks(tally, &mut self.logic)?, new.marks(tally, &mut self.logic)?);
            let differ = self.logic.formulas.differ(marks.0, marks.1);
            let verdict_stays = !self.logic.formulas.any(self.moved.iter().copied());
            if !self.logic.refutes(&[differ, self.is_complete, verdict_stays]) {
                self.give_up(
                    "whether it matters that the packs count different events towards a limit".to_owned(),
                    true,
                );
                break;
            }
        }
        Ok(())
    }

    fn give_up(&mut self, doubt: String, may_move_verdict: bool) {
        self.result.verdicts_agree &= !may_move_verdict;
        if !self.result.unknown.contains(&doubt) {
            self.result.unknown.push(doubt);
        }
    }
}

/// What a doubt calls a rule.
fn name(rule: Option<&Rule>) -> String {
    rule.map_or_else(|| "the pack itself".to_owned(), |rule| quote(&rule.id))
}
