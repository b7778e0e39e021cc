//! Messages and recommendations, and the placeholders in them.

use rustc_hash::FxHashSet;

use super::redaction::DETECTORS;
use super::rule::{COST_PREFIX, Rule};
use super::when::Path;
use crate::ir::{Part, Placeholder, Segment, Template};

/// The rule's own recommendation, or else the one that its remediation supplies.
pub(super) fn recommendation(rule: &Rule<'_>) -> Option<Template> {
    if let Some(text) = rule.recommendation {
        return Some(template(text, rule));
    }
    let advice = if rule.name.starts_with(COST_PREFIX) {
        "Use a lower-cost tool or a smaller request."
    } else {
        "Use a safer alternative."
    };
    rule.suggests.then(|| match rule.suggestion_type {
        Some(kind) => Template::fixed(format!("{advice} Suggestion type: {kind}.")),
        None => Template::fixed(advice),
    })
}

/// Braces that hold no path are text.
pub(super) fn template(text: &str, rule: &Rule<'_>) -> Template {
    let mut template = Template::default();
    let mut pieces = text.split('{');
    push_text(&mut template, pieces.next().unwrap_or_default());
    for piece in pieces {
        match piece.split_once('}').and_then(|(name, rest)| Some((Path::parse(name)?, rest))) {
            Some((path, rest)) => {
                match path.text.as_str() {
                    "rule" => push_text(&mut template, rule.name),
                    "severity" => push_text(&mut template, rule.severity.name()),
                    _ => template.parts.push(placeholder(path, rule)),
                }
                push_text(&mut template, rest);
            }
            None => push_text(&mut template, &format!("{{{piece}")),
        }
    }
    template
}

fn push_text(template: &mut Template, text: &str) {
    match template.parts.last_mut() {
        None => template.prefix += text,
        Some(Part::Text(last)) => *last += text,
        Some(_) if text.is_empty() => {}
        Some(_) => template.parts.push(Part::Text(text.to_owned())),
    }
}

fn placeholder(path: Path, rule: &Rule<'_>) -> Part {
    let fallback = format!("{{{}}}", path.text);
    match DETECTORS.iter().find(|detector| detector.variable == path.text) {
        Some(detector) => Part::Found { search: detector.search.clone(), paths: searched(rule), fallback },
        None => Part::Value(Placeholder::new(path.segments, fallback)),
    }
}

/// Where a detector looks for a message: in what the rule tests, and then in its subject.
fn searched(rule: &Rule<'_>) -> Vec<Vec<Segment>> {
    let subject = vec![Segment::Key(rule.subject().1.to_owned())];
    let tested = rule.when.tests().into_iter().map(|(test, _)| &test.path.segments);
    let mut seen = FxHashSet::default();
    tested.chain([&subject]).filter(|path| seen.insert(*path)).cloned().collect()
}
