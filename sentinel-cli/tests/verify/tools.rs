//! Rules against tool schemas.

use sentinel_build::Config;
use serde_json::{Value as Json, json};

use crate::{Project, aisentinel, edictum};

fn tools() -> Json {
    let object = |properties| json!({"type": "object", "properties": properties});
    json!({"tools": [
        {"name": "read_file", "inputSchema": object(json!({"file_path": {"type": "string"}}))},
        {"name": "pay", "inputSchema": {
            "properties": {
                "amount": {"anyOf": [{"type": "integer"}, {"type": "null"}]},
                "to": {"$ref": "#/$defs/party"},
                "loop": {"$ref": "#/properties/loop"},
                "notes": {"type": "object"},
                "tags": {"type": "array", "items": {"type": "string"}},
            },
            "$defs": {"party": object(json!({"name": {"type": "string"}}))},
        }},
        {"name": "anything", "inputSchema": {"type": "object"}},
    ]})
}

fn check(pack: &str) -> Vec<String> {
    let mut found =
        Project::new(&[("p.yaml", pack), ("t.json", &tools().to_string())]).check("p.yaml --tools t.json");
    found.retain(|it| !it.contains("uncovered-tool"));
    found
}

#[test]
fn each_fault_is_shown_at_its_test() {
    let pack = edictum(&[
        ("read_fil", "args.file_path: {contains: a}", "block"),
        ("read_file", "args.path: {contains: a}", "block"),
        ("pay", "args.amount: {starts_with: '9'}", "block"),
        ("pay", "args.to.nmae: {equals: a}", "block"),
        ("write_*", "args.path: {contains: a}", "block"),
    ]);
    let project = Project::new(&[("p.yaml", &pack), ("t.json", &format!("{:#}", tools()))]);
    let finished = project.run("check p.yaml --tools t.json");
    assert_eq!(finished.status, 0);
    insta::assert_snapshot!(finished.stderr);
}

#[test]
fn what_a_schema_allows_is_no_fault() {
    for when in [
        "tool equals pay AND args.amount > 5 AND args.to.name contains a",
        "tool equals pay AND args.notes.any.depth equals 1 AND args.loop.x equals 1",
        "tool equals pay AND args.tags.0 equals a AND args.tags len_gt 3",
        "tool equals pay AND NOT args.amount is_number",
        "tool equals anything AND args.whatever > 1",
        "args.file_path endswith .env",
        "type equals cli AND tool equals rm AND args.0 equals -rf",
    ] {
        assert_eq!(check(&aisentinel(&[(when, "block")])), [""; 0], "{when}");
    }
    assert_eq!(check("rules: [{name: a, action: deny, cli_expression: 'cli.command == \"rm\"'}]"), [""; 0]);
}

#[test]
fn every_format_is_checked() {
    let policyshield = "rules:\n  - {id: a, when: {tool: pay, session: {tool_count.pya: {gt: 1}},\n     chain: [{tool: read}]}, then: approve}\nrate_limits: [{tool: pays, max_calls: 1}]";
    let maybe_dont = "rules: [{name: a, action: deny, expression: 'tool.name == \"pay\" && tool.arguments.amount == \"9\"'}]";
    assert_eq!(
        [policyshield, maybe_dont, &edictum(&[("pay", "args.amount: {not_in: [a]}", "block")])]
            .map(check)
            .concat(),
        [
            "2 unknown-tool: there is no tool `pya`",
            "3 unknown-tool: there is no tool `read`",
            "4 unknown-tool: there is no tool `pays`",
            "1 mistyped-argument: this test is never true, as `amount` is a number in the schema of `pay`",
            "6 mistyped-argument: this test is never false, as `amount` is a number in the schema of `pay`",
        ]
    );
}

#[test]
fn the_file_may_be_a_whole_reply_and_a_note_fails_nothing() {
    let reply =
        format!("{{\n\t\"jsonrpc\": \"2.0\", \"id\": \"\\ud83d\\ude00\\/\",\n\t\"result\": {}\n}}", tools());
    let pack = aisentinel(&[("tool equals pay", "block")]);
    let project = Project::new(&[
        ("p.yaml", &pack),
        ("t.json", &reply),
        ("bad.json", "{\"tool\": []}"),
        ("none.json", ""),
    ]);
    assert_eq!(
        project.check("p.yaml --tools t.json"),
        ["3 uncovered-tool: no rule covers `read_file` and `anything`"]
    );
    let status = |file| project.run(&format!("check p.yaml --deny-warnings --tools {file}")).status;
    assert_eq!(["t.json", "bad.json", "none.json", "absent.json"].map(status), [0, 1, 1, 2]);

    let [pack, tools] = ["p.yaml", "t.json"].map(|name| project.path(name));
    let generated = Config::new("g").path(pack).tools(&tools).generate();
    assert!(generated.dependencies.contains(&tools) && generated.diagnostics[0].code() == "uncovered-tool");
}
