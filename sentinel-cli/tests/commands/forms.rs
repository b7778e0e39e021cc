//! Files as editors, Windows and people save them.

use serde_json::Value as Json;

use crate::support::Project;

const PACK: &str = "rules:
  - name: café
    when: args.path contains é
    action: block
    message: |
      Not {args.path}.
      Ask Zoë.
";
const TESTS: &str = "tests:
  - name: thé
    event: {tool: read, args: {path: é}}
    expect: {verdict: block, rule: café}
";
const SETTINGS: &str = "audit: journal é/audit.jsonl\n";
const EVENTS: &str = r#"{"tool": "read", "args": {"path": "é🙂"}}
{"tool": "read", "args": {"path": "e"}}
"#;

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

#[test]
fn every_form_gives_the_clean_files_result() {
    let forms: [fn(&str) -> Vec<u8>; 7] = [
        |text| text.into(),
        |text| format!("\u{feff}{text}").into(),
        |text| text.replace('\n', "\r\n").into(),
        |text| format!("\n \n{text}\n\n").replace("}\n", "}  \n\n").into(),
        |text| text.trim_end().to_owned().replace("Zoë.", "Zoë.\n").into(),
        |text| utf16(&format!("\u{feff}{text}").replace('\n', "\r\n"), u16::to_le_bytes),
        |text| utf16(text, u16::to_be_bytes),
    ];
    for save in forms {
        let project = Project::new(&[("journal é/audit.jsonl", "")]);
        for (name, text) in
            [("my rules/a.yaml", PACK), ("my rules/a.tests.yaml", TESTS), ("s.yaml", SETTINGS)]
        {
            project.write(name, save(text));
        }
        let run =
            |arguments, input| crate::Finished::of(project.command(arguments).arg("my rules/a.yaml"), input);
        let tested = run("test", Vec::new());
        assert!(
            tested.status == 0 && tested.stdout.contains("1 passed"),
            "{}{}",
            tested.stdout,
            tested.stderr
        );

        let decided = run("eval --config s.yaml", save(EVENTS));
        let messages: Vec<_> = decided.json().into_iter().map(|it| it["message"].clone()).collect();
        assert_eq!((decided.status, messages), (0, vec!["Not é🙂.\nAsk Zoë.\n".into(), Json::Null]));
        assert_eq!(project.read("journal é/audit.jsonl").matches("\"call_denied\"").count(), 1);
    }
}

#[test]
fn what_cannot_be_read_is_told_with_its_fix() {
    let latin_1: Vec<_> = PACK.chars().map(|c| u8::try_from(c).unwrap()).collect();
    for (pack, place, fix) in [
        (latin_1, "a.yaml:2:14", "save it as UTF-8"),
        (PACK.replace("    action", "\taction").into(), "a.yaml:4:", "indent with spaces"),
        (PACK.replace("name: ", "name:\u{a0}").into(), "a.yaml:2:10", "an ordinary space"),
        (format!("```yaml\n{PACK}```").into(), "a.yaml:1:1", "delete this line"),
        (PACK.replace("block", "Block").into(), "a.yaml:4:13", "`block`"),
    ] {
        let project = Project::new(&[]);
        project.write("a.yaml", pack);
        let stderr = project.run("check a.yaml").stderr;
        assert!(stderr.contains(place) && stderr.contains(fix), "{stderr}");
    }
}
