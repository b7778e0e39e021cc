//! `sentinel hook`.

mod rewrites;

use std::process::Stdio;

use clap::{Args, Parser};
use serde_json::{Value as Json, json};

use crate::{Finished, Home, SENTINEL, assert_says};

const RULES: &str = r"
rules:
  - {name: stop, when: tool equals stop, action: block, message: Not that.}
  - {name: ask, when: tool equals ask, action: require_approval, message: Sure?}
  - {name: warn, when: tool equals warn, action: warn, message: Careful.}
  - {name: advise, when: tool equals advise, action: suggest_alternative, recommendation: Use rg.}
  - {name: apart, when: tool equals apart, action: quarantine}
  - {name: mask-args, when: 'args.text regex key-\d+', action: redact_output}
  - {name: mask, when: 'output regex key-\d+', action: redact_output}
  - {name: hide, when: output contains forbidden, action: block}
  - {name: rude, when: input contains rude, action: block, message: Be kind.}
";
const LIMIT: &str = "
apiVersion: edictum/v1
kind: Ruleset
metadata: {name: limit}
defaults: {mode: enforce}
rules:
  - {id: ask, type: pre, tool: ask, when: {tool.name: {exists: true}}, then: {action: ask, message: Sure?}}
  - {id: limit, type: session, limits: {max_tool_calls: 2}, then: {action: block, message: Enough.}}
";
const AGENTS: [(&str, [&str; 3]); 4] = [
    ("claude", ["PreToolUse", "PostToolUse", "UserPromptSubmit"]),
    ("codex", ["PreToolUse", "PostToolUse", "UserPromptSubmit"]),
    ("gemini", ["BeforeTool", "AfterTool", "BeforeAgent"]),
    ("cursor", ["preToolUse", "postToolUse", "beforeSubmitPrompt"]),
];

fn event(name: &str, tool: &str, args: &Json) -> Json {
    json!({"hook_event_name": name, "session_id": "s", "cwd": "/work/app", "tool_name": tool, "tool_input": args})
}

fn before(tool: &str, args: &Json) -> Json {
    event("PreToolUse", tool, args)
}

fn with(mut event: Json, key: &str, value: impl Into<Json>) -> Json {
    event[key] = value.into();
    event
}

impl Home {
    #[track_caller]
    fn hook(&self, options: &str, event: &Json) -> Json {
        self.run(&format!("hook rules.yaml {options}"), &event.to_string()).reply()
    }

    /// What Claude Code is told to do about a call.
    #[track_caller]
    fn permission(&self, options: &str, event: &Json) -> Json {
        self.hook(options, event)["hookSpecificOutput"]["permissionDecision"].take()
    }

    /// Each agent's reply to a call of `tool`.
    fn replies(&self, tool: &str, args: &Json) -> [Json; 4] {
        AGENTS.map(|(agent, [name, ..])| self.hook(&format!("--agent {agent}"), &event(name, tool, args)))
    }

    /// Each agent's reply to a result. Cursor sends one as JSON in a string.
    fn replies_after(&self, tool: &str, output: &Json) -> [Json; 4] {
        AGENTS.map(|(agent, [_, name, _])| {
            let event = with(event(name, tool, &json!({})), "tool_response", output.clone());
            self.hook(&format!("--agent {agent}"), &with(event, "tool_output", output.to_string()))
        })
    }
}

#[test]
fn no_reply_switches_off_the_agents_own_prompts() {
    let home = Home::with(RULES);
    assert_eq!(home.replies("other", &json!({})), [Json::Null, Json::Null, Json::Null, json!({})]);
    for (tool, words) in [("warn", "Careful."), ("advise", "Use rg.")] {
        for reply in home.replies(tool, &json!({})).map(|reply| reply.to_string()) {
            assert!(
                reply.contains(words) && !reply.contains("ecision") && !reply.contains("permission"),
                "{reply}"
            );
        }
    }
    assert_eq!(home.hook("", &json!({"hook_event_name": "Stop"})), Json::Null);
    assert_eq!(home.hook("--observe", &before("stop", &json!({}))), Json::Null);
}

#[test]
fn each_agent_is_refused_in_its_own_words() {
    let why = "Sentinel: Blocked by rule `stop`: Not that.";
    let claude = json!({"hookSpecificOutput":
        {"hookEventName": "PreToolUse", "permissionDecision": "deny", "permissionDecisionReason": why}});
    let gemini = json!({"decision": "deny", "reason": why});
    let cursor = json!({"permission": "deny", "user_message": why, "agent_message": why});
    assert_eq!(Home::with(RULES).replies("stop", &json!({})), [claude.clone(), claude, gemini, cursor]);
}

#[test]
fn where_ask_is_not_honoured_the_call_is_denied() {
    let home = Home::with("rules: [{name: ask, when: 'tool in ask, Shell', action: require_approval}]");
    let [claude, codex, gemini, cursor] = home.replies("ask", &json!({}));
    assert_eq!(claude["hookSpecificOutput"]["permissionDecision"], "ask");
    assert_eq!(codex["hookSpecificOutput"]["permissionDecision"], "deny");
    assert_eq!((&gemini["decision"], &cursor["permission"]), (&json!("deny"), &json!("deny")));
    assert_eq!(home.permission("", &with(before("ask", &json!({})), "permission_mode", "auto")), "deny");
    let shell = json!({"hook_event_name": "beforeShellExecution", "command": "ls"});
    assert_eq!(home.hook("--agent cursor", &shell)["permission"], "ask");
}

#[test]
fn an_operator_can_let_a_denied_call_through_once() {
    let home = Home::with(RULES);
    let ask = |id: &str| home.hook("--agent codex", &with(before("ask", &json!({})), "tool_use_id", id));
    let reason = ask("1")["hookSpecificOutput"]["permissionDecisionReason"].take();
    let advised = reason.as_str().unwrap().split('`').find_map(|it| it.strip_prefix("sentinel ")).unwrap();
    assert_eq!(home.run(advised, "").status, 0);
    assert_eq!(ask("2"), Json::Null);
    assert_eq!(ask("3")["hookSpecificOutput"]["permissionDecision"], "deny");
}

#[test]
fn every_failure_blocks() {
    let home = Home::with(RULES);
    home.write("broken.yaml", "rules: [{name: a}]");
    let call = before("other", &json!({})).to_string();
    let cases = [
        ("missing.yaml", &*call, "missing.yaml"),
        ("broken.yaml", &call, "its rules did not load"),
        ("rules.yaml --audit /", &call, "`/`"),
        ("rules.yaml --state /", &call, "`/`"),
        ("rules.yaml --config missing.yaml", &call, "missing.yaml"),
        ("rules.yaml --agent gemini", &call, "needs `--agent claude`"),
        ("rules.yaml --no-such-flag", &call, "--no-such-flag"),
        ("rules.yaml", "", "invalid JSON"),
        ("rules.yaml", &"[".repeat(100_000), "128 levels"),
        ("rules.yaml", r#"{"hook_event_name": "PreToolUse"}"#, "no `tool_name`"),
    ];
    for (arguments, input, why) in cases {
        let failed = home.run(&format!("hook {arguments}"), input);
        assert!(failed.status == 2 && failed.stderr.contains(why), "{arguments}: {}", failed.stderr);
    }
    let after = with(event("PostToolUse", "Bash", &json!({})), "tool_response", json!({"stdout": "a"}));
    let reply = home.run("hook missing.yaml", &after.to_string()).reply();
    assert_says(&reply["hookSpecificOutput"]["updatedToolOutput"]["stdout"], "withheld");
}

#[test]
fn an_overrun_blocks() {
    let home = Home::with(RULES);
    let (never_ends, _writer) = std::io::pipe().unwrap();
    let mut hook = home.command(SENTINEL);
    let output = hook
        .args(["hook", "rules.yaml", "--time-limit", "1"])
        .stdin(Stdio::from(never_ends))
        .output()
        .unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stderr).contains("ran out of time"));
}

/// The command has no panic to offer, so this test runs itself as one whose rules panic as they load.
#[test]
fn a_panic_blocks() {
    #[derive(Args)]
    struct NoPacks;
    #[derive(Parser)]
    struct Program {
        #[command(subcommand)]
        command: sentinel_host::commands::Command<NoPacks>,
    }
    if std::env::var_os("BE_THE_HOOK").is_some() {
        let _ = Program::parse_from(["program", "hook"]).command.run(|_| panic!("a secret"), |_| None);
    }
    let home = Home::with("");
    let mut hook = home.command(std::env::current_exe().unwrap());
    hook.args(["--exact", "hook::a_panic_blocks"]).env("BE_THE_HOOK", "1");
    let ended = Finished::of(&mut hook, before("other", &json!({})).to_string());
    assert_eq!(ended.status, 2);
    assert!(
        ended.stderr.contains("internal error") && !ended.stderr.contains("a secret"),
        "{}",
        ended.stderr
    );
}

#[test]
fn a_rule_on_a_command_holds_wherever_that_stands_in_a_line() {
    let home = Home::with(
        r#"rules: [{name: no-push, action: deny, cli_expression: 'cli.command == "git" && cli.arguments == ["push", "-f"]'}]"#,
    );
    let verdict = |line: Json| home.permission("", &before("Bash", &json!({"command": line})));
    for line in ["git fetch && git push -f", "X=1 git -C dir push -f", "sh -c 'git push -f'"] {
        assert_eq!(verdict(line.into()), "deny", "{line}");
    }
    assert_eq!(verdict(json!(["bash", "-lc", "git push -f"])), "deny");
    assert_eq!(verdict("git commit -m 'git push -f'; cat <<'END'\ngit push -f\nEND".into()), Json::Null);
    assert_eq!(verdict("echo 'unclosed".into()), "ask");
    let other = before("run_it", &json!({"command": "git push -f"}));
    assert_eq!(
        (home.permission("", &other), home.permission("--shell-tool run_it", &other)),
        (Json::Null, "deny".into())
    );
}

#[test]
fn the_manuals_examples_are_true() {
    let page = include_str!("../../../../docs/shell.md");
    let home = Home::with(page.split("```yaml").nth(1).unwrap().split("```").next().unwrap());
    let check = |line: &str| {
        assert!(page.contains(line), "{line}");
        home.hook("", &with(before("Bash", &json!({"command": line})), "cwd", "/app"))
    };
    for line in ["npm test && CI=1 npm publish", r#"sudo sh -c 'npm "publish"'"#] {
        assert_eq!(check(line)["hookSpecificOutput"]["permissionDecision"], "deny");
    }
    assert_eq!(check("echo npm publish"), Json::Null);

    let keys = "{args} {redirects} {piped_from} {cwd} {metadata.reads}";
    home.write(
        "rules.yaml",
        &format!(
            "[{{name: a, when: type equals cli AND tool equals grep, action: warn, message: '{keys}'}}]"
        ),
    );
    let seen = check(r#"cd src && cat a | /usr/bin/grep -n "x y" b > ../out"#);
    assert_says(&seen["systemMessage"], r#"["-n","x y","b"] ["../out"] ["cat"] /app/src ["/app/src/b"]"#);
}

#[test]
fn commands_and_prompts_go_only_to_packs_that_read_them_and_are_not_counted() {
    let home = Home::with("default_verdict: block\nrules: [{id: shell, when: {tool: Bash}, then: allow}]");
    home.write("limit.yaml", LIMIT);
    home.write(
        "both.yaml",
        "rules: [{name: x, when: type equals cli AND tool equals x OR input equals x, action: block}]",
    );
    let line = |line: &str| before("Bash", &json!({"command": line}));
    assert_eq!(home.hook("", &line("echo 'unclosed")), Json::Null);
    let all = "limit.yaml both.yaml";
    let prompt = json!({"hook_event_name": "UserPromptSubmit", "session_id": "s", "prompt": "hello"});
    assert_eq!(home.permission(all, &line("a; x")), "deny");
    for _ in 0..2 {
        assert_eq!((home.hook(all, &prompt), home.hook(all, &line("a | b; c"))), (Json::Null, Json::Null));
    }
    assert_eq!(home.permission(all, &line("a")), "deny");
    assert_eq!(home.hook(all, &with(line("a"), "session_id", "other")), Json::Null);
}

#[test]
fn a_call_that_the_user_approved_counts_once_it_has_run() {
    let home = Home::with(LIMIT);
    for id in ["1", "2"] {
        let call = with(before("ask", &json!({})), "tool_use_id", id);
        assert_eq!(home.permission("--audit log", &call), "ask");
        assert_eq!(home.hook("--audit log", &with(call, "hook_event_name", "PostToolUse")), Json::Null);
    }
    assert_eq!(home.permission("", &before("other", &json!({}))), "deny");
    let actions: Vec<_> =
        home.json_lines("log").into_iter().map(|mut record| record["action"].take()).collect();
    assert!(
        actions.ends_with(
            &["call_approval_requested", "call_approval_granted", "call_executed"].map(Json::from)
        )
    );
}

#[test]
fn a_store_is_made_only_when_needed_and_the_kill_switch_reaches_any_hook() {
    let home = Home::shipped("coding-agent");
    let call = before("Bash", &json!({"command": "ls"}));
    assert_eq!(home.hook("", &call), Json::Null);
    assert_eq!(std::fs::read_dir(home.path("")).unwrap().count(), 1);
    assert_eq!(home.run("kill-switch on --agent codex", "").status, 0);
    assert_eq!(
        (home.permission("", &call), home.permission("--agent codex", &call)),
        (Json::Null, "deny".into())
    );
}

#[test]
fn paths_are_normalised_against_cwd() {
    let home = Home::with(
        "rules:
          - {name: env, when: args.file_path equals /work/app/.env, action: block}
          - {name: outside, when: args.file_path not startswith /work/, action: block}
          - {name: climbs, when: args.file_path contains ../.., action: require_approval}",
    );
    let verdict = |path: &str| home.permission("", &before("Read", &json!({"file_path": path})));
    for path in [".env", "src/../.env", r"src\..\.env", "/work//app/./.env", "/work/app/../../etc/passwd"] {
        assert_eq!(verdict(path), "deny", "{path}");
    }
    assert_eq!((verdict("src/../notes"), verdict("a/b/../../c")), (Json::Null, "ask".into()));
}

#[test]
fn the_shipped_pack_guards_each_agents_own_tools() {
    let home = Home::shipped("coding-agent");
    let calls = [
        ("claude", before("Read", &json!({"file_path": r"C:\Users\ana\.ssh\id_rsa"}))),
        ("claude", before("PowerShell", &json!({"command": r"Get-Content .\src\..\.env"}))),
        ("claude", before("Grep", &json!({"pattern": "KEY", "glob": "*.env"}))),
        ("claude", before("mcp__fs__read_text_file", &json!({"path": home.path(".npmrc")}))),
        ("codex", before("Bash", &json!({"command": "git clean -fd"}))),
        (
            "gemini",
            event("BeforeTool", "run_shell_command", &json!({"command": "rm -rf *", "dir_path": "../.."})),
        ),
        ("gemini", event("BeforeTool", "read_many_files", &json!({"include": ["*.md", ".env"]}))),
        (
            "cursor",
            json!({"hook_event_name": "beforeReadFile", "workspace_roots": ["/a/.aws"], "file_path": "credentials"}),
        ),
    ];
    for (agent, call) in calls {
        assert!(home.hook(&format!("--agent {agent}"), &call).to_string().contains(r#""deny""#), "{call}");
    }
    for call in [before("Grep", &json!({"pattern": ".env"})), before("Write", &json!({"file_path": ".env"}))]
    {
        assert_eq!(home.hook("", &call), Json::Null);
    }
    let patch =
        before("apply_patch", &json!({"command": "*** Begin Patch\n+rm -rf / (don't)\n*** End Patch"}));
    assert_eq!(home.hook("--agent codex", &patch), Json::Null);
}

#[test]
fn a_prompt_is_blocked_or_left() {
    let home = Home::with(RULES);
    let replies = |prompt: &str| {
        AGENTS.map(|(agent, [.., name])| {
            home.hook(&format!("--agent {agent}"), &json!({"hook_event_name": name, "prompt": prompt}))
        })
    };
    assert_eq!(replies("kind"), [Json::Null, Json::Null, Json::Null, json!({"continue": true})]);
    let why = "Sentinel: Blocked by rule `rude`: Be kind.";
    let [block, deny] = ["block", "deny"].map(|decision| json!({"decision": decision, "reason": why}));
    assert_eq!(
        replies("rude"),
        [block.clone(), block, deny, json!({"continue": false, "user_message": why})]
    );
}

#[test]
fn a_result_is_quarantined_even_if_its_approval_has_expired() {
    let home = Home::with(&format!("{RULES}  - {{name: both, when: tool equals ask, action: quarantine}}"));
    home.write("s.yaml", "approval_timeout_seconds: 1");
    let call = |moment| with(event(moment, "ask", &json!({})), "tool_use_id", "1");
    assert_eq!(
        home.hook("--config s.yaml", &call("PreToolUse"))["hookSpecificOutput"]["permissionDecision"],
        "ask"
    );
    std::thread::sleep(std::time::Duration::from_millis(1_100));
    let reply = home.hook("--config s.yaml", &with(call("PostToolUse"), "tool_response", "private"));
    assert_says(&reply["hookSpecificOutput"]["updatedToolOutput"], "withheld");
}
