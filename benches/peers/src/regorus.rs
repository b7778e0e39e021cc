//! The virtual machine of `regorus` at its fastest: one for each tool, reused, on input converted untimed.
//!
//! A hit in its regex cache still clones the `Regex`. With `HOST_REGEXES` it suspends instead, and a
//! precompiled regex answers. That wins on small policies and loses on large ones, so both are measured.

use std::cell::RefCell;

use anyhow::{Context, Result};
use decide::Engine;
use harness::{Answer, Workload};
use regex::Regex;
use regorus::languages::rego::compiler::Compiler;
use regorus::rvm::RegoVM;
use regorus::rvm::vm::ExecutionMode;
use regorus::{Value, cache};
use rustc_hash::FxHashMap;
use serde_json::Value as Json;

const REGEX_CALL: &str = r#"regex\.match\(("(?:[^"\\]|\\.)*"), ([\w.]+)\)"#;
const HOST_FUNCTION: &str = "host_match";

pub(crate) struct Regorus<const HOST_REGEXES: bool> {
    machines: FxHashMap<String, RefCell<RegoVM>>,
    regexes: Vec<Regex>,
    /// The rules' names in file order, which outlive the values that a machine returns.
    names: Vec<String>,
}

impl<const HOST_REGEXES: bool> Regorus<HOST_REGEXES> {
    pub(crate) fn new(workload: &Workload) -> Result<Self> {
        cache::configure(cache::Config { regex: cache::Config::MAX_CAPACITY, ..cache::Config::default() });
        let (mut rego, mut regexes) = (workload.file("policy.rego")?, Vec::new());
        if HOST_REGEXES {
            rego = with_host_regexes(&rego, &mut regexes)?;
        }
        let blocks: Vec<_> = rego.split("\n\n").collect();
        let [package, tools @ .., every_tool] = &blocks[..] else { anyhow::bail!("the policy has no rules") };
        let machines = tools.iter().map(|rules| {
            let (set, _) = rules.split_once(' ').context("a tool has no rules")?;
            let machine = Self::machine(format!("{package}\n{rules}\n{every_tool}"), set)?;
            Ok((set.strip_prefix("tool_").unwrap_or(set).to_owned(), RefCell::new(machine)))
        });
        let entries: Vec<Json> = serde_json::from_str(&workload.file("policy.cel.json")?)?;
        let names = entries.iter().filter_map(|entry| Some(entry["id"].as_str()?.to_owned())).collect();
        Ok(Self { machines: machines.collect::<Result<_>>()?, regexes, names })
    }

    fn machine(rego: String, set: &str) -> Result<RegoVM> {
        let entry = format!("data.bench.{set}");
        let mut engine = regorus::Engine::new();
        engine.add_policy("policy.rego".to_owned(), rego)?;
        let policy = engine.compile_with_entrypoint(&entry.as_str().into())?;
        let mut machine = RegoVM::new();
        machine.set_max_instructions(usize::MAX);
        if HOST_REGEXES {
            let host = [(HOST_FUNCTION, 2)];
            machine.load_program(Compiler::compile_from_policy_with_host_await(&policy, &[&entry], &host)?);
            machine.set_execution_mode(ExecutionMode::Suspendable);
        } else {
            machine.load_program(Compiler::compile_from_policy(&policy, &[&entry])?);
        }
        Ok(machine)
    }

    fn first_match(&self, tool: &str, input: &Value) -> Result<Answer<'_>> {
        let mut machine = self.machines.get(tool).context("unknown tool")?.borrow_mut();
        machine.set_input(input.clone());
        let mut matches = machine.execute_entry_point_by_index(0)?;
        while HOST_REGEXES && let Some(call) = machine.get_host_await_argument() {
            let found = match &call[1_usize] {
                Value::String(text) => self.regexes[usize::try_from(call[0_usize].as_u64()?)?].is_match(text),
                _ => false,
            };
            matches = machine.resume(Some(found.into()))?;
        }
        // Each match is `[position, name]`, with positions from 1.
        let Some(first) = matches.as_set()?.iter().min() else { return Ok(Answer::Allow) };
        Ok(Answer::Block(&self.names[usize::try_from(first[0_usize].as_u64()?)? - 1]))
    }
}

/// Each `regex.match` becomes a call of the host, with the number of its regex.
fn with_host_regexes(rego: &str, regexes: &mut Vec<Regex>) -> Result<String> {
    let (mut parts, mut copied) = (Vec::new(), 0);
    for call in Regex::new(REGEX_CALL)?.captures_iter(rego) {
        let before = &rego[copied..call.get_match().start()];
        parts.push(format!("{before}{HOST_FUNCTION}({}, {})", regexes.len(), &call[2]));
        regexes.push(Regex::new(&serde_json::from_str::<String>(&call[1])?)?);
        copied = call.get_match().end();
    }
    Ok(parts.concat() + &rego[copied..])
}

impl<const HOST_REGEXES: bool> Engine for Regorus<HOST_REGEXES> {
    const NAME: &'static str = if HOST_REGEXES { "`regorus` VM, host regexes" } else { "`regorus` VM" };
    type Input<'a> = (&'a str, Value);

    fn convert<'a>(&self, event: &'a Json) -> Result<(&'a str, Value)> {
        Ok((event["tool"].as_str().context("no tool")?, Value::from(event.clone())))
    }

    fn decide(&self, (tool, input): &(&str, Value)) -> Answer<'_> {
        self.first_match(tool, input).unwrap_or(Answer::Fault)
    }
}
