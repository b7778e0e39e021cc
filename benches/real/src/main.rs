//! The suite `real`: each of a folder's rule files, compiled and interpreted, on the workload's events.
//!
//! Nobody has written down the right answers here, so the interpreter's are taken for them.

#![allow(dead_code, reason = "which methods the generated list calls depends on the folder")]

use std::ops::Range;
use std::time::{Duration, SystemTime};

use anyhow::{Context, Result};
use harness::{Race, Table, Unit, Workload, float, ratio};
use sentinel_build::__private::{Input, Interpreter, Options, compile};
use sentinel_runtime::{Event, Rulepack, State, Verdict};

include!(concat!(env!("OUT_DIR"), "/packs.rs"));

const ROUNDS: usize = 5;

/// Each batch is a session of its own: in one long session, a limit on calls would block nearly all.
const BATCH: usize = 100;

/// When the first event happens: a Monday, at 10:00 UTC. The rest follow a second apart.
const START: Duration = Duration::from_hours(491_002);
const NO_VARIABLES: [(&str, &str); 0] = [];

const COMPILED: &str = "Compiled";
const INTERPRETED: &str = "Interpreted";

fn main() -> Result<()> {
    harness::pin_to_last_core()?;
    let legend = "A decision on a ready `Event`. Time as a multiple of the compiled pack's.";
    let table = Table::new("Real rules", legend, &["Rules", "Events that fire one", COMPILED, INTERPRETED]);
    let mut report = Report { workload: Workload::new(50)?, table };
    PACKS.iter().try_for_each(|add| add(&mut report))?;
    println!("{}", report.table);
    Ok(())
}

#[derive(Debug, PartialEq)]
struct Answer {
    verdict: Verdict,
    rule: Option<String>,
    fired: Vec<String>,
    failed: bool,
}

struct Report {
    workload: Workload,
    table: Table,
}

impl Report {
    #[expect(clippy::unnecessary_wraps, reason = "it stands in one list with `compare`")]
    fn refused(&mut self, name: &str) -> Result<()> {
        self.table.row(name, ["refused", "", "", ""].map(String::from));
        Ok(())
    }

    fn compare(&mut self, name: &str, path: &str, compiled: &impl Rulepack, rules: usize) -> Result<()> {
        let policy = compile(&[vec![Input::Path(path.into())]], &Options::default()).policy;
        let interpreter = Interpreter::new(policy.with_context(|| format!("`{path}` no longer compiles"))?);
        let (workload, events) = (&self.workload, self.workload.lines.len());
        let mut expected = Vec::new();
        for start in (0..events).step_by(BATCH) {
            expected.extend(session(&interpreter, workload, start..events.min(start + BATCH))?.0);
        }
        let checked = |first: usize, (answers, time): (Vec<Answer>, Duration)| {
            harness::check(first, &answers, &expected[first..][..answers.len()]).map(|()| time)
        };

        let mut race = Race::default();
        race.add_batched((COMPILED, name), events, BATCH, |range| {
            checked(range.start, session(compiled, workload, range)?)
        });
        race.add_batched((INTERPRETED, name), events, BATCH, |range| {
            checked(range.start, session(&interpreter, workload, range)?)
        });
        let figures = race.run(ROUNDS)?;
        let (native, model) =
            figures.get(COMPILED, name).zip(figures.get(INTERPRETED, name)).context("not measured")?;
        let firing = expected.iter().filter(|answer| !answer.fired.is_empty()).count();
        let cells = [
            rules.to_string(),
            format!("{:.0}%", 100.0 * float(firing) / float(events)),
            Unit::Time.show(native),
            format!("{} ({})", ratio(model, native), Unit::Time.show(model)),
        ];
        self.table.row(name, cells);
        Ok(())
    }
}

fn session(
    pack: &impl Rulepack,
    workload: &Workload,
    range: Range<usize>,
) -> Result<(Vec<Answer>, Duration)> {
    let json = workload.events(range.clone())?;
    let events = json.iter().zip(range).map(|(json, number)| {
        let at = SystemTime::UNIX_EPOCH + START + Duration::from_secs(number as u64);
        Ok(Event::from_json(json)?.with_time(at).with_env(&NO_VARIABLES))
    });
    let events = events.collect::<Result<Vec<_>>>()?;
    let mut state = State::default();
    let (decisions, time) = harness::timed(&events, |event| pack.check_with(event, &mut state));
    let answers = decisions.iter().map(|decision| Answer {
        verdict: decision.verdict(),
        rule: decision.rule().map(|rule| rule.id.to_owned()),
        fired: decision.fired().map(|rule| rule.id.to_owned()).collect(),
        failed: decision.policy_error().is_some(),
    });
    Ok((answers.collect(), time))
}
