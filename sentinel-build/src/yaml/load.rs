//! Builds the tree from the parser's events. No other module names the parser.

use std::cell::Cell;
use std::collections::{HashMap, HashSet};
use std::rc::Rc;
use std::sync::Arc;

use granit_parser::{ErrorKind, Event, Parser, ScalarStyle, ScanError, Tag};

use super::{File, Kind, Node};
use crate::diagnostic::{Code, Diagnostic, quote};
use crate::source::{Source, Span};

/// How deep nodes may nest, with aliases expanded.
pub(crate) const MAX_DEPTH: usize = 128;
/// How much aliases may add to a file, counting one for each node and for each byte of a scalar.
pub(crate) const MAX_ALIASED_SIZE: usize = 16 << 20;

pub(crate) fn load(source: &Arc<Source>) -> Result<File, Diagnostic> {
    let mut loader = Loader::default();
    for next in Parser::new_from_str(&source.text) {
        let (event, span) = next.map_err(|error| syntax_error(source, &error))?;
        loader.take(event, Span::new(source, span.byte_range().unwrap_or_default()))?;
    }
    Ok(File { source: source.clone(), documents: loader.documents })
}

fn too_deep(span: &Span) -> Diagnostic {
    Diagnostic::new(Code::LimitExceeded, span, format!("the YAML nests more than {MAX_DEPTH} levels deep"))
}

fn syntax_error(source: &Arc<Source>, error: &ScanError) -> Diagnostic {
    let at = error.marker().byte_offset().unwrap_or_default();
    // A tab after a plain scalar is reported at the start of that, a line or more above.
    let tab = source.text.get(at..).and_then(|rest| rest.find("\n\t").or_else(|| rest.find(" \t")));
    let at =
        tab.filter(|_| matches!(error.kind(), ErrorKind::TabInPlainScalar)).map_or(at, |tab| at + tab + 1);
    let message = format!("invalid YAML: {}", error.info().escape_debug().to_string().replace("\\'", "'"));
    let diagnostic = Diagnostic::new(Code::InvalidYaml, &Span::new(source, at..at), message);
    match error.kind() {
        ErrorKind::TabNotAllowed
        | ErrorKind::TabInBlockIndentation
        | ErrorKind::TabAtBlockScalarStart
        | ErrorKind::TabInIndentation
        | ErrorKind::TabInPlainScalar => diagnostic.help("indent with spaces"),
        ErrorKind::UnknownQuotedScalarEscape => {
            diagnostic.help("put a regex in single quotes, where `\\` is ordinary")
        }
        ErrorKind::RecursionLimitExceeded => too_deep(&Span::new(source, at..at)),
        _ => pasting_fault(source).unwrap_or(diagnostic),
    }
}

/// What copying from a web page or a chat leaves, and the parser trips over only further on.
fn pasting_fault(source: &Arc<Source>) -> Option<Diagnostic> {
    let fault = |at: usize, what: &str| {
        Diagnostic::new(
            Code::InvalidYaml,
            &Span::new(source, at..at),
            format!("invalid YAML: this is {what}"),
        )
    };
    if source.text.starts_with("```") {
        return Some(fault(0, "a Markdown fence").help("delete this line, and the one that closes it"));
    }
    let is_syntax = |&at: &usize| source.text[..at].trim_end_matches(' ').ends_with([':', '-', '\n']);
    let at = source.text.match_indices('\u{a0}').map(|(at, _)| at).find(is_syntax)?;
    Some(fault(at, "a no-break space").help("replace each with an ordinary space"))
}

/// A node, and how large it would be with every alias copied out.
#[derive(Clone)]
struct Measured {
    node: Node,
    size: usize,
    depth: usize,
}

/// A list or mapping whose end has not come yet.
struct Open {
    start: Span,
    anchor: usize,
    children: Vec<Measured>,
}

#[derive(Default)]
struct Loader {
    documents: Vec<Node>,
    open: Vec<Open>,
    anchors: HashMap<usize, Measured>,
    aliased_size: usize,
}

impl Loader {
    fn take(&mut self, event: Event<'_>, span: Span) -> Result<(), Diagnostic> {
        match event {
            Event::Scalar { value, style, anchor_id, tag, .. } => {
                let plain =
                    is_typed_by_text(tag.as_deref(), matches!(style, ScalarStyle::Plain { .. }), &span)?;
                let text = if span.range.is_empty() && plain { String::new() } else { value.into_owned() };
                let quote = match style {
                    ScalarStyle::SingleQuoted { .. } => Some('\''),
                    ScalarStyle::DoubleQuoted { .. } => Some('"'),
                    _ => None,
                };
                let size = 1 + text.len();
                let node = Node {
                    span,
                    kind: Rc::new(Kind::Scalar { text, plain, quote, bookmark: Cell::default() }),
                };
                self.add(Measured { node, size, depth: 1 }, anchor_id)
            }
            Event::SequenceStart { anchor_id, tag, .. } | Event::MappingStart { anchor_id, tag, .. } => {
                is_typed_by_text(tag.as_deref(), false, &span)?;
                self.check_depth(1, &span)?;
                self.open.push(Open { start: span, anchor: anchor_id, children: Vec::new() });
                Ok(())
            }
            Event::SequenceEnd { .. } => self.close(&span, |items| Ok(Kind::List(items))),
            Event::MappingEnd { .. } => self.close(&span, mapping),
            Event::Alias { anchor_id, .. } => self.alias(anchor_id, &span),
            _ => Ok(()),
        }
    }

    fn close(
        &mut self,
        end: &Span,
        kind: fn(Vec<Node>) -> Result<Kind, Diagnostic>,
    ) -> Result<(), Diagnostic> {
        let Some(Open { start, anchor, children }) = self.open.pop() else { return Ok(()) };
        let size = 1 + children.iter().map(|child| child.size).sum::<usize>();
        let depth = 1 + children.iter().map(|child| child.depth).max().unwrap_or(0);
        let span = Span::new(&start.source, start.range.start..end.range.end);
        let kind = Rc::new(kind(children.into_iter().map(|child| child.node).collect())?);
        self.add(Measured { node: Node { span, kind }, size, depth }, anchor)
    }

    fn alias(&mut self, anchor: usize, span: &Span) -> Result<(), Diagnostic> {
        let Some(target) = self.anchors.get(&anchor).cloned() else {
            let message = format!("the alias {} is inside the node that it names", quote(span.text()));
            return Err(Diagnostic::new(Code::InvalidYaml, span, message));
        };
        self.aliased_size += target.size;
        if self.aliased_size > MAX_ALIASED_SIZE {
            let message = format!("aliases add more than {} MiB to the file", MAX_ALIASED_SIZE >> 20);
            return Err(Diagnostic::new(Code::LimitExceeded, span, message));
        }
        self.add(target, 0)
    }

    fn check_depth(&self, more: usize, span: &Span) -> Result<(), Diagnostic> {
        if self.open.len() + more > MAX_DEPTH { Err(too_deep(span)) } else { Ok(()) }
    }

    /// Anchor 0 is none.
    fn add(&mut self, child: Measured, anchor: usize) -> Result<(), Diagnostic> {
        self.check_depth(child.depth, &child.node.span)?;
        if anchor != 0 {
            self.anchors.insert(anchor, child.clone());
        }
        match self.open.last_mut() {
            Some(parent) => parent.children.push(child),
            None if child.node.text() == Some("") => {}
            None => self.documents.push(child.node),
        }
        Ok(())
    }
}

/// Whether a scalar's type is read from its text. Tags beyond YAML's own are refused.
fn is_typed_by_text(tag: Option<&Tag>, plain: bool, span: &Span) -> Result<bool, Diagnostic> {
    let Some(tag) = tag else { return Ok(plain) };
    match tag.core_suffix() {
        Some("str" | "seq" | "map") => Ok(false),
        Some("int" | "float" | "bool" | "null") => Ok(true),
        _ => Err(Diagnostic::new(
            Code::Unsupported,
            span,
            format!("unknown YAML tag {}", quote(&tag.original())),
        )
        .help("put text that starts with `!` in quotes")),
    }
}

/// Pairs keys with values and expands `<<`. A written key beats a merged one, and an earlier merge a later.
fn mapping(children: Vec<Node>) -> Result<Kind, Diagnostic> {
    let (mut entries, mut merged) = (Vec::new(), Vec::new());
    let mut children = children.into_iter();
    while let (Some(key), Some(value)) = (children.next(), children.next()) {
        match &*key.kind {
            Kind::Scalar { text, plain: true, .. } if text == "<<" => {
                for base in value.items().unwrap_or(std::slice::from_ref(&value)) {
                    let refusal =
                        || Diagnostic::new(Code::InvalidYaml, &key.span, "`<<` merges only mappings");
                    merged.extend(base.entries().ok_or_else(refusal)?.iter().rev().cloned());
                }
            }
            Kind::Scalar { .. } => entries.push((key, value)),
            _ => {
                return Err(Diagnostic::new(Code::InvalidYaml, &key.span, "a key must be a scalar")
                    .help("put text that starts with `{` or `[` in quotes"));
            }
        }
    }
    if !merged.is_empty() {
        let name = |(key, _): &(Node, Node)| key.text().map(str::to_owned);
        let mut taken: HashSet<_> = entries.iter().map(name).collect();
        merged.retain(|entry| taken.insert(name(entry)));
        entries.splice(0..0, merged.into_iter().rev());
    }
    Ok(Kind::Map(entries))
}
