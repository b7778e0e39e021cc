//! A condition as lines: each test that is written in a file, its result, and the values that it saw.

use sentinel_runtime::Value;

use crate::diagnostic::{printable, quote};
use crate::interpret::{Evaluator, Truth};
use crate::ir::{Citations, Clock, Condition, Conversion, Order, Origin, Term};
use crate::source::Span;

const DAYS: [&str; 7] = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];

pub(super) struct Line<'p> {
    pub(super) depth: usize,
    pub(super) subject: Subject<'p>,
    /// `None` if an earlier test had settled the result.
    pub(super) truth: Option<Truth<'p>>,
    /// Such as "`args.path` is missing".
    pub(super) seen: Vec<String>,
}

#[derive(Clone, Copy)]
pub(super) enum Subject<'p> {
    Written(&'p Span),
    /// A word that joins the lines below it.
    Connective(&'static str),
    /// A test that the format adds.
    Implied,
}

impl<'p> Line<'p> {
    /// The place and result of a written test that was evaluated.
    pub(super) fn as_finding(&self) -> Option<(&'p Span, String)> {
        let Subject::Written(place) = self.subject else { return None };
        let result = format!("this is {}", self.truth?.ok()?);
        Some((
            place,
            if self.seen.is_empty() { result } else { format!("{result}: {}", self.seen.join(", ")) },
        ))
    }
}

pub(super) struct Tracer<'p, 'e, 'a, 't> {
    pub(super) citations: &'p Citations,
    pub(super) origin: Option<&'p Origin>,
    pub(super) evaluator: &'e Evaluator<'a, 't>,
}

impl<'p> Tracer<'p, '_, '_, '_> {
    pub(super) fn trace(&self, condition: &'p Condition) -> Vec<Line<'p>> {
        let mut lines = Vec::new();
        self.visit(condition, 0, true, true, &mut lines);
        lines
    }

    /// Lines at one depth must all hold if they are `in_all`, so a conjunction there needs no word.
    fn visit(
        &self,
        condition: &'p Condition,
        depth: usize,
        in_all: bool,
        runs: bool,
        lines: &mut Vec<Line<'p>>,
    ) {
        let truth = runs.then(|| self.evaluator.holds(condition, &[]));
        let mut push = |subject, seen| lines.push(Line { depth, subject, truth, seen });
        let seen = || if runs { self.seen(condition) } else { Vec::new() };
        if let Some(place) = self.place(condition) {
            return push(Subject::Written(place), seen());
        }
        let word = match condition {
            _ if !self.has_written_test(condition) => {
                // What the format adds is of interest only where it makes the difference.
                if truth.is_some_and(|it| it != Ok(in_all)) {
                    push(Subject::Implied, seen());
                }
                return;
            }
            Condition::Not(_) => Some("not"),
            Condition::All(_, operands) if operands.len() > 1 && !in_all => Some("all of"),
            Condition::Any(_, operands) if operands.len() > 1 => Some("any of"),
            _ => None,
        };
        if let Some(word) = word {
            push(Subject::Connective(word), Vec::new());
        }
        let (depth, in_all) = word.map_or((depth, in_all), |word| (depth + 1, word == "all of"));
        let mut runs = runs;
        for operand in condition.operands() {
            self.visit(operand, depth, in_all, runs, lines);
            runs = runs && !settles(condition, self.evaluator.holds(operand, &[]));
        }
    }

    fn place(&self, condition: &Condition) -> Option<&'p Span> {
        self.citations.find(condition, self.origin?)
    }

    fn has_written_test(&self, condition: &Condition) -> bool {
        self.place(condition).is_some() || condition.operands().iter().any(|it| self.has_written_test(it))
    }

    fn seen(&self, condition: &Condition) -> Vec<String> {
        let mut seen = Vec::new();
        condition.walk(&mut |test| {
            let terms = test.terms().into_iter().filter_map(|term| self.describe(term));
            let history =
                matches!(test, Condition::Recent { .. }).then(|| "it counts earlier events".to_owned());
            for fact in terms.chain(history) {
                if !seen.contains(&fact) {
                    seen.push(fact);
                }
            }
        });
        seen
    }

    fn describe(&self, term: &Term) -> Option<String> {
        let value = self.evaluator.value(term, &[]);
        let whole = if let Some(Value::Number(number)) = value { number.as_i128() } else { None };
        Some(match term {
            Term::Total(_) => format!("the count is {}", whole?),
            Term::Clock(Clock::Weekday, zone) => {
                format!("it is {} in {zone}", DAYS.get(usize::try_from(whole?).ok()?)?)
            }
            Term::Clock(Clock::SecondOfDay, zone) => {
                format!("it is {:02}:{:02} in {zone}", whole? / 3600, whole? / 60 % 60)
            }
            Term::Convert(_, Conversion::Length | Conversion::TextLength(_) | Conversion::TextBytes(_))
                if whole.is_some() =>
            {
                format!("the length of {} is {}", printable(&term.path()?.join(".")), whole?)
            }
            Term::Convert(of, _) => self.describe(of)?,
            _ => {
                let shown = value.map_or_else(|| "missing".to_owned(), |it| quote(&it.to_string()));
                format!("{} is {}", printable(&term.path()?.join(".")), shown.trim_matches('`'))
            }
        })
    }
}

/// Whether an operand with this result ends the evaluation of `condition`.
fn settles(condition: &Condition, operand: Truth<'_>) -> bool {
    match (condition, operand) {
        (Condition::All(..), Ok(false)) | (Condition::Any(..), Ok(true)) => true,
        (Condition::All(order, _) | Condition::Any(order, _), Err(_)) => *order == Order::LeftToRight,
        _ => false,
    }
}
