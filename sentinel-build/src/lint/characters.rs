//! Characters in ids and patterns that make a rule read as one thing and mean another.
//!
//! Text in another script is ordinary, and so is a pattern that hunts for these characters by their escapes
//! or in a class. What is reported is a stray one, written as itself, in a word that is otherwise ASCII.

use super::Written;
use crate::diagnostic::{Code, Diagnostic, Diagnostics};
use crate::ir::Condition;
use crate::pattern::Pattern;
use crate::source::Span;

/// Cyrillic and Greek letters, and the ASCII that most typefaces draw alike.
const TWINS: (&str, &str) = (
    "\u{430}\u{441}\u{501}\u{435}\u{4bb}\u{456}\u{458}\u{4cf}\u{43e}\u{440}\u{51b}\u{455}\u{51d}\u{445}\u{443}\u{3bf}\u{3bd}\u{3c1}\u{261}\
     \u{410}\u{412}\u{421}\u{415}\u{41d}\u{406}\u{408}\u{41a}\u{41c}\u{41e}\u{420}\u{405}\u{422}\u{425}\u{423}\
     \u{391}\u{392}\u{395}\u{397}\u{399}\u{39a}\u{39c}\u{39d}\u{39f}\u{3a1}\u{3a4}\u{3a7}\u{3a5}\u{396}",
    "acdehijlopqswxyovpgABCEHIJKMOPSTXYABEHIKMNOPTXYZ",
);
/// From a fullwidth form to its ASCII.
const FULLWIDTH_OFFSET: u32 = 0xfee0;

pub(super) fn check(rule: &Written<'_>, tests: &[(&Condition, &Span)], diagnostics: &Diagnostics) {
    let id = rule.rule.id.as_str();
    let id_place = (!id.is_ascii()).then(|| rule.origin.body.find(id)).flatten();
    let ids = id_place.iter().map(|place| (vec![id.to_owned()], place));
    let tests = tests.iter().filter(|(_, place)| !place.text().is_ascii());
    for (texts, place) in ids.chain(tests.map(|&(test, place)| (literal_texts(test), place))) {
        // A pattern that ignores case has forgotten which was written.
        let at = |c: char| place.find(&c.to_string()).or_else(|| place.find(&c.to_uppercase().to_string()));
        let reorders = |c: &char| matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if let Some((c, fault)) = place.text().chars().find(reorders).and_then(|c| Some((c, at(c)?))) {
            let message = format!("{} changes the order in which the text around it is shown", code_point(c));
            let warning = Diagnostic::new(Code::BidirectionalCharacter, &fault, message);
            diagnostics.report(warning.help("remove it, or if it is meant, write it as an escape"));
        }
        for (c, looks) in texts.iter().filter_map(|text| first_stray(text)) {
            if let Some(fault) = at(c) {
                let warning =
                    Diagnostic::new(Code::LookalikeCharacter, &fault, format!("{} {looks}", code_point(c)));
                diagnostics.report(warning.help("retype it, or if it is meant, write it as an escape"));
            }
        }
    }
}

fn code_point(c: char) -> String {
    format!("the character U+{:04X}", u32::from(c))
}

/// A character that passes for ASCII where it stands, and what it looks like.
fn first_stray(text: &str) -> Option<(char, String)> {
    let characters: Vec<_> = text.chars().collect();
    let in_word = characters.chunk_by(|a, b| a.is_alphabetic() == b.is_alphabetic()).find_map(|word| {
        let is_mixed = word.iter().any(char::is_ascii_alphabetic)
            && word.iter().all(|&c| c.is_ascii() || twin(c).is_some());
        word.iter().find_map(|&c| Some((c, format!("only looks like `{}`", twin(c)?)))).filter(|_| is_mixed)
    });
    let between_words = (0..characters.len()).find_map(|place| {
        let is_ascii = |place: Option<usize>| {
            place.and_then(|it| characters.get(it)).is_some_and(char::is_ascii_graphic)
        };
        let (before, after) = (is_ascii(place.checked_sub(1)), is_ascii(Some(place + 1)));
        let looks = match characters[place] {
            '\u{2010}'..='\u{2015}' | '\u{2212}' if after => "only looks like `-`",
            '\u{a0}' | '\u{2002}'..='\u{200a}' | '\u{202f}' if before || after => "only looks like a space",
            '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}' if before || after => "is invisible",
            _ => return None,
        };
        Some((characters[place], looks.to_owned()))
    });
    in_word.or(between_words)
}

fn twin(c: char) -> Option<char> {
    match c {
        '\u{ff21}'..='\u{ff3a}' | '\u{ff41}'..='\u{ff5a}' => char::from_u32(u32::from(c) - FULLWIDTH_OFFSET),
        _ => TWINS.0.chars().zip(TWINS.1.chars()).find(|&(foreign, _)| foreign == c).map(|(_, ascii)| ascii),
    }
}

/// The strings, the runs of characters in patterns, and the names of fields.
fn literal_texts(test: &Condition) -> Vec<String> {
    let mut texts: Vec<_> = test.paths().into_iter().flatten().map(str::to_owned).collect();
    test.walk(&mut |condition| {
        if let Condition::Text(_, _, test) = condition {
            texts.extend_from_slice(test.literals());
            if let Some(pattern) = test.pattern() {
                texts.push(String::new());
                collect_runs(pattern, &mut texts);
            }
        }
    });
    texts
}

/// Goes on with the last of `runs`.
fn collect_runs(pattern: &Pattern, runs: &mut Vec<String>) {
    match (as_letter(pattern), pattern) {
        (Some(letter), _) => runs.last_mut().into_iter().for_each(|run| run.push(letter)),
        (None, Pattern::Concat(parts)) => parts.iter().for_each(|part| collect_runs(part, runs)),
        (None, _) => {
            for part in pattern.children() {
                runs.push(String::new());
                collect_runs(part, runs);
            }
            runs.push(String::new());
        }
    }
}

/// A character, or the small letter of a class that is one letter in all its cases.
fn as_letter(pattern: &Pattern) -> Option<char> {
    const MAX_CASES: usize = 4;
    let class = match pattern {
        Pattern::Char(c) => return Some(*c),
        Pattern::Class(class) => class,
        _ => return None,
    };
    let members: Vec<_> = class.ranges().flat_map(|(first, last)| first..=last).take(MAX_CASES + 1).collect();
    let fold = |c: &char| c.to_uppercase().flat_map(char::to_lowercase).next();
    let letter = fold(members.first()?)?;
    members.iter().all(|c| fold(c) == Some(letter)).then_some(letter)
}
