//! The suites `decide`, `cold` and `threads`, each run if the command line names it.

mod cold;

use std::sync::Barrier;
use std::{process, thread};

use anyhow::{Result, anyhow, bail};
use decide::{Cel, Chains, Engine, Method, ON_JSON, OnJson, TYPED, Typed, Walker, Warm};
use harness::{Figures, Race, Table, Unit, Workload, ratio};

use crate::cold::Cold;

const SIZES: &[usize] = if cfg!(feature = "large") { &[10, 50, 500, 5000] } else { &[10, 50, 500] };
const ROUNDS: usize = 7;
const COLD_ROUNDS: usize = 3;

fn main() -> Result<()> {
    let workloads = SIZES.iter().map(|&rules| Workload::new(rules)).collect::<Result<Vec<_>>>()?;
    let cores = harness::cores();
    harness::pin_to_last_core()?;
    if harness::has_argument("decide") {
        warm(&workloads)?;
    }
    if harness::has_argument("cold") {
        let figures = race(&Cold::new(), &workloads)?.run(COLD_ROUNDS)?;
        println!("{}", figures.compare("One decision with cold caches", &figures.rows(), |_| Unit::Time));
    }
    if harness::has_argument("threads") {
        match cores[..] {
            [first, .., last] => threads(&workloads, [first, last])?,
            _ => eprintln!("skipped `threads`: it needs two cores"),
        }
    }
    Ok(())
}

fn race<'a>(method: &'a impl Method, workloads: &'a [Workload]) -> Result<Race<'a>> {
    let mut race = Race::default();
    for workload in workloads {
        macro_rules! sentinel {
            ($pack:ident) => {{
                method.enter(&mut race, workload, Typed(packs::$pack::check));
                method.enter(&mut race, workload, OnJson(packs::$pack::check));
            }};
        }
        match workload.rules {
            10 => sentinel!(rules_10),
            50 => sentinel!(rules_50),
            500 => sentinel!(rules_500),
            #[cfg(feature = "large")]
            5000 => sentinel!(rules_5000),
            rules => bail!("no pack has {rules} rules"),
        }
        if workload.rules == Chains::RULES {
            method.enter(&mut race, workload, Chains::new()?);
        }
        method.enter(&mut race, workload, Walker::new(workload)?);
        method.enter(&mut race, workload, Cel::new(workload)?);
    }
    Ok(race)
}

fn warm(workloads: &[Workload]) -> Result<()> {
    let figures = race(&Warm, workloads)?.run(ROUNDS)?;
    println!("{}", figures.compare("A decision on typed input", &[TYPED, Cel::NAME], |_| Unit::Time));
    let rows = [ON_JSON, Chains::NAME, Walker::NAME];
    println!("{}", figures.compare("A decision on a `serde_json::Value`", &rows, |_| Unit::Time));

    let [_, base, larger @ ..] = &figures.columns()[..] else { bail!("too few sizes") };
    let legend = format!("Time as a multiple of the same engine's at {base}.");
    let mut growth = Table::new("Growth with the number of rules", &legend, larger);
    for row in [TYPED, ON_JSON, Walker::NAME, Cel::NAME] {
        growth.row(row, larger.iter().map(|column| change(figures.get(row, base), figures.get(row, column))));
    }
    println!("{growth}");
    Ok(())
}

/// Each thread has peers of its own, as sharing a `Regex` would slow them. Sentinel's tables are shared.
fn threads(workloads: &[Workload], cores: [usize; 2]) -> Result<()> {
    let alone = race(&Warm, workloads)?.run(ROUNDS)?;
    let barrier = Barrier::new(cores.len());
    let on_core = |core| -> Result<Figures> {
        harness::pin(core)?;
        race(&Warm, workloads)?.run_in_step(ROUNDS, || {
            barrier.wait();
        })
    };
    // A thread that only returned its error would leave the other at the barrier.
    let or_exit = |error| {
        eprintln!("Error: {error:?}");
        process::exit(1)
    };
    let [first, second] = thread::scope(|scope| {
        let threads = cores.map(|core| scope.spawn(move || on_core(core).unwrap_or_else(or_exit)));
        threads.map(|thread| thread.join().map_err(|_| anyhow!("a thread panicked")))
    });
    let (first, second) = (first?, second?);

    let legend =
        "The slower thread's time for a decision, as a multiple of one thread's alone: 1x scales fully.";
    let mut table = Table::new("Two threads", legend, &alone.columns());
    for row in alone.rows() {
        let together = |column| Some(first.get(row, column)?.max(second.get(row, column)?));
        table.row(
            row,
            alone.columns().into_iter().map(|column| change(alone.get(row, column), together(column))),
        );
    }
    println!("{table}");
    Ok(())
}

fn change(from: Option<f64>, to: Option<f64>) -> String {
    let show =
        |(from, to)| format!("{} ({} to {})", ratio(to, from), Unit::Time.show(from), Unit::Time.show(to));
    from.zip(to).map(show).unwrap_or_default()
}
