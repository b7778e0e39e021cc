//! Errors and warnings, as data: collected in one sink and rendered in one place.
//!
//! A message is lower-case, speaks of rules and fields, and puts the user's text through [`quote`].
//! Advice goes in the help.

mod code;
#[doc(hidden)]
mod region;
mod render;

use std::cell::RefCell;
use std::fmt;

pub(crate) use code::Code;
pub use region::Region;

use sentinel_runtime::Value;

use crate::source::Span;

/// The most of a user's text that a message repeats.
const MAX_QUOTED_CHARS: usize = 80;
/// A help can list names, or show an event, of any length.
const MAX_HELP_BYTES: usize = 1_000;

/// Whether a diagnostic stops the build.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Severity {
    /// The rules compile, but may not mean what their author wanted.
    Warning,
    /// The rules do not compile.
    Error,
    /// Something that is worth knowing, and no fault. It is never made an error.
    Note,
}

impl fmt::Display for Severity {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Warning => "warning",
            Self::Error => "error",
            Self::Note => "note",
        })
    }
}

/// An error or a warning about a rule file. It displays as a snippet with a caret under the fault.
#[derive(Clone, Debug)]
pub struct Diagnostic(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    severity: Severity,
    code: Code,
    message: String,
    help: Option<String>,
    file: String,
    fault: Option<Span>,
    /// The key whose value holds the fault.
    key: Option<Span>,
    related: Vec<(Span, String)>,
}

impl Diagnostic {
    /// A diagnostic with a caret under `fault`.
    pub(crate) fn new(code: Code, fault: &Span, message: impl Into<String>) -> Self {
        let mut diagnostic = Self::in_file(code, &fault.source.name, message);
        diagnostic.0.fault = Some(fault.clone());
        diagnostic
    }

    /// A diagnostic about a whole file.
    pub(crate) fn in_file(code: Code, file: &str, message: impl Into<String>) -> Self {
        let (severity, message, file) = (code.severity(), message.into(), file.to_owned());
        Self(Box::new(Details {
            severity,
            code,
            message,
            help: None,
            file,
            fault: None,
            key: None,
            related: vec![],
        }))
    }

    pub(crate) fn help(mut self, help: impl Into<String>) -> Self {
        let mut help = help.into();
        if help.len() > MAX_HELP_BYTES {
            help.replace_range(help.floor_char_boundary(MAX_HELP_BYTES).., "...");
        }
        self.0.help = Some(help);
        self
    }

    /// Helps with "did you mean" if one of `known` is close to `written`, and otherwise lists them.
    pub(crate) fn suggest<'k>(self, written: &str, known: impl IntoIterator<Item = &'k str>) -> Self {
        let known: Vec<_> = known.into_iter().collect();
        match closest(written, known.iter().copied()) {
            Some(near) => self.help(format!("did you mean {}?", quote(near))),
            None if known.is_empty() => self,
            None => self.help(format!("expected {}", one_of(known))),
        }
    }

    /// Reports the diagnostic on the line of `key`, even if the caret is on a later line of its value.
    pub(crate) fn under_key(mut self, key: &Span) -> Self {
        self.0.key = Some(key.clone());
        self
    }

    /// Points at another place that has a part in the fault.
    pub(crate) fn related(mut self, span: &Span, label: impl Into<String>) -> Self {
        self.0.related.push((span.clone(), label.into()));
        self
    }

    pub(crate) fn deny(&mut self) {
        if self.0.severity == Severity::Warning {
            self.0.severity = Severity::Error;
        }
    }

    /// Whether this stops the build.
    pub fn severity(&self) -> Severity {
        self.0.severity
    }

    /// The stable name of this kind of fault, such as `unknown-key`.
    pub fn code(&self) -> &'static str {
        self.0.code.name()
    }

    /// What is wrong.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// What to do about it.
    pub fn advice(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// The file, as it was named to the compiler.
    pub fn file(&self) -> &str {
        &self.0.file
    }

    /// The line, counted from 1. For a fault in a value of several lines, that of its key.
    pub fn line(&self) -> Option<usize> {
        self.place().map(Span::line)
    }

    /// The column in characters, counted from 1.
    pub fn column(&self) -> Option<usize> {
        self.place().map(Span::column)
    }

    fn place(&self) -> Option<&Span> {
        let fault = self.0.fault.as_ref()?;
        Some(self.0.key.as_ref().filter(|key| key.line() != fault.line()).unwrap_or(fault))
    }
}

/// The sink that every stage reports into, so that one run shows all of a file's faults.
#[derive(Default)]
pub(crate) struct Diagnostics {
    reported: RefCell<Vec<Diagnostic>>,
    /// Each code that a comment silences, and where.
    silenced: RefCell<Vec<(Code, Span)>>,
}

impl Diagnostics {
    pub(crate) fn report(&self, diagnostic: Diagnostic) {
        self.reported.borrow_mut().push(diagnostic);
    }

    pub(crate) fn silence(&self, code: Code, within: Span) {
        self.silenced.borrow_mut().push((code, within));
    }

    pub(crate) fn has_errors(&self) -> bool {
        self.reported.borrow().iter().any(|diagnostic| diagnostic.severity() == Severity::Error)
    }

    /// File by file and in order of place. A fault in a node that aliases repeat is listed once.
    pub(crate) fn into_sorted(self) -> Vec<Diagnostic> {
        let (mut all, silenced) = (self.reported.into_inner(), self.silenced.into_inner());
        all.retain(|it| {
            let is_within = |scope: &Span| it.0.fault.as_ref().is_some_and(|fault| scope.contains(fault));
            !silenced.iter().any(|(code, scope)| *code == it.0.code && is_within(scope))
        });
        let mut files: Vec<_> = all.iter().map(|it| it.0.file.clone()).collect();
        files.dedup();
        let identity = |it: &Diagnostic| {
            let start = it.0.fault.as_ref().map(|span| span.range.start);
            (files.iter().position(|file| *file == it.0.file), start, it.0.message.clone())
        };
        all.sort_by_cached_key(identity);
        all.dedup_by_key(|it| identity(it));
        all
    }
}

/// A user's text in backticks, shortened, and with nothing that a terminal would act on.
pub(crate) fn quote(text: &str) -> String {
    let shown =
        text.floor_char_boundary(text.char_indices().nth(MAX_QUOTED_CHARS).map_or(usize::MAX, |it| it.0));
    format!("`{}{}`", printable(&text[..shown]), if shown < text.len() { "..." } else { "" })
}

pub(crate) fn printable(text: &str) -> String {
    let escape = |c: char| match c {
        '\\' | '\'' | '"' => c.to_string(),
        _ => c.escape_debug().to_string(),
    };
    text.chars().map(escape).collect()
}

/// JSON with an escape for each character that a terminal would act on or hide, or YAML would refuse or fold.
pub(crate) fn printable_json(value: Value<'_>) -> String {
    let mut json = String::new();
    for c in value.to_string().chars() {
        if matches!(c, '\\' | '\'' | '"') || c.escape_debug().len() == 1 {
            json.push(c);
        } else {
            json.extend(c.encode_utf16(&mut [0; 2]).iter().map(|unit| format!("\\u{unit:04x}")));
        }
    }
    json
}

/// Such as "`a`, `b` or `c`".
pub(crate) fn one_of<'k>(words: impl IntoIterator<Item = &'k str>) -> String {
    let words: Vec<_> = words.into_iter().map(quote).collect();
    match words.split_last() {
        Some((last, rest @ [_, ..])) => format!("{} or {last}", rest.join(", ")),
        _ => words.concat(),
    }
}

/// Such as "a, b and c", or past `most` of them "a, b and 7 more".
pub(crate) fn all_of(names: impl Iterator<Item = String>, most: usize) -> String {
    let mut names: Vec<_> = names.collect();
    if names.len() > most {
        let rest = names.split_off(most).len();
        names.push(format!("{rest} more"));
    }
    match names.split_last() {
        Some((last, rest @ [_, ..])) => format!("{} and {last}", rest.join(", ")),
        _ => names.concat(),
    }
}

/// The word of `known` that `written` is most likely a misspelling of.
pub(crate) fn closest<'k>(written: &str, known: impl IntoIterator<Item = &'k str>) -> Option<&'k str> {
    let lower = written.chars().take(MAX_QUOTED_CHARS).collect::<String>().to_lowercase();
    let tolerance = (lower.chars().count() / 3).max(1);
    let distances = known.into_iter().map(|word| (strsim::osa_distance(&lower, &word.to_lowercase()), word));
    distances
        .filter(|&(distance, _)| distance <= tolerance)
        .min_by_key(|&(distance, _)| distance)
        .map(|it| it.1)
}
