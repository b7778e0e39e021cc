//! A call that comes after the program has done something else, as an agent's calls do.

use std::hint::black_box;
use std::time::Instant;

use anyhow::Context;
use decide::{Engine, Method};
use harness::{Race, Workload};

/// More than the last-level cache that one core can fill.
const SWEEP_BYTES: usize = 96 << 20;
const CACHE_LINE_BYTES: usize = 64;

/// How many events are timed, each by itself.
const CALLS: usize = 41;
const QUICK_CALLS: usize = 3;

/// The median wall time of one call, made just after a sweep has emptied the caches of all but its input.
pub(crate) struct Cold {
    sweep: Vec<u8>,
}

impl Cold {
    pub(crate) fn new() -> Self {
        // Zeroed pages would all be the same page.
        Self { sweep: vec![1; SWEEP_BYTES] }
    }

    fn empty_caches(&self) {
        black_box(black_box(&self.sweep).iter().step_by(CACHE_LINE_BYTES).fold(0, |sum, byte| sum ^ byte));
    }
}

impl Method for Cold {
    fn enter<'a, E: Engine + 'a>(&'a self, race: &mut Race<'a>, workload: &'a Workload, engine: E) {
        let calls = if harness::is_quick() { QUICK_CALLS } else { CALLS };
        race.add(E::NAME, &workload.name, move || {
            // Lazy start-up and page faults are not what this measures.
            for event in workload.events(0..calls)? {
                black_box(engine.decide(&engine.convert(&event)?));
            }
            let mut times = Vec::new();
            for number in 0..calls {
                let only = number..number + 1;
                self.empty_caches();
                let event = workload.events(only.clone())?.pop().context("no event")?;
                let input = engine.convert(&event)?;
                // Reading the CPU clock is a system call, which takes as long as a decision. This clock is
                // quick, once its own code is back in the cache.
                black_box(Instant::now().elapsed());
                let start = Instant::now();
                let answer = black_box(engine.decide(black_box(&input)));
                times.push(start.elapsed());
                workload.check(only, &[answer])?;
            }
            times.sort();
            Ok(times[calls / 2].as_secs_f64())
        });
    }
}
