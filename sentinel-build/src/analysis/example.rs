//! Examples: an event, and the earlier ones that bring its counters about.

use std::fmt;

use sentinel_runtime::__private::{Scope, decision_json};
use sentinel_runtime::{AsValue, Event, OwnedValue, Rulepack, State, Value};

use super::budget::Exhausted;
use super::draft::Draft;
use super::place::{Address, Tally};
use super::search::Solution;
use super::subject::Subject;
use super::{Formula, Logic};
use crate::diagnostic::printable_json;
use crate::interpret::Interpreter;
use crate::ir::Condition;
use crate::suite::supply;

/// The most earlier events in an example.
const MAX_HISTORY: usize = 20_000;
/// What it costs to decide an earlier event, besides a step for each counter.
const STEPS_PER_EVENT: usize = 20;
/// A longer run of one character is shown by its length.
const MAX_SHOWN_RUN: usize = 40;
const NANOS_PER_SECOND: u64 = 1_000_000_000;

/// An event, and those that come before it. It displays on one line.
#[derive(Clone, Debug)]
pub struct Example {
    pub history: Vec<OwnedValue>,
    pub event: OwnedValue,
}

/// Says whether an example is what was asked for.
pub(crate) type Confirm<'c> = &'c dyn Fn(&Example, &[&mut Subject<'_>]) -> bool;

impl Example {
    /// The decision on the event, as JSON. Null if it is no event.
    pub(crate) fn decide(&self, interpreter: &Interpreter) -> OwnedValue {
        let mut state = self.state(interpreter);
        let decide = |event| decision_json(&interpreter.check_with(&event, &mut state), &event);
        Event::from_value(self.event.as_value()).map(decide).unwrap_or_default()
    }

    /// Whether a condition of the interpreter's one layer holds, be it reached or not.
    pub(crate) fn satisfies(&self, condition: &Condition, interpreter: &Interpreter) -> bool {
        let (mut state, mut holds) = (self.state(interpreter), None);
        if let Ok(event) = Event::from_value(self.event.as_value()) {
            interpreter.watch(&event, &mut state, |_, _, evaluator| {
                holds.get_or_insert_with(|| evaluator.holds(condition, &[]) == Ok(true));
            });
        }
        holds == Some(true)
    }

    fn state(&self, interpreter: &Interpreter) -> State {
        let mut state = State::default();
        for event in self.history.iter().filter_map(|json| Event::from_value(json.as_value()).ok()) {
            drop(interpreter.check_with(&event, &mut state));
        }
        state
    }
}

impl fmt::Display for Example {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let undated = |event: &OwnedValue| match event {
            OwnedValue::Object(fields) => {
                OwnedValue::Object(fields.iter().filter(|it| it.0 != "at").cloned().collect())
            }
            _ => event.clone(),
        };
        out.write_str(&abridged(self.event.as_value()))?;
        let history: Vec<_> = self.history.iter().map(undated).collect();
        for (place, run) in history.chunk_by(PartialEq::eq).enumerate() {
            let which =
                if run[0] == undated(&self.event) { "it".to_owned() } else { abridged(run[0].as_value()) };
            write!(out, "{} {} like {which}", if place == 0 { ", after" } else { " and" }, run.len())?;
        }
        Ok(())
    }
}

fn abridged(value: Value<'_>) -> String {
    let characters: Vec<_> = printable_json(value).chars().collect();
    let shown = |run: &[char]| match run {
        [c, ..] if run.len() > MAX_SHOWN_RUN => format!("{c}{c}{c}...({} of them)", run.len()),
        _ => run.iter().collect(),
    };
    characters.chunk_by(PartialEq::eq).map(shown).collect()
}

/// Which event stands in the history for a counter.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Forerunner {
    /// The example's own event.
    Same,
    Counted,
    /// One that no counter which is to stay at zero counts.
    CountedAlone,
}

/// One event, many times over.
struct Run {
    event: OwnedValue,
    count: usize,
    /// The seconds between two, if they are to fill no window but their own.
    spacing: i128,
}

impl Logic {
    /// The first way to make an example of the last solution that `confirm` accepts.
    pub(super) fn complete(
        &mut self,
        subjects: &mut [&mut Subject<'_>],
        confirm: Confirm<'_>,
    ) -> Result<Option<Example>, Exhausted> {
        let layers = || subjects.iter().flat_map(|it| &it.courses).map(|course| course.layer);
        let (reads_time, reads_env) =
            (layers().any(|it| it.reads_time), layers().any(|it| !it.env.is_empty()));
        // What a host would otherwise supply is written out, so that the example works anywhere.
        let finish = |mut event, second| {
            let at = i64::try_from(second).ok().and_then(|it| jiff::Timestamp::from_second(it).ok());
            if let Some(at) = at.filter(|_| reads_time) {
                supply(&mut event, "at", OwnedValue::String(at.to_string()));
            }
            if reads_env {
                supply(&mut event, "env", OwnedValue::Object(Vec::new()));
            }
            event
        };
        let draft = self.draft();
        let forerunners = [Forerunner::Same, Forerunner::Counted, Forerunner::CountedAlone];
        for forerunner in
            forerunners.into_iter().filter(|&it| it == Forerunner::Same || !draft.needs.is_empty())
        {
            let Some(runs) = self.runs(&draft, forerunner, subjects)? else { continue };
            for spread in
                [false, true].into_iter().filter(|spread| !spread || (reads_time && !runs.is_empty()))
            {
                let (mut history, mut second) = (Vec::new(), draft.second);
                for run in runs.iter().flat_map(|run| std::iter::repeat_n(run, run.count)) {
                    second -= if spread { run.spacing } else { 0 };
                    history.push(finish(run.event.clone(), second));
                }
                history.reverse();
                self.budget.spend_afresh(history.len() * (STEPS_PER_EVENT + self.countings.len()))?;
                let example = Example { history, event: finish(draft.event.clone(), draft.second) };
                if confirm(&example, subjects) {
                    return Ok(Some(example));
                }
            }
        }
        Ok(None)
    }

    /// Events that fill the counters, from the latest: first the windows, and then what the totals still lack.
    fn runs(
        &mut self,
        draft: &Draft,
        forerunner: Forerunner,
        subjects: &mut [&mut Subject<'_>],
    ) -> Result<Option<Vec<Run>>, Exhausted> {
        let mut needs: Vec<_> =
            draft.needs.iter().map(|(&tally, &(count, span))| (tally, count, span)).collect();
        needs.sort_by_key(|&(_, count, span)| (span.is_none(), count));
        let counters = subjects.iter().flat_map(|it| &it.courses).flat_map(|course| &course.layer.counters);
        let longest = counters.filter_map(|counter| Some(counter.window?.span)).max().unwrap_or(0);
        let mut runs = Vec::new();
        for place in 0..needs.len() {
            let (tally, count, span) = needs[place];
            let event = match forerunner {
                _ if count == 0 => continue,
                _ if count > MAX_HISTORY => None,
                Forerunner::Same => Some(draft.event.clone()),
                _ => self.counted_event(tally, draft, forerunner, subjects)?,
            };
            let Some(event) = event else { return Ok(None) };
            self.budget.spend_afresh(needs.len())?;
            for (other, left, _) in &mut needs[place + 1..] {
                let counts = self.counts(*other, subjects)?;
                if forerunner == Forerunner::Same || self.is_true(counts) {
                    *left = left.saturating_sub(count);
                }
            }
            let spacing =
                span.map_or(longest / NANOS_PER_SECOND + 1, |span| span / NANOS_PER_SECOND / count as u64);
            runs.push(Run { event, count, spacing: spacing.into() });
        }
        Ok(Some(runs))
    }

    fn counted_event(
        &mut self,
        tally: Tally,
        draft: &Draft,
        forerunner: Forerunner,
        subjects: &mut [&mut Subject<'_>],
    ) -> Result<Option<OwnedValue>, Exhausted> {
        let mut goals = vec![self.counts(tally, subjects)?];
        let counts = self.places.all.iter().filter_map(|place| match place.address {
            Address::Count(other, span) => Some((other, span)),
            _ => None,
        });
        for (other, span) in counts.collect::<Vec<_>>() {
            goals.push(!self.at_least(Address::Count(other, span), 1));
            if forerunner == Forerunner::CountedAlone && !draft.needs.contains_key(&other) {
                goals.push(!self.counts(other, subjects)?);
            }
        }
        let (Solution::Found, OwnedValue::Object(mut fields)) = (self.solve(&goals), self.draft().event)
        else {
            return Ok(None);
        };
        // It must be counted for the same session, user or agent.
        let key = match self.countings[tally.0].counter.scope {
            Scope::User => "user",
            Scope::Agent => "agent",
            Scope::Session | Scope::Global => "session_id",
        };
        fields.retain(|(name, _)| name != key);
        fields.extend(draft.event.as_value().get(key).map(|id| (key.to_owned(), id.into())));
        Ok(Some(OwnedValue::Object(fields)))
    }

    fn counts(&mut self, tally: Tally, subjects: &mut [&mut Subject<'_>]) -> Result<Formula, Exhausted> {
        let owner = subjects.iter_mut().find(|subject| subject.tallies().any(|it| it == tally));
        owner.map_or(Ok(Formula::FALSE), |subject| subject.counts(tally, self))
    }
}
