//! What words expand to, as far as the line itself tells.

use std::sync::Arc;

use super::walk::{Io, Stream, Walker};
use super::word::{self, Expansion, Part, Quoting};
use super::{Budget, Fault};

/// What a process substitution is replaced by.
pub(super) const PIPE_PATH: &str = "/dev/fd/63";
/// What a word costs besides its text.
const WORD_BYTES: usize = 32;

/// A word after expansion.
#[derive(Clone, Debug, Default)]
pub(super) struct Word {
    pub(super) text: String,
    /// Whether some expansion in it could not be worked out, and stands as written.
    pub(super) is_vague: bool,
    /// The output that the whole word is, or that it is the path of.
    pub(super) source: Option<Arc<Stream>>,
}

impl Word {
    pub(super) fn new(text: impl Into<String>) -> Self {
        Self { text: text.into(), ..Self::default() }
    }

    fn append(&mut self, more: &Self) {
        if !more.text.is_empty() {
            self.source = more.source.clone().filter(|_| self.text.is_empty());
            self.text.push_str(&more.text);
            self.is_vague |= more.is_vague;
        }
    }
}

enum Piece {
    Word(Word),
    Brace(char),
    /// White space from an unquoted expansion, which ends the word.
    Gap,
}

impl Walker<'_> {
    /// The words that one word of a command becomes.
    pub(super) fn words(&mut self, written: &str, io: &Io) -> Result<Vec<Word>, Fault> {
        let parts = word::parts(written, Quoting::Bare, &mut self.budget)?;
        let pieces = self.pieces(&parts, true, io)?;
        let (mut words, mut waiting) = (Vec::new(), vec![pieces.iter().collect::<Vec<_>>()]);
        while let Some(pieces) = waiting.pop() {
            let Some(bounds) = first_braces(&pieces) else {
                for word in pieces.split(|piece| matches!(piece, Piece::Gap)).filter(|word| !word.is_empty())
                {
                    words.push(join(word.iter().copied(), &mut self.budget)?);
                }
                continue;
            };
            let (before, after) = (&pieces[..bounds[0]], &pieces[bounds[bounds.len() - 1] + 1..]);
            for choice in bounds.windows(2).rev() {
                self.budget.spend(size_of_val(&*pieces))?;
                waiting.push([before, &pieces[choice[0] + 1..choice[1]], after].concat());
            }
        }
        Ok(words)
    }

    /// Expands text that stays in one piece, such as the value of an assignment.
    pub(super) fn whole(&mut self, written: &str, quoting: Quoting, io: &Io) -> Result<Word, Fault> {
        let parts = word::parts(written, quoting, &mut self.budget)?;
        self.joined(&parts, io)
    }

    fn joined(&mut self, parts: &[Part], io: &Io) -> Result<Word, Fault> {
        join(&self.pieces(parts, false, io)?, &mut self.budget)
    }

    fn pieces(&mut self, parts: &[Part], splits: bool, io: &Io) -> Result<Vec<Piece>, Fault> {
        let mut pieces = Vec::new();
        for part in parts {
            match part {
                Part::Text(text) => pieces.push(Piece::Word(Word::new(text))),
                Part::Brace(c) => pieces.push(Piece::Brace(*c)),
                Part::ReadFrom(script) => {
                    let source = Some(Arc::new(self.substitute(script, io)?));
                    pieces.push(Piece::Word(Word { source, ..Word::new(PIPE_PATH) }));
                }
                Part::WriteTo(script) => {
                    self.sinks.push(script.clone());
                    pieces.push(Piece::Word(Word::new(PIPE_PATH)));
                }
                Part::Expansion { kind, written, quoted } => {
                    let value = self.value(kind, written, io)?;
                    self.budget.spend(value.text.len())?;
                    if (*quoted && written != "$@") || !splits || value.is_vague {
                        pieces.push(Piece::Word(value));
                    } else {
                        split(&value.text, &mut pieces, &mut self.budget)?;
                    }
                }
            }
        }
        Ok(pieces)
    }

    fn value(&mut self, expansion: &Expansion, written: &str, io: &Io) -> Result<Word, Fault> {
        let as_written = Word { is_vague: true, ..Word::new(written) };
        Ok(match expansion {
            Expansion::Arithmetic(parts) => self.joined(parts, io).map(|_| as_written)?,
            Expansion::Command(script) => {
                let output = self.substitute(script, io)?;
                let word =
                    if output.is_vague { as_written } else { Word::new(output.text.trim_end_matches('\n')) };
                Word { source: Some(Arc::new(output)), ..word }
            }
            Expansion::Variable { name, operation } => {
                let operation = self.joined(operation, io)?;
                let operator = operation.text.strip_prefix(':').unwrap_or(&operation.text);
                match (self.scope.get(name), operator.split_at_checked(1)) {
                    (Some(value), None | Some(("-" | "=" | "?", _))) => value,
                    // The variable may well be unset, and then its default is what runs.
                    (None, Some(("-" | "=", default))) if !default.is_empty() => {
                        Word { text: default.to_owned(), ..operation }
                    }
                    _ => as_written,
                }
            }
        })
    }
}

fn split(text: &str, pieces: &mut Vec<Piece>, budget: &mut Budget) -> Result<(), Fault> {
    for (index, field) in text.split([' ', '\t', '\n']).enumerate() {
        budget.spend(WORD_BYTES)?;
        pieces.extend((index > 0).then_some(Piece::Gap));
        pieces.extend((!field.is_empty()).then(|| Piece::Word(Word::new(field))));
    }
    Ok(())
}

fn join<'p>(pieces: impl IntoIterator<Item = &'p Piece>, budget: &mut Budget) -> Result<Word, Fault> {
    let mut word = Word::default();
    for piece in pieces {
        match piece {
            Piece::Word(more) => word.append(more),
            Piece::Brace(c) => word.append(&Word::new(*c)),
            Piece::Gap => {}
        }
    }
    budget.spend(WORD_BYTES + word.text.len()).map(|()| word)
}

/// Where the braces and commas of the first `{a,b}` are.
fn first_braces(pieces: &[&Piece]) -> Option<Vec<usize>> {
    let (mut open, mut closed) = (Vec::<Vec<usize>>::new(), Vec::new());
    for (index, piece) in pieces.iter().enumerate() {
        let Piece::Brace(c) = piece else { continue };
        if *c == '{' {
            open.push(Vec::new());
        }
        if let Some(bounds) = open.last_mut() {
            bounds.push(index);
        }
        closed.extend(open.pop_if(|_| *c == '}').filter(|bounds| bounds.len() > 2));
    }
    closed.into_iter().min()
}
