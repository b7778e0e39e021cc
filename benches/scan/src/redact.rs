//! Replacing the matches of each regex in turn. An answer is the text to pass on.

use std::borrow::Cow;

use anyhow::Result;
use harness::Race;
use regex::{NoExpand, Regex};
use sentinel_runtime::OwnedValue;

use crate::haystacks::{self, Haystacks};
use crate::{Named, returned, with_ascii_boundaries};

const MASK: &str = "[REDACTED]";

pub(crate) fn run(title: &str, patterns: &[Named], sets: &[Haystacks]) -> Result<()> {
    let compile = |dialect: fn(&str) -> String| {
        patterns.iter().map(|(_, pattern)| Regex::new(&dialect(pattern))).collect::<Result<Vec<_>, _>>()
    };
    let (unicode, ascii) = (compile(str::to_owned)?, compile(with_ascii_boundaries)?);
    let mut race = Race::default();
    for set in sets {
        let expected = set.answers(|text| split_and_join(&unicode, text));
        set.enter(&mut race, "Sentinel", expected.clone(), sentinel);
        set.enter(&mut race, "`Regex::replace_all`", expected, |text| replace_all(&unicode, text));
        let expected = set.answers(|text| split_and_join(&ascii, text));
        set.enter(&mut race, r"`Regex::replace_all`, ASCII `\b`", expected, |text| replace_all(&ascii, text));
    }
    haystacks::report(title, race, sets)
}

fn sentinel(text: &str) -> Cow<'_, str> {
    let event = returned(text);
    match packs::redact::check(&event).rewrite(&event).output {
        None => text.into(),
        Some(OwnedValue::String(redacted)) => redacted.into(),
        Some(other) => format!("not a string: {other:?}").into(),
    }
}

/// Copies the text only for a regex that matches.
fn replace_all<'t>(regexes: &[Regex], text: &'t str) -> Cow<'t, str> {
    let mut text = Cow::Borrowed(text);
    for regex in regexes {
        if let Cow::Owned(redacted) = regex.replace_all(&text, NoExpand(MASK)) {
            text = redacted.into();
        }
    }
    text
}

fn split_and_join(regexes: &[Regex], text: &str) -> Cow<'static, str> {
    regexes
        .iter()
        .fold(text.to_owned(), |text, regex| regex.split(&text).collect::<Vec<_>>().join(MASK))
        .into()
}
