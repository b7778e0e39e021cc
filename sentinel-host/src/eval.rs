//! Decides a stream of events.

use std::io::{self, Read, Write};

use bumpalo::Bump;
use sentinel_runtime::Event;

use crate::{Guard, wire};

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

/// Reads events as JSON Lines, and writes what [`Guard::check`] says of each, flushing whenever it waits
/// for input. Blank lines are skipped. The events may be in UTF-8 or UTF-16.
pub fn eval(guard: &Guard, events: impl Read, mut decisions: impl Write) -> io::Result<EvalSummary> {
    let mut lines = wire::Lines::new(wire::AsUtf8::new(events));
    let (mut arena, mut output, mut summary) = (Bump::new(), Vec::new(), EvalSummary::default());
    let mut flush = |output: &mut Vec<u8>| {
        decisions.write_all(output.drain(..).as_slice()).and_then(|()| decisions.flush())
    };
    for number in 1_u64.. {
        let Some(line) = lines.next(|| flush(&mut output))? else { break };
        if line.len() <= wire::MAX_EVENT_BYTES && line.trim_ascii().is_empty() {
            continue;
        }
        arena.reset();
        let ruling = match &wire::parse(line, &arena)
            .and_then(|json| Event::from_value(json).map_err(|it| it.to_string()))
        {
            Ok(event) => guard.check(event),
            Err(fault) => {
                let fault = format!("line {number}: {fault}");
                let ruling = guard.refuse(&fault);
                summary.invalid_lines += 1;
                summary.first_fault.get_or_insert(fault);
                ruling
            }
        };
        wire::write_ruling(&ruling, &mut output);
        if output.len() >= BUFFER_BYTES {
            flush(&mut output)?;
        }
    }
    Ok(summary)
}
