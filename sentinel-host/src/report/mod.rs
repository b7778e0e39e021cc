//! An audit log, summed up for people: as a file of its own, and as the body of the dashboard.

pub(crate) mod filters;
mod row;
mod timeline;

use std::collections::{HashMap, VecDeque};
use std::io;

use askama::Template;
use jiff::Timestamp;
use sentinel_runtime::{Value, Verdict};

use self::row::Row;
use self::timeline::{Kind, Timeline};
use crate::audit::{Record, action};

/// How many rules, tags or versions are told apart, and how many of the most frequent are shown.
const MAX_NAMES: usize = 10_000;
/// How many of the latest calls of each kind are listed.
const REPORT_REMEDIATIONS: usize = 5_000;
const REPORT_STOPPED: usize = 200;
const DASHBOARD_ROWS: usize = 15;
const TOP: usize = 10;

/// What a log holds. Its size does not grow with the log's.
#[derive(Default, Template)]
#[template(path = "summary.html")]
pub(crate) struct Summary {
    decisions: u64,
    policy_errors: u64,
    timeline: Timeline,
    rules: Tally,
    tags: Tally,
    versions: Tally,
    /// The observed rules, each with its latest match.
    observed: Tally,
    examples: HashMap<String, Row>,
    remediations: Latest,
    stopped: Latest,
}

#[derive(Default)]
struct Tally(HashMap<String, Sightings>);

#[derive(Clone, Copy)]
struct Sightings {
    count: u64,
    first: Timestamp,
    last: Timestamp,
    kind: Kind,
}

/// A bar of a ranking.
struct Ranked<'s> {
    name: &'s str,
    seen: Sightings,
    percent: u64,
}

/// The newest rows first, and how many there were in all.
#[derive(Default)]
struct Latest {
    rows: VecDeque<Row>,
    limit: usize,
    total: u64,
}

#[derive(Template)]
#[template(path = "report.html")]
struct Report<'a> {
    summary: &'a Summary,
    source: &'a str,
}

impl Summary {
    pub(crate) fn for_report() -> Self {
        Self::keeping(REPORT_REMEDIATIONS, REPORT_STOPPED)
    }

    pub(crate) fn for_dashboard() -> Self {
        Self::keeping(DASHBOARD_ROWS, DASHBOARD_ROWS)
    }

    fn keeping(remediations: usize, stopped: usize) -> Self {
        let [remediations, stopped] =
            [remediations, stopped].map(|limit| Latest { limit, ..Latest::default() });
        Self { remediations, stopped, ..Self::default() }
    }

    pub(crate) fn add(&mut self, record: &Record) {
        let (Some(verdict), Some(at)) =
            (record.verdict(), record.text("timestamp").and_then(|it| it.parse().ok()))
        else {
            return;
        };
        let kind = Kind::of(verdict);
        if record.action() == action::WOULD_DENY {
            let rule = record.rule().unwrap_or(row::NO_RULE);
            if self.observed.add(rule, at, kind) {
                self.examples.insert(rule.to_owned(), Row::new(record, verdict, at));
            }
        } else if record.is_decision() {
            self.add_decision(record, verdict, at);
        } else if let Some(id) =
            row::approval_id(record).filter(|_| record.action() != action::APPROVAL_REQUESTED)
        {
            let rows = self.remediations.rows.iter_mut().chain(&mut self.stopped.rows);
            rows.filter(|row| row.approval_id.as_deref() == Some(id)).for_each(|row| row.answer(record));
        }
    }

    fn add_decision(&mut self, record: &Record, verdict: Verdict, at: Timestamp) {
        let kind = Kind::of(verdict);
        self.decisions += 1;
        self.policy_errors += u64::from(record.get("policy_error") == Some(Value::Bool(true)));
        self.timeline.add(at, kind);
        self.versions.add(record.text("policy_version").unwrap_or_default(), at, kind);
        if let Some(rule) = record.rule() {
            self.rules.add(rule, at, kind);
        }
        for tag in record.list("tags") {
            self.tags.add(tag, at, kind);
        }
        let is_remedy = (Verdict::SuggestAlternative..=Verdict::Quarantine).contains(&verdict);
        if is_remedy || record.text("recommendation").is_some() || record.list("rewritten").next().is_some() {
            self.remediations.add(Row::new(record, verdict, at));
        }
        if !verdict.goes_ahead() {
            self.stopped.add(Row::new(record, verdict, at));
        }
    }

    /// One file of HTML that needs nothing else. `source` says which log it is of.
    pub(crate) fn write_report(&self, source: &str, out: &mut dyn io::Write) -> io::Result<()> {
        Report { summary: self, source }.write_into(out)
    }

    fn observed_matches(&self) -> u64 {
        self.observed.0.values().map(|seen| seen.count).sum()
    }

    fn observed_rules(&self) -> Vec<(Ranked<'_>, &Row)> {
        self.observed
            .ranking(MAX_NAMES)
            .into_iter()
            .filter_map(|it| self.examples.get(it.name).map(|row| (it, row)))
            .collect()
    }

    fn latest_versions(&self) -> Vec<Ranked<'_>> {
        let mut versions = self.versions.ranking(MAX_NAMES);
        versions.sort_by_key(|version| std::cmp::Reverse(version.seen.last));
        versions.truncate(TOP);
        versions
    }
}

impl Tally {
    /// False if there is no room for another name.
    fn add(&mut self, name: &str, at: Timestamp, kind: Kind) -> bool {
        let fits = self.0.len() < MAX_NAMES || self.0.contains_key(name);
        if fits {
            let seen =
                self.0.entry(name.to_owned()).or_insert(Sightings { count: 0, first: at, last: at, kind });
            *seen = Sightings {
                count: seen.count + 1,
                first: seen.first.min(at),
                last: seen.last.max(at),
                kind: seen.kind.max(kind),
            };
        }
        fits
    }

    fn top(&self) -> Vec<Ranked<'_>> {
        self.ranking(TOP)
    }

    fn ranking(&self, length: usize) -> Vec<Ranked<'_>> {
        let most = self.0.values().map(|seen| seen.count).fold(1, u64::max);
        let mut all: Vec<_> = self
            .0
            .iter()
            .map(|(name, &seen)| Ranked { name, seen, percent: (100 * seen.count).div_ceil(most) })
            .collect();
        all.sort_unstable_by_key(|it| (std::cmp::Reverse(it.seen.count), it.name));
        all.truncate(length);
        all
    }
}

impl Latest {
    fn add(&mut self, row: Row) {
        self.total += 1;
        self.rows.push_front(row);
        self.rows.truncate(self.limit);
    }

    fn is_cut(&self) -> bool {
        self.total > self.rows.len() as u64
    }
}
