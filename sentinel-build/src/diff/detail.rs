//! The rest of a decision: its wording, the rules that it lists, its rewrites and whether it had an error.
//!
//! Two decisions are the same if the same details are in force, in the same order.

use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};

use super::{Comparer, Decider, name};
use crate::analysis::{Exhausted, Formula, Ruling};
use crate::ir::{Listing, Rule, Template};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Part {
    Fired,
    Observed,
    Rewrite,
}

/// What makes a detail of one side the same as one of the other.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Identity {
    part: Part,
    /// The rule, as a doubt names it.
    owner: String,
    content: String,
    /// Which of several that are otherwise alike.
    ordinal: usize,
}

#[derive(Clone, Copy)]
struct Detail {
    when: Formula,
    /// Its layer and pass, and then its standing among those that share them.
    stage: (usize, u32),
    standing: (u32, usize),
}

impl Detail {
    fn order(&self, other: &Self) -> (Ordering, Ordering) {
        let stages = self.stage.cmp(&other.stage);
        (stages, stages.then(self.standing.cmp(&other.standing)))
    }
}

type Details = BTreeMap<Identity, Detail>;

impl Comparer<'_> {
    /// Compares what one rule says on the two sides, where it decides on both.
    pub(super) fn compare_wordings(&mut self, [old, new]: [&[Decider<'_>]; 2]) {
        let key = |it: &Decider<'_>| (it.phase as usize, it.verdict, it.id().map(str::to_owned));
        let new: BTreeMap<_, _> = new.iter().map(|it| (key(it), it)).collect();
        for (before, after) in old.iter().filter_map(|before| Some((before, new.get(&key(before))?))) {
            let [ours, theirs] = [before, after]
                .map(|it| it.rulings.iter().map(|it| (wording(it), it.when)).collect::<Vec<_>>());
            let mut ways = Vec::new();
            for (said, when) in ours {
                let reworded =
                    self.logic.formulas.any(theirs.iter().filter(|it| it.0 != said).map(|it| it.1));
                ways.push(self.logic.formulas.all([when, reworded]));
            }
            let differ = self.logic.formulas.any(ways);
            self.report_difference(
                differ,
                Formula::FALSE,
                &format!("the message or the labels of {}", name(before.rule)),
            );
        }
    }

    pub(super) fn compare_details(
        &mut self,
        deciders: [&[Decider<'_>]; 2],
        errors: [Formula; 2],
    ) -> Result<(), Exhausted> {
        let [of_old, of_new] =
            deciders.map(|all| all.iter().map(|it| (it.id(), it.when)).collect::<BTreeSet<_>>());
        let (old, new) = (self.details(0)?, self.details(1)?);
        for identity in old.keys().chain(new.keys().filter(|identity| !old.contains_key(identity))) {
            let [before, after] =
                [&old, &new].map(|side| side.get(identity).map_or(Formula::FALSE, |it| it.when));
            // A rule that is listed just when it decides has been compared as a decider.
            let is_decision = |when, all: &BTreeSet<_>| {
                when == Formula::FALSE || all.contains(&(Some(&*identity.content), when))
            };
            if identity.part == Part::Fired && is_decision(before, &of_old) && is_decision(after, &of_new) {
                continue;
            }
            let part = match identity.part {
                Part::Fired | Part::Observed => "the listing",
                Part::Rewrite => "a rewrite",
            };
            self.report_difference(before, after, &format!("{part} of {}", identity.owner));
        }
        for part in [Part::Fired, Part::Observed, Part::Rewrite] {
            let shared = old.iter().filter(|(identity, _)| identity.part == part);
            let shared = shared.filter_map(|(identity, &before)| Some((before, *new.get(identity)?)));
            let swapped = self.swapped(shared.collect())?;
            self.report_difference(swapped, Formula::FALSE, "the order of the rules");
        }
        self.report_difference(errors[0], errors[1], "`policy_error`");
        Ok(())
    }

    fn report_difference(&mut self, before: Formula, after: Formula, what: &str) {
        let differ = self.logic.formulas.differ(before, after);
        let reported = self.reported.iter().filter(|&&it| self.logic.formulas.may_coincide(it, differ));
        let goals: Vec<_> = [differ, self.is_complete].into_iter().chain(reported.map(|&it| !it)).collect();
        if differ == Formula::FALSE || self.logic.refutes(&goals) {
            return;
        }
        if !self.show(&goals, &|_| true) {
            self.give_up(format!("whether a change in {what} shows in a decision"), false);
        }
        self.reported.push(differ);
    }

    /// When two details are in force that the sides put in different orders.
    fn swapped(&mut self, mut shared: Vec<(Detail, Detail)>) -> Result<Formula, Exhausted> {
        let differs = |a: &(Detail, Detail), b: &(Detail, Detail)| a.0.order(&b.0) != a.1.order(&b.1);
        shared.sort_by(|a, b| a.0.order(&b.0).1);
        let mut ways = Vec::new();
        if shared.windows(2).any(|pair| differs(&pair[0], &pair[1])) {
            for (place, first) in shared.iter().enumerate() {
                self.logic.budget.spend_afresh(shared.len())?;
                let later =
                    shared[place + 1..].iter().filter(|second| differs(first, second)).map(|it| it.0.when);
                let later: Vec<_> =
                    later.filter(|&it| self.logic.formulas.may_coincide(first.0.when, it)).collect();
                let later = self.logic.formulas.any(later);
                ways.push(self.logic.formulas.all([first.0.when, later]));
            }
        }
        Ok(self.logic.formulas.any(ways))
    }

    fn details(&mut self, side: usize) -> Result<Details, Exhausted> {
        let (subject, logic, mut details) = (&mut self.sides[side], &mut self.logic, Details::new());
        for (layer_place, course) in subject.courses.iter_mut().enumerate() {
            let layer = course.layer;
            let mut noted = vec![Vec::new(); layer.outcomes.len()];
            for place in 0..course.acts.len() {
                if let Some(outcome) =
                    course.acts[place].outcome.and_then(|it| layer.outcomes.element_offset(it))
                {
                    noted[outcome].push(course.done(place, logic)?);
                }
            }
            let noted: Vec<_> =
                layer.outcomes.iter().zip(noted).map(|(it, ways)| (it, logic.formulas.any(ways))).collect();
            let cancelled =
                logic.formulas.any(noted.iter().filter(|(it, _)| it.cancels_edits).map(|&(_, when)| when));
            // The outcomes of one rule are neighbours.
            for outcomes in noted.chunk_by(|a, b| a.0.rule == b.0.rule) {
                let rule = outcomes[0].0.rule.map(|id| &layer.rules[id.0]);
                for (listing, part) in [(Listing::Fired, Part::Fired), (Listing::Observed, Part::Observed)] {
                    let when = logic
                        .formulas
                        .any(outcomes.iter().filter(|it| it.0.listing == listing).map(|it| it.1));
                    if let Some(rule) = rule.filter(|_| when != Formula::FALSE) {
                        let detail = Detail { when, stage: (0, 0), standing: (0, details.len()) };
                        add(&mut details, part, name(Some(rule)), rule.id.clone(), detail);
                    }
                }
                for (edit, noted) in
                    outcomes.iter().flat_map(|(it, noted)| it.edits.iter().map(move |edit| (edit, *noted)))
                {
                    let when = logic.formulas.all([noted, !cancelled]);
                    let detail = Detail {
                        when,
                        stage: (layer_place, edit.pass),
                        standing: (edit.priority, details.len()),
                    };
                    add(
                        &mut details,
                        Part::Rewrite,
                        name(rule),
                        format!("{:?}", (edit.target, &edit.action)),
                        detail,
                    );
                }
            }
        }
        Ok(details)
    }
}

fn add(details: &mut Details, part: Part, owner: String, content: String, detail: Detail) {
    let mut identity = Identity { part, owner, content, ordinal: 0 };
    while details.contains_key(&identity) {
        identity.ordinal += 1;
    }
    details.insert(identity, detail);
}

/// All that a decision takes from the ruling behind it.
fn wording(ruling: &Ruling<'_>) -> (Option<Rule>, [Option<Result<String, Template>>; 2]) {
    let labels = ruling.rule.map(|rule| Rule { origin: None, kind: None, implicit: false, ..rule.clone() });
    let texts =
        ruling.outcome.map(|it| [&it.message, &it.recommendation].map(|text| text.as_ref().map(spell)));
    (labels, texts.unwrap_or_default())
}

/// The same for a fixed text, however its format has pieced it together.
fn spell(template: &Template) -> Result<String, Template> {
    template.as_fixed().ok_or_else(|| template.clone())
}
