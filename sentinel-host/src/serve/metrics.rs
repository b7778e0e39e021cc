//! Counts of what the server did, in Prometheus's text format.

use std::collections::BTreeMap;
use std::fmt::{self, Display};
use std::time::Duration;

use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;
use parking_lot::Mutex;
use sentinel_runtime::Verdict;

use super::Shared;
use crate::Ruling;

/// The upper bounds of the histogram's buckets, in seconds.
const BOUNDS: [f64; 8] = [1e-5, 1e-4, 1e-3, 1e-2, 0.1, 1.0, 10.0, 100.0];

#[derive(Default)]
pub(super) struct Metrics(Mutex<Counts>);

#[derive(Default)]
struct Counts {
    by_verdict: BTreeMap<Verdict, u64>,
    by_rule: BTreeMap<String, u64>,
    policy_errors: u64,
    within: [u64; BOUNDS.len()],
    time: Duration,
    reloads: u64,
    failed_reloads: u64,
}

impl Metrics {
    pub(super) fn count(&self, ruling: &Ruling, took: Duration) {
        let counts = &mut *self.0.lock();
        *counts.by_verdict.entry(ruling.verdict()).or_default() += 1;
        if let Some(rule) = ruling.rule() {
            *counts.by_rule.entry(rule.to_owned()).or_default() += 1;
        }
        counts.policy_errors += u64::from(ruling.policy_error().is_some());
        counts.time += took;
        for (count, bound) in counts.within.iter_mut().zip(BOUNDS) {
            *count += u64::from(took.as_secs_f64() <= bound);
        }
    }

    pub(super) fn count_reload(&self, compiled: bool) {
        let counts = &mut *self.0.lock();
        *if compiled { &mut counts.reloads } else { &mut counts.failed_reloads } += 1;
    }
}

pub(super) async fn metrics(State(server): Shared) -> impl IntoResponse {
    let text =
        Exposition { counts: &server.metrics.0.lock(), version: server.guard().policy_version() }.to_string();
    ([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], text)
}

struct Exposition<'a> {
    counts: &'a Counts,
    version: &'a str,
}

impl Display for Exposition<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Counts { by_verdict, by_rule, policy_errors, within, time, reloads, failed_reloads } =
            self.counts;
        let total: u64 = by_verdict.values().sum();
        let mut family = |name: &str, kind: &str, help: &str, samples: &[String]| {
            writeln!(out, "# HELP sentinel_{name} {help}\n# TYPE sentinel_{name} {kind}")?;
            samples.iter().try_for_each(|sample| writeln!(out, "sentinel_{name}{sample}"))
        };
        let verdicts =
            Verdict::ALL.map(|it| labelled("verdict", it.as_str(), *by_verdict.get(&it).unwrap_or(&0)));
        let rules: Vec<_> = by_rule.iter().map(|(rule, &count)| labelled("rule", rule, count)).collect();
        let reloads = [labelled("result", "ok", *reloads), labelled("result", "failed", *failed_reloads)];
        let buckets =
            BOUNDS.iter().zip(within).map(|(bound, &count)| labelled("le", &bound.to_string(), count));
        let buckets = buckets.chain([labelled("le", "+Inf", total)]).map(|sample| format!("_bucket{sample}"));
        let times: Vec<_> =
            buckets.chain([format!("_sum {}", time.as_secs_f64()), format!("_count {total}")]).collect();

        family("decisions_total", "counter", "Events checked.", &verdicts)?;
        family("rule_decisions_total", "counter", "Events that each rule decided.", &rules)?;
        family(
            "policy_errors_total",
            "counter",
            "Checks in which something failed.",
            &[format!(" {policy_errors}")],
        )?;
        family("check_duration_seconds", "histogram", "The time of a check, once its body is read.", &times)?;
        family("reloads_total", "counter", "Changes to the rule files.", &reloads)?;
        family("policy_info", "gauge", "The rules in force.", &[labelled("policy_version", self.version, 1)])
    }
}

fn labelled(label: &str, text: &str, count: u64) -> String {
    let text = text.replace('\\', r"\\").replace('"', r#"\""#).replace('\n', r"\n");
    format!("{{{label}=\"{text}\"}} {count}")
}
