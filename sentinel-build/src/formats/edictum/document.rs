//! The top level of one file.

use sentinel_runtime::OwnedValue;

use super::legacy;
use super::rule::{self, Mode, Rule};
use super::tools::SideEffects;
use crate::diagnostic::{Code, one_of, quote};
use crate::formats::Ids;
use crate::yaml::{Field, Map};

const KEYS: &[&str] =
    &["apiVersion", "kind", "metadata", "defaults", "rules", "tools", "observe_alongside", "observability"];

pub(super) struct Document<'a> {
    pub(super) name: &'a str,
    pub(super) observability: Option<OwnedValue>,
    pub(super) mode: Mode,
    pub(super) observe_alongside: bool,
    pub(super) side_effects: SideEffects<'a>,
    /// Those without a fault.
    pub(super) rules: Vec<Rule<'a>>,
}

pub(super) fn read(root: Field<'_>) -> Option<Document<'_>> {
    // The rest of another kind of document would be nothing but faults.
    if let Some(kind) = root.map()?.require("kind") {
        if kind.node.text() == Some("Workflow") {
            let diagnostic = kind.at_value(Code::Unsupported, "`kind: Workflow` is not supported");
            return kind.reject(diagnostic.help("Sentinel compiles only `kind: Ruleset`"));
        }
        legacy::choice(&kind, &[("Ruleset", ())])?;
    }
    let extends = root.map()?.get("extends").inspect(|extends| {
        let help = "make one pack of the parent's file and this one, in that order";
        extends.report(extends.at_key(Code::Unsupported, "`extends` is not supported").help(help));
    });
    let map = legacy::map(&root, &[KEYS, extends.map(|it| it.name).as_slice()].concat())?;
    map.require("apiVersion").and_then(|version| version.choice(&[("edictum/v1", ())]));
    let name = map.require("metadata").as_ref().and_then(read_name).unwrap_or_default();
    map.get_or("observability", (), check_observability);
    let observability = map.get("observability").map(|field| field.json());

    let mut ids = Ids::default();
    let rules = map.require("rules").and_then(|rules| rules.non_empty_list());
    let rules = rules.iter().flatten().filter_map(|rule| rule::read(rule, &mut ids)).collect();
    let mode =
        map.require("defaults").and_then(|it| Mode::read(&legacy::map(&it, &["mode"])?.require("mode")?));
    let observe_alongside = map.get_or("observe_alongside", false, Field::boolean);
    let side_effects = map.get_or("tools", SideEffects::default(), SideEffects::read);
    Some(Document {
        name,
        observability,
        mode: mode?,
        observe_alongside: observe_alongside?,
        side_effects: side_effects?,
        rules,
    })
}

fn read_name<'a>(field: &Field<'a>) -> Option<&'a str> {
    let map = legacy::map(field, &["name", "description"])?;
    map.get_or("description", "", Field::string);
    let name = map.require("name")?;
    name.non_empty_string().filter(|slug| check_slug(&name, slug, &[".", "_", "-"]).is_some())
}

/// A name of lower-case letters and digits, with `marks` allowed after the first.
pub(super) fn check_slug(field: &Field<'_>, slug: &str, marks: &[&str]) -> Option<()> {
    let fits = |&(at, c): &(usize, char)| {
        matches!(c, 'a'..='z' | '0'..='9') || (at > 0 && marks.iter().any(|mark| mark.starts_with(c)))
    };
    let Some((at, c)) = slug.char_indices().find(|it| !fits(it)) else { return Some(()) };
    let message = format!("{} cannot be {}", field.subject(), quote(slug));
    let help = format!(
        "use lower-case letters and digits, and after the first also {}",
        one_of(marks.iter().copied())
    );
    field.reject(field.at_text(at..at + c.len_utf8(), Code::InvalidValue, message).help(help))
}

/// These settings decide nothing, and the host uses them only if it is told to.
fn check_observability(field: &Field<'_>) -> Option<()> {
    let map = legacy::map(field, &["stdout", "file", "otel"])?;
    map.get_or("stdout", true, Field::boolean);
    map.get("file").filter(|file| !file.is_null()).and_then(|file| file.string());
    let keys = ["enabled", "insecure", "endpoint", "service_name", "protocol", "resource_attributes"];
    check_otel(&legacy::map(&map.get("otel")?, &keys)?);
    Some(())
}

fn check_otel(otel: &Map<'_>) {
    for flag in ["enabled", "insecure"] {
        otel.get_or(flag, false, Field::boolean);
    }
    for text in ["endpoint", "service_name"] {
        otel.get_or(text, "", Field::string);
    }
    otel.get_or("protocol", (), |protocol| protocol.choice(&[("grpc", ()), ("http", ())]));
    otel.get("resource_attributes").and_then(|attributes| attributes.map()?.each(Field::string));
}
