//! What is said of rules before they are used: their tests, the analysis, and the commands built on it.

#![expect(clippy::unwrap_used, reason = "a test's helpers may fail loudly")]

mod diff;
mod explain;
mod sarif;
mod soundness;
mod suite;
mod tools;
mod warnings;

use std::fs;
use std::process::Command;

use serde_json::Value as Json;
use tempfile::TempDir;

/// A folder of files, in which the command is run.
struct Project(TempDir);

struct Finished {
    status: i32,
    stdout: String,
    stderr: String,
}

impl Project {
    fn new(files: &[(&str, &str)]) -> Self {
        let project = Self(TempDir::new().unwrap());
        for (name, text) in files {
            let path = project.0.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        project
    }

    fn run(&self, arguments: &str) -> Finished {
        self.run_on(arguments, "")
    }

    fn run_on(&self, arguments: &str, input: &str) -> Finished {
        let stdin = self.0.path().join("stdin");
        fs::write(&stdin, input).unwrap();
        let output = Command::new(env!("CARGO_BIN_EXE_sentinel"))
            .args(arguments.split(' '))
            .current_dir(&self.0)
            .stdin(fs::File::open(stdin).unwrap())
            .output()
            .unwrap();
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Finished { status: output.status.code().unwrap(), stdout, stderr }
    }

    /// Each diagnostic of `sentinel check`, as `LINE CODE: MESSAGE`.
    fn check(&self, arguments: &str) -> Vec<String> {
        let text = |json: &Json| json.as_str().unwrap().to_owned();
        let diagnostics = self.run(&format!("check --format json {arguments}")).json();
        diagnostics
            .iter()
            .map(|it| format!("{} {}: {}", it["line"], text(&it["code"]), text(&it["message"])))
            .collect()
    }
}

/// The fenced blocks of a page of the manual.
fn blocks(page: &str) -> Vec<String> {
    let page = page.replace('\r', "");
    page.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap().1.to_owned()).collect()
}

/// The diagnostics of one rule file.
fn check(pack: &str) -> Vec<String> {
    Project::new(&[("p.yaml", pack)]).check("p.yaml")
}

/// An AISentinel pack with a rule on each line from the second, named `r1` and on.
fn aisentinel(rules: &[(&str, &str)]) -> String {
    let rule = |((when, action), n): (&(&str, &str), u32)| {
        format!("  - {{name: r{n}, action: {action}, when: {}}}", Json::from(*when))
    };
    format!("rules:\n{}\n", rules.iter().zip(1..).map(rule).collect::<Vec<_>>().join("\n"))
}

/// An Edictum pack with a `pre` rule on each line from the sixth, from its tool, its `when` and its action.
fn edictum(rules: &[(&str, &str, &str)]) -> String {
    let rule = |((tool, when, action), n): (&(&str, &str, &str), u32)| {
        format!(
            "  - {{id: r{n}, type: pre, tool: '{tool}', when: {{{when}}}, then: {{action: {action}, message: m}}}}"
        )
    };
    let head =
        "apiVersion: edictum/v1\nkind: Ruleset\nmetadata: {name: p}\ndefaults: {mode: enforce}\nrules:";
    format!("{head}\n{}\n", rules.iter().zip(1..).map(rule).collect::<Vec<_>>().join("\n"))
}

impl Finished {
    fn json(&self) -> Vec<Json> {
        self.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }
}
