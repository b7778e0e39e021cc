//! Python 3.11's classes and letter cases. It knows Unicode 14, so later characters are cut from ours.

use std::sync::LazyLock;

use regex_syntax::hir::ClassUnicode;

use super::group::Flags;
use crate::pattern::{Class, Pattern};

/// A class, and its complement.
type Category = LazyLock<[Class; 2]>;

static DIGIT: Category = Category::new(|| both(r"[\p{Nd}&&\p{age=14.0}]"));
static SPACE: Category = Category::new(|| both(r"[\s\x1c-\x1f]"));
static WORD: Category = Category::new(|| both(r"[\p{L}\p{N}_&&\p{age=14.0}]"));
static ASCII_DIGIT: Category = Category::new(|| both("[0-9]"));
static ASCII_SPACE: Category = Category::new(|| both(r"[\t-\r ]"));
static ASCII_WORD: Category = Category::new(|| both("[0-9A-Z_a-z]"));

fn both(syntax: &'static str) -> [Class; 2] {
    let class = Class::builtin(syntax);
    [class.clone(), class.negated()]
}

/// The class of `\d`, `\s` or `\w`, or for a capital `letter` its complement.
pub(super) fn category(letter: char, flags: Flags) -> Class {
    let category = match (letter.to_ascii_lowercase(), flags.has(Flags::ASCII)) {
        ('d', false) => &DIGIT,
        ('d', true) => &ASCII_DIGIT,
        ('s', false) => &SPACE,
        ('s', true) => &ASCII_SPACE,
        (_, false) => &WORD,
        (_, true) => &ASCII_WORD,
    };
    category[usize::from(letter.is_ascii_uppercase())].clone()
}

pub(super) fn dot(flags: Flags) -> Class {
    static NOT_NEWLINE: LazyLock<Class> = LazyLock::new(|| Class::single('\n').negated());
    if flags.has(Flags::DOT_ALL) { Class::any() } else { NOT_NEWLINE.clone() }
}

/// A character, in each of its cases if the flags ask for that.
pub(super) fn literal(c: char, flags: Flags) -> Pattern {
    static ASCII: LazyLock<Vec<Pattern>> =
        LazyLock::new(|| ('\0'..='\x7f').map(|c| in_any_case(c, Flags::IGNORE_CASE)).collect());
    match (flags.has(Flags::IGNORE_CASE), c.is_ascii() && !flags.has(Flags::ASCII)) {
        (false, _) => Pattern::Char(c),
        (true, true) => ASCII[c as usize].clone(),
        (true, false) => in_any_case(c, flags),
    }
}

fn in_any_case(c: char, flags: Flags) -> Pattern {
    let cases = with_other_cases(Class::single(c).to_set(), flags);
    if cases.literal().is_some() { Pattern::Char(c) } else { Pattern::Class(cases.into()) }
}

/// Python's cases are those of simple case folding, except that it takes all four i's for one letter.
pub(super) fn with_other_cases(mut set: ClassUnicode, flags: Flags) -> ClassUnicode {
    static CASED: LazyLock<ClassUnicode> =
        LazyLock::new(|| Class::builtin(r"[\p{Changes_When_Casemapped}&&\p{age=14.0}]").to_set());
    static ASCII_CASED: LazyLock<ClassUnicode> = LazyLock::new(|| Class::builtin("[A-Za-z]").to_set());
    static LETTER_I: LazyLock<Class> = LazyLock::new(|| Class::builtin("[Iiİı]"));

    if flags.has(Flags::IGNORE_CASE) {
        let cased = if flags.has(Flags::ASCII) { &ASCII_CASED } else { &CASED };
        let mut others = set.clone();
        others.intersect(cased);
        if others.iter().flat_map(|range| range.start()..=range.end()).any(|c| LETTER_I.contains(c)) {
            others.union(&LETTER_I.to_set());
        }
        others.case_fold_simple();
        others.intersect(cased);
        set.union(&others);
    }
    set
}

/// As `str.isidentifier` has it.
pub(super) fn is_identifier(name: &str) -> bool {
    static FIRST: LazyLock<Class> = LazyLock::new(|| Class::builtin(r"[\p{XID_Start}_&&\p{age=14.0}]"));
    // These four are older than Unicode 14, but were let into identifiers after it.
    static LATER: LazyLock<Class> =
        LazyLock::new(|| Class::builtin(r"[\p{XID_Continue}&&\p{age=14.0}--[\u200c\u200d\u30fb\uff65]]"));
    name.starts_with(|c| FIRST.contains(c)) && name.chars().all(|c| LATER.contains(c))
}
