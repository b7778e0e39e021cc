//! Comments that silence a warning for one rule: `# sentinel: allow(hidden-rule)`.
//!
//! In every format a rule is an outermost mapping in a list, so no front end has a part in this.

use std::ops::Range;

use super::{File, Kind, Node};
use crate::diagnostic::{Code, Diagnostic, Diagnostics, Severity, closest, quote};
use crate::source::Span;

const MARK: &str = "sentinel:";

/// Tells the sink what a file's comments silence.
pub(crate) fn read_silences(file: &File, diagnostics: &Diagnostics) {
    let text = &file.source.text;
    for (at, _) in text.match_indices(MARK) {
        let Some(before) = text[..at].trim_end_matches([' ', '\t']).strip_suffix('#') else { continue };
        let after = text[at + MARK.len()..].lines().next().unwrap_or_default();
        if !after.trim_start().starts_with("allow")
            || file.documents.iter().any(|root| is_in_scalar(root, at))
        {
            continue;
        }
        let comment = Span::new(&file.source, before.len()..at + MARK.len() + after.len());
        let fault = |message: String| Diagnostic::new(Code::InvalidSilence, &comment, message);
        let Some((names, _)) = after.trim_start().strip_prefix("allow(").and_then(|it| it.split_once(')'))
        else {
            let help = "write it as in `# sentinel: allow(hidden-rule)`";
            diagnostics.report(fault("this comment silences nothing".to_owned()).help(help));
            continue;
        };
        let line = subject_line(file, before.len());
        let rule = file.documents.iter().find_map(|root| rule_at(root, &line));
        let scope = rule.cloned().unwrap_or_else(|| Span::new(&file.source, line));
        let codes = || Code::ALL.iter().copied().filter(|code| code.severity() != Severity::Error);
        for name in names.split(',').map(str::trim) {
            match codes().find(|code| code.name() == name) {
                Some(code) => diagnostics.silence(code, scope.clone()),
                None => diagnostics.report(
                    fault(format!("no warning has the code {}", quote(name)))
                        .suggest(name, closest(name, codes().map(Code::name))),
                ),
            }
        }
    }
}

/// The line that a comment is about, without its indentation: its own if there is more on it, and
/// otherwise the next, unless the comment is indented to belong to the lines above.
fn subject_line(file: &File, comment: usize) -> Range<usize> {
    let text = &file.source.text;
    let line_at = |at: usize| file.source.lines_around(&(at..at)).0;
    let indent = |line: &Range<usize>| text[line.clone()].len() - text[line.clone()].trim_start().len();
    let has_data = |line: &Range<usize>| text[line.clone()].trim_start().starts_with(|c| c != '#');
    let own = line_at(comment);
    let mut later =
        std::iter::successors(Some(own.clone()), |it| (it.end < text.len()).then(|| line_at(it.end)));
    let mut earlier = std::iter::successors(Some(own.clone()), |it| it.start.checked_sub(1).map(line_at));
    let next = later.find(has_data).filter(|next| indent(next) >= indent(&own));
    let line = next.or_else(|| earlier.find(has_data)).unwrap_or(own);
    line.start + indent(&line)..line.end
}

fn rule_at<'n>(node: &'n Node, line: &Range<usize>) -> Option<&'n Span> {
    let touches = |node: &&Node| node.span.range.start < line.end && node.span.range.end > line.start;
    match &*node.kind {
        Kind::List(items) => {
            items.iter().filter(touches).rfind(|it| it.entries().is_some()).map(|it| &it.span)
        }
        Kind::Map(entries) => {
            entries.iter().map(|(_, value)| value).filter(touches).find_map(|it| rule_at(it, line))
        }
        Kind::Scalar { .. } => None,
    }
}

fn is_in_scalar(node: &Node, at: usize) -> bool {
    node.span.range.contains(&at)
        && match &*node.kind {
            Kind::Scalar { .. } => true,
            Kind::List(items) => items.iter().any(|item| is_in_scalar(item, at)),
            Kind::Map(entries) => {
                entries.iter().any(|(key, value)| is_in_scalar(key, at) || is_in_scalar(value, at))
            }
        }
}
