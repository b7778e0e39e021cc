//! `sentinel install-hook`.

use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};

use serde_json::{Value as Json, json};

use crate::{Finished, Home, SENTINEL};

const RULES: &str = "rules: [{name: stop, when: tool equals stop, action: block}]";
const PLACES: [(&str, &str, &str); 4] = [
    ("claude", ".claude/settings.json", "PreToolUse"),
    ("codex", ".codex/hooks.json", "PreToolUse"),
    ("gemini", ".gemini/settings.json", "BeforeTool"),
    ("cursor", ".cursor/hooks.json", "preToolUse"),
];

/// Runs what the settings name, as an agent that works elsewhere would.
fn call_as_installed(home: &Home, file: &str, event: &str) -> Finished {
    let settings: Json = serde_json::from_str(&home.read(file)).unwrap();
    let entry = &settings["hooks"][event][0];
    let hook = entry.get("hooks").map_or(entry, |hooks| &hooks[0]);
    let line = hook["command"].as_str().unwrap();
    let (program, args) = match hook["args"].as_array() {
        Some(args) => (line, args.iter().map(|arg| arg.as_str().unwrap()).collect()),
        None => ("sh", vec!["-c", line]),
    };
    let call = json!({"hook_event_name": event, "tool_name": "stop", "tool_input": {}});
    Finished::of(home.command(program).args(args).current_dir("/"), call.to_string())
}

#[test]
fn what_is_installed_works_from_anywhere() {
    let home = Home::with("");
    home.write("Ana's $rules.yaml", RULES);
    for (agent, file, event) in PLACES {
        let arguments =
            ["install-hook", "Ana's $rules.yaml", "--agent", agent, "--audit", "log", "--state", "db"];
        let installed = Finished::of(home.command(SENTINEL).args(arguments), "");
        assert!(installed.stdout.contains(file), "{}", installed.stderr);
        assert!(call_as_installed(&home, file, event).reply().to_string().contains("deny"));
        assert_eq!(home.json_lines("log").pop().unwrap()["action"], "call_denied");
        assert!(home.read(file).contains(home.path("db").to_str().unwrap()));
    }
    assert!(home.read(PLACES[0].1).contains(r#""onFailure": "block""#));
    assert!(home.read(PLACES[2].1).contains(r#""timeout": 30000"#));
    assert!(home.read(PLACES[3].1).contains(r#""failClosed": true"#));
}

#[test]
fn a_program_that_has_gone_blocks() {
    let home = Home::with(RULES);
    let (_, file, event) = PLACES[1];
    assert_eq!(home.run("install-hook rules.yaml --agent codex", "").status, 0);
    home.write(file, &home.read(file).replace("/sentinel hook", "/gone hook"));
    assert_eq!(call_as_installed(&home, file, event).status, 2);
}

#[test]
fn nothing_in_the_settings_is_lost() {
    let home = Home::with(RULES);
    let old = "\u{feff}{\r\n\t// mine\r\n\t\"z\": 123456789012345678901234567890.0,\r\n\t\"hooks\": {\r\n\t\t\"BeforeTool\": [\r\n\
        \t\t\t{\"hooks\": [{\"command\": \"other hook \\u00e9\"}]},\r\n\t\t\t{\"hooks\": []},\r\n\t\t],\r\n\t},\r\n\t\"a\": null\r\n}\r\n";
    home.write("dotfiles/gemini.json", old);
    fs::set_permissions(home.path("dotfiles/gemini.json"), Permissions::from_mode(0o640)).unwrap();
    symlink("dotfiles/gemini.json", home.path("link.json")).unwrap();
    let install = |options| {
        home.run(&format!("install-hook rules.yaml --agent gemini --settings link.json {options}"), "")
    };

    assert!(install("").stdout.starts_with("Added"));
    let new = home.read("dotfiles/gemini.json");
    let mut lines = new.split_inclusive('\n');
    assert!(old.split_inclusive('\n').all(|kept| lines.any(|line| line == kept)), "{new}");
    assert_eq!(fs::metadata(home.path("link.json")).unwrap().permissions().mode() & 0o777, 0o640);

    assert!(install("--observe").stdout.starts_with("Replaced"));
    assert_eq!(home.read("dotfiles/gemini.json").replace(" --observe", ""), new);
}

#[test]
fn a_project_gets_the_file_that_is_not_shared() {
    let home = Home::with(RULES);
    home.write("app/README", "");
    let mut install = home.command(SENTINEL);
    Finished::of(
        install.args(["install-hook", "../rules.yaml", "--project"]).current_dir(home.path("app")),
        "",
    );
    assert!(
        call_as_installed(&home, "app/.claude/settings.local.json", "PreToolUse").stdout.contains("deny")
    );
}

#[test]
fn on_any_fault_the_settings_stay_as_they_are() {
    let home = Home::with(RULES);
    let cases = [
        ("missing.yaml", "{}", 1, "self-test failed"),
        ("rules.yaml", "{\n\"a\": }", 2, "line 2"),
        ("rules.yaml", "[]", 2, "not a JSON object"),
        ("rules.yaml", r#"{"hooks": {"PreToolUse": 1}}"#, 2, "`hooks.PreToolUse` is not a list"),
        ("rules.yaml", r#"{"hooks": {}, "hooks": {}}"#, 2, "given twice"),
    ];
    for (pack, settings, status, why) in cases {
        home.write(PLACES[0].1, settings);
        let failed = home.run(&format!("install-hook {pack}"), "");
        assert!(failed.status == status && failed.stderr.contains(why), "{}", failed.stderr);
        assert_eq!(home.read(PLACES[0].1), settings);
    }
}
