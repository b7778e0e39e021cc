//! The suite `peers`: one decision, against every other policy engine.
//!
//! It is a program apart because Cedar turns on `serde_json`'s `preserve_order`, which would change the
//! figures of everything that reads a `Value`.

mod cedar;
mod python;
mod regorus;

use anyhow::Result;
use decide::{Cel, Method, Typed, Warm};
use harness::{Race, Unit, Workload};

use crate::cedar::Cedar;
use crate::regorus::Regorus;

const ROUNDS: usize = 5;

fn main() -> Result<()> {
    harness::pin_to_last_core()?;
    let with_regexes = [
        Workload::new(50)?,
        Workload::new(500)?,
        #[cfg(feature = "large")]
        Workload::new(5000)?,
    ];
    let without = [Workload::without_regexes(50)?, Workload::without_regexes(500)?];

    let mut race = Race::default();
    Warm.enter(&mut race, &with_regexes[0], Typed(packs::rules_50::check));
    Warm.enter(&mut race, &with_regexes[1], Typed(packs::rules_500::check));
    #[cfg(feature = "large")]
    Warm.enter(&mut race, &with_regexes[2], Typed(packs::rules_5000::check));
    Warm.enter(&mut race, &without[0], Typed(packs::no_regex_50::check));
    Warm.enter(&mut race, &without[1], Typed(packs::no_regex_500::check));
    for workload in with_regexes.iter().chain(&without) {
        Warm.enter(&mut race, workload, Cel::new(workload)?);
        Warm.enter(&mut race, workload, Regorus::<false>::new(workload)?);
    }
    for workload in &with_regexes {
        Warm.enter(&mut race, workload, Regorus::<true>::new(workload)?);
    }
    for workload in &without {
        Warm.enter(&mut race, workload, Cedar::new(workload)?);
    }
    for workload in &with_regexes {
        python::enter(&mut race, workload)?;
    }
    let figures = race.run(ROUNDS)?;
    println!(
        "{}",
        figures.compare("A decision, against other policy engines", &figures.rows(), |_| Unit::Time)
    );
    Ok(())
}
