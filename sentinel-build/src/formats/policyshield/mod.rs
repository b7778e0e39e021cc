//! PolicyShield rule files: rules ranked by strictness, the guards that come before them, and output rules.
//!
//! The format ignores what it does not know, so much that could be an error is a warning here.

mod extends;
mod guards;
mod history;
mod include;
mod lint;
mod output;
mod pii;
mod ranking;
mod rule;
mod scalar;
mod tool;
mod when;

use self::history::History;
use self::pii::Pii;
use crate::compile::Context;
use crate::diagnostic::{Code, closest, quote};
use crate::ir::{Kinds, Layer, Phase, Verdict};
use crate::source;
use crate::yaml::{Field, File, Map, Schema};

const KEYS: &[&str] = &[
    "rules",
    "shield_name",
    "version",
    "default_verdict",
    "rate_limits",
    "pii_patterns",
    "honeypots",
    "taint_chain",
    "output_rules",
    "include",
];

pub(super) fn lower(files: &[File], cx: &Context<'_>) -> Layer {
    let included = include::load(files, cx);
    let all_files: Vec<_> = files.iter().chain(&included.files).collect();
    let mut layer = Layer::new(source::version_of(all_files.iter().map(|file| &file.source)));
    let roots: Vec<_> = all_files.iter().map(|file| cx.reader(Schema::Yaml11).only_document(file)).collect();
    let settings = Settings::read(roots[..files.len()].iter().flatten().copied());
    let fields = included.order.iter().filter_map(|&index| rule_list(roots[index]?)).flatten();

    let mut history = History::default();
    let maps = extends::resolve(fields.filter_map(|field| field.map()).collect());
    let rules: Vec<_> =
        maps.iter().filter_map(|(id, map)| rule::read(id, map, &mut history, &mut layer)).collect();
    lint::check(&rules);
    let pii = Pii::read(&settings.joined("pii_patterns"));
    let default =
        settings.last("default_verdict").as_ref().and_then(scalar::verdict).unwrap_or(Verdict::Allow);

    let mut steps = guards::lower(&settings, &mut history, &mut layer);
    steps.extend(ranking::lower(&rules, default, &pii, &mut layer));
    steps.extend(ranking::note_pii_in_args(&rules, &pii, &history));
    let after = output::lower(&settings.joined("output_rules"), &pii, &history, &mut layer);
    for (phase, steps) in [(Phase::Pre, [history.marks, steps].concat()), (Phase::Post, after)] {
        let refusal =
            layer.refuse_unless(tool::name().is(Kinds::STRING | Kinds::MISSING), "`tool` is not a string");
        for step in std::iter::once(refusal).chain(steps) {
            layer.add_step(phase, step);
        }
    }
    layer
        .qualify_counters(settings.last("shield_name").and_then(|name| name.node.text()).unwrap_or("shield"));
    layer
}

/// The list may be the whole document.
fn rule_list(root: Field<'_>) -> Option<Vec<Field<'_>>> {
    if root.node.items().is_some() { root.list() } else { root.map()?.get("rules")?.list() }
}

/// The top levels of the pack's own files. Of an included file, only the rules count.
struct Settings<'a>(Vec<Map<'a>>);

impl<'a> Settings<'a> {
    fn read(roots: impl Iterator<Item = Field<'a>>) -> Self {
        let maps: Vec<_> =
            roots.filter(|root| root.node.items().is_none()).filter_map(|root| root.map()).collect();
        for map in &maps {
            warn_of_typos(map, KEYS);
            map.get_or("shield_name", "", Field::string);
            map.get_or("version", 1, scalar::count);
            map.get_or("default_verdict", Verdict::Allow, scalar::verdict);
            if let Some(sanitizer) = map.get("sanitizer") {
                sanitizer
                    .report(sanitizer.at_key(Code::IgnoredKey, "`sanitizer` has no effect in a rule file"));
            }
        }
        Self(maps)
    }

    /// The value that the last file gives a key.
    fn last(&self, key: &str) -> Option<Field<'a>> {
        self.0.iter().rev().find_map(|map| map.get(key).filter(|field| !scalar::is_empty(field)))
    }

    /// The mappings that all files list under a key.
    fn joined(&self, key: &str) -> Vec<Map<'a>> {
        self.0.iter().filter_map(|map| scalar::given(map, key)).flat_map(|list| mappings(&list)).collect()
    }
}

fn mappings<'a>(list: &Field<'a>) -> Vec<Map<'a>> {
    list.list().iter().flatten().filter_map(Field::map).collect()
}

/// Unknown keys are the format's way to annotate, so only one that looks like a slip is reported.
fn warn_of_typos(map: &Map<'_>, known: &[&str]) {
    for field in map.fields.iter().filter(|field| !known.contains(&field.name)) {
        if let Some(near) = closest(field.name, known.iter().copied()) {
            let diagnostic = field.at_key(Code::IgnoredKey, format!("unknown key {}", quote(field.name)));
            field.report(diagnostic.help(format!("did you mean {}?", quote(near))));
        }
    }
}
