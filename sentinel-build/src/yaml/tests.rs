use std::fmt::Write;

use sentinel_runtime::OwnedValue;

use super::*;
use crate::diagnostic::{Diagnostic, Diagnostics};

fn parse(text: &str) -> Result<File, Diagnostic> {
    load(&Source::decode("test.yaml".into(), None, text.into())?)
}

fn json(text: &str, schema: Schema) -> OwnedValue {
    let file = parse(text).unwrap();
    Reader { schema, diagnostics: &Diagnostics::default(), citations: &crate::ir::CitationSink::default() }
        .root(&file.documents[0])
        .json()
}

#[test]
fn scalars_follow_their_schema() {
    let list =
        "[yes, y, 010, 0x1F, 0o7, 1_000, 1e3, 1.5e+3, -.5, 1:30, 09:00, 08, '1', !!str 2, ~, 2024-01-01]";
    assert_eq!(
        json(list, Schema::Yaml11).to_string(),
        r#"[true,"y",8,31,"0o7",1000,"1e3",1500.0,"-.5",90,"09:00","08","1","2",null,"2024-01-01"]"#
    );
    assert_eq!(
        json(list, Schema::Yaml12).to_string(),
        r#"["yes","y",10,31,7,"1_000",1000.0,1500.0,-0.5,"1:30","09:00",8,"1","2",null,"2024-01-01"]"#
    );
}

#[test]
fn agrees_with_serde_on_styles_aliases_and_merges() {
    let text = "a: &a {x: 1, y: [2, 'it''s']}\nb: &b {y: 3, z: }\nc:\n  <<: [*a, *b]\n  x: |\n    é\n    b\nd: >-\n  e\n  f\n";
    let mut theirs: yaml_serde::Value = yaml_serde::from_str(text).unwrap();
    theirs.apply_merge().unwrap();
    assert_eq!(serde_json::Value::from(json(text, Schema::Yaml12)), serde_json::to_value(theirs).unwrap());
}

#[test]
fn finds_text_inside_every_style_of_scalar() {
    let styles = [
        "k: it's é a HERE b",
        "k: 'it''s é\r\n   a HERE b' # HERE",
        "k: \"\\\"\\u00e9\\t\\\\ \\\n  a HERE b\"",
        "k: |\n  'it' é\n\n    a HERE b\n",
        "k: >-\n  it é\n\n  a\n  HERE b\n",
    ];
    for text in styles {
        let file = parse(text).unwrap();
        let node = file.documents[0].get("k").unwrap();
        let at = node.text().unwrap().find("HERE").unwrap();
        let span = node.span_within(at..at + 4);
        assert_eq!((span.text(), span.range.start), ("HERE", text.find("HERE").unwrap()), "{text}");
    }
}

#[test]
fn refuses_cycles_bombs_and_depth() {
    let mut bomb = "a0: &a0 xxxxxxxxxx\n".to_owned();
    let mut tower = bomb.clone();
    for n in 1..200 {
        writeln!(bomb, "a{n}: &a{n} [*a{0}, *a{0}, *a{0}]", n - 1).unwrap();
        writeln!(tower, "a{n}: &a{n} [*a{}]", n - 1).unwrap();
    }
    let codes = ["&a [*a]", &bomb, &tower, &"[".repeat(10_000)].map(|text| parse(text).err().unwrap().code());
    assert_eq!(codes, ["invalid-yaml", "limit-exceeded", "limit-exceeded", "limit-exceeded"]);
}
