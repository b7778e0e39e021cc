//! Writes random cases to files, for the comparisons that are not written in Rust.

use std::path::{Path, PathBuf};
use std::{fs, io};

use clap::Parser;
use clap::builder::PossibleValuesParser;
use sentinel_generate::{Case, Dice, FORMATS};

/// Writes each case as a pack, the directory FORMAT-SEED, with its events in `events.jsonl`.
#[derive(Parser)]
struct Arguments {
    #[arg(value_parser = PossibleValuesParser::new(FORMATS.iter().map(|(name, _)| name)))]
    format: String,
    /// Where to put the packs
    directory: PathBuf,
    /// The seed of the first pack; the others follow it
    #[arg(long, default_value_t = 0)]
    first_seed: u64,
    /// How many packs to write
    #[arg(long, default_value_t = 100)]
    packs: usize,
    /// How many events each pack gets
    #[arg(long, default_value_t = 50)]
    events: usize,
    /// Leave out what Sentinel does differently from the format's original system
    #[arg(long)]
    portable: bool,
}

fn main() -> io::Result<()> {
    let Arguments { format, directory, first_seed, packs, events, portable } = Arguments::parse();
    let (_, generate) =
        FORMATS.iter().find(|(name, _)| *name == format).ok_or(io::ErrorKind::InvalidInput)?;
    for seed in (first_seed..=u64::MAX).take(packs) {
        let mut dice = Dice::new(seed);
        dice.portable = portable;
        write(&generate(&mut dice, events), &directory.join(format!("{format}-{seed}")))?;
    }
    Ok(())
}

fn write(case: &Case, pack: &Path) -> io::Result<()> {
    fs::create_dir_all(pack)?;
    for (text, number) in case.files.iter().zip(1..) {
        fs::write(pack.join(format!("{number}.yaml")), text)?;
    }
    let lines: String = case.events.iter().map(|event| event.to_string() + "\n").collect();
    fs::write(pack.join("events.jsonl"), lines)
}
