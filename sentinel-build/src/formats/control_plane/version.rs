//! Version numbers, ordered as semantic versions are but with one to three parts.

use crate::diagnostic::{Code, quote};
use crate::yaml::Field;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Version<'a> {
    numbers: [u64; 3],
    maturity: Maturity<'a>,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Maturity<'a> {
    PreRelease(Vec<Identifier<'a>>),
    Release,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Identifier<'a> {
    Number(u64),
    Word(&'a str),
}

impl<'a> Version<'a> {
    pub(super) const DEFAULT: Self = Self { numbers: [1, 0, 0], maturity: Maturity::Release };
    pub(super) const DEFAULT_TEXT: &'static str = "1.0";

    /// Reads the text as it is written, for to YAML an unquoted `1.10` is the number 1.1.
    pub(super) fn read(field: &Field<'a>) -> Option<Self> {
        let text =
            field.node.text().filter(|_| !field.is_null()).or_else(|| field.wrong_type("a version"))?;
        Self::parse(text).or_else(|| {
            let diagnostic = field.at_value(Code::InvalidValue, format!("{} is not a version", quote(text)));
            field.reject(diagnostic.help("write one to three numbers, as in `2`, `1.10` or `2.0.1-beta.1`"))
        })
    }

    fn parse(text: &'a str) -> Option<Self> {
        let (text, build) = split_suffix(text, '+');
        let (core, pre_release) = split_suffix(text, '-');
        if let Some(build) = build {
            identifiers(build)?;
        }
        let mut numbers = [0; 3];
        for (place, part) in core.split('.').enumerate() {
            *numbers.get_mut(place)? = part.parse().ok()?;
        }
        let maturity = match pre_release {
            Some(suffix) => Maturity::PreRelease(identifiers(suffix)?),
            None => Maturity::Release,
        };
        Some(Self { numbers, maturity })
    }
}

fn split_suffix(text: &str, mark: char) -> (&str, Option<&str>) {
    text.split_once(mark).map_or((text, None), |(before, suffix)| (before, Some(suffix)))
}

fn identifiers(suffix: &str) -> Option<Vec<Identifier<'_>>> {
    let is_valid =
        |word: &str| !word.is_empty() && word.chars().all(|c| c.is_ascii_alphanumeric() || c == '-');
    let identifier =
        |word| is_valid(word).then(|| word.parse().map_or(Identifier::Word(word), Identifier::Number));
    suffix.split('.').map(identifier).collect()
}
