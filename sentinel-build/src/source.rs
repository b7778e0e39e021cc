//! Rule files as text, and places in them. This is the one place where one is read.

use std::fmt::{self, Write as _};
use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use sentinel_runtime::__private::decode_text;
use sha2::{Digest, Sha256};

use crate::diagnostic::{Code, Diagnostic, printable};

/// The largest rule file that is read.
pub(crate) const MAX_FILE_BYTES: u64 = 16 << 20;

/// One rule file.
pub(crate) struct Source {
    /// The path as the user wrote it, for diagnostics.
    pub(crate) name: String,
    /// Where it was read from, unless it was given as text.
    pub(crate) path: Option<PathBuf>,
    pub(crate) bytes: Vec<u8>,
    /// Decoded, and without a byte-order mark.
    pub(crate) text: String,
    line_starts: Vec<usize>,
}

impl Source {
    pub(crate) fn read(name: String, path: &Path) -> Result<Arc<Self>, Diagnostic> {
        let mut bytes = Vec::new();
        let read = File::open(path).and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes));
        match read {
            Ok(_) => Self::decode(name, Some(path.to_owned()), bytes),
            Err(error) => Err(unreadable(&name, &error)),
        }
    }

    pub(crate) fn decode(
        name: String,
        path: Option<PathBuf>,
        bytes: Vec<u8>,
    ) -> Result<Arc<Self>, Diagnostic> {
        if bytes.len() as u64 > MAX_FILE_BYTES {
            let message = format!("the file is larger than {} MiB", MAX_FILE_BYTES >> 20);
            return Err(Diagnostic::in_file(Code::LimitExceeded, &name, message));
        }
        let (text, first_invalid) = decode_text(&bytes);
        let ends_line =
            |&(at, byte): &(usize, u8)| byte == b'\n' || (byte == b'\r' && !text[at..].starts_with("\r\n"));
        let breaks = text.bytes().enumerate().filter(ends_line).map(|(at, _)| at + 1);
        let line_starts = std::iter::once(0).chain(breaks).collect();
        let source = Arc::new(Self { name, path, bytes, text, line_starts });
        match first_invalid.or_else(|| source.text.find('\0')) {
            None => Ok(source),
            Some(at) => Err(Diagnostic::new(
                Code::InvalidEncoding,
                &Span::new(&source, at..at),
                "the file is not valid UTF-8 text",
            )
            .help(
                "save it as UTF-8; UTF-16 is read too, but a legacy code page cannot be told from the bytes",
            )),
        }
    }

    /// The line that holds a byte, counted from 0.
    fn line_index(&self, offset: usize) -> usize {
        self.line_starts.partition_point(|&start| start <= offset) - 1
    }

    /// The whole lines that `range` touches, and the number of the first.
    pub(crate) fn lines_around(&self, range: &Range<usize>) -> (Range<usize>, usize) {
        let (first, last) = (self.line_index(range.start), self.line_index(range.end));
        (
            self.line_starts[first]..self.line_starts.get(last + 1).copied().unwrap_or(self.text.len()),
            first + 1,
        )
    }
}

pub(crate) fn unreadable(name: &str, error: &io::Error) -> Diagnostic {
    Diagnostic::in_file(Code::UnreadableFile, name, format!("cannot read the file: {error}"))
}

/// The lower-case hex SHA-256 of some bytes.
pub(crate) fn digest(bytes: impl AsRef<[u8]>) -> String {
    Sha256::digest(bytes).iter().fold(String::new(), |mut hex, byte| {
        let _ = write!(hex, "{byte:02x}");
        hex
    })
}

/// The version of a layer: its file's digest, or for several files the digest of theirs joined by `:`.
pub(crate) fn version_of<'s>(sources: impl IntoIterator<Item = &'s Arc<Source>>) -> String {
    let digests: Vec<_> = sources.into_iter().map(|source| digest(&source.bytes)).collect();
    if let [only] = &digests[..] { only.clone() } else { digest(digests.join(":")) }
}

/// A stretch of a rule file's text.
#[derive(Clone)]
pub(crate) struct Span {
    pub(crate) source: Arc<Source>,
    pub(crate) range: Range<usize>,
}

impl Span {
    /// The range is cut back to whole characters of the text.
    pub(crate) fn new(source: &Arc<Source>, range: Range<usize>) -> Self {
        let start = source.text.floor_char_boundary(range.start);
        Self { source: source.clone(), range: start..source.text.floor_char_boundary(range.end).max(start) }
    }

    pub(crate) fn text(&self) -> &str {
        &self.source.text[self.range.clone()]
    }

    pub(crate) fn contains(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.source, &other.source) && self.range.contains(&other.range.start)
    }

    /// The first place within this one at which a text is written.
    pub(crate) fn find(&self, text: &str) -> Option<Self> {
        let start = self.range.start + self.text().find(text)?;
        Some(Self::new(&self.source, start..start + text.len()))
    }

    /// This and what follows it up to the end of `last`, unless an alias has put that elsewhere.
    pub(crate) fn through(&self, last: &Self) -> Self {
        let follows = Arc::ptr_eq(&self.source, &last.source) && last.range.start >= self.range.start;
        Self::new(&self.source, self.range.start..if follows { last.range.end } else { self.range.end })
    }

    /// Counted from 1.
    pub(crate) fn line(&self) -> usize {
        self.source.line_index(self.range.start) + 1
    }

    /// As in `agent.yaml:7`, for a terminal.
    pub(crate) fn file_and_line(&self) -> String {
        format!("{}:{}", printable(&self.source.name), self.line())
    }

    /// In characters, counted from 1.
    pub(crate) fn column(&self) -> usize {
        self.source.text[self.source.line_starts[self.line() - 1]..self.range.start].chars().count() + 1
    }
}

/// By name, so that a file which is read twice has the same places.
impl PartialEq for Span {
    fn eq(&self, other: &Self) -> bool {
        self.range == other.range && self.source.name == other.source.name
    }
}

impl fmt::Debug for Span {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}:{}:{}", self.source.name, self.line(), self.column())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decode(bytes: impl Into<Vec<u8>>) -> Result<String, Option<usize>> {
        Source::decode("f".into(), None, bytes.into())
            .map(|source| source.text.clone())
            .map_err(|error| error.line())
    }

    #[test]
    fn reads_every_unicode_encoding_alike() {
        for mark in ["", "\u{feff}"] {
            let text = format!("{mark}a: é🙂");
            let utf16 = |bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
            for bytes in [text.clone().into_bytes(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)] {
                assert_eq!(decode(bytes).as_deref(), Ok("a: é🙂"));
            }
        }
    }

    #[test]
    fn names_the_line_of_a_legacy_byte() {
        assert_eq!(decode(*b"a: 1\r\nb: caf\xe9"), Err(Some(2)));
    }
}
