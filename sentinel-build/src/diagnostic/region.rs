//! What a report for other programs needs of a diagnostic, beyond its public parts.

use std::ops::Range;

use super::{Diagnostic, Severity};
use crate::source::{Span, digest};

const DIGEST_CHARS: usize = 16;

/// A stretch of one line. Lines and columns are counted from 1, and columns in characters.
pub struct Region {
    pub file: String,
    pub line: usize,
    pub columns: Range<usize>,
    /// A short hash of the whole line, less its indentation.
    pub line_digest: String,
}

impl Region {
    /// The first line of a span.
    fn of(span: &Span) -> Self {
        let (start, source) = (span.range.start, &span.source);
        let width = span.text().lines().next().map_or(0, |line| line.chars().count());
        let mut line_digest = digest(source.text[source.lines_around(&(start..start)).0].trim());
        line_digest.truncate(DIGEST_CHARS);
        Self {
            file: source.name.clone(),
            line: span.line(),
            columns: span.column()..span.column() + width,
            line_digest,
        }
    }
}

#[doc(hidden)]
impl Diagnostic {
    pub fn region(&self) -> Option<Region> {
        self.place().map(Region::of)
    }

    /// The other places that have a part in the fault, with their labels.
    pub fn related_regions(&self) -> impl Iterator<Item = (Region, &str)> {
        self.0.related.iter().map(|(span, label)| (Region::of(span), label.as_str()))
    }

    /// What the code stands for, in a sentence or two.
    pub fn meaning(&self) -> &'static str {
        self.0.code.meaning()
    }

    pub fn can_be_silenced(&self) -> bool {
        self.0.code.severity() == Severity::Warning
    }
}
