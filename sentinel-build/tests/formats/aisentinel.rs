//! AISentinel rulepacks.

use serde_json::{Value as Json, json};

use crate::{check_generator, decide, diagnose, expect};

fn pack(conditions: &[&str]) -> String {
    let rule = |(n, when): (usize, &&str)| {
        format!("- name: r{n}\n  when: '{}'\n  action: block\n", when.replace('\'', "''"))
    };
    conditions.iter().enumerate().map(rule).collect()
}

/// What a condition comes to for each value of `args.v`: `T`, `F` or `E` for an error.
fn truths(when: &str, values: &Json) -> String {
    let events: Vec<_> = values.as_array().unwrap().iter().map(|v| json!({"args": {"v": v}})).collect();
    let letter = |decision: &Json| match (&decision["policy_error"], &decision["rule"]) {
        (Json::Bool(true), _) => 'E',
        (_, Json::Null) => 'F',
        _ => 'T',
    };
    decide(&[&pack(&[when])], &events).iter().map(letter).collect()
}

#[track_caller]
fn assert_truths(table: &[(&str, Json, &str)]) {
    for (when, values, expected) in table {
        assert_eq!(truths(when, values), *expected, "`{when}` of {values}");
    }
}

#[test]
fn operators_on_every_kind_of_value() {
    assert_truths(&[
        ("args.v equals 5", json!(["5", 5, 5.0, "5.0", true, null, [5], {}]), "TTTFFFEE"),
        ("args.v in TRUE, 1e1", json!([true, "true", "TRUE", 10, false]), "TFTTF"),
        ("args.v equals 9007199254740992", json!([9_007_199_254_740_993_u64]), "T"),
        ("args.v not endswith 5", json!(["a5", 15, 1.25, "5a", null, ["5"]]), "FFFTTE"),
        ("args.v contains 12", json!([3124, ["312"], [12.0], [["312"]], {"a12": 0}, [null]]), "TFTTTF"),
        ("args.v icontains ſk", json!(["S\u{212a}", ["a", {"b": "xsK"}], "s k"]), "TTF"),
        ("args.v regex ^a$", json!(["a", "a\n", ["b", "a"], {"a": 1}]), "TFTT"),
        ("args.v between \"-1, .5\"", json!([-1, " 0.5 ", 0.51, "inf", true, [0], null]), "TTFEEEF"),
        ("args.v len_eq 2", json!(["é🙂", [1, 2], {"a": 1}, 12, false, null]), "TTFEEF"),
        ("args.v len_lt 99999999999999999999999", json!(["a"]), "T"),
        ("args.v is_empty", json!(["", " ", [], {}, 0, false, null]), "TFTTFFT"),
        ("args.v is_number", json!([1, "1", true]), "TFF"),
        ("args.v.1 equals b", json!([["a", "b"], {"1": "b"}, "ab", ["b"]]), "TTFF"),
    ]);
}

#[test]
fn an_operand_that_settles_the_result_outweighs_an_error() {
    assert_truths(&[
        ("args.v > 1 AND args.v is_number", json!(["x"]), "F"),
        ("args.v > 1 OR args.v is_string", json!(["x", []]), "TE"),
        ("NOT (args.v > 1) AND args.v is_string", json!(["x"]), "E"),
    ]);
}

#[test]
fn precedence_and_negation() {
    assert_truths(&[
        ("args.v equals a OR args.v is_number AND args.v>1", json!(["a", 2, 1]), "TTF"),
        ("not args.v equals a and args.v is_string", json!(["a", "b", 1]), "FTF"),
        ("NOT NoT args.v not not_in a,b", json!(["a", "c"]), "TF"),
        ("(args.v>=2)or(args.v<=0)", json!([2, 1, 0]), "TFT"),
    ]);
}

#[test]
fn where_a_value_ends() {
    assert_truths(&[
        ("args.v equals  a, \"b\"  c ", json!(["a, \"b\"  c"]), "T"),
        ("args.v equals 'it''s AND \\' OR args.v equals \"\"", json!(["it's AND \\", "", "it"]), "TTF"),
        ("args.v equals salt and pepper", json!(["salt and pepper", "salt"]), "TF"),
        ("args.v equals a or (not (args.v not len_gt 2))", json!(["a", "abc", "b"]), "TTF"),
        ("args.v equals ANDY ORR", json!(["ANDY ORR"]), "T"),
        ("(args.v equals f(x)) OR args.v equals :)", json!(["f(x)", ":)"]), "TT"),
        ("args.v contains a( OR args.v contains b(", json!(["b("]), "T"),
        ("args.v in CA, OR, \"a,b\"", json!(["OR", "a,b", "a"]), "TTF"),
        ("args.v in 'a, b'", json!(["a", "b", "a, b"]), "TTF"),
        ("(args.v regex ^(a OR b)[])[:digit:]]\\))", json!(["a OR b))", "a OR b7)", "a"]), "TTF"),
        ("args.v regex ^a\\ OR b\\\\ OR args.v equals c", json!(["a OR b\\", "c", "a "]), "TTF"),
    ]);
}

#[test]
fn the_strictest_then_the_most_severe_then_the_first_rule_decides() {
    let rules = "
        - {name: mild, when: args.n > 0, action: warn, severity: high}
        - {name: first, when: args.n > 1, action: quarantine}
        - {name: second, when: args.n > 1, action: quarantine}
        - {name: severe, when: args.n > 2, action: quarantine, severity: high}
        - {name: raised, when: args.n > 3, action: warn, severity: low, remediation_config: {requires_approval: true}}";
    let call = |n| json!({"args": {"n": n}});
    expect(
        &[rules],
        &[
            (call(2), json!({"rule": "first", "severity": "medium", "fired": ["mild", "first", "second"]})),
            (call(3), json!({"rule": "severe"})),
            (call(4), json!({"rule": "raised", "verdict": "require_approval"})),
        ],
    );
}

#[test]
fn a_rule_that_reads_the_output_runs_after_the_call() {
    let rules = "
        - {name: inferred, when: NOT output contains x, action: warn}
        - {name: post, when: tool is_empty, action: warn, phase: post}
        - {name: default, when: tool is_empty, action: warn}";
    expect(
        &[rules],
        &[
            (json!({}), json!({"fired": ["default"]})),
            (json!({"phase": "post"}), json!({"fired": ["inferred", "post"]})),
            (json!({"phase": "final"}), json!({"fired": ["inferred"]})),
        ],
    );
}

#[test]
fn own_patterns_are_redacted_only_under_their_paths() {
    let rules = "
        - name: keys
          when: args.a regex k\\d AND NOT args.b contains k2 AND NOT args.c not icontains PW AND input contains in
          action: block
          remediation_config: {auto_redact: true, redaction_pattern: $1}";
    let event = json!({"input": "in", "args": {"a": {"k1": ["k1 in", 5]}, "b": "k1", "c": "pw a@b.cc"}});
    let args = json!({"a": {"k1": ["$1 in", 5]}, "b": "k1", "c": "$1 a@b.cc"});
    expect(&[rules], &[(event, json!({"verdict": "block", "args": args, "input": null}))]);
}

#[test]
fn overlapping_redactions_merge() {
    let rules = r"
        - {name: plain, when: output regex \d+-\d+-\d+|ab|cd, action: redact_output}
        - {name: pii_any, when: output is_string, action: warn}
        - {name: mine, when: output contains 111-22-3333, action: redact_output, remediation_config: {redaction_pattern: '#'}}";
    let returned = |output| json!({"phase": "post", "output": output});
    expect(
        &[rules],
        &[
            (returned("123-45-6789 111-22-3333"), json!({"output": "[REDACTED_SSN] #"})),
            (returned("abcd xab@y.zz"), json!({"output": "[REDACTED][REDACTED] [REDACTED_EMAIL]"})),
            (returned("é555.123.4567é"), json!({"output": "é[REDACTED_PHONE]é"})),
            (returned("nothing"), json!({"verdict": "warn", "output": null})),
        ],
    );
}

#[test]
fn placeholders_are_filled_once() {
    let rules = "
        - name: '{tool}'
          when: input is_string
          action: warn
          message: '{rule} {severity} {{tool}} {args} {args.x} {a b} {detected_ssn} {'
          recommendation: '{detected_email}'";
    let event = json!({"tool": "{rule}", "input": "from a@b.cc", "args": ["z@b.cc"]});
    let message = r#"{tool} medium {{rule}} ["z@b.cc"] {args.x} {a b} {detected_ssn} {"#;
    expect(&[rules], &[(event, json!({"message": message, "recommendation": "a@b.cc"}))]);
}

#[test]
fn recommendations_are_supplied() {
    let rules = "
        - {name: cost_a, when: tool equals a, action: warn, remediation_config: {suggestion_type: '{tool}'}}
        - {name: b, when: tool equals b, action: suggest_alternative}
        - {name: cost_c, when: tool equals c, action: warn, remediation_config: {auto_suggest: false}}";
    let cheaper = "Use a lower-cost tool or a smaller request. Suggestion type: {tool}.";
    expect(
        &[rules],
        &[
            (json!({"tool": "a"}), json!({"recommendation": cheaper})),
            (json!({"tool": "b"}), json!({"recommendation": "Use a safer alternative."})),
            (json!({"tool": "c"}), json!({"rule": "cost_c", "recommendation": null})),
        ],
    );
}

#[test]
fn faulty_rules() {
    let first = "\
rules:
  - name: a
    when: tool equals a
    action: blok
    severity: critical
    tags: pii
    mesage: hello
    remediation_config: {auto_redact: yes, pattern: x}
  - when: 5
    action: warn
  - just text
";
    insta::assert_snapshot!(diagnose(&[first, &pack(&["tool equals b"]).replace("r0", "a")]));
}

#[test]
fn faulty_conditions() {
    insta::assert_snapshot!(diagnose(&[&pack(&[
        "",
        "tool",
        "tool==a",
        "tool not_contains a",
        "args.url Contains a",
        "args[0] equals a",
        "tool equals AND input in a,,b",
        "tool equals a OR",
        "(tool equals a",
        "tool is_empty)",
        "tool is_empty now",
        "tool equals \"a",
        "tool equals \"a\"b",
        "tool in (a, b)",
        "args.n > 1k OR args.n len_gt -1 OR args.n between 1 OR args.n between 2,1",
        "input regex 'it''s (?=x)' OR input regex a)",
    ])]));
}

#[test]
fn doubtful_conditions() {
    let rules = "\
- name: a
  phase: pre
  action: warn
  when: >
    arg.url contains this or that
    AND output equals :)
    AND url regex \\\\d
";
    insta::assert_snapshot!(diagnose(&[rules]));
}

#[test]
fn huge_conditions_are_refused_or_kept_flat() {
    for when in [
        "(".repeat(100_000),
        "args.".repeat(100_000) + "a is_empty",
        format!("input icontains {:a<30000}", ""),
    ] {
        assert!(diagnose(&[&pack(&[&when])]).starts_with("error[limit-exceeded]"));
    }
    assert_eq!(truths(&("NOT ".repeat(10_001) + "args.v is_list"), &json!([1, []])), "TF");
    assert_eq!(truths(&vec!["args.v is_list"; 10_000].join(" or "), &json!([1, []])), "FT");
}

#[test]
fn random_packs_compile_and_fire() {
    check_generator("aisentinel");
}
