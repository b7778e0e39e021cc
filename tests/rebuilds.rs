//! A crate of its own uses both doors, and is rebuilt by cargo as its rule files change.

#![expect(clippy::unwrap_used, reason = "a test's helpers may fail loudly")]

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

const MAIN: &str = r#"
sentinel_macros::include_rulepack!(mod by_macro = "my rules/one.yaml");

mod by_script {
    include!(concat!(env!("OUT_DIR"), "/guard.rs"));
}

fn main() {
    let event = sentinel_runtime::Event::tool_call("bash", &());
    print!("{} {}", by_macro::check(&event).verdict(), by_script::check(&event).verdict());
}
"#;

struct Crate(PathBuf);

impl Crate {
    fn new() -> Self {
        let this = Self(Path::new(env!("CARGO_TARGET_TMPDIR")).join("rebuilds"));
        fs::remove_dir_all(this.0.join("policies")).ok();
        let dependency = |name| format!("{name} = {{ path = '{}/{name}' }}\n", env!("CARGO_MANIFEST_DIR"));
        let manifest = [
            "[workspace]\n[package]\nname = 'user'\nedition = '2021'\n[profile.dev]\ndebug = false\n[dependencies]\n",
            &dependency("sentinel-runtime"),
            &dependency("sentinel-macros"),
            "serde_json = '1'\n[build-dependencies]\n",
            &dependency("sentinel-build"),
        ];
        this.write("Cargo.toml", &manifest.concat());
        this.write("Cargo.lock", include_str!("../Cargo.lock"));
        this.write(
            "build.rs",
            r#"fn main() { sentinel_build::Config::new("guard").path("policies").compile(); }"#,
        );
        this.write("src/main.rs", MAIN);
        this
    }

    fn write(&self, file: &str, text: &str) {
        fs::create_dir_all(self.0.join(file).parent().unwrap()).unwrap();
        fs::write(self.0.join(file), text).unwrap();
    }

    fn write_rule(&self, file: &str, when: &str, action: &str) {
        self.write(file, &format!("rules:\n  - name: {file}\n    when: {when}\n    action: {action}\n"));
    }

    /// What the program printed, and what cargo did.
    fn run(&self, target: &[&str]) -> (String, String) {
        let arguments = ["run", "--offline", "--color", "never", "--target-dir", "target"];
        let output =
            Command::new(env!("CARGO")).args(arguments).args(target).current_dir(&self.0).output().unwrap();
        (String::from_utf8(output.stdout).unwrap(), String::from_utf8(output.stderr).unwrap())
    }

    #[track_caller]
    fn expect(&self, verdicts: &str, mentions: &[&str]) {
        let (printed, log) = self.run(&[]);
        assert_eq!(printed, verdicts, "{log}");
        assert!(mentions.iter().all(|text| log.contains(text)), "{log}");
    }
}

#[test]
fn both_doors_follow_their_files() {
    let user = Crate::new();
    user.write_rule("my rules/one.yaml", "tool equals bash", "warn");
    user.write_rule("policies/a.yaml", "tool equals bash", "warn");
    user.expect("warn warn", &[]);
    assert!(!user.run(&[]).1.contains("Compiling"), "nothing changed");

    user.write("examples/agent.rs", include_str!("../examples/agent.rs"));
    user.write("examples/agent.yaml", include_str!("../examples/agent.yaml"));
    let shown = format!("```text\n{}```", user.run(&["--example", "agent"]).0);
    assert!(
        include_str!("../README.md").replace('\r', "").contains(&shown),
        "the README should have {shown}"
    );

    user.write_rule("my rules/one.yaml", "tool equals bash", "block");
    user.expect("block warn", &[]);
    user.write_rule("policies/a.yaml", "tool equals bash", "quarantine");
    user.expect("block quarantine", &[]);
    user.write_rule("policies/b.yml", "tool equals bash", "escalate");
    user.write("policies/b.tests.yaml", "tests: []");
    user.expect("block escalate", &[]);

    user.write_rule("my rules/one.yaml", r"tool regex \\w", "block");
    user.write_rule("policies/b.yml", r"tool regex \\s", "block");
    user.expect("allow quarantine", &["[doubled-backslash]", "--> my rules/one.yaml:3:22", "b.yml:3:22"]);

    user.write_rule("policies/b.yml", "tool equal bash", "blok");
    user.expect("", &["b.yml:3:16", "did you mean `equals`?", "b.yml:4:13", "did you mean `block`?"]);
}
