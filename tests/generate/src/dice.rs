//! Random choices, text and JSON that every generator shares.

use std::ops::RangeInclusive;

use serde_json::{Value as Json, json};

/// Few enough that rules and events meet, and awkward for quoting, case folding and word boundaries.
const WORDS: &[&str] = &[
    "a", "ab", "abc", "b", "rm", "key", "Key", "sk", "secret", ".env", "/tmp", "x-1", "12", "5", "true", "é",
    "İ", "ſ", "K", "ß", "σ", "Σ", "٣", "²", "e\u{301}", "東京", "🙂", "_", "*/", "{", "}", "\"", "'", "\\",
    "fn", "$1",
];
const GLUE: &[&str] = &["", "", " ", " ", "\n", "-", ".", "/", "é", "\u{a0}", "\t"];

/// A seeded source of choices.
pub struct Dice {
    rng: fastrand::Rng,
    /// Whether to keep to what the format's original system also does, leaving out Sentinel's departures.
    pub portable: bool,
}

impl Dice {
    /// Dice that always fall the same way for the same seed.
    pub fn new(seed: u64) -> Self {
        Self { rng: fastrand::Rng::with_seed(seed), portable: false }
    }

    /// A number in a range.
    pub fn roll(&mut self, range: RangeInclusive<usize>) -> usize {
        self.rng.usize(range)
    }

    /// True so many times in a hundred.
    pub fn percent(&mut self, chance: usize) -> bool {
        self.roll(0..=99) < chance
    }

    /// One of some choices, of which there must be at least one.
    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())].clone()
    }

    /// A number of things in a range.
    pub fn several<T>(
        &mut self,
        count: RangeInclusive<usize>,
        mut make: impl FnMut(&mut Self) -> T,
    ) -> Vec<T> {
        (0..self.roll(count)).map(|_| make(self)).collect()
    }

    /// Sets each of some fields of an object, so many times in a hundred.
    pub fn set_some<const N: usize>(&mut self, object: &mut Json, chance: usize, fields: [(&str, Json); N]) {
        for (key, value) in fields {
            if self.percent(chance) {
                object[key] = value;
            }
        }
    }

    /// A short word that is not empty and has no white space.
    pub fn word(&mut self) -> String {
        self.pick(WORDS).to_owned()
    }

    /// A few words, or none.
    pub fn text(&mut self) -> String {
        self.several(0..=4, |dice| dice.word() + dice.pick(GLUE)).concat()
    }

    /// `hit` itself, or with text around it, or with one character changed; now and then after long padding.
    pub fn near(&mut self, hit: &str) -> String {
        let mut chars: Vec<_> = hit.chars().map(String::from).collect();
        let place = self.roll(0..=chars.len().max(1) - 1);
        match (self.roll(0..=11), chars.get_mut(place)) {
            (0, Some(c)) => c.clear(),
            (1, Some(c)) => *c = self.word(),
            (2, Some(c)) => *c = c.to_uppercase(),
            (3, _) => chars.push("\n".to_owned()),
            (4 | 5, _) => chars.push(self.pick(GLUE).to_owned() + &self.text()),
            (6 | 7, _) => return self.text() + hit + &self.text(),
            (8, _) if self.percent(30) => return self.text().repeat(self.roll(20..=300)) + hit,
            _ => {}
        }
        chars.concat()
    }

    /// A number on or beside the edges that rules test.
    pub fn number(&mut self) -> Json {
        let numbers =
            json!([0, 1, 2, 5, -1, 12, 0.0, 1.0, 0.5, 5.0, 4.999, 1e21, 1e-5, 9_007_199_254_740_993_u64]);
        self.pick(numbers.as_array().map_or(&[], Vec::as_slice))
    }

    /// Any JSON, in whose strings `hits` are likely to stand.
    pub fn value(&mut self, hits: &[String]) -> Json {
        let string = |dice: &mut Self| match hits {
            [_, ..] if dice.percent(85) => {
                let hit = dice.pick(hits);
                dice.near(&hit)
            }
            _ => dice.text(),
        };
        match self.roll(0..=19) {
            0 => Json::Null,
            1 => self.percent(50).into(),
            2 | 3 => self.number(),
            4 | 5 => self.several(0..=3, |dice| dice.value(hits)).into(),
            6 => self.several(0..=3, |dice| (string(dice), dice.value(hits))).into_iter().collect(),
            _ => string(self).into(),
        }
    }
}
