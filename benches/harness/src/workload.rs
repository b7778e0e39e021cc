//! What `workload.py` wrote for one size of policy.

use std::fmt::Debug;
use std::ops::Range;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use serde_json::Value as Json;

use crate::{data, is_quick, read};

/// How many events a quick run takes.
const QUICK_EVENTS: usize = 2_000;

/// What an engine made of an event.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Answer<'a> {
    /// No rule matched.
    Allow,
    /// This rule was the first to match.
    Block(&'a str),
    /// Anything else, which the workload never calls for.
    Fault,
}

impl<'a> Answer<'a> {
    /// Reads a decision in Sentinel's JSON form.
    fn from_json(decision: &'a Json) -> Self {
        match (decision["verdict"].as_str(), decision["rule"].as_str(), decision["policy_error"].as_bool()) {
            (Some("allow"), None, None | Some(false)) => Self::Allow,
            (Some("block"), Some(rule), None | Some(false)) => Self::Block(rule),
            _ => Self::Fault,
        }
    }
}

/// A policy in several languages, events, and the right answer to each.
pub struct Workload {
    /// The heading of its column.
    pub name: String,
    /// How many rules the policy has.
    pub rules: usize,
    /// Where its files are.
    pub folder: PathBuf,
    /// The events, as JSON text.
    pub lines: Vec<String>,
    expected: Vec<Json>,
}

impl Workload {
    /// The workload of this many rules.
    pub fn new(rules: usize) -> Result<Self> {
        Self::load(format!("{rules} rules"), rules, data(format!("rules-{rules}")))
    }

    /// The same events, and substrings in place of the policy's regexes.
    pub fn without_regexes(rules: usize) -> Result<Self> {
        Self::load(format!("{rules}, no regex"), rules, data(format!("no-regex-{rules}")))
    }

    fn load(name: String, rules: usize, folder: PathBuf) -> Result<Self> {
        let most = if is_quick() { QUICK_EVENTS } else { usize::MAX };
        let lines: Vec<_> =
            read(&folder.join("events.jsonl"))?.lines().take(most).map(String::from).collect();
        let expected = read(&folder.join("expected.jsonl"))?;
        let expected =
            expected.lines().take(most).map(serde_json::from_str).collect::<Result<Vec<_>, _>>()?;
        ensure!(!lines.is_empty() && lines.len() == expected.len(), "`{}` is incomplete", folder.display());
        Ok(Self { name, rules, folder, lines, expected })
    }

    /// The text of one of its files.
    pub fn file(&self, name: &str) -> Result<String> {
        read(&self.folder.join(name))
    }

    /// Freshly parsed events, which are in the cache as a caller's would be.
    pub fn events(&self, range: Range<usize>) -> Result<Vec<Json>> {
        Ok(self.lines[range].iter().map(|line| serde_json::from_str(line)).collect::<Result<_, _>>()?)
    }

    /// Fails unless these are the answers to the events of `range`.
    pub fn check(&self, range: Range<usize>, answers: &[Answer<'_>]) -> Result<()> {
        let expected: Vec<_> = self.expected[range.clone()].iter().map(Answer::from_json).collect();
        check(range.start, answers, &expected)
    }

    /// Like [`Self::check`], for decisions as lines of JSON.
    pub fn check_lines<'a>(
        &self,
        range: Range<usize>,
        lines: impl IntoIterator<Item = &'a str>,
    ) -> Result<()> {
        let decisions = lines.into_iter().map(serde_json::from_str).collect::<Result<Vec<Json>, _>>()?;
        self.check(range, &decisions.iter().map(Answer::from_json).collect::<Vec<_>>())
    }
}

/// Fails at the first wrong answer of a batch that starts at input number `first`.
pub fn check<A: PartialEq<E> + Debug, E: Debug>(first: usize, answers: &[A], expected: &[E]) -> Result<()> {
    ensure!(answers.len() == expected.len(), "{} answers to {} inputs", answers.len(), expected.len());
    for (number, (answer, expected)) in (first..).zip(answers.iter().zip(expected)) {
        let [found, wanted]: [&dyn Debug; 2] = [answer, expected];
        ensure!(answer == expected, "input {number}: expected {}, got {}", excerpt(wanted), excerpt(found));
    }
    Ok(())
}

fn excerpt(answer: &dyn Debug) -> String {
    format!("{:.300}", format!("{answer:?}"))
}
