//! What a session has done so far. There is a counter for each thing that some rule asks about, and no other.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use sentinel_runtime::Number;

use super::pii::Pii;
use super::tool::{self, Tools};
use crate::ir::{
    Condition, Counter, CounterId, Layer, Relation, Scope, Step, Term, Verdict, Verdicts, Window,
};

#[derive(Default)]
pub(super) struct History<'a> {
    /// The steps that mark a call's counters. They go before any step that can stop it.
    pub(super) marks: Vec<Step>,
    /// Calls that went ahead: of one tool, or of all.
    totals: BTreeMap<Option<&'a str>, CounterId>,
    /// The times of calls, by the test of their tool and the verdict that they had.
    windows: FxHashMap<(Condition, Option<Verdict>), CounterId>,
    /// Events that held personal data, by its kind.
    kinds: BTreeMap<&'static str, CounterId>,
    /// Outputs that held personal data.
    pub(super) taint: Option<CounterId>,
}

impl<'a> History<'a> {
    pub(super) fn calls(&mut self, tool: Option<&'a str>, layer: &mut Layer) -> Term {
        Term::Total(*self.totals.entry(tool).or_insert_with(|| {
            let name = tool.map_or_else(|| "calls".to_owned(), |tool| format!("calls/{tool}"));
            let counter = total(name, Verdicts::GO_AHEAD, layer);
            self.marks.push(Step::count(
                tool.map_or(Condition::Const(true), |it| tool::name().is_one_of([it])),
                counter,
            ));
            counter
        }))
    }

    /// Whether at least `count` earlier calls are at most `span` nanoseconds old.
    pub(super) fn recent_calls(
        &mut self,
        Tools { called, spelling, .. }: Tools<'_>,
        verdict: Option<Verdict>,
        count: usize,
        span: u64,
        layer: &mut Layer,
    ) -> Condition {
        if count == 0 {
            return Condition::Const(true);
        }
        let counts_on = match verdict {
            None => Verdicts::GO_AHEAD,
            // Another layer may let the call go ahead with a verdict that this format lacks.
            Some(Verdict::Allow) => Verdicts::GO_AHEAD.without(Verdict::Redact),
            Some(verdict) => Verdicts::only(verdict),
        };
        let counter = *self.windows.entry((called.clone(), verdict)).or_insert_with(|| {
            let name = format!("chain/{}/{}", verdict.map_or("ran", Verdict::as_str), spelling.join(","));
            let counter = total(name, counts_on, layer);
            self.marks.push(Step::count(called, counter));
            counter
        });
        let window =
            layer.counters[counter.0].window.get_or_insert(Window { keep: 0, span: 0, monotonic: false });
        (window.keep, window.span) = (window.keep.max(count), window.span.max(span));
        Condition::Recent { counter, count, span }
    }

    pub(super) fn has_seen(&mut self, kind: &'static str, layer: &mut Layer) -> Condition {
        // PolicyShield does not search the arguments of a call that it holds for approval.
        let counts_on = Verdicts::ALL.without(Verdict::RequireApproval);
        has_counted(*self.kinds.entry(kind).or_insert_with(|| total(format!("pii/{kind}"), counts_on, layer)))
    }

    pub(super) fn is_tainted(&mut self, layer: &mut Layer) -> Condition {
        has_counted(*self.taint.get_or_insert_with(|| total("taint".to_owned(), Verdicts::ALL, layer)))
    }

    /// The steps that note the kinds of personal data in a value, if any rule asks about them.
    pub(super) fn sightings(&self, pii: &Pii, value: &Term) -> Vec<Step> {
        self.kinds
            .iter()
            .map(|(&kind, &counter)| Step::count(pii.found(value, Some(kind)), counter))
            .collect()
    }
}

fn total(name: String, counts_on: Verdicts, layer: &mut Layer) -> CounterId {
    layer.add_counter(name, Counter { scope: Scope::Session, counts_on, window: None })
}

fn has_counted(counter: CounterId) -> Condition {
    Term::Total(counter).relate(Relation::Greater, Term::number(Number::from_u64(0)))
}
