//! Generated code gives the same whole decision as the interpreter, and allocates nothing to reach it.
//!
//! The packs are included as source, so `cargo clippy` holds them to this workspace's lints as well.

#![expect(clippy::unwrap_used, reason = "a test's helpers may fail loudly")]

#[path = "../trial.rs"]
mod trial;

use sentinel_build::__private::Interpreter;
use sentinel_runtime::{Event, Rulepack, State, Value};
use serde_json::Value as Json;

use crate::trial::Trial;

include!(concat!(env!("OUT_DIR"), "/packs.rs"));

#[derive(Default)]
struct Report {
    packs: usize,
    decisions: usize,
    by_rule: usize,
    rewrites: usize,
    errors: usize,
    out_of_steps: usize,
    faults: Vec<String>,
}

impl Report {
    fn compare(&mut self, seed: usize, compiled: &(impl Rulepack + Copy + Send + 'static)) {
        let Trial { case, policy, strategy: (strategy, _) } = Trial::new(seed).unwrap();
        let context = format!("seed {seed}, strategy {strategy}, pack {}", case.files.join("\n"));
        self.packs += 1;

        let model = decide(Interpreter::new(policy), &case.events);
        for ((event, model), native) in case.events.iter().zip(model).zip(decide(*compiled, &case.events)) {
            // Only generated code has a step budget, and once it has blocked the counters differ too.
            if native.contains("ran out of its step budget") {
                self.out_of_steps += 1;
                break;
            }
            self.decisions += 1;
            self.by_rule += usize::from(!model.contains(r#""rule":null"#));
            self.rewrites += usize::from(
                [r#","args":"#, r#","input":"#, r#","output":"#].iter().any(|key| model.contains(key)),
            );
            self.errors += usize::from(model.contains(r#""policy_error":true"#));
            if model != native {
                self.faults
                    .push(format!("{context}\nevent {event}\ninterpreter {model}\ngenerated   {native}"));
                break;
            }
        }
        if let Some(event) = where_guard_departs(compiled, &case.events) {
            self.faults.push(format!("{context}\nevent {event}\na guard and `check_with` differ"));
        }
        if allocations(compiled, &case.events) > 0 {
            self.faults.push(format!("{context}\na check allocated"));
        }
    }
}

/// A stored result would get a random id.
fn guard(pack: impl Rulepack + Send + 'static) -> sentinel_host::Guard {
    sentinel_host::Guard::builder(pack).__without_quarantine().build()
}

fn decide(pack: impl Rulepack + Send + 'static, events: &[Json]) -> Vec<String> {
    let input: String = events.iter().map(|event| event.to_string() + "\n").collect();
    let mut output = Vec::new();
    sentinel_host::eval(&guard(pack), input.as_bytes(), &mut output).unwrap();
    let decisions: Vec<_> = str::from_utf8(&output).unwrap().lines().map(str::to_owned).collect();
    assert_eq!(decisions.len(), events.len());
    decisions
}

/// A guard keeps counters in its store, and `check_with` in a `State`.
fn where_guard_departs<'e>(
    pack: &(impl Rulepack + Copy + Send + 'static),
    events: &'e [Json],
) -> Option<&'e Json> {
    let (guard, mut state) = (guard(*pack), State::default());
    // A guard supplies what the event lacks.
    let is_complete = |event: &Event<'_>| {
        (!pack.reads_time() || event.time().is_some())
            && (pack.env_names().next().is_none() || event.get("env").is_some_and(|env| env != Value::Null))
    };
    events.iter().find(|json| {
        Event::from_json(json).ok().filter(is_complete).is_some_and(|event| {
            let (ruling, decision) = (guard.check(&event), pack.check_with(&event, &mut state));
            (ruling.verdict(), ruling.rule()) != (decision.verdict(), decision.rule().map(|rule| rule.id))
                || !ruling.fired().iter().eq(decision.fired().map(|rule| rule.id))
                || *ruling.rewrite() != decision.rewrite(&event)
        })
    })
}

/// In a second pass, when the state knows every session.
fn allocations(pack: &impl Rulepack, events: &[Json]) -> u64 {
    let mut state = State::default();
    let mut pass = || {
        for event in events.iter().flat_map(Event::from_json) {
            std::hint::black_box(pack.check_with(&event, &mut state).verdict());
        }
    };
    pass();
    allocation_counter::measure(pass).count_total
}

#[test]
fn the_engines_agree() {
    let mut report = Report::default();
    compare_all(&mut report);
    let Report { packs, decisions, by_rule, rewrites, errors, out_of_steps, faults } = report;
    println!(
        "{packs} packs, {decisions} decisions: {by_rule} by a rule, {rewrites} with a rewrite, {errors} with an error; \
         {out_of_steps} streams cut short by the step budget"
    );
    assert!(
        faults.is_empty(),
        "{} packs disagree:\n\n{}",
        faults.len(),
        faults[..faults.len().min(3)].join("\n\n")
    );
    assert!(by_rule > decisions / 5 && by_rule < decisions * 4 / 5, "the events should both hit and miss");
    assert!(out_of_steps <= packs / 20, "the step budget should seldom run out");
}
