//! ai-control-plane policies: versioned lists of rules, assigned to everyone, to agents or to risk levels.

mod assignment;
mod catalog;
mod condition;
mod policy;
mod schedule;
mod time;
mod version;

use std::collections::BTreeMap;

use self::assignment::Assignments;
use self::catalog::Catalog;
use crate::compile::Context;
use crate::diagnostic::Code;
use crate::ir::Layer;
use crate::source::{self, Source};
use crate::yaml::{self, Field, File, Map, Schema};

const SECTIONS: [&str; 4] = ["policy", "registry", "agent", "policy_assignments"];

/// What a condition can refer to outside its own policy.
struct Names<'a> {
    assignments: &'a Assignments<'a>,
    evaluators: &'a BTreeMap<String, String>,
    /// Whether the policies being read are the compiler's own.
    are_built_in: bool,
}

pub(super) fn lower(files: &[File], cx: &Context<'_>) -> Layer {
    let reader = cx.reader(Schema::Yaml12);
    let mut assignments = Assignments::default();
    let documents = files.iter().flat_map(|file| &file.documents).filter_map(|node| reader.root(node).map());
    let policies: Vec<_> = documents.filter_map(|document| split(document, &mut assignments)).collect();

    let names = Names { assignments: &assignments, evaluators: &cx.options.evaluators, are_built_in: false };
    let builtin = builtin_policies();
    let builtin = builtin.documents.iter().filter_map(|node| reader.root(node).map());
    let catalog = Catalog::new(
        policies.iter().filter_map(|map| policy::read(map, &names)),
        builtin.filter_map(|map| policy::read(&map, &Names { are_built_in: true, ..names })),
        &assignments,
    );

    let bytes: Vec<_> = files.iter().map(|file| &file.source.bytes[..]).collect();
    let mut layer = Layer::new(source::digest(bytes.concat()));
    layer.notes = catalog.notes();
    schedule::lower(&catalog, &assignments, &mut layer);
    layer
}

/// Reads a document's assignments and returns its policy, which can be read only once all agents are known.
fn split<'a>(mut document: Map<'a>, assignments: &mut Assignments<'a>) -> Option<Map<'a>> {
    assignments.read(&document);
    let is_bare_policy =
        document.get("policy").is_none() && document.get("id").or(document.get("rules")).is_some();
    if is_bare_policy {
        document.fields.retain(|field| !SECTIONS.contains(&field.name));
        return Some(document);
    }
    document.check_keys(&SECTIONS, Code::UnknownKey);
    document.get("policy")?.map()
}

#[expect(clippy::expect_used, reason = "the text is a constant of the compiler, never a user's")]
fn builtin_policies() -> File {
    let source = Source::decode("builtin.yaml".to_owned(), None, include_bytes!("builtin.yaml").into());
    source.and_then(|source| yaml::load(&source)).expect("the built-in policies are valid YAML")
}

/// The items of a list that may not be empty, or a lone value.
fn one_or_more<'a>(field: &Field<'a>) -> Vec<Field<'a>> {
    if field.node.items().is_some() { field.non_empty_list().unwrap_or_default() } else { vec![*field] }
}

/// The text of a key that may also be left empty.
fn optional_text<'a>(map: &Map<'a>, key: &str) -> Option<&'a str> {
    map.get(key).filter(|field| !field.is_null())?.string()
}
