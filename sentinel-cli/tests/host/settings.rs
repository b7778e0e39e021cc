//! The file of `--config`.

use crate::support::{Finished, Project, json_lines};
use crate::{CALL, LIMIT, RULES};

#[test]
fn paths_start_at_the_file_and_flags_outweigh_it() {
    let config = "audit: ${NAME}.jsonl\r\nstate: état.db\r\nobserve: true\r\n";
    let utf16: Vec<_> = format!("\u{feff}{config}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [config.into(), format!("\u{feff}{config}").into_bytes(), utf16] {
        let project = Project::new(&[("rules.yaml", RULES)]);
        project.write("conf/c.yaml", bytes);
        let run = |more| {
            Finished::of(
                project.command(&format!("eval rules.yaml --config conf/c.yaml{more}")).env("NAME", "log"),
                r#"{"tool": "rm"}"#,
            )
        };
        assert_eq!(run("").json()[0]["observed"][0], "no-rm");
        assert_eq!(run(" --audit other.jsonl").status, 0);
        assert_eq!(
            [project.read("conf/log.jsonl"), project.read("other.jsonl")].map(|log| json_lines(&log).len()),
            [2, 2]
        );
        assert!(project.path("conf/état.db").exists());
    }
}

#[test]
fn a_fault_is_named_and_no_secret_with_it() {
    for (config, fault) in [
        ("audti: a", "unknown field `audti`"),
        ("observe: true\nvalidation: {ai: {headers: hunter2}}", "line 2"),
        (
            "validation: {ai: {model: m, api_key: '${NO_SUCH_KEY}'}}",
            "the variable `NO_SUCH_KEY`, which is not set",
        ),
        ("validation: {ai: {provider: openai_compatible, model: m}}", "`validation.ai.endpoint` is missing"),
        ("validation: {ai: {model: m, api_key: \"hunter2\\nx\"}}", "the header `authorization`"),
        ("validation: {max_blocking_ms: 120001}", "from 1 to 120000"),
        ("request_validation: {cel: {mode: enabled}}", "`enforce`, `audit_only`"),
        ("state: 'rediss://:hunter2@127.0.0.1'", "the store's URL"),
        ("audit: no/such/folder/a.jsonl", "cannot open the audit log"),
    ] {
        let done = Project::new(&[("rules.yaml", RULES), ("c.yaml", config)])
            .run_on("eval rules.yaml --config c.yaml", CALL);
        assert_eq!((done.status, &*done.stdout), (2, ""), "{config}");
        assert!(done.stderr.contains(fault) && !done.stderr.contains("hunter2"), "{}", done.stderr);
    }
}

#[test]
fn maybe_donts_variables_outweigh_the_file() {
    let project =
        Project::new(&[("cel.yaml", "rules: [{name: a, action: deny, expression: 'true'}]"), ("c.yaml", "")]);
    let mut eval = project.command("eval cel.yaml --config c.yaml");
    assert_eq!(Finished::of(&mut eval, CALL).json()[0]["verdict"], "block");
    assert_eq!(
        Finished::of(eval.env("MAYBE_DONT_REQUEST_VALIDATION_CEL_MODE", "audit_only"), CALL).json()[0]["verdict"],
        "allow"
    );
}

#[test]
fn a_pack_chooses_where_records_go_only_if_it_is_trusted() {
    let pack = format!("{LIMIT}observability: {{file: theirs.jsonl, stdout: true}}");
    let project = Project::new(&[("pack.yaml", &pack), ("c.yaml", "trust_pack_observability: true")]);
    assert_eq!(project.run_on("eval pack.yaml", CALL).stderr, "");
    assert!(!project.path("theirs.jsonl").exists());
    let done = project.run_on("eval pack.yaml --config c.yaml", CALL);
    assert_eq!((done.json().len(), done.stderr), (1, project.read("theirs.jsonl")));
}

#[test]
fn spans_reach_a_collector_or_the_command_says_that_they_cannot() {
    let collector =
        crate::mock::Mock::playing(vec!["HTTP/1.1 200 OK\r\ncontent-length: 0\r\n\r\n".to_owned()]);
    let config = format!("otlp: {{endpoint: '{}', service_name: my-agent}}", collector.url);
    let project = Project::new(&[("rules.yaml", RULES), ("c.yaml", &config)]);
    let done =
        project.run_on("eval rules.yaml --config c.yaml", r#"{"tool": "rm", "args": {"path": "private"}}"#);
    if cfg!(not(feature = "otlp")) {
        return assert!(done.status == 2 && done.stderr.contains("--features otlp"));
    }
    let (requests, decisions) = (collector.requests(), done.json());
    let spans = String::from_utf8_lossy(&requests[0].body);
    assert!(
        requests[0].head.starts_with("post /v1/traces ")
            && requests[0].head.contains("application/x-protobuf")
    );
    for wanted in ["execute_tool rm", "my-agent", "no-rm", decisions[0]["policy_version"].as_str().unwrap()] {
        assert!(spans.contains(wanted), "{wanted} is not in {spans}");
    }
    assert!(!spans.contains("private"));
}

#[test]
fn the_manuals_examples_are_read() {
    let pages = [include_str!("../../../docs/settings.md"), include_str!("../../../docs/judge.md")].concat();
    let examples: Vec<_> =
        pages.split("```yaml,settings").skip(1).filter_map(|block| block.split("```").next()).collect();
    assert_eq!(examples.len(), 3);
    for example in examples {
        let project = Project::new(&[("rules.yaml", RULES), ("c.yaml", example), ("logs/.keep", "")]);
        let mut eval = project.command("eval rules.yaml --config c.yaml");
        // With no event, no model is asked.
        let done = Finished::of(eval.envs([("JUDGE_MODEL", "m"), ("ANTHROPIC_API_KEY", "k")]), "");
        assert_eq!((done.status, &*done.stderr), (0, ""));
    }
}
