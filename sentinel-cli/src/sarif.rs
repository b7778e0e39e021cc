//! Diagnostics as a SARIF 2.1.0 log, with all that GitHub's code scanning asks for.

use std::collections::{BTreeMap, HashMap};
use std::fmt::Write;
use std::path::{Component, Path};

use sentinel_build::__private::Region;
use sentinel_build::Diagnostic;
use serde_json::{Value as Json, json};

pub(crate) fn log(diagnostics: &[Diagnostic]) -> Json {
    let by_code: BTreeMap<_, _> = diagnostics.iter().map(|it| (it.code(), it)).collect();
    let mut seen = HashMap::new();
    let result = |diagnostic: &Diagnostic| {
        let place = diagnostic.region();
        // An alert keeps its identity while its line keeps its text, wherever that moves.
        let digest = place.as_ref().map_or("0", |region| &region.line_digest).to_owned();
        let occurrence =
            seen.entry((diagnostic.file().to_owned(), diagnostic.code(), digest.clone())).or_insert(0);
        *occurrence += 1;
        let related = diagnostic.related_regions().zip(1..).map(|((region, label), id)| {
            json!({"id": id, "message": {"text": label}, "physicalLocation": location(&region.file, Some(&region))})
        });
        let advice = diagnostic.advice().map(|help| format!("\nhelp: {help}")).unwrap_or_default();
        json!({
            "ruleId": diagnostic.code(),
            "ruleIndex": by_code.keys().position(|&code| code == diagnostic.code()),
            "level": diagnostic.severity().to_string(),
            "message": {"text": format!("{}{advice}", diagnostic.message())},
            "locations": [{"physicalLocation": location(diagnostic.file(), place.as_ref())}],
            "relatedLocations": related.collect::<Json>(),
            "partialFingerprints": {"primaryLocationLineHash": format!("{digest}:{occurrence}")},
        })
    };
    json!({
        "$schema": "https://json.schemastore.org/sarif-2.1.0.json",
        "version": "2.1.0",
        "runs": [{
            "tool": {"driver": {
                "name": "Sentinel",
                "semanticVersion": env!("CARGO_PKG_VERSION"),
                "rules": by_code.values().map(|it| rule(it)).collect::<Json>(),
            }},
            "columnKind": "unicodeCodePoints",
            "results": diagnostics.iter().map(result).collect::<Json>(),
        }],
    })
}

fn rule(diagnostic: &Diagnostic) -> Json {
    let (code, meaning) = (diagnostic.code(), diagnostic.meaning());
    let help = if diagnostic.can_be_silenced() {
        format!("{meaning} If that is meant, write `# sentinel: allow({code})` in the rule.")
    } else {
        meaning.to_owned()
    };
    json!({
        "id": code,
        "shortDescription": {"text": meaning.split_inclusive(". ").next().unwrap_or(meaning).trim_end()},
        "fullDescription": {"text": meaning},
        "help": {"text": help},
    })
}

/// A fault of a whole file is put on its first line, as code scanning needs a region.
fn location(file: &str, region: Option<&Region>) -> Json {
    let (line, start, end) = region.map_or((1, 1, 1), |it| (it.line, it.columns.start, it.columns.end));
    json!({
        "artifactLocation": {"uri": uri(Path::new(file))},
        "region": {"startLine": line, "startColumn": start, "endLine": line, "endColumn": end},
    })
}

/// Relative to the working directory, which in a workflow is the repository's root.
fn uri(path: &Path) -> String {
    let path = std::env::current_dir().ok().and_then(|root| path.strip_prefix(root).ok()).unwrap_or(path);
    let mut segments = Vec::new();
    for component in path.components() {
        match component {
            Component::CurDir | Component::RootDir => {}
            Component::ParentDir if segments.last().is_some_and(|last| last != "..") => drop(segments.pop()),
            _ => segments.push(percent_encoded(component.as_os_str().as_encoded_bytes())),
        }
    }
    format!("{}{}", if path.is_absolute() { "file:///" } else { "" }, segments.join("/"))
}

fn percent_encoded(bytes: &[u8]) -> String {
    bytes.iter().fold(String::new(), |mut text, &byte| {
        let is_plain = byte.is_ascii_alphanumeric() || b"-._~".contains(&byte);
        let _ = if is_plain { text.write_char(byte.into()) } else { write!(text, "%{byte:02X}") };
        text
    })
}
