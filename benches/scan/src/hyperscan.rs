//! Hyperscan at its fastest: block mode, one report a pattern, and bytes rather than UTF-8.
//!
//! It refuses `\b` together with Unicode classes, so all its classes are ASCII.

use anyhow::Result;
use hyperscan::{BlockDatabase, Builder, Matching, Pattern, Patterns, Scratch};
use regex::bytes::{Regex, RegexBuilder};

use crate::Named;
use crate::regexes::bits;

pub(crate) struct Hyperscan {
    database: BlockDatabase,
    scratch: Scratch,
    apart: Vec<Regex>,
}

impl Hyperscan {
    pub(crate) fn new(patterns: &[Named]) -> Result<Self> {
        let (mut together, mut apart) = (Vec::new(), Vec::new());
        for (place, (_, pattern)) in patterns.iter().enumerate() {
            together.push(Pattern { id: Some(place), ..Pattern::new(pattern)?.single_match() });
            apart.push(RegexBuilder::new(pattern).unicode(false).build()?);
        }
        let database: BlockDatabase = Patterns(together).build()?;
        Ok(Self { scratch: database.alloc_scratch()?, database, apart })
    }

    pub(crate) fn scan(&self, text: &str) -> Option<u64> {
        let mut found = 0;
        let scanned = self.database.scan(text, &self.scratch, |place: u32, _, _, _| {
            found |= 1 << place;
            Matching::Continue
        });
        scanned.is_ok().then_some(found)
    }

    pub(crate) fn one_by_one(&self, text: &str) -> u64 {
        bits((0..self.apart.len()).filter(|&place| self.apart[place].is_match(text.as_bytes())))
    }
}
