//! Writes the ten-rule policy as a programmer would: a `match` on the tool, then a chain of `if`s.

#[path = "src/policy.rs"]
mod policy;

use std::collections::BTreeSet;
use std::fmt::Write;
use std::path::PathBuf;
use std::{env, fs};

use anyhow::{Context, Result};

use crate::policy::{Condition, EVERY_TOOL, Field, Rule, TextTest};

const POLICY: &str = "../target/data/rules-10/edictum.yaml";

fn main() -> Result<()> {
    println!("cargo::rerun-if-changed={POLICY}");
    let rules =
        policy::parse(&fs::read_to_string(POLICY).context("`benches/run --prepare` writes the data")?)?;
    let tools: BTreeSet<_> =
        rules.iter().map(|rule| &*rule.tool).filter(|&tool| tool != EVERY_TOOL).collect();
    let mut writer = Writer::default();
    let mut arms = String::new();
    for tool in tools {
        writeln!(arms, "Some({tool:?}) => {{\n{}}}", writer.arm(&rules, tool)?)?;
    }
    writeln!(arms, "_ => {{\n{}}}", writer.arm(&rules, EVERY_TOOL)?)?;
    let code = format!(
        "pub(super) const PATTERNS: [&str; {count}] = {patterns:?};\n\
         pub(super) fn decide(event: &Json, regexes: &[Regex]) -> Answer<'static> {{\n\
         match event[\"tool\"].as_str() {{\n{arms}}}\nAnswer::Allow\n}}\n",
        count = writer.patterns.len(),
        patterns = writer.patterns,
    );
    Ok(fs::write(PathBuf::from(env::var("OUT_DIR")?).join("chains.rs"), code)?)
}

#[derive(Default)]
struct Writer {
    patterns: Vec<String>,
    /// The fields that the current arm has looked up.
    bound: BTreeSet<Field>,
    /// The lookups that the current rule needs before it.
    lookups: Vec<String>,
}

impl Writer {
    fn arm(&mut self, rules: &[Rule], tool: &str) -> Result<String> {
        self.bound.clear();
        let mut code = String::new();
        for Rule { id, when, .. } in rules.iter().filter(|rule| [tool, EVERY_TOOL].contains(&&*rule.tool)) {
            let test = self.condition(when);
            code.extend(self.lookups.drain(..));
            writeln!(code, "if {test} {{ return Answer::Block({id:?}); }}")?;
        }
        Ok(code)
    }

    fn condition(&mut self, condition: &Condition) -> String {
        match condition {
            Condition::All(items) => joined(items, " && ", |item| self.condition(item)),
            Condition::Any(items) => joined(items, " || ", |item| self.condition(item)),
            Condition::Not(item) => format!("!{}", self.condition(item)),
            Condition::Number(field, range) => {
                format!("{}.is_some_and(|number| ({range:?}).contains(&number))", self.field(field, "as_i64"))
            }
            Condition::Text(field, test) => {
                format!("{}.is_some_and(|text| {})", self.field(field, "as_str"), self.text_test(test))
            }
        }
    }

    fn text_test(&mut self, test: &TextTest) -> String {
        match test {
            TextTest::OneOf(values) => joined(values, " || ", |value| format!("text == {value:?}")),
            TextTest::ContainsAny(parts) => joined(parts, " || ", |part| format!("text.contains({part:?})")),
            TextTest::StartsWith(prefix) => format!("text.starts_with({prefix:?})"),
            TextTest::Matches(pattern) => {
                self.patterns.push(pattern.clone());
                format!("regexes[{}].is_match(text)", self.patterns.len() - 1)
            }
        }
    }

    fn field(&mut self, field: &Field, reading: &str) -> String {
        let (object, name) = match field {
            Field::Role => ("principal", "role"),
            Field::Argument(name) => ("args", name.as_str()),
        };
        if self.bound.insert(field.clone()) {
            self.lookups.push(format!("let {object}_{name} = event[{object:?}][{name:?}].{reading}();\n"));
        }
        format!("{object}_{name}")
    }
}

fn joined<T>(items: &[T], operator: &str, write: impl FnMut(&T) -> String) -> String {
    format!("({})", items.iter().map(write).collect::<Vec<_>>().join(operator))
}
