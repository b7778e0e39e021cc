//! What the analysis warns of, and what it must not.

use sentinel_build::Config;

use crate::{Project, aisentinel, blocks, check, edictum};

fn codes(pack: &str) -> Vec<String> {
    check(pack).iter().map(|it| it.split([' ', ':']).nth(1).unwrap().to_owned()).collect()
}

#[test]
fn the_manuals_examples() {
    let shown = blocks(include_str!("../../../docs/analysis.md"));
    assert_eq!(
        Project::new(&[("agent.yaml", &shown[0])]).run("check agent.yaml").stderr.trim_end(),
        shown[1].trim_end()
    );
    let silenced = &blocks(include_str!("../../../docs/diagnostics.md"))[0];
    assert_eq!(
        [codes(silenced), codes(&silenced.replace("sentinel:", ""))].map(|it| it.concat()),
        ["", "hidden-rule"]
    );
}

#[test]
fn one_condition_of_each_kind() {
    for (when, expected) in [
        ("tool equals a AND tool equals b", "never-matches"),
        (r"args.x regex ^a\b\w", "never-matches"),
        (r"tool regex ^[a-m]+$ AND tool contains z", "never-matches"),
        ("tool startswith delete_ AND tool len_lt 7 AND tool is_string", "never-matches"),
        ("args.x is_string AND args.x is_number", "never-matches"),
        ("args.a.b equals 1 AND args.a is_string", "never-matches"),
        ("args.path regex secret AND args not_regex secre", "never-matches"),
        ("args.n > 10 AND args.n < 5", "only-by-error"),
        ("args.x len_gt 3 AND args.x len_lt 4", "only-by-error"),
        ("args.x equals abc AND args.x > 5", "only-by-error"),
        ("args.x not equals a OR args.x not equals b", "always-matches"),
        ("tool equals a AND (args.x regex a OR args.x not_regex ab)", "always-matches"),
        ("tool not equals a OR tool not equals b", "always-matches"),
        ("is_error equals true", "unknown-field"),
        // Each of these holds for some event, if only an odd one.
        ("args.n > 1 AND args.n < 2", ""),
        ("args.n > 9007199254740992 AND args.n is_number", ""),
        ("args.x regex ^a$ AND args.x regex ^b$", ""),
        ("args.x contains a AND args.x not_regex ^[^b]", ""),
        ("args.x is_string AND args.x > 5 AND args.x regex e", ""),
        ("args.x regex ^1$ AND NOT args.x is_string", ""),
        ("tool equals a", ""),
    ] {
        assert_eq!(codes(&aisentinel(&[(when, "block")])).join(" "), expected, "{when}");
    }
}

#[test]
fn a_hidden_rule_names_only_what_hides_it() {
    let pack = edictum(&[
        ("pay", "args.amount: {gt: 100}", "block"),
        ("pay", "args.to: {equals: x}", "block"),
        ("pay", "args.amount: {lte: 100}", "block"),
        ("pay", "args.amount: {gt: 50}", "ask"),
        ("b*", "args.command: {contains: rm}", "block"),
        ("bash", r"args.command: {matches: '(?<!x)\brm\s+-rf'}", "block"),
        ("bash", "args.command: {matches: '(?i)rm -rf'}", "block"),
        ("bash", "all: [{args.other: {gt: 1}}, {args.command: {starts_with: rm}}]", "block"),
        ("a/b", "args.x: {exists: true}", "block"),
    ]);
    assert_eq!(
        check(&pack),
        [
            "9 hidden-rule: `r4` can never decide: `r1` and `r3` hide it",
            "11 hidden-rule: `r6` can never decide: `r5` hides it",
            "13 hidden-rule: `r8` can decide only through an evaluation error: `r5` hides it",
            "14 hidden-rule: `r9` can never decide: a check of the format's own hides it",
        ]
    );
}

#[test]
fn each_format_has_its_own_order() {
    let policyshield = "honeypots: [{name: trap}]\nrules:
  - {id: a, when: {tool: exec, args_match: {command: {contains: rm -rf}}}, then: approve}
  - {id: b, when: {tool: [exec, run], args_match: {command: {regex: 'r[mn]'}}}, then: block, message: m}
  - {id: c, when: {tool: TRAP}, then: allow}";
    let control_plane = "policy: {id: p, rules: [
  {condition: {environment: dev}, action: allow},
  {condition: {environment: dev, input_contains: x}, action: block}]}
---
policy: {id: q, rules: [{condition: {environment: dev, input_contains: x}, action: block}]}";
    let maybe_dont = r#"rules:
  - {name: a, action: deny, cli_expression: 'cli.arguments.exists(a, a.startsWith("-f"))'}
  - {name: b, action: deny, cli_expression: 'cli.command == "rm" && "-force" in cli.arguments'}
  - {name: c, action: deny, cli_expression: 'cli.arguments.exists(a, a == "-r")'}"#;
    let redacts = aisentinel(&[
        ("output regex a", "block"),
        ("output regex ab", "redact_output"),
        ("output regex ac", "warn"),
    ]);
    assert_eq!(
        [policyshield, control_plane, maybe_dont, &redacts].map(check).concat(),
        [
            "3 hidden-rule: `a` can never decide: `b` hides it",
            "5 hidden-rule: `c` can never decide: `__honeypot__` hides it",
            "3 hidden-rule: `p#2` can never decide: `p#1` hides it",
            "3 hidden-rule: `b` can never decide: `a` hides it",
            "4 hidden-rule: `r3` can never decide: `r1` hides it",
        ]
    );
}

#[test]
fn times_and_counts() {
    let pack = "rules:
  - {id: a, when: {tool: a, session: {total_calls: {gt: 5, lt: 6}}}, then: approve}
  - {id: b, when: {tool: b, context: {time_of_day: '!00:00-24:00'}}, then: approve}
  - {id: c, when: {tool: c, context: {time_of_day: '22:00-02:00', day_of_week: Sat}, session: {tool_count.d: {gt: 20}}}, then: approve}
rate_limits: [{tool: d, max_calls: 2}]";
    let finished = Project::new(&[("p.yaml", pack)]).run("check p.yaml");
    assert!(finished.stdout.ends_with("analysis: 1 live, 2 dead, 0 unknown\n"), "{}", finished.stdout);
}

#[test]
fn what_is_not_modelled_is_free() {
    let project = Project::new(&[
        ("d/ai.yaml", "rules: [{name: judged, prompt: Is it harmful?}]"),
        ("d/cel.yaml", "rules: [{name: fine, action: allow, expression: 'tool.name == \"ls\"'}]"),
        (
            "f.yaml",
            "policy: {id: p, rules: [{condition: {custom_evaluator: f}, action: block}, {condition: {always: true}, action: block}]}",
        ),
    ]);
    let finished = project.run("check d");
    assert_eq!(finished.stderr, "");
    assert!(finished.stdout.ends_with("1 live, 0 dead, 1 unknown\n  unknown: `judged` (d/ai.yaml:1)\n"));
    let generated = Config::new("g").path(project.path("f.yaml")).evaluator("f", "f").generate();
    assert!(generated.diagnostics.is_empty());
}

#[test]
fn an_approval_is_blamed_only_for_blocks_that_it_can_hide() {
    let ask = ("bash", "args.command: {starts_with: deploy}", "ask");
    assert_eq!(codes(&edictum(&[ask, ("bash", "args.command: {starts_with: rm}", "block")])), [""; 0]);
    let pack = edictum(&[ask, ("*", "args.command: {contains: rm -rf}", "block")]);
    insta::assert_snapshot!(Project::new(&[("p.yaml", &pack)]).run("check p.yaml").stderr);
}

#[test]
fn characters_that_deceive() {
    for (when, expected) in [
        ("tool equals ex\u{435}c", "U+0435 only looks like `e`"),
        ("args.\u{441}ommand is_empty", "U+0441 only looks like `c`"),
        ("args.x regex (?i)\\bDR\u{41e}P", "U+043E only looks like `o`"),
        ("args.x contains rm \u{2013}rf", "U+2013 only looks like `-`"),
        ("args.x contains su\u{200b}do", "U+200B is invisible"),
        ("args.x regex [a\u{202e}]", "U+202E changes the order in which the text around it is shown"),
        ("args.x regex \\bпароль|[a-zа-я]|5μm|café|\\u{202e}|a[-\u{2013}]b", ""),
    ] {
        let found = check(&aisentinel(&[(when, "block")])).concat();
        assert_eq!(found.split_once("the character ").map_or(&*found, |it| it.1), expected);
    }
    assert_eq!(
        codes("rules: [{name: n\u{43e}-rm, when: tool equals a, action: block}]"),
        ["lookalike-character"]
    );
}

#[test]
fn a_comment_silences_one_code_for_one_rule() {
    let pack = r"rules:
  # sentinel: allow(never-matches) on purpose
  - name: above
    when: tool regex \\d AND tool equals a
    action: block
  - name: unsilenced
    when: tool equals a AND tool equals b
    message: '# sentinel: allow(never-matches)'
    action: block
  - name: beside # sentinel: allow(doubled-backslash, never-matches)
    when: tool regex \\d AND tool equals a
    action: block
  - name: below
    when: tool equals a AND tool equals b
    action: block
    # sentinel: allow(never-matches)
  - name: misspelt # sentinel: allow(never-match)
    when: tool equals a AND tool equals b
    action: block
";
    let places = |pack: &str| {
        check(pack).iter().map(|it| it.split(':').next().unwrap().to_owned()).collect::<Vec<_>>()
    };
    let expected = ["4 doubled-backslash", "6 never-matches", "17 never-matches", "17 invalid-silence"];
    assert_eq!([places(pack), places(&pack.replace('\n', "\r\n"))], [expected; 2]);
}

#[test]
fn only_the_commands_and_doors_that_check_run_the_analysis() {
    let project = Project::new(&[("p.yaml", &aisentinel(&[("tool equals a AND tool equals b", "block")]))]);
    let statuses = ["check", "check --no-analysis", "eval"]
        .map(|it| project.run(&format!("{it} p.yaml --deny-warnings")).status);
    assert_eq!(statuses, [1, 0, 0]);
    let config = Config::new("g").path(project.path("p.yaml")).deny_warnings(true);
    assert_eq!(config.generate().diagnostics[0].code(), "never-matches");
    assert!(config.interpret().is_ok() && config.analysis(false).generate().code.is_some());
}

#[test]
fn running_out_of_steps_is_said_and_fails_nothing() {
    // Nine pigeons do not fit in eight holes, and no search of this kind proves so quickly.
    let at = |pigeon, hole| format!("args.p{pigeon}h{hole} is_string");
    let mut clauses: Vec<_> =
        (0..9).map(|it| (0..8).map(|hole| at(it, hole)).collect::<Vec<_>>().join(" OR ")).collect();
    for (hole, first) in (0..8).flat_map(|hole| (0..9).map(move |first| (hole, first))) {
        clauses
            .extend((0..first).map(|second| format!("NOT {} OR NOT {}", at(first, hole), at(second, hole))));
    }
    let project =
        Project::new(&[("p.yaml", &aisentinel(&[(&format!("({})", clauses.join(") AND (")), "block")]))]);
    let finished = project.run("check p.yaml --deny-warnings --format json");
    let [note] = &finished.json()[..] else { panic!("{}", finished.stdout) };
    assert_eq!(
        (finished.status, &note["severity"], &note["code"]),
        (0, &"note".into(), &"analysis-budget".into())
    );
}
