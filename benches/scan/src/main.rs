//! The suites `scan`, `literals` and `redact`, each run if the command line names it.

mod haystacks;
#[cfg(feature = "hyperscan")]
mod hyperscan;
mod literals;
mod redact;
mod regexes;

use anyhow::Result;
use sentinel_runtime::{Event, Phase};
use serde::Deserialize;

use crate::haystacks::Haystacks;

const ROUNDS: usize = 7;

/// A rule's id and its regex.
type Named = (String, String);

/// What the packs were made from.
#[derive(Deserialize)]
struct Patterns {
    regexes: Vec<Named>,
    /// The regexes for keys and tokens, without those for personal data.
    tokens: Vec<Named>,
    literals: Vec<String>,
}

fn main() -> Result<()> {
    harness::pin_to_last_core()?;
    let patterns: Patterns = serde_json::from_str(&harness::read(&harness::data("scan/patterns.json"))?)?;
    let small = Haystacks::small()?;
    if harness::has_argument("scan") {
        let title = format!("Which of {} regexes match, in 4 KB", patterns.regexes.len());
        regexes::run(&title, &patterns.regexes, packs::regexes::check, &small)?;
        let title = format!("The {} token patterns alone", patterns.tokens.len());
        regexes::run(&title, &patterns.tokens, packs::tokens::check, &small)?;
    }
    if harness::has_argument("literals") {
        literals::run(&patterns.literals, &small)?;
    }
    if harness::has_argument("redact") {
        redact::run(
            "Redacting 64 KB, with a hit in one text of 16",
            &patterns.regexes,
            &Haystacks::large("64k")?,
        )?;
        redact::run(
            "Redacting 64 KB, with hits in every text",
            &patterns.regexes,
            &Haystacks::large("planted")?,
        )?;
    }
    Ok(())
}

/// The event in which the packs' tool has returned `text`.
#[inline]
fn returned(text: &str) -> Event<'_> {
    Event::new(Phase::Post).with_tool("fetch").with_output(text)
}

/// A Unicode `\b` sends the `regex` crate to its slowest engine on any text that is not ASCII. This avoids
/// that, at the price of other answers beside a non-ASCII letter.
fn with_ascii_boundaries(pattern: &str) -> String {
    pattern.replace(r"\b", r"(?-u:\b)")
}
