//! Maybe Don't rule files.

use sentinel_build::__private::{Input, Options, compile};
use sentinel_build::Direction;
use serde_json::{Value as Json, json};

use crate::{check_generator, decide, diagnose, expect};

fn pack(phase: &str, expressions: &[&str]) -> String {
    let rule = |(n, expression): (usize, &&str)| {
        format!("- name: r{n}\n  action: deny\n  expression: '{}'\n", expression.replace('\'', "''"))
    };
    format!("phase: {phase}\nrules:\n{}", expressions.iter().enumerate().map(rule).collect::<String>())
}

/// What an expression comes to for each event: `T`, `F` or `E` for an error.
fn truths(phase: &str, expression: &str, events: &[Json]) -> String {
    let letter = |decision: &Json| match (&decision["policy_error"], &decision["rule"]) {
        (Json::Bool(true), _) => 'E',
        (_, Json::Null) => 'F',
        _ => 'T',
    };
    decide(&[&pack(phase, &[expression])], events).iter().map(letter).collect()
}

/// `V` stands for an argument, which takes each of the values in turn.
#[track_caller]
fn assert_truths(table: &[(&str, Json, &str)]) {
    for (expression, values, expected) in table {
        let calls: Vec<_> =
            values.as_array().unwrap().iter().map(|v| json!({"tool": "t", "args": {"v": v}})).collect();
        let found = truths("request", &expression.replace('V', "tool.arguments.v"), &calls);
        assert_eq!(found, *expected, "`{expression}` of {values}");
    }
}

#[test]
fn operators_on_every_kind_of_value() {
    assert_truths(&[
        ("V == 5", json!([5.0, "5", null, [5]]), "TFFF"),
        ("V > -1.5e0", json!([-1, -2, "5", true, null]), "TFEEE"),
        ("V[0] <= V[1]", json!([["a", "é"], [true, false], [1, "1"], [null, null], [1]]), "TFEEE"),
        ("V", json!([true, false, 1]), "TFE"),
        ("size(V) == 0x2", json!(["é🙂", [1, 2], {"a": 1}, 12]), "TTFE"),
        ("'a' in V", json!([["a"], {"a": null}, ["b"], "a"]), "TTFE"),
        ("V[0] in V[1]", json!([[[1], [[1.0]]], [1, {"1": 1}], [null, {}]]), "TFE"),
        ("V in ['a', 1, null]", json!(["a", 1.0, null, "1"]), "TTTF"),
        ("has(V.a)", json!([{"a": null}, {}, "a"]), "TFE"),
        ("has(V, 'a')", json!([{"a": null}, {}, "a", ["a"]]), "TFFF"),
        ("get(V, 'a', 1) == 1", json!([{"a": null}, {}, 7]), "FTT"),
        ("get(V, 'a', V.b > 1)", json!([{"a": true}, {"b": 0}, {}]), "TFE"),
        (
            "V.l[V.i] == 'b'",
            json!([{"l": ["a", "b"], "i": 1.0}, {"l": ["b"], "i": -1}, {"l": ["b"], "i": "0"}]),
            "TEE",
        ),
        ("['a', 'b', 'c'][V] == 'c'", json!([2, 0, 3, "2"]), "TFEE"),
        ("V == [V[0], ['a']]", json!([[1, ["a"]], [1, ["a"], 2], [1, "a"], []]), "TFFE"),
        (
            "(V.a ? V.b : 'no').endsWith('o')",
            json!([{"a": false}, {"a": true, "b": "x"}, {"a": true}]),
            "TFE",
        ),
        ("'abc'.contains(V)", json!(["bc", "x", 1]), "TFE"),
        (r#"V == "\x41\101\u00e9\"" // a comment"#, json!(["AAé\""]), "T"),
        ("tool[V] == 't' && size(tool) == 2", json!(["name", "arguments", "x"]), "TFE"),
    ]);
}

#[test]
fn what_settles_a_result_outweighs_an_error() {
    assert_truths(&[
        ("V.x && V.y", json!([{"y": false}, {"y": true}]), "FE"),
        ("V.x || V.y", json!([{"y": false}, {"y": true}]), "ET"),
        ("V.exists(n, n > 1)", json!([["a", 2], ["a", 1], [], "a"]), "TEFE"),
        ("V.all(n, n > 1)", json!([["a", 1], ["a", 2], []]), "FET"),
        ("1 in [1, V.x]", json!([{}]), "E"),
    ]);
}

#[test]
fn loops_keep_their_variables_apart() {
    let lists = json!([{"a": [1], "b": [2]}, {"a": [2], "b": [1]}]);
    assert_truths(&[
        ("V.a.exists(x, V.b.exists(y, x < y))", lists.clone(), "TF"),
        ("V.a.exists(x, V.b.exists(x, x == 2) && x == 1)", lists.clone(), "TF"),
        ("[[V.a.exists(x, x == 1)]].exists(flags, V.b.exists(y, flags[0]))", lists, "TF"),
        ("V.exists(tool, tool == 'k')", json!([{"k": 1}, {"a": "k"}]), "TF"),
    ]);
}

#[test]
fn regexes_are_re2s() {
    assert_truths(&[
        (r"V.matches(r'^\d\w\s$')", json!(["1a ", "٣a ", "1é ", "1a\u{b}", "1a \n"]), "TFFFF"),
        (r"V.matches('\\bx')", json!(["éx", "ax"]), "TF"),
        (r"V.matches(r'^a{,2}{x}\<\Q.*\E+\101$')", json!(["a{,2}{x}<.**A"]), "T"),
        (r"V.matches(r'^[[a&&b]]$')", json!(["&]", "[]", "a"]), "TTF"),
        (r"V.matches(r'^[]\d-z[:^ascii:]]+$')", json!(["]1-zé", "a"]), "TF"),
        (r"V.matches(r'^(?i:[^k]\W)\p{^Greek}\pN$')", json!(["a-a²", "\u{212a}-a1", "aſa1", "a-σ1"]), "TFFF"),
        (r"V.matches(r'^(a(?i)b|c)d$')", json!(["aBd", "Cd", "cD"]), "TTF"),
    ]);
}

#[test]
fn any_output_is_a_list_of_content() {
    let mcp = json!({"content": [{"type": "image"}, {"type": "text", "text": "a\"1"}], "isError": true});
    let mut events: Vec<_> = [mcp, json!("a\"1"), json!({"a": "1"}), json!({"content": "a\"1"})]
        .map(|output| json!({"phase": "post", "tool": "t", "args": {"q": "1"}, "output": output}))
        .into();
    events.push(json!({"phase": "post", "is_error": true}));
    for (expression, expected) in [
        (r#"response.content.exists(c, c.text.contains('a"1'))"#, "TTFFF"),
        (r#"response.content[0].text == '{"a":"1"}'"#, "EFTFE"),
        ("response.content.all(c, has(c.text) && size(c.text) == 9)", "FFTFT"),
        ("size(response.content) == 1", "FTTTF"),
        ("response.isError && response.meta.size() == 0", "TFFFT"),
        ("response.content.exists(c, c.text.endsWith(tool.arguments.q))", "TTEEF"),
    ] {
        assert_eq!(truths("response", expression, &events), expected, "{expression}");
    }
}

#[test]
fn an_allow_beats_no_deny_and_only_an_enforced_deny_fails_closed() {
    let rules = "
rules:
  - {name: watched, action: deny, mode: audit_only, expression: tool.arguments.n > 0}
  - {name: welcome, action: allow, message: hello, expression: tool.arguments.n > 0}
  - {name: off, enabled: false, expression: (}
  - {name: large, action: deny, mcp_expression: tool.arguments.n > 1, cli_expression: cli.client_info.os == ''}
  - {name: last, action: allow, expression: true}";
    let call = |args| json!({"tool": "t", "args": args});
    let missing = "the rule `large` could not be evaluated: `tool.arguments.n` is missing";
    expect(
        &[rules],
        &[
            (
                call(json!({"n": 1})),
                json!({"message": "hello", "fired": ["welcome", "last"], "observed": ["watched"]}),
            ),
            (call(json!({"n": 2})), json!({"verdict": "block", "fired": ["welcome", "large"]})),
            (call(json!({})), json!({"message": missing, "policy_error": true, "observed": null})),
            (json!({"tool": "ls", "type": "cli"}), json!({"fired": ["large"], "policy_error": null})),
            (json!({"tool": "t", "type": "other", "args": {"n": 2}}), json!({"rule": "large"})),
            (json!({"args": {"n": 2}}), json!({"verdict": "allow", "rule": null})),
        ],
    );
}

#[test]
fn redactions_apply_in_turn_and_a_block_drops_them() {
    let rules = r"
phase: response
rules:
  - {name: swap, action: redact, expression: true, redaction_pattern: '(?P<k>\w)=(\d)', redaction_replacement: '${2}x$k$$$ $1x'}
  - {name: again, action: redact, expression: true, redaction_pattern: 'x+'}
  - {name: seen, action: redact, expression: true, mode: audit_only}
  - {name: whole, action: redact, expression: tool.name == 'all'}
  - {name: stop, action: deny, expression: tool.name == 'stop'}";
    let returned = |tool, output| json!({"phase": "post", "tool": tool, "output": output});
    let result = |text| {
        let content =
            json!([{"type": "text", "text": text}, {"data": "x", "resource": {"uri": "x", "text": text}}]);
        json!({"content": content, "structuredContent": {"x": [text, 1]}, "_meta": {"a": "x"}})
    };
    expect(
        &[rules],
        &[
            (returned("t", json!("a=1")), json!({"rule": "swap", "output": "1[REDACTED]a$$ "})),
            (
                returned("t", result("x!")),
                json!({"output": result("[REDACTED]!"), "fired": ["swap", "again"]}),
            ),
            (returned("all", json!({"a": ["b", 1]})), json!({"output": {"a": ["[REDACTED]", 1]}})),
            (returned("stop", json!("x")), json!({"verdict": "block", "output": null})),
        ],
    );
}

#[test]
fn a_prompt_with_no_judge_blocks_after_the_expressions() {
    let prompts = "rules: [{name: a, prompt: Safe?, mode: audit_only}, {name: b, prompt: Sure?}]";
    expect(
        &[prompts, &pack("request", &["tool.name == 'rm'"])],
        &[
            (json!({"tool": "rm"}), json!({"rule": "r0", "policy_error": null})),
            (
                json!({"tool": "ls"}),
                json!({"verdict": "block", "rule": "b", "policy_error": true, "observed": null}),
            ),
            (json!({"tool": "ls", "phase": "post"}), json!({"verdict": "allow"})),
        ],
    );
}

#[test]
fn the_option_then_the_key_then_the_name_tells_the_direction() {
    let is_response = |direction, top: &str, name: &str| {
        let text = format!("{top}\nrules: [{{name: a, action: deny, expression: response.isError}}]");
        let options = Options { direction, ..Options::default() };
        compile(&[vec![Input::Text { name: name.to_owned(), text }]], &options).policy.is_some()
    };
    assert!(is_response(None, "", "cel_Response_rules.yaml"));
    assert!(!is_response(None, "", "response/rules.yaml"));
    assert!(!is_response(None, "phase: request", "response.yaml"));
    assert!(is_response(Some(Direction::Response), "phase: request", "rules.yaml"));
}

#[test]
fn a_fault_in_a_block_is_on_its_own_line() {
    let line = |style| {
        let rules =
            format!("rules:\n- name: a\n  action: deny\n  expression: {style}\n    true &&\n    nothing\n");
        crate::compile_files(&[&rules], &Options::default()).diagnostics[0].line()
    };
    assert_eq!([line("|"), line(">-"), line("")], [Some(6), Some(6), Some(4)]);
}

#[test]
fn faulty_rules() {
    let requests = "\
version: 1
rules:
  - {name: a, action: redact, mode: disabled, expression: 'true', mcp_expression: 'false'}
  - {name: a, enabled: false, whatever: 1}
  - {action: deny, mesage: x, redaction_pattern: x}
  - {name: b, prompt: 'Is %s safe?'}
";
    let responses = "\
phase: response
rules:
  - {name: a, action: redact, expression: 'true', redaction_pattern: (a), redaction_replacement: $1st}
  - {name: b, action: redact, cli_expression: 'true', redaction_replacement: x}
";
    let prompts = "phase: response\nrules: [{name: a, prompt: ' '}]";
    insta::assert_snapshot!(diagnose(&[requests, responses, prompts]));
}

#[test]
fn faulty_expressions() {
    let expressions = [
        "tool.name = 'a'",
        "tool.name == 'a' and true",
        "size(tool.name",
        "tool.name == \"a",
        r#"tool.name.matches("\d")"#,
        r#"tool.name.matches("\bx\\1")"#,
        "tool.name.matches(tool.name) || has(tool) || 10kb > 1u",
        "tool.arguments.n * 2 > 1 || tool.name.lowerAscii() == b'a' || {'a': 1} == null",
        "tool.arguments.filter(k, k == 'a') == [] || tool.name.startswith('a')",
        "tool.argument.a || auth.user || response.isError || [1].all(x, x) == x",
        "size(tool.name)",
        "tool.name > 1",
    ];
    insta::assert_snapshot!(diagnose(&[&pack("request", &expressions)]));
}

#[test]
fn regexes_that_re2_refuses() {
    for regex in [
        "(?=a)",
        "a**",
        "a{1001}",
        "(?x)a",
        r"\u0041",
        r"\Z",
        "[[:foo:]]",
        r"\p{Emoji}",
        "[z-a]",
        "[a",
        "(?P<a>)(?P<a>)",
    ] {
        let report = diagnose(&[&pack("request", &[&format!("tool.name.matches(r'{regex}')")])]);
        assert!(
            report.starts_with("error[invalid-regex]") || report.starts_with("error[unsupported-regex]"),
            "{regex}"
        );
    }
}

#[test]
fn huge_expressions_are_refused_or_kept_flat() {
    let doubling = format!("{}true{}", "[1, 2].exists(x, ".repeat(20), ")".repeat(20));
    let branching = format!("{}true{}", "tool.arguments.a.exists(x, x) == (".repeat(25), ")".repeat(25));
    let deep_regex = format!("'a'.matches('{}')", "(".repeat(10_000));
    for expression in [
        "(".repeat(100_000),
        "!".repeat(100_000) + "true",
        "tool".to_owned() + &".a".repeat(100_000),
        doubling,
        branching,
        deep_regex,
    ] {
        assert!(diagnose(&[&pack("request", &[&expression])]).starts_with("error[limit-exceeded]"));
    }
    assert_truths(&[(&vec!["V == 1"; 5_000].join(" || "), json!([1, 2]), "TF")]);
}

#[test]
fn random_packs_compile_and_fire() {
    check_generator("maybe-dont");
}
