//! What is common to every format: telling it, and packs of several files.

use serde_json::json;

use crate::{diagnose, expect};

#[test]
fn an_empty_pack_allows_with_a_warning() {
    expect(&["rules: []"], &[(json!({"tool": "x"}), json!({"verdict": "allow", "rule": null}))]);
    assert!(diagnose(&["rules: []"]).starts_with("warning[empty-pack]"));
}

#[test]
fn files_that_cannot_be_read() {
    insta::assert_snapshot!(diagnose(&[
        "",
        "name: x",
        "rules:\n\t- a",
        "rules:\n  - when: \"x regex \\d\"",
        "a: !b c"
    ]));
}

#[test]
fn a_snippet_has_no_control_character() {
    for control in ['\u{1b}', '\u{7f}', '\u{85}', '\u{9b}'] {
        let shown = crate::diagnose(&[&format!("rules: [{{a: b{control}[2J")]);
        assert!(shown.contains("[2J") && !shown.contains(control), "{shown:?}");
    }
}
