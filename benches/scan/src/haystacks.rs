//! The texts, and how a scan of them is timed.

use std::fmt::Debug;

use anyhow::Result;
use harness::{Race, Unit};

use crate::ROUNDS;

const KINDS: [&str; 6] = ["prose", "json", "code", "mixed", "cyrillic", "nearmiss"];

/// About how much text is scanned between two readings of the clock.
const BATCH_BYTES: usize = 256 << 10;

/// About how much of each kind a quick run takes.
const QUICK_BYTES: usize = 128 << 10;

/// Under this length, the time for a text says more than the speed does.
const SHORT_BYTES: usize = 1024;

/// Distinct texts of one kind and about one length.
pub(crate) struct Haystacks {
    name: String,
    texts: Vec<String>,
    mean_bytes: usize,
}

impl Haystacks {
    /// The 4 KB texts and the short fields.
    pub(crate) fn small() -> Result<Vec<Self>> {
        let kinds = KINDS.into_iter().chain(["digits", "real-source", "real-prose"]);
        let sets = kinds.map(|kind| Self::load(kind, "4k")).chain([Self::load("fields", "short")]);
        sets.filter_map(Result::transpose).collect()
    }

    /// The 64 KB texts whose files end in `variant`.
    pub(crate) fn large(variant: &str) -> Result<Vec<Self>> {
        KINDS.into_iter().filter_map(|kind| Self::load(kind, variant).transpose()).collect()
    }

    /// `None` if the machine had no real text of this kind.
    fn load(kind: &str, variant: &str) -> Result<Option<Self>> {
        let file = harness::data(format!("scan/{kind}-{variant}.json"));
        let mut texts: Vec<String> = serde_json::from_str(&harness::read(&file)?)?;
        let Some(mean_bytes) = texts.iter().map(String::len).sum::<usize>().checked_div(texts.len()) else {
            eprintln!("skipped `{kind}`: no such text was found");
            return Ok(None);
        };
        if harness::is_quick() {
            texts.truncate(QUICK_BYTES.div_ceil(mean_bytes));
        }
        Ok(Some(Self { name: kind.replace('-', " "), texts, mean_bytes }))
    }

    /// The right answers, by a plain and untimed method.
    pub(crate) fn answers<'a, A>(&'a self, reference: impl Fn(&'a str) -> A) -> Vec<A> {
        self.texts.iter().map(|text| reference(text)).collect()
    }

    /// Enters `scan` in the race. It must give the `expected` answers.
    pub(crate) fn enter<'a, A: PartialEq + Debug + 'a>(
        &'a self,
        race: &mut Race<'a>,
        row: &str,
        expected: Vec<A>,
        scan: impl Fn(&'a str) -> A + 'a,
    ) {
        let batch_size = BATCH_BYTES.div_ceil(self.mean_bytes);
        race.add_batched((row, &self.name), self.texts.len(), batch_size, move |range| {
            let (answers, time) = harness::timed(&self.texts[range.clone()], |text| scan(text));
            harness::check(range.start, &answers, &expected[range]).map(|()| time)
        });
    }
}

/// Runs a race over `sets` and prints its table.
pub(crate) fn report(title: &str, race: Race<'_>, sets: &[Haystacks]) -> Result<()> {
    let figures = race.run(ROUNDS)?;
    let unit = |column: &str| {
        let long = sets.iter().find(|set| set.name == column && set.mean_bytes >= SHORT_BYTES);
        long.map_or(Unit::Time, |set| Unit::Speed(set.mean_bytes))
    };
    println!("{}", figures.compare(title, &figures.rows(), unit));
    Ok(())
}
