//! Random regexes, each with texts that it is likely to match.

use crate::Dice;

/// Classes, and characters that are in them or nearly so.
const CLASSES: &[(&str, &str)] = &[
    (r"\d", "07٣²"),
    (r"\w", "a_é²\u{301}東"),
    (r"\s", " \n\u{a0}\u{1c}"),
    (r"\S", "a🙂"),
    (r"\W", "- 🙂"),
    (".", "aé\n"),
    ("[a-c]", "abcB"),
    ("[^a]", "bA\n"),
    ("[i-k]", "iKKİı"),
    (r"[\d.é]", "1.éÉ"),
];
const LETTERS: &[char] = &['a', 'a', 'b', 'b', 'c', 'k', 's', 'i', '1', '-', '.', '/', 'é', 'Σ', '東'];

/// The syntax of a regex.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    /// Python's `re`, with look-around.
    Python,
    /// Rust's `regex`. What is generated is also RE2's syntax.
    Rust,
}

/// A regex that holds no white space.
pub struct Regex {
    /// As a rule would write it.
    pub source: String,
    /// Texts that have its shape, though its assertions may not hold in them.
    pub hits: Vec<String>,
}

const HITS: usize = 3;

impl Regex {
    fn zero_width(source: impl Into<String>) -> Self {
        Self { source: source.into(), hits: vec![String::new(); HITS] }
    }

    fn then(mut self, next: &Self) -> Self {
        self.source += &next.source;
        self.hits.iter_mut().zip(&next.hits).for_each(|(hit, more)| *hit += more);
        self
    }
}

impl Dice {
    /// A regex of a dialect.
    pub fn regex(&mut self, dialect: Dialect) -> Regex {
        let flags = match self.roll(0..=11) {
            0 | 1 => "(?i)",
            2 => "(?m)",
            3 => "(?s)",
            4 if dialect == Dialect::Python => "(?a)",
            _ => "",
        };
        let regex = Regex::zero_width(flags).then(&self.sequence(dialect, 2));
        if self.percent(3) { regex.then(&self.explosive()) } else { regex }
    }

    /// A pattern whose DFA would have tens of thousands of states.
    fn explosive(&mut self) -> Regex {
        let hit = |dice: &mut Self| {
            format!("a{}b", dice.several(16..=16, |dice| dice.pick(&["a", "b", "é"])).concat())
        };
        Regex { source: "a.{16}b".to_owned(), hits: self.several(HITS..=HITS, hit) }
    }

    fn sequence(&mut self, dialect: Dialect, depth: u32) -> Regex {
        let items = self.several(1..=4, |dice| dice.item(dialect, depth));
        items.iter().fold(Regex::zero_width(""), Regex::then)
    }

    fn item(&mut self, dialect: Dialect, depth: u32) -> Regex {
        let looks_around = dialect == Dialect::Python && depth > 0;
        match self.roll(0..=19) {
            0 | 1 => Regex::zero_width(self.pick(&[r"\b", r"\b", r"\B", "^", "$", "$", r"\A"])),
            2 if looks_around => {
                let body = self.sequence(dialect, depth - 1).source;
                Regex::zero_width(format!(
                    "(?{}{}{body})",
                    self.pick(&["=", "!"]),
                    self.pick(&["", "", ".*"])
                ))
            }
            3 if looks_around => {
                let body: String = self.several(1..=2, |dice| dice.atom(dialect, 0).source).concat();
                Regex::zero_width(format!(
                    "(?<{}{body}{})",
                    self.pick(&["=", "!"]),
                    self.pick(&["", "", r"\b", "(?!a)"])
                ))
            }
            4..=9 => self.repeat(dialect, depth),
            _ => self.atom(dialect, depth),
        }
    }

    fn repeat(&mut self, dialect: Dialect, depth: u32) -> Regex {
        // Nested repeats take a backtracking engine exponential time, and loops that can be empty are
        // where it prefers another match than an automaton does.
        let atom = self.atom(dialect, if self.portable { 0 } else { depth });
        let (suffix, min, max) = self.pick(&[
            ("*", 0, 3),
            ("+", 1, 3),
            ("?", 0, 1),
            ("{2}", 2, 2),
            ("{0,3}", 0, 4),
            ("{2,}", 1, 4),
            ("{1,5}", 1, 6),
        ]);
        let hit = |dice: &mut Self| dice.several(min..=max, |dice| dice.pick(&atom.hits)).concat();
        let hits = self.several(HITS..=HITS, hit);
        Regex { source: format!("{}{suffix}{}", atom.source, if self.percent(20) { "?" } else { "" }), hits }
    }

    fn atom(&mut self, dialect: Dialect, depth: u32) -> Regex {
        match self.roll(0..=9) {
            0 | 1 if depth > 0 => {
                let branches = self.several(1..=3, |dice| dice.sequence(dialect, depth - 1));
                let sources: Vec<_> = branches.iter().map(|branch| branch.source.as_str()).collect();
                let hits: Vec<_> = branches.iter().flat_map(|branch| branch.hits.clone()).collect();
                let source = format!("({}{})", self.pick(&["", "?:"]), sources.join("|"));
                Regex { source, hits: self.several(HITS..=HITS, |dice| dice.pick(&hits)) }
            }
            2..=4 => {
                let (source, members) = self.pick(CLASSES);
                let members: Vec<_> = members.chars().map(String::from).collect();
                Regex {
                    source: source.to_owned(),
                    hits: self.several(HITS..=HITS, |dice| dice.pick(&members)),
                }
            }
            _ => {
                let letter = self.pick(LETTERS);
                Regex { source: letter.to_string().replace('.', r"\."), hits: vec![letter.to_string(); HITS] }
            }
        }
    }
}
