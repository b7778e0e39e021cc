//! The `cel` crate at its fastest.
//!
//! Expressions are parsed once and listed by tool. Variables are flat, as `args.x` costs nearly twice as
//! much, and are converted untimed. The built-in `matches` compiles its regex on every call, so a function
//! that takes the number of a precompiled one stands in for it.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::sync::Arc;

use anyhow::{Context as _, Result, anyhow, bail};
use cel::common::types::{CelBool, CelInt, CelString};
use cel::common::value::{CowVal, Val};
use cel::context::VariableResolver;
use cel::{Context, Env, Program};
use regex::{Captures, Regex};
use serde_json::Value as Json;

use crate::{Answer, ByTool, Engine, Workload};

/// What is rewritten in an expression. The last alternative steps over other strings.
const REWRITTEN: &str = r#"(?x)
    \.matches\( (?<pattern> "(?:[^"\\]|\\.)*" ) \)
  | has\( args\. (?<optional> \w+ ) \)
  | (?:args|principal)\. (?<field> \w+ )
  | "(?:[^"\\]|\\.)*"
"#;

thread_local! {
    /// An overload is a plain function, so it cannot own these.
    static REGEXES: RefCell<Vec<Regex>> = const { RefCell::new(Vec::new()) };
}

#[expect(clippy::trivially_copy_pass_by_ref, reason = "an overload takes references")]
fn matches_compiled(text: &CelString<'_>, number: &CelInt) -> CelBool {
    let number = usize::try_from(*number.inner()).unwrap_or(usize::MAX);
    REGEXES.with_borrow(|regexes| regexes[number].is_match(text.inner())).into()
}

/// One CEL program for each rule. It decides only on the thread that made it.
pub struct Cel {
    root: Context<'static, 'static>,
    rules: ByTool<(String, Program)>,
}

impl Cel {
    /// Loads and tunes the workload's expressions.
    pub fn new(workload: &Workload) -> Result<Self> {
        let mut env = Env::stdlib();
        cel::add_member_overload!(env, fn matches_compiled: (CelString, CelInt) -> CelBool)?;
        let mut tuner = Tuner { rewritten: Regex::new(REWRITTEN)?, optional: BTreeSet::new() };
        let entries: Vec<Json> = serde_json::from_str(&workload.file("policy.cel.json")?)?;
        let rules = entries.iter().map(|entry| {
            let text = |key| entry[key].as_str().with_context(|| format!("a rule has no `{key}`"));
            let program =
                env.compile(&tuner.tune(text("expression")?)?).map_err(|error| anyhow!("{error}"))?;
            Ok((text("tool")?.to_owned(), (text("id")?.to_owned(), program)))
        });
        let rules = rules.collect::<Result<_>>()?;
        let mut root = Context::with_env(Arc::new(env));
        for name in tuner.optional {
            root.add_variable_from_value(name, cel::Value::Null);
        }
        Ok(Self { root, rules })
    }
}

struct Tuner {
    rewritten: Regex,
    /// The variables that a call may leave out, which are then null.
    optional: BTreeSet<String>,
}

impl Tuner {
    fn tune(&mut self, expression: &str) -> Result<String> {
        let (mut tuned, mut copied) = (String::new(), 0);
        for found in self.rewritten.captures_iter(expression) {
            tuned += &expression[copied..found.get_match().start()];
            tuned += &replacement(&found, &mut self.optional)?;
            copied = found.get_match().end();
        }
        Ok(tuned + &expression[copied..])
    }
}

fn replacement(found: &Captures<'_>, optional: &mut BTreeSet<String>) -> Result<String> {
    Ok(if let Some(pattern) = found.name("pattern") {
        let regex = Regex::new(&serde_json::from_str::<String>(pattern.as_str())?)?;
        REGEXES.with_borrow_mut(|regexes| {
            regexes.push(regex);
            format!(".matchesCompiled({})", regexes.len() - 1)
        })
    } else if let Some(field) = found.name("optional") {
        optional.insert(variable(field.as_str()).to_owned());
        format!("{} != null", variable(field.as_str()))
    } else {
        found.name("field").map_or(&found[0], |field| variable(field.as_str())).to_owned()
    })
}

/// CEL reserves the word `namespace`.
fn variable(field: &str) -> &str {
    if field == "namespace" { "name_space" } else { field }
}

/// A call's tool and variables.
pub struct Variables<'a> {
    tool: &'a str,
    values: Vec<(&'a str, Box<dyn Val + 'a>)>,
}

impl VariableResolver for Variables<'_> {
    fn resolve<'b>(&'b self, variable: &str) -> Option<CowVal<'b, 'b>> {
        self.values.iter().find(|(name, _)| *name == variable).map(|(_, value)| CowVal::Borrowed(&**value))
    }
}

impl Engine for Cel {
    const NAME: &str = "`cel`, tuned";
    type Input<'a> = Variables<'a>;

    fn convert<'a>(&self, event: &'a Json) -> Result<Variables<'a>> {
        let mut values = Vec::<(_, Box<dyn Val>)>::new();
        for (name, value) in
            [&event["args"], &event["principal"]].into_iter().filter_map(Json::as_object).flatten()
        {
            match (value.as_str(), value.as_i64()) {
                (Some(text), _) => values.push((variable(name), Box::new(CelString::from(text)))),
                (_, Some(number)) => values.push((variable(name), Box::new(CelInt::from(number)))),
                _ => bail!("`{name}` is neither a string nor an integer"),
            }
        }
        Ok(Variables { tool: event["tool"].as_str().context("no tool")?, values })
    }

    fn decide(&self, variables: &Variables<'_>) -> Answer<'_> {
        let mut scope = self.root.new_inner_scope();
        scope.set_variable_resolver(variables);
        for (id, program) in self.rules.get(variables.tool) {
            // `Program::execute` would convert the result to an owned value.
            let result = cel::Value::resolve_val(program.expression(), &scope);
            match result.ok().and_then(|value| Some(*value.downcast_ref::<CelBool>()?.inner())) {
                Some(false) => {}
                Some(true) => return Answer::Block(id),
                None => return Answer::Fault,
            }
        }
        Answer::Allow
    }
}
