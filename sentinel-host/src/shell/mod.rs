//! The simple commands that a shell line would run. Nothing here runs one, or reads a file.
//!
//! `rable` parses bash's grammar, and `walk` follows its tree as a shell would, taking every branch.
//! What the line itself settles is worked out: its own variables, `cd`, and what `echo` or a
//! here-document feeds to a shell. What only running it could tell stays as written, such as `$HOST`.

mod escapes;
mod expand;
mod files;
mod options;
mod programs;
mod room;
mod scope;
#[cfg(test)]
mod tests;
mod walk;
mod word;
mod wrappers;

use std::fmt;

use crate::path::Place;

/// How deeply scripts, substitutions and wrappers may nest.
const MAX_DEPTH: usize = 32;
/// How much text may be read and made in all, as loops, braces and variables multiply it.
const MAX_WORK_BYTES: usize = 16 << 20;

/// A simple command.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Command {
    /// Without its directory.
    pub(crate) name: String,
    /// Without their quotes.
    pub(crate) args: Vec<String>,
    /// The files that it redirects from or to.
    pub(crate) redirects: Vec<String>,
    /// The files whose content it is known to read, resolved.
    pub(crate) reads: Vec<String>,
    /// The names of the commands whose output reaches it.
    pub(crate) piped_from: Vec<String>,
    /// `None` after a `cd` to somewhere unknown.
    pub(crate) cwd: Option<String>,
}

/// What a shell line would run.
#[derive(Debug, Default)]
pub(crate) struct Line {
    pub(crate) commands: Vec<Command>,
    /// Why it may run more than that.
    pub(crate) fault: Option<Fault>,
}

impl Line {
    pub(crate) fn read(line: &str, place: Place<'_>) -> Self {
        room::read(line, place)
    }
}

/// Why a line could not be read. It never quotes the line, which may hold a secret.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fault {
    Syntax,
    TooDeep,
    TooLarge,
    TooSlow,
}

impl fmt::Display for Fault {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Syntax => out.write_str("it, or a script in it, is not valid bash"),
            Self::TooDeep => write!(out, "it nests more than {MAX_DEPTH} levels deep"),
            Self::TooLarge => out.write_str("it is too long, or expands to too much"),
            Self::TooSlow => out.write_str("it takes too long to parse"),
        }
    }
}

/// What is left of the limits.
struct Budget {
    bytes: usize,
    depth: usize,
}

impl Budget {
    const FULL: Self = Self { bytes: MAX_WORK_BYTES, depth: MAX_DEPTH };

    fn spend(&mut self, bytes: usize) -> Result<(), Fault> {
        self.bytes = self.bytes.saturating_sub(bytes);
        if self.bytes == 0 { Err(Fault::TooLarge) } else { Ok(()) }
    }

    fn descend(&mut self) -> Result<(), Fault> {
        self.depth = self.depth.checked_sub(1).ok_or(Fault::TooDeep)?;
        Ok(())
    }

    fn ascend(&mut self) {
        self.depth += 1;
    }
}

/// A word as a shell must be given it.
pub(crate) fn quote(word: &str) -> String {
    let is_plain =
        !word.is_empty() && word.chars().all(|c| c.is_ascii_alphanumeric() || "/._-:+@".contains(c));
    if is_plain { word.to_owned() } else { format!("'{}'", word.replace('\'', r"'\''")) }
}

/// Whether `name` is one of the space-separated `names`.
pub(crate) fn is_among(name: &str, names: &str) -> bool {
    names.split(' ').any(|known| known == name) && !name.is_empty()
}
