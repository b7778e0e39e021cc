//! A pack's own tests.

use sentinel_build::Config;

use crate::{Project, blocks};

const PACK: &str = r"rules:
  - name: no-rm
    when: tool equals bash AND args.command regex \brm\s
    action: block
    message: Not {args.command}
  - name: mask
    when: output regex \d{4}
    action: redact_output
";
const LIMITED: &str = "rules: []\nrate_limits: [{tool: search, max_calls: 3, window_seconds: 60}]";

fn with_tests(pack: &str, tests: &str) -> Project {
    Project::new(&[("p.yaml", pack), ("p.tests.yaml", &format!("tests:\n{tests}"))])
}

#[test]
fn the_shipped_example_passes_and_is_the_manuals() {
    let tests = include_str!("../../../examples/agent.tests.yaml");
    let project =
        Project::new(&[("a.yaml", include_str!("../../../examples/agent.yaml")), ("a.tests.yaml", tests)]);
    let finished = project.run("test a.tests.yaml a.yaml --deny-untested");
    assert_eq!((finished.status, &*finished.stdout), (0, "a.yaml: 5 passed, 0 failed\n"));
    assert!(tests.replace('\r', "").starts_with(&blocks(include_str!("../../../docs/pack-tests.md"))[0]));
}

#[test]
fn a_failure_says_what_was_decided_and_why() {
    let project = with_tests(
        PACK,
        "  - name: a path does not hide rm
    event: {tool: bash, args: {command: /bin/rm}}
    expect: {verdict: block, rule: no-rm}
  - name: rm is a word
    event: {tool: bash, args: {command: git rm x}}
    expect: {verdict: allow}
  - {event: {tool: bash}, expect: {rule: norm}}
",
    );
    let finished = project.run("test p.yaml");
    assert_eq!((finished.status, &*finished.stdout), (1, "p.yaml: 0 passed, 3 failed\n"));
    insta::assert_snapshot!(finished.stderr);
}

#[test]
fn each_kind_of_expectation_can_pass_and_fail() {
    let (rm, output) = ("{tool: bash, args: {command: rm x}}", "{phase: post, output: ['a\"b 1234']}");
    for (event, met, unmet) in [
        (rm, "fired: [no-rm]", "fired: []"),
        (rm, "policy_error: false", "policy_error: true"),
        (rm, "message_contains: rm x", "message_contains: rm y"),
        (rm, "recommendation: null", "recommendation_contains: a"),
        (rm, "args: null", "args_lack: absent"),
        (output, "output_lacks: '1234'", "output_lacks: a\"b"),
    ] {
        let tests = [met, unmet].map(|expect| format!("  - {{event: {event}, expect: {{{expect}}}}}\n"));
        let found = with_tests(PACK, &tests.concat()).check("p.yaml");
        assert!(matches!(&found[..], [only] if only.starts_with("3 test-failed")), "{unmet}: {found:?}");
    }
}

#[test]
fn steps_share_counters_and_a_fixed_clock() {
    let steps = "  - steps:
      - {event: {tool: search}, repeat: 3, expect: {verdict: allow}}
      - {event: {tool: search, at: '2026-01-05T12:00:59Z'}, expect: {verdict: block}}
      - {event: {tool: search, at: '2026-01-05T12:01:00Z'}, expect: {verdict: allow}}
  - {name: four, event: {tool: search}, repeat: 4, expect: {verdict: allow}}
";
    assert_eq!(
        with_tests(LIMITED, steps).check("p.yaml"),
        ["6 test-failed: the test `four` fails on repeat 4: `verdict` is `block`, not `allow`"]
    );
}

#[test]
fn a_test_that_could_not_fail_is_an_error() {
    let tests = "  - {event: {}}
  - {event: {}, expect: {}}
  - {event: {}, expect: {verdit: block}}
  - {event: {phase: before}, expect: {verdict: deny}}
  - {event: {}, steps: []}
";
    insta::assert_snapshot!(with_tests(PACK, tests).check("p.yaml").join("\n"));
}

#[test]
fn untested_rules_are_named() {
    let project =
        with_tests(PACK, "  - {event: {tool: bash, args: {command: rm x}}, expect: {verdict: block}}");
    assert_eq!(
        project.run("test p.yaml").stdout,
        "p.yaml: 1 passed, 0 failed\n  no test fires `mask` (p.yaml:6)\n"
    );
    assert_eq!(["test p.tests.yaml", "test p.yaml --deny-untested"].map(|it| project.run(it).status), [0, 1]);
}

#[test]
fn tests_are_of_a_whole_pack_and_not_of_other_layers() {
    let allows = "tests: [{event: {tool: bash, args: {command: rm x}}, expect: {verdict: allow}}]";
    let project = Project::new(&[("d/a.yml", LIMITED), ("d/a.tests.yaml", allows), ("d/b.yaml", PACK)]);
    assert_eq!(["check d/a.yml d/b.yaml", "check d", "eval d"].map(|it| project.run(it).status), [0, 1, 0]);
}

#[test]
fn a_build_script_runs_requires_and_watches_tests() {
    let project = with_tests(PACK, "  - {event: {tool: ls}, expect: {verdict: block}}");
    let config = Config::new("guard").path(project.path("p.yaml"));
    let generated = config.generate();
    assert_eq!((generated.code, generated.diagnostics[0].code()), (None, "test-failed"));
    assert!(generated.dependencies.contains(&project.path("p.tests.yaml")));
    assert!(config.interpret().is_ok());

    std::fs::remove_file(project.path("p.tests.yaml")).unwrap();
    assert!(config.generate().dependencies.iter().any(|path| *path == project.path("")));
    assert_eq!(config.require_tests(true).generate().diagnostics[0].code(), "missing-tests");
}

#[test]
fn a_test_that_reaches_a_function_is_left_to_cargo() {
    let tests = "  - {name: Is it loud?, event: {input: A}, expect: {verdict: escalate}}
  - {name: outputs, event: {phase: post}, expect: {verdict: allow}}";
    let project = with_tests(include_str!("../../../examples/evaluator.yaml"), tests);
    let config = Config::new("guard").path(project.path("p.yaml")).evaluator("shouting", "f");
    let code = config.generate().code.unwrap();
    assert!(code.contains("fn test_1_is_it_loud()") && code.matches("#[test]").count() == 1);
}

#[test]
fn a_generated_test_fails_at_its_step() {
    use sentinel_runtime::__private::{TestStep, run_test};
    use sentinel_runtime::AsValue;

    let project = Project::new(&[("p.yaml", PACK)]);
    let pack = Config::new("guard").path(project.path("p.yaml")).interpret().unwrap();
    let (event, allow, block) = ([("tool", "ls")], [("verdict", "allow")], [("verdict", "block")]);
    let step = |place, expect| TestStep { place, event: event.as_value(), repeat: 1, expect };
    let failure = run_test(&pack, &[step("a", allow.as_value()), step("b", block.as_value())]).unwrap_err();
    assert!(
        failure.starts_with(r#"b: expected {"verdict":"block"}, but the decision is {"verdict":"allow""#)
    );
}

#[test]
fn starting_tests_are_written_and_pass() {
    let chain = "rules:
  - {id: leak, when: {tool: send, chain: [{tool: read, min_count: 3}]}, then: approve}
  - {id: odd, when: {tool: say, args_match: {text: {regex: '^no: #\\x85[\\u2028\"]$'}}}, then: approve}";
    let own = "# Mine.\r\ntests:\r\n- {event: {tool: bash, args: {command: rm x}}, expect: {verdict: block}}";
    let project = Project::new(&[
        ("a.yaml", chain),
        ("b.yaml", PACK),
        ("b.tests.yaml", own),
        ("c.yaml", PACK),
        ("c.tests.yml", "tests: []"),
    ]);
    let finished = project.run("test a.yaml b.yaml c.yaml --write --deny-untested");
    assert_eq!(finished.status, 0, "{}{}", finished.stdout, finished.stderr);
    let read = |name| std::fs::read_to_string(project.path(name)).unwrap();
    assert!(read("b.tests.yaml").starts_with(own));
    insta::assert_snapshot!(
        ["a.tests.yaml", "b.tests.yaml", "c.tests.yml"].map(read).join("---\n").replace('\r', "")
    );
    assert!(!project.run("test a.yaml --write").stdout.contains("wrote"));
}
