//! What is said of rules before they are used: their tests, the analysis, and the commands built on it.

#![expect(clippy::unwrap_used, reason = "a test's helpers may fail loudly")]

mod diff;
mod explain;
mod sarif;
mod soundness;
mod suite;
#[path = "../support/mod.rs"]
mod support;
mod tools;
mod warnings;

use serde_json::Value as Json;

use crate::support::Project;

impl Project {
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
