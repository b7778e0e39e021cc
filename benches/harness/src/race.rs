//! Interleaved rounds.

use std::ops::Range;
use std::time::Duration;

use anyhow::{Context, Result};

use crate::{Figures, float, is_quick};

/// The timed work after which an entrant's first pass, which is there to check answers, stops.
const CHECK_BUDGET: Duration = Duration::from_secs(2);

/// About how long a timed pass may be. A slow entrant is timed on as many of the first inputs as fit.
const PASS_BUDGET: Duration = Duration::from_millis(100);

/// The least share of its checked inputs on which an entrant is timed, so that the sample stays fair.
const LEAST_SHARE: usize = 8;

struct Entrant<'a> {
    row: String,
    column: String,
    round: Box<dyn FnMut() -> Result<f64> + 'a>,
}

/// Things to measure side by side, each a cell of a table.
#[derive(Default)]
pub struct Race<'a> {
    entrants: Vec<Entrant<'a>>,
}

impl<'a> Race<'a> {
    /// Adds an entrant that gives a figure, in seconds, for each round.
    pub fn add(&mut self, row: &str, column: &str, round: impl FnMut() -> Result<f64> + 'a) {
        self.entrants.push(Entrant { row: row.into(), column: column.into(), round: Box::new(round) });
    }

    /// Adds an entrant whose figure is the warm time for one of `inputs` inputs.
    ///
    /// `batch` prepares a range of at most `batch_size` inputs, times its work on them and checks the answers.
    pub fn add_batched(
        &mut self,
        (row, column): (&str, &str),
        inputs: usize,
        batch_size: usize,
        mut batch: impl FnMut(Range<usize>) -> Result<Duration> + 'a,
    ) {
        let mut pass = move |inputs: usize, budget: Duration| -> Result<(usize, Duration)> {
            let (mut done, mut spent) = (0, Duration::ZERO);
            while done < inputs && spent < budget {
                let end = inputs.min(done + batch_size);
                spent += batch(done..end)?;
                done = end;
            }
            Ok((done, spent))
        };
        let mut sample = None;
        self.add(row, column, move || {
            // The other entrants have had the caches since the last round, so each round warms up first.
            let warmed = if let Some(sample) = sample {
                pass(sample, Duration::MAX)?.0
            } else {
                let (checked, _) = pass(inputs, CHECK_BUDGET)?;
                pass(checked, PASS_BUDGET)?.0.max(checked / LEAST_SHARE)
            };
            let (done, spent) = pass(*sample.insert(warmed), Duration::MAX)?;
            Ok(spent.as_secs_f64() / float(done))
        });
    }

    /// The least figure of each entrant over `rounds` rounds, or over one in a quick run.
    pub fn run(self, rounds: usize) -> Result<Figures> {
        self.run_in_step(rounds, || ())
    }

    /// Like [`Self::run`], but calls `wait` before each entrant's turn.
    pub fn run_in_step(mut self, rounds: usize, wait: impl Fn()) -> Result<Figures> {
        let mut figures = Figures::default();
        for _ in 0..if is_quick() { 1 } else { rounds } {
            for Entrant { row, column, round } in &mut self.entrants {
                wait();
                let seconds = round().with_context(|| format!("{row}, on {column}"))?;
                figures.keep_least(row, column, seconds);
            }
        }
        Ok(figures)
    }
}
