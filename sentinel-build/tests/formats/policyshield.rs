//! PolicyShield rule files, and above all the departures that `docs/policyshield.md` lists.

use std::fs;

use sentinel_build::__private::{Compilation, Input, Interpreter, Options, compile};
use sentinel_runtime::{Event, Rulepack, State};
use serde_json::{Value as Json, json};

use crate::{check_generator, decide, diagnose, expect};

/// For each event: `T` if the pack blocks it, `F` if not, and `E` for an error.
fn blocks(pack: &str, events: impl IntoIterator<Item = Json>) -> String {
    let truth = |decision: &Json| match (&decision["policy_error"], decision["verdict"].as_str()) {
        (Json::Bool(true), _) => 'E',
        (_, Some("block")) => 'T',
        _ => 'F',
    };
    decide(&[pack], &Vec::from_iter(events)).iter().map(truth).collect()
}

fn truths(when: &str, events: impl IntoIterator<Item = Json>) -> String {
    blocks(&format!("- {{id: r, when: {when}, then: block}}"), events)
}

/// An event for each of a list's values.
fn each(values: &Json, event: impl Fn(&Json) -> Json) -> Vec<Json> {
    values.as_array().unwrap().iter().map(event).collect()
}

fn calls(tools: &str) -> Vec<Json> {
    tools.split(' ').map(|tool| json!({"tool": tool})).collect()
}

fn at(tool: &str, seconds: &str) -> Json {
    json!({"tool": tool, "at": format!("2026-01-05T00:00:{seconds}Z")})
}

fn result(output: &Json) -> Json {
    json!({"phase": "post", "tool": "read", "output": output})
}

#[test]
fn tools_are_matched_whole() {
    for (tool, expected) in [
        ("'read|write'", "TFTF"),
        ("'^read$'", "TFFF"),
        (r"'read_\w'", "FTFF"),
        ("[read, read_.]", "TFFF"),
        ("[]", "FFFF"),
        ("''", "TTTT"),
    ] {
        assert_eq!(
            truths(&format!("{{tool: {tool}}}"), calls("read read_x write read\n")),
            expected,
            "{tool}"
        );
    }
    assert_eq!(truths("{tool: '.*'}", [json!({}), json!({"tool": 1})]), "TE");
}

#[test]
fn argument_tests_do_what_their_names_say() {
    let events = each(&json!([null, "a(", 5, " 500 ", 1e16, [true, "a"]]), |v| json!({"args": {"v": v}}));
    for (test, expected) in [
        ("{}", "FTTTTT"),
        ("5", "FFTTFF"),
        ("{eq: 5}", "FFTFFF"),
        ("{eq: 1.0e+16}", "FFFFTF"),
        ("{eq: \"[True, 'a']\"}", "FFFFFT"),
        ("{contains: a, not_contains: (}", "FFFFFT"),
        ("{not_regex: '\\d'}", "FTFFFT"),
        ("{predicate: not_contains, value: a}", "FFTTTF"),
        ("{gt: 100, lte: '500'}", "FEFTFE"),
    ] {
        assert_eq!(truths(&format!("{{args_match: {{v: {test}}}}}"), events.clone()), expected, "{test}");
    }
}

#[test]
fn keys_that_policyshield_ignores_narrow_a_rule() {
    let events = || ["read_a", "write"].map(|tool| json!({"tool": tool, "args": {"p": "../a"}}));
    assert_eq!(blocks("- {id: r, then: block, tool: write, when: {args: {p: a}}}", events()), "FT");
    assert_eq!(blocks("- {id: r, then: block, tool_name: read_*}", events()), "TF");
    assert_eq!(blocks("- {id: r, then: block, blocked_args_patterns: {p: b}}", events()), "FF");
}

#[test]
fn the_winner_is_strictest_then_most_severe_then_named_then_first() {
    let pack = "
- {id: held, then: approve, severity: critical, priority: 0}
- {id: broad, when: {tool: '[abc]'}, then: block}
- {id: named, when: {tool: [b, c]}, then: block}
- {id: later, when: {tool: b}, then: block}
- {id: severe, when: {tool: 'c+'}, verdict: BLOCK, severity: Medium}";
    let winners: Vec<_> = decide(&[pack], &calls("a b c d")).iter().map(|it| it["rule"].clone()).collect();
    assert_eq!(winners, ["broad", "named", "severe", "held"]);
}

#[test]
fn only_a_winning_redaction_masks() {
    let pack = "
default_verdict: redact
rules:
  - {id: allow, when: {tool: [a, r]}}
  - {id: redact, when: {tool: [r, h]}, then: redact}
  - {id: hold, when: {tool: h}, then: approve}";
    let call = |tool| json!({"tool": tool, "args": {"a@b.cd": {"x.y": ["a@b.cd", 7_707_083_893_u64]}}});
    let masked = json!({"a@b.cd": {"x.y": ["a@**cd", 7_707_083_893_u64]}});
    expect(
        &[pack],
        &[
            (call("a"), json!({"verdict": "allow", "args": null})),
            (call("r"), json!({"rule": "redact", "args": masked})),
            (call("h"), json!({"verdict": "require_approval", "args": null})),
            (call("x"), json!({"verdict": "redact", "rule": null, "fired": null, "args": masked})),
        ],
    );
}

#[test]
fn every_output_is_masked() {
    let pack = "pii_patterns: [{name: id, pattern: 'ID-\\d'}]";
    let padding = "x ".repeat(30_000);
    for (output, masked) in [
        (json!("4111 1111 1111 111١"), json!("41***************1١")),
        (json!("4111 1111 1111 1112"), Json::Null),
        (
            json!("+7 900 000-00-00ID-1"),
            json!("+7 900 000-00-00ID-1".replace(" 900 000-00-00ID", &"*".repeat(16))),
        ),
        (json!([{"k": "ID-1"}, 1]), json!([{"k": "****"}, 1])),
        (json!(format!("{padding}192.0.2.1")), json!(format!("{padding}19*****.1"))),
    ] {
        expect(&[pack], &[(result(&output), json!({"rule": null, "output": masked}))]);
    }
}

#[test]
fn output_rules_count_bytes_and_come_before_masking() {
    let pack = "output_rules: [{tool: 're.*', max_size: 8, block_patterns: [\"'k'\"], then: redact}]";
    assert_eq!(blocks(pack, each(&json!(["éééé", "ééééa", [1, 2, 3], {"k": 1}, null]), result)), "FTTTF");
    expect(&[pack], &[(result(&json!("ana@b.test")), json!({"rule": "output_re.*", "output": null}))]);
}

#[test]
fn session_tests() {
    assert_eq!(truths("{tool: b, session: {tool_count.a.x: {lt: 1}}}", calls("b a.x b")), "TFF");
    assert_eq!(truths("{session: {total_calls: {gt: 1}}}", calls("a a a a")), "FFTT");
    assert_eq!(truths("{tool: c, session: {tool_counts: {eq: {a: 1}}}}", calls("c a c")), "FFF");
    assert_eq!(truths("{tool: c, session: {tool_counts: {eq: {a: 1}}}}", calls("a c b c")), "FTFF");

    let events = each(&json!([null, true, 1.0, "1"]), |level| json!({"session": {"level": level}}));
    assert_eq!(truths("{session: {level: 1}}", events.clone()), "FTTF");
    assert_eq!(truths("{session: {level: {gte: 1}}}", events.clone()), "FTTE");
    assert_eq!(truths("{session: {level: null}}", events), "TFFF");
}

#[test]
fn taints_are_the_kinds_seen_in_any_order() {
    let pack = "
- {id: r, when: {tool: r}, then: redact}
- {id: h, when: {tool: h}, then: approve}
- {id: b, when: {tool: b, session: {taints: [SSN, EMAIL]}}, then: block}";
    let with = |tool, text| json!({"tool": tool, "args": {"v": text}});
    let events = [
        with("h", "192.0.2.1"),
        with("other", "192.0.2.1"),
        with("r", "a@b.cd"),
        with("b", ""),
        result(&json!("000-12-3456")),
        with("b", "192.0.2.1"),
        with("b", ""),
    ];
    assert_eq!(blocks(pack, events), "FFFFFTF");
}

#[test]
fn senders_and_context() {
    let senders = each(&json!(["a", {"name": "b"}, "ab", "", null, 1]), |sender| json!({"sender": sender}));
    assert_eq!(truths("{sender: {name: 'a|b|'}}", senders), "TTFFFE");

    let zones = each(&json!(["eu", null, true]), |zone| json!({"context": {"zone": zone}}));
    assert_eq!(truths("{context: {zone: '!eu'}}", zones.clone()), "FTT");
    assert_eq!(truths("{context: {zone: [eu, 'True']}}", zones), "TFT");

    let times = json!(["04T21:59:59Z", "04T22:00:00Z", "05T06:00:59Z", "06T07:01:00+01:00"]);
    let times = each(&times, |time| json!({"at": format!("2026-01-{}", time.as_str().unwrap())}));
    assert_eq!(truths("{context: {time_of_day: '22:00-06:00'}}", times.clone()), "FTTF");
    assert_eq!(truths("{context: {day_of_week: '!Fri-Mon'}}", times), "FFFT");
}

#[test]
fn chains_include_their_edge_and_can_count_attempts() {
    let when = "{tool: send, chain: [{tool: 'read.*', within_seconds: 1.5, min_count: 2}]}";
    let events = [
        at("read", "00"),
        at("send", "00"),
        at("read_b", "01"),
        at("send", "01.5"),
        at("send", "01.500000001"),
    ];
    assert_eq!(truths(when, events), "FFFTF");

    let pack = "
honeypots: [{name: Trap}]
rules: [{id: r, when: {chain: [{tool: trap, verdict: block}]}, then: block}]";
    assert_eq!(blocks(pack, [at("a", "00"), at("trap", "01"), at("a", "02")]), "FTT");

    let mut events = vec![at("read", "00")];
    events.extend(vec![at("other", "01"); 150]);
    events.push(at("send", "02"));
    assert!(truths("{tool: send, chain: [{tool: read}]}", events).ends_with("FT"));
}

#[test]
fn rate_limits_exclude_their_edge_and_count_apart() {
    let pack = "rate_limits: [{max_calls: 2, window_seconds: 1}, {max_calls: 3}]";
    assert_eq!(blocks(pack, ["00", "00.5", "00.999999999", "01", "05"].map(|it| at("a", it))), "FFTFT");

    let pack = "{rate_limits: [{tool: a, max_calls: 1, per_session: no}], rules: [{id: r, then: approve}]}";
    let from = |session| json!({"tool": "a", "session_id": session, "at": "2026-01-05T00:00:00Z"});
    let limited = json!({"rule": "__rate_limit__", "message": "Rate limit exceeded"});
    expect(&[pack], &[(from("x"), json!({"rule": "r"})), (from("y"), limited)]);
}

#[test]
fn only_an_output_taints() {
    let pack = "{taint_chain: {enabled: true, outgoing_tools: [send]}, rules: [{id: r, then: redact}]}";
    let send = json!({"tool": "send", "args": {"to": "a@b.cd"}});
    let elsewhere = json!({"tool": "send", "session_id": "other"});
    assert_eq!(
        blocks(pack, [send.clone(), send.clone(), result(&json!(["a@b.cd"])), send, elsewhere]),
        "FFFTF"
    );
}

#[test]
fn extends_goes_any_way_and_any_depth() {
    let link = |n: u32| format!("- {{id: r{n}, extends: r{}}}\n", n + 1);
    let pack = "- {id: top, extends: r0, enabled: 'yes', when: {tool: b}}\n".to_owned()
        + &(0..5000).map(link).collect::<String>()
        + "- {id: r5000, enabled: false, when: {tool: '(', sender: x}, then: block, message: m}";
    expect(&[&pack], &[(json!({"tool": "b"}), json!({"fired": ["top"], "message": "m"}))]);
}

#[test]
fn later_files_settings_win() {
    let first = "{default_verdict: block, honeypots: [{name: a}], rules: [{id: x, when: {tool: x}}]}";
    let second =
        "{default_verdict: approve, honeypots: [{tool: b, alert: ''}], rules: [{id: y, extends: x}]}";
    expect(
        &[first, second],
        &[
            (json!({"tool": "a"}), json!({"verdict": "require_approval", "rule": null})),
            (json!({"tool": "B"}), json!({"rule": "__honeypot__", "message": "Honeypot triggered: B"})),
            (json!({"tool": "x"}), json!({"fired": ["x", "y"]})),
        ],
    );
}

/// Writes files into a new directory, and compiles one path in it.
fn compile_tree(path: &str, files: &[(&str, &str)]) -> Compilation {
    let base = tempfile::tempdir().unwrap();
    fs::create_dir(base.path().join("lib")).unwrap();
    for (name, text) in files {
        fs::write(base.path().join(name), text).unwrap();
    }
    compile(&[vec![Input::Path(path.into())]], &Options { base: base.path().into(), ..Options::default() })
}

#[test]
fn each_included_file_counts_once() {
    let load = |path, leaf| {
        let files = [
            ("a.yaml", "{include: [lib/b.yaml, z.yaml], rules: [{id: a}]}"),
            ("lib/b.yaml", "{include: [../z.yaml], default_verdict: maybe, rules: [{id: b}]}"),
            ("z.yaml", leaf),
        ];
        Interpreter::new(compile_tree(path, &files).policy.unwrap())
    };
    for path in ["a.yaml", "."] {
        let pack = load(path, "- {id: z}");
        let decision = pack.check_with(&Event::tool_call("t", ""), &mut State::default());
        assert_eq!(decision.fired().map(|rule| rule.id).collect::<Vec<_>>(), ["z", "b", "a"]);
        assert_ne!(pack.policy_version(), load(path, "- {id: y}").policy_version());
    }
}

#[test]
fn faulty_includes() {
    let files = [
        ("a.yaml", "include: [b.yaml, none.yaml, bad.yaml, empty.yaml]"),
        ("b.yaml", "include: [./a.yaml]"),
        ("bad.yaml", "rules: ["),
        ("empty.yaml", ""),
    ];
    let diagnostics = compile_tree("a.yaml", &files).diagnostics;
    let faults: Vec<_> = diagnostics.iter().map(|it| (it.file(), it.code())).collect();
    let include = |file| (file, "invalid-include");
    assert_eq!(
        faults,
        [include("b.yaml"), include("a.yaml"), include("a.yaml"), ("bad.yaml", "invalid-yaml")]
    );
}

#[test]
fn faulty_files() {
    insta::assert_snapshot!(diagnose(&[r"version: 1.5
honeypots: [{alert: x}]
rate_limits: [{window_seconds: -1}]
output_rules: [{block_patterns: ['[a']}]
rules:
  - {id: a, extends: b, when: null}
  - {id: b, extends: a, then: deny}
  - {extends: bb, when: {tool: '*'}}
  - id: c
    when:
      args_match: {v: {regexp: a}, w: {gt: many}}
      session: {total_calls: {gt: '1'}, taints: {lt: 1}}
      context: {time_of_day: 9-17, day_of_week: Mon-Fry}
      chain: [{min_count: 2}]
"]));
}

#[test]
fn doubtful_files() {
    insta::assert_snapshot!(diagnose(&[r"sanitizer: {}
rate_limit: []
rate_limits: [{tool: web_*, max_calls: 1}]
output_rules: [{tool: a, then: redact}]
rules:
  - {id: a, when: {tool: '.*'}, then: block, priority: 1, owner: me}
  - {id: b, when: {tool: x, args: {v: a}, chain: [{tool: y}]}}
  - {id: c, when: {tool: x, args: {v: b}}, then: redact}
  - {id: d, when: {tool: x, args: {v: {regex: a}}}, then: redact}
  - id: e
    tool_name: z
    when:
      user: x
      args: [v]
      session: {total_calls: {ne: 1}, taints: EMAIL}
"]));
}

#[test]
fn random_packs_compile_and_fire() {
    check_generator("policyshield");
}

#[test]
fn another_formats_action_does_not_allow_in_silence() {
    let shown = diagnose(&["rules: [{id: r, when: {tool: exec}, action: block}]"]);
    assert!(shown.contains("`action` has no effect, so this rule allows"), "{shown}");
}
