//! What must hold of any input to the compiler's parsers. `cargo fuzz` calls these, and so do seeded tests.
//! Each returns whether the input was accepted.

#![expect(clippy::expect_used, reason = "a panic is a finding")]

use sentinel_runtime::__private::{self as rt, Finder, decision_json};
use sentinel_runtime::{AsValue, Event, Phase, Rulepack, State, Timestamp, Value};

use crate::automata::Purpose;
use crate::automata::fixture::{Fixture, spans};
use crate::compile::{Checks, Input, Options, compile};
use crate::interpret::{Backtracker, Interpreter};
use crate::ir::{Policy, TextTest};
use crate::lint::Analysis;
use crate::pattern::{Syntax, python, re2, rust};
use crate::plan::Tuning;
use crate::{Severity, emit};

/// Larger patterns are only parsed, as their automata take long to build. The fixture's NFA holds this many.
const MAX_RUN_STATES: usize = 300;

/// A rule file of any format.
pub fn pack(input: &[u8]) -> bool {
    check(&rt::decode_text(input).0, Analysis::Skip)
}

/// An AISentinel condition.
pub fn when(input: &[u8]) -> bool {
    let when = quoted(input);
    check(&format!("rules: [{{name: r, action: block, when: {when}}}]"), Analysis::Warnings)
}

/// A CEL expression, in each place that takes one.
pub fn cel(input: &[u8]) -> bool {
    let cel = quoted(input);
    let places = [("request", "mcp_expression"), ("request", "cli_expression"), ("response", "expression")];
    let file = |(phase, key)| format!("phase: {phase}\nrules: [{{name: r, action: deny, {key}: {cel}}}]");
    places.map(|place| check(&file(place), Analysis::Warnings)).contains(&true)
}

/// A message with placeholders, in each format that has them, and a replacement with groups.
pub fn template(input: &[u8]) -> bool {
    let text = quoted(input);
    let edictum = "apiVersion: edictum/v1\nkind: Ruleset\nmetadata: {name: n}\ndefaults: {mode: enforce}";
    let edictum_rule = "id: r, type: pre, tool: '*', when: {args.path: {exists: true}}";
    let redaction = "expression: 'true', action: redact, redaction_pattern: '(?P<n>é)|(a+)()'";
    let files = [
        format!("rules: [{{name: r, when: tool equals bash, action: block, message: {text}}}]"),
        format!("{edictum}\nrules: [{{{edictum_rule}, then: {{action: block, message: {text}}}}}]"),
        format!("phase: response\nrules: [{{name: r, {redaction}, redaction_replacement: {text}}}]"),
    ];
    files.map(|file| check(&file, Analysis::Skip)) == [true; 3]
}

/// A regex, a tab, and a text. In each syntax, our automata must find in the text what the interpreter's
/// backtracker finds, and what the `regex` crate finds if the syntax is Rust's.
pub fn regex(input: &[u8]) -> bool {
    let input = String::from_utf8_lossy(input);
    let (source, text) = input.split_once('\t').unwrap_or((&input, ""));
    // The padding brings the filter into play.
    let haystacks = [text.to_owned(), format!("{0:40}{text}{0:40}", "")];
    let tuning = Tuning::STRATEGIES[text.len() % Tuning::STRATEGIES.len()].1;
    let mut has_run = false;
    for (syntax, is_rust) in [(python::parse as Syntax, false), (re2::parse, false), (rust::parse, true)] {
        let pattern = match syntax(source) {
            Ok(regex) if regex.pattern.size() <= MAX_RUN_STATES => regex.pattern,
            Ok(_) => continue,
            Err(error) => {
                assert!(error.range.start <= error.range.end && error.range.end <= source.len());
                continue;
            }
        };
        has_run = true;
        let (arena, tests) = (bumpalo::Bump::new(), [TextTest::matches(pattern.clone())]);
        let mut fixture = Fixture::new(&arena, &tests, tuning);
        let (model, theirs) = (Backtracker::new(&pattern), is_rust.then(|| regex::Regex::new(source)));
        let ours = tests[0].pattern().map(|pattern| fixture.nfa(pattern, Purpose::Search));
        for (text, scanned) in haystacks.iter().zip(fixture.scan(&tests, &haystacks)) {
            assert_eq!(scanned[0], model.is_match(text), "against the backtracker");
            if let Some(Ok(theirs)) = &theirs {
                assert_eq!(scanned[0], theirs.is_match(text), "against the `regex` crate");
            }
            if let Some(ours) = &ours {
                let mut finished = true;
                let found = spans(|visit| finished = ours.find_each(text, true, visit).is_ok());
                assert!(!finished || found == spans(|visit| model.find_each(text, 0, true, visit)), "spans");
            }
        }
    }
    has_run
}

/// As a YAML scalar. JSON leaves bare some characters that YAML would fold or refuse.
fn quoted(input: &[u8]) -> String {
    let escape = |c: char| match c {
        ' '..='~' if c != '"' && c != '\\' => c.to_string(),
        _ => format!("\\U{:08x}", u32::from(c)),
    };
    format!("\"{}\"", String::from_utf8_lossy(input).chars().map(escape).collect::<String>())
}

/// A file gives either an error that is fit for a terminal, or a policy that decides and is valid Rust.
fn check(text: &str, analysis: Analysis) -> bool {
    let input = Input::Text { name: "rules.yaml".to_owned(), text: text.to_owned() };
    let checks = Checks { analysis, citations: true, ..Checks::default() };
    let compiled = compile(&[vec![input]], &Options { checks, ..Options::default() });
    for diagnostic in &compiled.diagnostics {
        let shown = diagnostic.to_string();
        assert!(!shown.contains(|c: char| c.is_control() && c != '\n'), "{shown:?}");
        assert!(shown.lines().all(|line| line.chars().count() < 2_000), "{shown}");
    }
    let has_error = compiled.diagnostics.iter().any(|it| it.severity() == Severity::Error);
    assert_eq!(compiled.policy.is_none(), has_error);
    compiled.policy.map(exercise).is_some()
}

fn exercise(policy: Policy) {
    syn::parse2::<syn::File>(emit::module(&policy)).expect("generated code should parse");
    let (interpreter, mut state) = (Interpreter::new(policy), State::default());
    let list = ["a", "é🙂"];
    let args = [("path", "/a/.env".as_value()), ("n", 5.as_value()), ("list", list.as_value())];
    for phase in [Phase::Pre, Phase::Post] {
        let (fields, output) = ([("tool", "bash")], "aaé 123-45-6789 a@b.example");
        let event = Event::new(phase).with_fields(&fields).with_args(&args).with_output(&output);
        let event = event.with_time(Timestamp::from(std::time::UNIX_EPOCH));
        let decision = decision_json(&interpreter.check_with(&event, &mut state), &event);
        assert!(matches!(decision.as_value().get("verdict"), Some(Value::String(_))));
    }
}

#[cfg(test)]
mod tests {
    use sentinel_generate::{Dice, FORMATS, try_mutants};

    use super::*;

    #[test]
    fn packs() {
        let random = FORMATS.iter().map(|(_, generate)| generate(&mut Dice::new(1), 1).files.remove(0));
        let written = ["aisentinel", "control-plane", "edictum", "maybe-dont", "policyshield"].map(|name| {
            std::fs::read_to_string(format!("{}/../tests/packs/{name}.yaml", env!("CARGO_MANIFEST_DIR")))
                .unwrap()
        });
        let seeds: Vec<_> = random.chain(written).collect();
        try_mutants(pack, seeds.iter().map(String::as_str), 150);
    }

    #[test]
    fn conditions() {
        try_mutants(when, include_str!("../../fuzz/seeds/when").lines(), 300);
    }

    #[test]
    fn expressions() {
        try_mutants(cel, include_str!("../../fuzz/seeds/cel").lines(), 300);
    }

    #[test]
    fn templates() {
        try_mutants(template, include_str!("../../fuzz/seeds/template").lines(), 50);
    }

    #[test]
    fn regexes() {
        try_mutants(regex, include_str!("../../fuzz/seeds/regex").lines(), 150);
    }
}
