//! Corners of the grammar. `tests/oracles/regexes.py` holds the whole of it to Python's own `re`.

use super::*;
use crate::diagnostic::Code;
use crate::pattern::Class;

fn class(regex: &'static str) -> Class {
    let Pattern::Class(class) = builtin(regex) else { panic!("`{regex}` is not a class") };
    class
}

fn members(regex: &'static str) -> String {
    class(regex).ranges().flat_map(|(first, last)| first..=last).collect()
}

#[test]
fn literals() {
    for (regex, text) in [
        ("a{}{x}{1,2", "a{}{x}{1,2"),
        (r"\<\>\é]}", "<>é]}"),
        (r"\0\101\08\x41\u00e9\U0001F642", "\0A\08Aé🙂"),
        ("(?x) a # b\\\nc\n \\ [ ](?#c\\))", "a  "),
        (r"(?i)1-[.]東", "1-.東"),
        ("(?i)(?-i:a)", "a"),
    ] {
        assert_eq!(builtin(regex).as_literal().as_deref(), Some(text), "{regex}");
    }
}

#[test]
fn equal_spellings() {
    for (left, right) in [("a{,2}", "a{0,2}"), ("a{,}", "a*"), ("(?x)a +", "a+"), (r"(?a)(?u:\w)", r"\w")] {
        assert_eq!(builtin(left), builtin(right));
    }
}

#[test]
fn sets_have_no_operators() {
    assert_eq!(members("[][a&&b~~-]"), "&-[]ab~");
    assert_eq!(members(r"[\b\1-\3\ud800-\ue000]"), "\x01\x02\x03\x08\u{e000}");
    assert_eq!(members(r"[^\0-\ud7ff\ue000-\U0010fffe]"), "\u{10ffff}");
}

#[test]
fn cases_are_those_of_python() {
    assert_eq!(members("(?i)i"), "Iiİı");
    assert_eq!(members("(?i)[ks]"), "KSksſ\u{212a}");
    assert_eq!(members("(?ai)[ké]"), "Kké");
    // Its capital came with Unicode 16.
    assert_eq!(builtin("(?i)ɤ"), Pattern::Char('ɤ'));
}

#[test]
fn classes_are_those_of_python() {
    assert!(class(r"\w").contains('²') && !class(r"\w").contains('\u{301}'));
    assert!(class(r"\s").contains('\x1c') && !class(r"(?a)\s").contains('\x1c'));
    assert!(class(r"\d").contains('٣') && !class(r"\d").contains('\u{11f50}'));
}

#[test]
fn faults_are_located() {
    use Code::{InvalidRegex, UnsupportedRegex};
    for (regex, code, fault) in [
        ("é(a", InvalidRegex, "("),
        ("a)", InvalidRegex, ")"),
        ("[]", InvalidRegex, "["),
        (r"[\d-a]", InvalidRegex, r"\d-a"),
        ("a{3,2}", InvalidRegex, "{3,2}"),
        ("a{4294967295}", InvalidRegex, "{4294967295}"),
        (r"\b+", InvalidRegex, "+"),
        ("a+*", InvalidRegex, "*"),
        (r"a\z", InvalidRegex, r"\z"),
        (r"\400", InvalidRegex, r"\400"),
        (r"(a)\2", InvalidRegex, r"\2"),
        ("(?<n>a)", InvalidRegex, "(?<n"),
        ("(?P<n>a)(?P<n>b)", InvalidRegex, "(?P<n>"),
        ("a|(?i)b", InvalidRegex, "(?i)"),
        ("(?a)(?u)", InvalidRegex, "(?u)"),
        ("(?i-i:a)", InvalidRegex, "(?i-i:"),
        ("(?<=a|bc)", InvalidRegex, "(?<=a|bc)"),
        (r"(a)\1", UnsupportedRegex, r"\1"),
        ("a*+", UnsupportedRegex, "*+"),
        ("(?>a)", UnsupportedRegex, "(?>"),
        ("(a)(?(1)b)", UnsupportedRegex, "(?("),
        (r"\N{DASH}", UnsupportedRegex, r"\N{DASH}"),
    ] {
        let error = parse(regex).err().unwrap();
        assert_eq!((error.code, &regex[error.range]), (code, fault), "{regex}");
    }
}

#[test]
fn nesting_is_limited() {
    assert_eq!(parse(&"(".repeat(100_000)).err().unwrap().code, Code::LimitExceeded);
}
