//! Decides a stream of events.

use std::collections::BTreeMap;
use std::io::{self, BufWriter, Read, Write};
use std::time::SystemTime;

use bumpalo::Bump;
use sentinel_runtime::{Event, Rulepack, State, Value};

use crate::wire;

const BUFFER_BYTES: usize = 64 * 1024;

/// What [`eval`] read.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct EvalSummary {
    /// How many lines were no event, and so were blocked.
    pub invalid_lines: u64,
    /// The number of the first such line, and what is wrong with it.
    pub first_fault: Option<String>,
}

/// Reads events as JSON Lines and writes a decision for each, flushing whenever it waits for input.
///
/// Counters start empty and carry from line to line. An event with no `at` gets the clock's time, and
/// one with no `env` gets those of this process's variables that the rules name. Blank lines are skipped.
pub fn eval(pack: &impl Rulepack, events: impl Read, decisions: impl Write) -> io::Result<EvalSummary> {
    let mut lines = wire::Lines::new(events, BUFFER_BYTES);
    let mut output = BufWriter::with_capacity(BUFFER_BYTES, decisions);
    let (surroundings, mut state, mut arena) = (Surroundings::of(pack), State::default(), Bump::new());
    let mut summary = EvalSummary::default();
    for number in 1_u64.. {
        let Some(line) = lines.next(|| output.flush())? else { break };
        if line.len() <= wire::MAX_EVENT_BYTES && line.trim_ascii().is_empty() {
            continue;
        }
        arena.reset();
        match &mut wire::parse(line, &arena)
            .and_then(|json| Event::from_value(json).map_err(|it| it.to_string()))
        {
            Ok(event) => {
                surroundings.complete(event);
                wire::write_decision(&pack.check_with(event, &mut state), event, &mut output)?;
            }
            Err(fault) => {
                let fault = format!("line {number}: {fault}");
                wire::write_refusal(&fault, pack.policy_version(), &mut output)?;
                summary.invalid_lines += 1;
                summary.first_fault.get_or_insert(fault);
            }
        }
    }
    Ok(summary)
}

/// What a pack needs of the host.
struct Surroundings<'p> {
    reads_time: bool,
    /// `None` if the pack names no variable.
    env: Option<BTreeMap<&'p str, String>>,
}

impl<'p> Surroundings<'p> {
    fn of(pack: &'p impl Rulepack) -> Self {
        let variable = |name| Some((name, std::env::var_os(name)?.to_string_lossy().into_owned()));
        let env = pack.env_names().next().map(|_| pack.env_names().filter_map(variable).collect());
        Self { reads_time: pack.reads_time(), env }
    }

    /// Supplies what the event lacks.
    fn complete<'a>(&'a self, event: &mut Event<'a>) {
        if self.reads_time && event.time().is_none() {
            *event = event.with_time(SystemTime::now());
        }
        if let Some(env) = &self.env
            && matches!(event.get("env"), None | Some(Value::Null))
        {
            *event = event.with_env(env);
        }
    }
}
