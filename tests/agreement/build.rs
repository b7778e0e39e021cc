//! Compiles a random pack for each seed in `SENTINEL_SEEDS`, which is written like `0..60`.

#[expect(dead_code, reason = "the events are for the test")]
mod trial;

use std::error::Error;
use std::fmt::Write;
use std::path::PathBuf;
use std::{env, fs};

use sentinel_build::__private::emit;

/// Enough for each kind of pack to meet each strategy.
const QUICK_SEEDS: &str = "0..48";

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-env-changed=SENTINEL_SEEDS");
    let seeds = env::var("SENTINEL_SEEDS").unwrap_or_else(|_| QUICK_SEEDS.to_owned());
    let (start, end) = seeds.split_once("..").ok_or("`SENTINEL_SEEDS` must be a range, such as `0..60`")?;

    let (mut modules, mut visits) = (String::new(), String::new());
    for seed in start.parse()?..end.parse()? {
        let trial = trial::Trial::new(seed)?;
        writeln!(
            modules,
            "mod pack_{seed} {{\n{}}}",
            emit::format(&emit::tuned_module(&trial.policy, trial.strategy.1))
        )?;
        writeln!(visits, "    report.compare({seed}, &pack_{seed}::PACK);")?;
    }
    let code = format!("{modules}\nfn compare_all(report: &mut Report) {{\n{visits}}}\n");
    Ok(fs::write(PathBuf::from(env::var("OUT_DIR")?).join("packs.rs"), code)?)
}
