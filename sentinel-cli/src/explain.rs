//! `sentinel explain`.

use std::io::{self, Read, Write};

use clap::Args;
use sentinel_build::__private::{Checks, Explanation, Interpreter};
use sentinel_host::__private::{AsUtf8, MAX_EVENT_BYTES, parse_owned, unmarked};
use sentinel_host::commands::Status;
use sentinel_runtime::{OwnedValue, Rulepack, State};

use crate::events::Surroundings;
use crate::packs::Packs;

#[derive(Args)]
pub(crate) struct Explain {
    #[command(flatten)]
    packs: Packs,
    /// The event, as JSON [default: standard input. Of several lines the last is explained, after the others are counted]
    #[arg(long, value_name = "JSON")]
    event: Option<String>,
}

impl Explain {
    pub(crate) fn run(&self) -> Result<Status, Status> {
        let policy = self.packs.checked_policy(Checks { citations: true, ..Checks::default() })?;
        let interpreter = Interpreter::new(policy.without_a_model());
        let jsons = self.read().map_err(|fault| Status::BadInput.report(fault))?;
        let surroundings = Surroundings::of(&[&interpreter]);
        let events: Result<Vec<_>, _> = jsons.iter().map(|json| surroundings.event(json)).collect();
        let events = events.map_err(|fault| Status::BadInput.report(fault))?;
        let Some((event, earlier)) = events.split_last() else {
            return Err(
                Status::BadInput.report("there is no event; give one with `--event` or on standard input")
            );
        };
        let mut state = State::default();
        for event in earlier {
            drop(interpreter.check_with(event, &mut state));
        }
        let explanation = Explanation::new(&interpreter, event, &mut state);
        write!(io::stdout().lock(), "{explanation}")
            .map(|()| Status::Done)
            .map_err(|error| Status::of_io(&error))
    }

    /// One JSON value, however it is laid out, or else one to a line.
    fn read(&self) -> Result<Vec<OwnedValue>, String> {
        let mut input = self.event.clone().unwrap_or_default().into_bytes();
        if self.event.is_none() {
            AsUtf8::new(io::stdin())
                .take(MAX_EVENT_BYTES as u64 + 1)
                .read_to_end(&mut input)
                .map_err(|it| it.to_string())?;
        }
        if input.len() > MAX_EVENT_BYTES {
            return Err(format!("the input is longer than {} MiB", MAX_EVENT_BYTES >> 20));
        }
        let input = unmarked(&input);
        let lines =
            input.split(|&byte| byte == b'\n').zip(1..).filter(|(line, _)| !line.trim_ascii().is_empty());
        if lines.clone().next().is_some_and(|(first, _)| parse_owned(first).is_err()) {
            return Ok(vec![parse_owned(input)?]);
        }
        lines
            .map(|(line, number)| parse_owned(line).map_err(|fault| format!("line {number}: {fault}")))
            .collect()
    }
}
