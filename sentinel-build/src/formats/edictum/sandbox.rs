//! The boundary of a sandbox rule: directories, commands and domains.

use std::sync::{Arc, LazyLock};

use sentinel_runtime::__private as rt;
use sentinel_runtime::Number;

use super::legacy;
use super::tools::{FILE_TOOLS, Tools, command, tool};
use crate::diagnostic::{Code, quote};
use crate::ir::{Condition, Conversion, Kinds, Order, Reading, Relation, Roots, Term, TextTest};
use crate::pattern::glob::{self, Glob};
use crate::pattern::{Assertion, Class, Pattern, python};
use crate::yaml::{Field, Map};

/// The arguments that name the file of one of the [`FILE_TOOLS`]. The first that is set counts.
const FILE_KEYS: [&str; 3] = ["file_path", "filePath", "path"];
const OTHER_PATH_KEYS: [&str; 8] =
    ["directory", "dir", "folder", "target", "destination", "source", "src", "dst"];

/// A command that can run more than its first word. Line breaks at its ends are trimmed away.
static CHAINING: LazyLock<Arc<Pattern>> =
    LazyLock::new(|| python::builtin(r"[;|&`]|\$[({']|[<>]\(|<<|\S\s*[\r\n]\s*\S|\A\s*(?:<|\d*>)").into());

pub(super) fn tools(rule: &Map<'_>) -> Option<Tools> {
    match (rule.get("tool"), rule.get("tools")) {
        (Some(one), None) => Tools::read_one(&one),
        (None, Some(list)) => Tools::read_list(&list),
        (Some(_), Some(list)) => list
            .reject(list.at_key(Code::ConflictingKeys, "a sandbox rule cannot have both `tool` and `tools`")),
        (None, None) => {
            rule.owner.reject(rule.at_start(Code::MissingKey, "a sandbox rule needs `tool` or `tools`"))
        }
    }
}

/// Whether a call leaves the sandbox.
pub(super) fn breach(rule: &Map<'_>) -> Option<Condition> {
    let section = |key, known| rule.get(key).and_then(|field| legacy::map(&field, known));
    let (allows, not_allows) =
        (section("allows", &["commands", "domains"]), section("not_allows", &["domains"]));
    let allowed = |key| allows.as_ref()?.get(key);
    let refused_domains = not_allows.and_then(|map| map.get("domains"));

    if ["within", "not_within", "allows", "not_allows"].iter().all(|key| rule.get(key).is_none()) {
        rule.owner.report(rule.at_start(Code::MissingKey, "a sandbox rule needs `within` or `allows`"));
    }
    for (key, needed) in [("not_within", "within"), ("not_allows", "allows")] {
        if let (Some(field), None) = (rule.get(key), rule.get(needed)) {
            field.report(field.at_key(Code::ConflictingKeys, format!("`{key}` needs `{needed}` beside it")));
        }
    }
    if let (Some(field), Some(_), None) = (refused_domains, &allows, allowed("domains")) {
        let diagnostic = field.at_key(Code::ConflictingKeys, "`not_allows.domains` needs `allows.domains`");
        field.report(diagnostic.help("to allow all other domains, write `domains: ['*']` under `allows`"));
    }

    let checks = [
        rule.get("within").map(|within| Some(within.cite(leaves_roots(&within, rule)?))),
        Some(Some(command().text(Reading::String, TextTest::Matches(CHAINING.clone())))),
        allowed("commands").map(|commands| Some(commands.cite(runs_other_program(&commands)?))),
        refused_domains.map(|domains| Some(domains.cite(has_host(domain_globs(&domains)?)))),
        allowed("domains")
            .map(|domains| Some(domains.cite(has_host(domain_globs(&domains)?.look_ahead(true))))),
    ];
    let checks = checks.into_iter().flatten().collect::<Option<_>>()?;
    let has_fields = Term::key("args").is(Kinds::OBJECT | Kinds::MISSING).or_error("`args` is not an object");
    Some(has_fields.and_then(Condition::Any(Order::LeftToRight, checks)))
}

fn leaves_roots(within: &Field<'_>, rule: &Map<'_>) -> Option<Condition> {
    let within = within.non_empty_list_of(root);
    let not_within = rule.get_or("not_within", Vec::new(), |roots| roots.list_of(root));
    let escapes = Condition::Escapes(Roots {
        path_keys: FILE_KEYS.iter().chain(&OTHER_PATH_KEYS).map(|&key| key.to_owned()).collect(),
        command_key: "command".to_owned(),
        within: within?,
        not_within: not_within?,
    });
    Some(paths_are_strings().and_then(escapes))
}

fn root(field: &Field<'_>) -> Option<String> {
    let root = field.non_empty_string()?;
    if root.len() > rt::Roots::MAX_BYTES {
        let message = format!("the directory {} has more than {} bytes", quote(root), rt::Roots::MAX_BYTES);
        return field.reject(field.at_value(Code::LimitExceeded, message));
    }
    Some(root.to_owned())
}

/// An error if the command, or a file tool's file, is set to something that cannot be searched for paths.
fn paths_are_strings() -> Condition {
    let file_is_string = FILE_KEYS.iter().rev().fold(Condition::Const(true), |later, key| {
        let file = Term::key("args").field(*key);
        is_unset(&file).if_else(later, file.is(Kinds::STRING))
    });
    let file_is_string = (!tool().is_one_of(FILE_TOOLS)).or_else(file_is_string);
    let command_is_string = command().is(Kinds::STRING).or_else(is_unset(&command()));
    (file_is_string.or_error("the file's path is not a string"))
        .and_then(command_is_string.or_error("`args.command` is not a string"))
}

/// Whether Python takes a value for false.
fn is_unset(term: &Term) -> Condition {
    let size = term.clone().convert(Conversion::Length).or(term.clone());
    term.is(Kinds::ABSENT).or_else(size.relate(Relation::LooselyEqual, Term::number(Number::from_i64(0))))
}

fn runs_other_program(commands: &Field<'_>) -> Option<Condition> {
    let allowed = commands.non_empty_list_of(|name| name.non_empty_string().map(str::to_owned))?;
    let program = |test| command().text(Reading::Program, test);
    Some(
        program(TextTest::matches(Pattern::Class(Class::any())))
            .and_then(!program(TextTest::Equals(allowed))),
    )
}

/// What matches from the start of a host that is in the list.
fn domain_globs(domains: &Field<'_>) -> Option<Pattern> {
    let globs = domains.non_empty_list_of(Glob::read)?;
    Some(Pattern::Concat(vec![glob::any_of(domains, &globs)?, Pattern::Assert(Assertion::End)]))
}

fn has_host(from_start: Pattern) -> Condition {
    let pattern = Pattern::Concat(vec![Pattern::Assert(Assertion::Start), from_start]);
    Term::key("args").text(Reading::Hosts, TextTest::matches(pattern))
}
