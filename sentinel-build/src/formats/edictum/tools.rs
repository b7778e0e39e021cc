//! Tool names: which are valid, which a rule applies to, and which only read.

use std::collections::BTreeMap;

use sentinel_runtime::OwnedValue;

use super::legacy;
use crate::diagnostic::{Code, quote};
use crate::ir::{Condition, Kinds, Layer, Order, Phase, Reading, Term, TextTest};
use crate::pattern::glob::{self, Glob};
use crate::pattern::python;
use crate::yaml::Field;

/// The one tool whose side effect is told from its command.
pub(super) const BASH: &str = "Bash";

/// The tools whose file Edictum looks up before any rule runs.
pub(super) const FILE_TOOLS: [&str; 5] = ["Read", "Glob", "Grep", "Write", "Edit"];

/// A command that is empty, or runs one program that only reads.
const READ_ONLY_PROGRAM: &str = r"(?x) \A \s* (?: \Z |
    (?: ls | cat | head | tail | wc | find | grep | rg | echo | pwd | whoami | date | which | file | stat
      | du | df | tree | less | more | git [ ] (?: status | log | diff | show | branch | remote | tag ) )
    (?: [ ] | \s* \Z ) )";
const SHELL_OPERATOR: &str = r"[$>|;`]|&&|<[(<]|#\{|\S\s*[\r\n]\s*\S";

pub(super) fn tool() -> Term {
    Term::key("tool")
}

pub(super) fn command() -> Term {
    Term::key("args").field("command")
}

/// Blocks the calls on which Edictum raises an exception. No counter is marked before these steps.
pub(super) fn refuse_malformed_calls(phase: Phase, layer: &mut Layer) {
    let named = tool().text(Reading::String, TextTest::matches(python::builtin(r"\A[^/\\\x00-\x1f\x7f]+\Z")));
    let has_fields = Term::key("args").is(Kinds::OBJECT | Kinds::MISSING);
    let has_command = command().is(Kinds::STRING | Kinds::MISSING);
    for (needed, reason) in [
        (named, "the tool's name is missing or empty, or holds a slash, a backslash or a control character"),
        (
            has_fields.or_else(!tool().is_one_of(FILE_TOOLS.into_iter().chain([BASH]))),
            "`args` is not an object",
        ),
        ((!tool().is_one_of([BASH])).or_else(has_command), "`args.command` is not a string"),
    ] {
        let step = layer.refuse_unless(needed, reason);
        layer.add_step(phase, step);
    }
}

/// The tools that a rule applies to.
pub(super) struct Tools {
    pub(super) globs: Vec<Glob>,
    pub(super) called: Condition,
}

impl Tools {
    pub(super) fn read_one(field: &Field<'_>) -> Option<Self> {
        Self::new(field, vec![Glob::read(field)?])
    }

    pub(super) fn read_list(field: &Field<'_>) -> Option<Self> {
        Self::new(field, field.non_empty_list_of(Glob::read)?)
    }

    fn new(field: &Field<'_>, globs: Vec<Glob>) -> Option<Self> {
        let each = |text: fn(&Glob) -> Option<&str>| -> Option<Vec<_>> {
            globs.iter().map(|glob| text(glob).map(str::to_owned)).collect()
        };
        let called = match (each(Glob::as_literal), each(Glob::as_prefix)) {
            _ if globs.iter().any(|glob| glob.as_prefix() == Some("")) => Condition::Const(true),
            (Some(names), _) => tool().is_one_of(names),
            (_, Some(prefixes)) => tool().text(Reading::String, TextTest::StartsWith(prefixes)),
            _ => tool().text(Reading::String, TextTest::matches(glob::any_of(field, &globs)?.whole())),
        };
        Some(Self { globs, called: field.cite(called) })
    }

    pub(super) fn cover(&self, name: &str) -> bool {
        self.globs.iter().any(|glob| glob.matches(name))
    }

    /// The one tool, if the rule names just that.
    pub(super) fn only(&self) -> Option<&str> {
        if let [glob] = &self.globs[..] { glob.as_literal() } else { None }
    }
}

/// Whether each declared tool only reads. Edictum edits the output of no other.
#[derive(Default)]
pub(super) struct SideEffects<'a>(BTreeMap<&'a str, &'static str>);

impl<'a> SideEffects<'a> {
    pub(super) fn read(field: &Field<'a>) -> Option<Self> {
        let tools = field.map()?.each(|tool| {
            warn_of_glob(tool);
            let map = legacy::map(tool, &["side_effect", "idempotent"])?;
            map.get_or("idempotent", false, Field::boolean);
            let effects = ["pure", "read", "write", "irreversible"].map(|effect| (effect, effect));
            Some((tool.name, map.require("side_effect")?.choice(&effects)?))
        });
        Some(Self(tools?.into_iter().filter(|&(name, _)| name != BASH).collect()))
    }

    pub(super) fn extend(&mut self, later: Self) {
        self.0.extend(later.0);
    }

    pub(super) fn to_value(&self) -> OwnedValue {
        let field =
            |(&tool, &effect): (&&str, &&str)| (tool.to_owned(), OwnedValue::String(effect.to_owned()));
        OwnedValue::Object(self.0.iter().map(field).collect())
    }

    fn readers(&self) -> impl Iterator<Item = &'a str> {
        self.0.iter().filter(|&(_, &effect)| matches!(effect, "pure" | "read")).map(|(&name, _)| name)
    }

    /// Whether any of `tools` is declared to only read.
    pub(super) fn any_reads(&self, tools: &Tools) -> bool {
        match tools.only() {
            Some(name) => self.readers().any(|reader| reader == name),
            None => self.readers().any(|name| tools.cover(name)),
        }
    }

    /// Whether the call only reads.
    pub(super) fn call_reads(&self) -> Condition {
        let has = |regex| command().text(Reading::String, TextTest::matches(python::builtin(regex)));
        let harmless =
            command().is(Kinds::MISSING).or_else(has(READ_ONLY_PROGRAM).and_then(!has(SHELL_OPERATOR)));
        let declared = self.readers().next().map(|_| tool().is_one_of(self.readers()));
        Condition::any(
            Order::LeftToRight,
            declared.into_iter().chain([tool().is_one_of([BASH]).and_then(harmless)]),
        )
    }
}

/// For a key that is a tool's exact name.
pub(super) fn warn_of_glob(field: &Field<'_>) {
    if Glob::new(field.name).as_literal().is_none() {
        let message = format!("{} is taken as the exact name of a tool here", quote(field.name));
        field.report(field.at_key(Code::LiteralName, message).help("list each tool by its name"));
    }
}
