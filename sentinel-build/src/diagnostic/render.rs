//! Diagnostics as snippets of the rule file.

use std::fmt;

use annotate_snippets::{AnnotationKind, Element, Group, Level, Origin, Renderer, Snippet};

use super::{Diagnostic, Severity, printable};
use crate::source::Span;

/// Of longer lines, as in a pack that a program wrote on one, only the place is given.
const MAX_SNIPPET_BYTES: usize = 8 << 10;

#[doc(hidden)]
impl Diagnostic {
    /// With terminal colours.
    pub fn render_styled(&self) -> String {
        render(&Renderer::styled(), self.titled())
    }

    /// Without the word `error` or `warning`, for rustc and cargo to put their own in front.
    pub fn render_unnamed(&self) -> String {
        let title = self.level().no_name().primary_title(format!("{} [{}]", self.0.message, self.code()));
        render(&Renderer::plain(), self.with_body(Group::with_title(title)))
    }
}

impl Diagnostic {
    fn level(&self) -> Level<'static> {
        match self.0.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
            Severity::Note => Level::NOTE,
        }
    }

    fn titled(&self) -> Group<'_> {
        self.with_body(Group::with_title(self.level().primary_title(&self.0.message).id(self.code())))
    }

    fn with_body<'a>(&'a self, group: Group<'a>) -> Group<'a> {
        let group = match &self.0.fault {
            Some(fault) => group.element(snippet(fault, self.place(), AnnotationKind::Primary, None)),
            None => group.element(Origin::path(printable(&self.0.file))),
        };
        let related = self.0.related.iter();
        group
            .elements(related.map(|(span, label)| snippet(span, None, AnnotationKind::Context, Some(label))))
            .elements(self.0.help.iter().map(|help| Level::HELP.message(printable(help))))
    }
}

/// The renderer replaces ASCII's control characters in a snippet, but a terminal acts on Latin-1's too.
fn render(renderer: &Renderer, group: Group<'_>) -> String {
    renderer.render(&[group]).replace(|c| ('\u{80}'..='\u{9f}').contains(&c), "\u{fffd}")
}

/// The first line of `span`, and above it that of `key`. Only these lines are handed to the renderer,
/// so that many diagnostics in a large file stay cheap.
fn snippet<'a>(
    span: &'a Span,
    key: Option<&Span>,
    kind: AnnotationKind,
    label: Option<&'a str>,
) -> Element<'a> {
    let start = span.range.start;
    let end = start + span.text().lines().next().map_or(0, str::len);
    let top = key.map_or(start, |key| key.range.start.min(start));
    let (lines, first_line) = span.source.lines_around(&(top..end));
    if lines.len() > MAX_SNIPPET_BYTES {
        return Origin::path(printable(&span.source.name))
            .line(span.line())
            .char_column(span.column())
            .into();
    }
    let within = |offset: usize| offset - lines.start;
    Snippet::source(&span.source.text[lines.clone()])
        .line_start(first_line)
        .path(printable(&span.source.name))
        .annotation(kind.span(within(start)..within(end)).label(label))
        .annotation(AnnotationKind::Visible.span(within(top)..within(top)))
        .into()
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&render(&Renderer::plain(), self.titled()))
    }
}
