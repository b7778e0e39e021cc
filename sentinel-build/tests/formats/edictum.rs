//! Edictum rulesets. D1 to D10 are the departures that `docs/edictum.md` lists.

use std::time::Duration;

use sentinel_build::__private::{Input, Interpreter, Options, compile};
use sentinel_runtime::{Event, Rulepack, State};
use serde_json::{Value as Json, json};

use crate::{check_generator, compile_files, decide, diagnose, expect};

const HEAD: &str = "\
apiVersion: edictum/v1
kind: Ruleset
metadata: {name: test}
defaults: {mode: enforce}
tools: {read: {side_effect: read}, write: {side_effect: write}}
";
const BLOCK: &str = "then: {action: block, message: m}";

/// A ruleset, from the inside of each rule's braces.
fn pack(rules: &[&str]) -> String {
    rules.iter().fold(format!("{HEAD}rules:\n"), |text, rule| format!("{text}  - {{{rule}}}\n"))
}

fn blocker(id: &str, when: &str) -> String {
    format!("id: {id}, type: pre, tool: '*', when: {when}, {BLOCK}")
}

fn post(id: &str, action: &str, test: &str) -> String {
    format!(
        "id: {id}, type: post, tool: '*', when: {{output.text: {test}}}, then: {{action: {action}, message: {id}}}"
    )
}

fn call(args: Json) -> Json {
    json!({"tool": "t"}).with("args", args)
}

fn result(tool: &str, output: Json) -> Json {
    json!({"phase": "post", "tool": tool}).with("output", output)
}

trait With {
    fn with(self, key: &str, value: Json) -> Self;
}

impl With for Json {
    fn with(mut self, key: &str, value: Json) -> Self {
        self[key] = value;
        self
    }
}

/// For each event: `T` if the rule matches, `F` if not, and `E` for an error.
fn truths(rule: &str, events: impl IntoIterator<Item = Json>) -> String {
    let truth = |decision: &Json| match (&decision["policy_error"], &decision["rule"]) {
        (Json::Bool(true), _) => 'E',
        (_, Json::Null) => 'F',
        _ => 'T',
    };
    decide(&[&pack(&[rule])], &Vec::from_iter(events)).iter().map(truth).collect()
}

/// The truths of a condition for each value of `args.v`.
fn truths_of(when: &str, values: &Json) -> String {
    truths(&blocker("r", when), values.as_array().unwrap().iter().map(|v| call(json!({"v": v}))))
}

fn breaches(boundary: &str, calls: &Json) -> String {
    let rule = format!("id: s, type: sandbox, tool: '*', message: m, {boundary}");
    truths(&rule, calls.as_array().unwrap().iter().cloned().map(call))
}

#[test]
fn operators_and_types() {
    let values = json!([null, true, 1, 1.0, "1", [1], 2]);
    for (test, expected) in [
        ("{exists: yes}", "FTTTTTT"),
        ("{equals: 1}", "FTTTFFF"),
        ("{equals: null}", "FFFFFFF"),
        ("{not_equals: null}", "FTTTTTT"),
        ("{not_in: ['1', [true]]}", "FTTTFFT"),
        ("{contains: ''}", "FEEETEE"),
        ("{gt: 0.5}", "FTTTEET"),
    ] {
        assert_eq!(truths_of(&format!("{{args.v: {test}}}"), &values), expected, "{test}");
    }
}

#[test]
fn an_error_ends_evaluation_from_the_left() {
    let (error, truth) = ("{args.v: {gt: 1}}", "{args.v: {exists: true}}");
    assert_eq!(truths_of(&format!("{{any: [{error}, {truth}]}}"), &json!(["x"])), "E");
    assert_eq!(truths_of(&format!("{{any: [{truth}, {error}]}}"), &json!(["x"])), "T");
    assert_eq!(truths_of(&format!("{{not: {error}}}"), &json!(["x", null])), "ET");
}

#[test]
fn regexes_are_pythons_and_see_all_the_text() {
    let matches = |regex, values| truths_of(&format!("{{args.v: {{matches: '{regex}'}}}}"), &values);
    assert_eq!(matches("a$", json!(["a\n", "a\n\n", "-".repeat(20_000) + "a"])), "TFT");
    assert_eq!(matches(r"\B", json!(["", " ", "a"])), "FTF");
    assert_eq!(matches(r"(?i)\bI\b", json!(["ı", "i²", "i\u{301}"])), "TFT");
    assert_eq!(matches(r"^(?!/ws/).*(?<=\.k)", json!(["/ws/a.k", "/a.k", "/a"])), "FTF");
}

#[test]
fn variables_are_converted_and_the_environment_has_a_default() {
    let variables = ["007", "7.0", "x"].map(|it| json!({"tool": "t", "env": {"A.B": it}}));
    assert_eq!(truths(&blocker("r", "{env.A.B: {gte: 7}}"), variables), "TTE");
    let events = [json!({"tool": "t"}), json!({"tool": "t", "environment": "dev"})];
    assert_eq!(truths(&blocker("r", "{environment: {equals: production}}"), events), "TF");
}

#[test]
fn malformed_calls_are_refused_and_not_counted() {
    let refused = json!({"verdict": "block", "rule": null, "policy_error": true});
    let malformed = [
        json!({}),
        json!({"tool": "a/b"}),
        json!({"tool": "a\n", "phase": "post"}),
        json!({"tool": "Bash", "args": {"command": null}}),
        json!({"tool": "Read", "args": []}),
    ];
    let mut steps = malformed.map(|event| (event, refused.clone())).to_vec();
    steps.push((json!({"phase": "final"}), json!({"verdict": "allow"})));
    steps.extend(["allow", "block"].map(|verdict| (call(json!([])), json!({"verdict": verdict}))));
    expect(&[&pack(&[&format!("id: s, type: session, limits: {{max_attempts: 2}}, {BLOCK}")])], &steps);
}

#[test]
fn limits_are_as_written_and_name_their_rule() {
    let rules = pack(&[
        &format!("id: watch, type: session, mode: observe, limits: {{max_tool_calls: 1}}, {BLOCK}"),
        "id: one, type: session, limits: {max_calls_per_tool: {x: 1}}, then: {action: block, message: '{tool.name}'}",
        &format!("id: all, type: session, limits: {{max_tool_calls: 250}}, {BLOCK}"),
    ]);
    let event = |tool| json!({"tool": tool, "session_id": "a:b/c"});
    let mut steps = vec![
        (event("x"), json!({"verdict": "allow", "observed": null})),
        (event("x"), json!({"rule": "one", "message": "{tool.name}", "observed": ["watch"]})),
    ];
    steps.extend(vec![(event("y"), json!({"verdict": "allow"})); 249]);
    steps.extend([(event("x"), json!({"rule": "all"})), (json!({"tool": "x"}), json!({"rule": null}))]);
    expect(&[&rules], &steps);
}

#[test]
fn a_rules_own_mode_wins() {
    let always = "{tool.name: {exists: true}}";
    let rules = pack(&[&blocker("a", always), &(blocker("b", always) + ", mode: enforce")]);
    let rules = rules.replace("{mode: enforce}", "{mode: observe}");
    expect(&[&rules], &[(call(json!({})), json!({"verdict": "block", "fired": ["b"], "observed": ["a"]}))]);
}

#[test]
fn sandbox_paths() {
    let boundary = "within: [/ws], not_within: [/ws/keys]";
    let calls = json!([{"dir": "/ws/a/.."}, {"x": "/ws/keys/k"}, {"src": "a"}, {"x": "a"}, {"command": "cat 2>'/a'"}]);
    assert_eq!(breaches(boundary, &calls), "FTTFT");
    assert_eq!(
        breaches(boundary, &json!([{"command": ["ls"]}, {"command": []}, {"command": 0}, ["/a"]])),
        "EFFE"
    );

    let rule = format!("id: s, type: sandbox, tools: ['*'], message: m, {boundary}");
    let relative = call(json!({"path": "a"})).with("cwd", "/ws".into());
    assert_eq!(truths(&rule, [relative, json!({"tool": "Read", "args": {"path": ["/a"]}})]), "FE");
}

#[test]
fn sandbox_commands_and_domains() {
    let commands = ["\ngit log\n", "", "git\nlog", "git 'a;b'", " 2>x git", "/bin/git", "git $X"];
    let calls = commands.iter().map(|it| json!({"command": it})).collect();
    assert_eq!(breaches("allows: {commands: [git]}", &calls), "FFTTTTF");

    let urls =
        ["https://X.a.test:1", "https://a.test", "https://no.a.test", "get ftp://x.a.test ftp://b.test"];
    let calls = urls.iter().map(|it| json!({"url": it})).collect();
    assert_eq!(breaches("allows: {domains: ['*.a.test']}, not_allows: {domains: ['no.*']}", &calls), "FTTT");
}

#[test]
fn outputs_are_edited_in_file_order_if_the_tool_only_reads() {
    let rules = pack(&[
        &post("w", "warn", "{contains: a}"),
        &post("b", "block", "{contains: stop}"),
        &post("r", "redact", "{matches_any: [a, 'b|RED']}"),
    ]);
    let bash = |command| result("Bash", "a".into()).with("args", json!({"command": command}));
    expect(
        &[&rules],
        &[
            (result("read", "a".into()), json!({"rule": "r", "output": "[[REDACTED]ACTED]"})),
            (
                result("read", "stop b".into()),
                json!({"rule": "b", "output": "[OUTPUT SUPPRESSED] [REDACTED]"}),
            ),
            (result("write", "stop a".into()), json!({"verdict": "warn", "rule": "w", "output": null})),
            (result("other", "stop".into()), json!({"verdict": "warn", "fired": ["b"]})),
            (bash(" git log -1\n"), json!({"verdict": "redact"})),
            (bash("git  log"), json!({"verdict": "warn"})),
            (bash("ls > x"), json!({"verdict": "warn"})),
        ],
    );
}

#[test]
fn redaction_without_a_regex() {
    let redacts = |test, output, expected: &str| {
        expect(
            &[&pack(&[&post("r", "redact", test)])],
            &[(result("read", output), json!({"output": expected}))],
        );
    };
    redacts("{contains_any: [key, key-2, RED]}", json!("a key-2 key"), "a [REDACTED] [REDACTED]");
    redacts("{contains: '\"é\":true'}", json!([{"é": true}, null]), "[{[REDACTED]},null]");
    redacts("{starts_with: a}", json!("ab"), "[REDACTED]");
}

#[test]
fn messages_and_labels() {
    let rule = "id: r, type: post, tool: t, when: {result.a: {exists: true}}, then: {action: warn, tags: [x], \
                metadata: {severity: high, tags: 1}, message: '{result.a} {{tool.name}} {}{environment} {args.no}'}";
    let message =
        |value: &str| json!({"message": format!("{value} {{{{tool.name}}}} {{}}production {{args.no}}")});
    let event = |a: Json| result("t", json!({"a": a}));
    expect(
        &[&pack(&[rule])],
        &[
            (event(json!([true])), message("[true]")),
            (event("xoxb-0123456789 x".into()), message("[REDACTED]")),
            (event("é".repeat(201).into()), message(&("é".repeat(197) + "..."))),
            (
                event(1.into()),
                json!({"severity": "high", "tags": ["x"], "metadata": {"severity": "high", "tags": 1}}),
            ),
        ],
    );
}

#[test]
fn approvals_carry_their_timeouts() {
    let rules = pack(&[
        "id: a, type: pre, tool: a, when: {tool.name: {exists: true}}, then: {action: ask, message: m}",
        "id: b, type: sandbox, tool: b, allows: {}, message: m, outside: ask, timeout: 9, timeout_effect: allow",
    ]);
    let pack = Interpreter::new(compile_files(&[&rules], &Options::default()).policy.unwrap());
    for (tool, seconds, allow) in [("a", 300, false), ("b", 9, true)] {
        let decision = pack.check_with(&Event::tool_call(tool, &[("command", ";")]), &mut State::default());
        let approval = decision.rule().unwrap().approval.unwrap();
        assert_eq!((approval.timeout, approval.allow_on_timeout), (Duration::from_secs(seconds), allow));
    }
}

#[test]
fn later_files_replace_rules_or_are_observed_alongside() {
    let has = |id, key| blocker(id, &format!("{{args.{key}: {{exists: true}}}}"));
    let base = pack(&[&has("a", "x"), &has("b", "y")]).replace("enforce", "observe");
    let candidates = pack(&[&has("a", "z")]).replace("enforce", "observe") + "observe_alongside: true";
    expect(
        &[&base, &pack(&[&has("a", "y")]), &candidates],
        &[
            (call(json!({"x": 1, "z": 1})), json!({"verdict": "allow", "observed": ["a:candidate"]})),
            (call(json!({"y": 1, "z": 1})), json!({"rule": "a", "observed": null})),
        ],
    );
}

#[test]
fn a_file_is_observed_alongside_any_earlier_layer() {
    let candidates = pack(&[&blocker("a", "{args.x: {exists: false}}")]) + "observe_alongside: true";
    expect(&[&candidates], &[(call(json!({})), json!({"verdict": "block"}))]);

    let input = |text: &str| vec![Input::Text { name: "p.yaml".to_owned(), text: text.to_owned() }];
    let policy = compile(&[input("rules: []"), input(&candidates)], &Options::default()).policy.unwrap();
    let layers = Interpreter::new(policy);
    let decision = layers.check_with(&Event::tool_call("a/b", &[("y", 1)]), &mut State::default());
    assert!(decision.verdict().goes_ahead());
    assert_eq!(decision.observed().map(|rule| rule.id).collect::<Vec<_>>(), ["a:candidate"]);
}

#[test]
fn faulty_documents() {
    let faulty = "\
apiVersion: edictum/v2
kind: Ruleset
extends: base
metadata: {name: My rules}
defaults: {mode: enforced}
tools: {a: {side_effect: none}}
observability: {otel: {protocol: udp}}
contracts:
  - {id: a, type: pre, tool: a, when: {args.a: {exists: true}}, then: {effect: deny, message: m}}
";
    insta::assert_snapshot!(diagnose(&[
        faulty,
        "kind: Workflow\nstages: []",
        "kind: ContractBundle\ncontracts: []"
    ]));
}

#[test]
fn faulty_rules() {
    let rules = r"rules:
  - id: a
    type: pre
    tool: ''
    enabled: false
    when:
      all:
        - output.text: {contain: x}
        - args.a: {gt: '1', lt: 2}
        - args.a: {matches_any: ['(a)\1', 'a\z']}
        - or: [{args.a: {exists: true}}]
        - any: []
    then: {action: warn, message: m, timeout: 0}
  - {id: a, type: session, limits: {}, then: {action: block}}
  - {id: b, type: sandbox, message: m, not_within: [/a], outside: approve}
  - {id: c, type: sandbox, message: m, tool: a, allows: {}, not_allows: {domains: [a.test]}}
";
    insta::assert_snapshot!(diagnose(&[&format!("{HEAD}{rules}")]));
}

#[test]
fn doubtful_rules() {
    let rules = r"rules:
  - id: ask
    type: pre
    tool: 'db_*'
    when: {arg.query: {matches: '\\bDROP'}}
    then: {action: ask, message: '{principal.rol} {output.text}'}
  - {id: box, type: sandbox, tool: '*_write', within: [/ws], message: m}
  - id: limits
    type: session
    limits: {max_attempts: 5, max_calls_per_tool: {'web_*': 1}}
    then: {action: block, message: m}
  - id: hide
    type: post
    tool: 'w*'
    when: {output.text: {contains: x}}
    then: {action: redact, message: m}
";
    insta::assert_snapshot!(diagnose(&[&format!("{HEAD}{rules}")]));
}

#[test]
fn huge_rules_are_refused() {
    for rule in [
        blocker("r", &format!("{{args{}: {{exists: true}}}}", ".a".repeat(100))),
        format!("id: r, type: sandbox, message: m, tool: a, within: [/{}]", "a".repeat(5000)),
        format!("id: r, type: sandbox, message: m, tool: '{}', within: [/]", "?".repeat(30_000)),
    ] {
        assert!(diagnose(&[&pack(&[&rule])]).starts_with("error[limit-exceeded]"));
    }
}

#[test]
fn random_packs_compile_and_fire() {
    check_generator("edictum");
}

#[test]
fn a_backslash_hides_no_host() {
    let pack = "apiVersion: edictum/v1\nkind: Ruleset\nmetadata: {name: n}\ndefaults: {mode: enforce}
rules: [{id: r, type: sandbox, tool: get, allows: {domains: [good.example]}, message: m}]";
    let step =
        |url: &str, verdict| (json!({"tool": "get", "args": {"url": url}}), json!({"verdict": verdict}));
    expect(
        &[pack],
        &[
            step(r"https://evil.example\@good.example/", "block"),
            step(r"https://good.example\@evil.example/", "block"),
            step(r"https://good.example/a\b", "allow"),
        ],
    );
}
