//! Decides a stream of events.

use std::collections::BTreeMap;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Write};
use std::time::SystemTime;

use sentinel_runtime::{AsValue, Event, Rulepack, State, Value};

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
    let mut input = BufReader::with_capacity(BUFFER_BYTES, events);
    let mut output = BufWriter::with_capacity(BUFFER_BYTES, decisions);
    let env: BTreeMap<_, _> = pack.env_names().filter_map(|name| Some((name, variable(name)?))).collect();
    let env = pack.env_names().next().map(|_| &env);
    let mut state = State::default();
    let mut summary = EvalSummary::default();
    let mut line = Vec::new();
    for number in 1_u64.. {
        if !input.buffer().contains(&b'\n') {
            output.flush()?;
        }
        if !read_line(&mut input, &mut line)? {
            break;
        }
        let text = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&line);
        if text.len() <= wire::MAX_EVENT_BYTES && text.trim_ascii().is_empty() {
            continue;
        }
        let json = wire::parse(text);
        match json.as_ref().map_err(String::clone).and_then(|json| complete(json.as_value(), env)) {
            Ok(event) => wire::write_decision(&pack.check_with(&event, &mut state), &event, &mut output)?,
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

fn variable(name: &str) -> Option<String> {
    std::env::var_os(name).map(|value| value.to_string_lossy().into_owned())
}

/// Reads a line without its `\n`, and of one that is too long only enough to tell. False at the end.
fn read_line(input: &mut impl BufRead, line: &mut Vec<u8>) -> io::Result<bool> {
    line.clear();
    let room = wire::MAX_EVENT_BYTES + "\u{feff}\n".len();
    let read = input.take(room as u64).read_until(b'\n', line)?;
    if line.pop_if(|last| *last == b'\n').is_none() && read == room {
        input.skip_until(b'\n')?;
    }
    Ok(read > 0)
}

/// The event, with what the host supplies where it is absent.
fn complete<'a>(json: Value<'a>, env: Option<&'a impl AsValue>) -> Result<Event<'a>, String> {
    let mut event = Event::from_value(json).map_err(|error| error.to_string())?;
    if event.time().is_none() {
        event = event.with_time(SystemTime::now());
    }
    if let (None | Some(Value::Null), Some(env)) = (event.get("env"), env) {
        event = event.with_env(env);
    }
    Ok(event)
}
