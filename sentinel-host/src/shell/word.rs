//! The parts of a word: its text without quotes, and the expansions in it.
//!
//! The parser has parts of its own, but none for here-documents, arithmetic or `${name:-…}`, and it
//! takes deeply nested substitutions for text. A command could hide in any of those.

use super::{Budget, Fault, escapes};

pub(super) enum Part {
    Text(String),
    /// An unquoted `{`, `,` or `}`.
    Brace(char),
    Expansion {
        kind: Expansion,
        written: String,
        quoted: bool,
    },
    /// `<(script)`.
    ReadFrom(String),
    /// `>(script)`.
    WriteTo(String),
}

pub(super) enum Expansion {
    /// `$name`, or `${name…}` with the parts of what follows the name.
    Variable {
        name: String,
        operation: Vec<Part>,
    },
    /// `$(script)`, or the same in backquotes.
    Command(String),
    Arithmetic(Vec<Part>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Quoting {
    Bare,
    Double,
    /// A here-document or arithmetic, where no quote is special.
    Document,
}

pub(super) fn parts(word: &str, quoting: Quoting, budget: &mut Budget) -> Result<Vec<Part>, Fault> {
    budget.spend(word.len())?;
    Scanner { rest: word, budget }.until(None, quoting)
}

struct Scanner<'w, 'b> {
    rest: &'w str,
    budget: &'b mut Budget,
}

impl<'w> Scanner<'w, '_> {
    fn next(&mut self) -> Option<char> {
        let c = self.rest.chars().next()?;
        self.rest = &self.rest[c.len_utf8()..];
        Some(c)
    }

    fn eat(&mut self, c: char) -> bool {
        self.rest.strip_prefix(c).inspect(|rest| self.rest = rest).is_some()
    }

    fn take(&mut self, length: usize) -> &'w str {
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest;
        taken
    }

    /// The parts up to `closer`, or else to the end.
    fn until(&mut self, closer: Option<char>, quoting: Quoting) -> Result<Vec<Part>, Fault> {
        self.budget.descend()?;
        let (mut parts, mut open_parentheses) = (Vec::new(), 0_usize);
        let bare = quoting == Quoting::Bare;
        loop {
            let start = self.rest;
            let Some(c) = self.next() else { break };
            match c {
                ')' if open_parentheses > 0 => {
                    open_parentheses -= 1;
                    push_text(&mut parts, ")");
                }
                _ if Some(c) == closer => break,
                '\\' => self.escaped(quoting, &mut parts),
                '\'' if bare => {
                    push_text(&mut parts, self.take(self.rest.find('\'').unwrap_or(self.rest.len())));
                    self.eat('\'');
                }
                '$' if bare && self.eat('\'') => {
                    push_text(&mut parts, &escapes::decode(self.delimited('\'')?));
                }
                '$' if bare && self.rest.starts_with('"') => {}
                '"' if bare || closer == Some('}') => {
                    push_text(&mut parts, "");
                    parts.extend(self.until(Some('"'), Quoting::Double)?);
                }
                '<' if bare && self.eat('(') => parts.push(Part::ReadFrom(self.script()?)),
                '>' if bare && self.eat('(') => parts.push(Part::WriteTo(self.script()?)),
                '{' | ',' | '}' if bare && closer.is_none() => parts.push(Part::Brace(c)),
                '`' => {
                    let script = self.backquoted(quoting)?;
                    let written = format!("$({script})");
                    parts.push(Part::Expansion { kind: Expansion::Command(script), written, quoted: !bare });
                }
                '$' if let Some(kind) = self.expansion(quoting)? => {
                    let written = start[..start.len() - self.rest.len()].to_owned();
                    parts.push(Part::Expansion { kind, written, quoted: !bare });
                }
                _ => {
                    open_parentheses += usize::from(c == '(' && closer == Some(')'));
                    push_text(&mut parts, &start[..c.len_utf8()]);
                }
            }
        }
        self.budget.ascend();
        Ok(parts)
    }

    fn escaped(&mut self, quoting: Quoting, parts: &mut Vec<Part>) {
        let Some(c) = self.next() else { return push_text(parts, "\\") };
        if c == '\n' {
            return;
        }
        if !(quoting == Quoting::Bare || is_escapable(c, quoting)) {
            push_text(parts, "\\");
        }
        push_text(parts, c.encode_utf8(&mut [0; 4]));
    }

    /// What follows a `$`, unless that is only a dollar sign.
    fn expansion(&mut self, quoting: Quoting) -> Result<Option<Expansion>, Fault> {
        Ok(Some(if self.eat('{') {
            let name = self.name(true).to_owned();
            Expansion::Variable { name, operation: self.until(Some('}'), quoting)? }
        } else if !self.eat('(') {
            let name = self.name(false).to_owned();
            if name.is_empty() {
                return Ok(None);
            }
            Expansion::Variable { name, operation: Vec::new() }
        } else {
            let script = self.rest;
            if self.eat('(') {
                let parts = self.until(Some(')'), Quoting::Document)?;
                if self.eat(')') {
                    return Ok(Some(Expansion::Arithmetic(parts)));
                }
            }
            self.rest = script;
            Expansion::Command(self.script()?)
        }))
    }

    fn name(&mut self, braced: bool) -> &'w str {
        let length = match self.rest.bytes().next() {
            Some(b'@' | b'*' | b'$' | b'0'..=b'9') if !braced => 1,
            Some(b'@' | b'*') => 1,
            _ => self.rest.bytes().take_while(|&byte| byte.is_ascii_alphanumeric() || byte == b'_').count(),
        };
        self.take(length)
    }

    /// The script up to the `)` that closes it, which is where the parser finds one too many.
    fn script(&mut self) -> Result<String, Fault> {
        self.budget.spend(self.rest.len())?;
        let fault = rable::parse(self.rest, true).err().ok_or(Fault::Syntax)?;
        let Some((end, ')')) = self.rest.char_indices().nth(fault.pos()) else { return Err(Fault::Syntax) };
        let script = self.take(end).to_owned();
        self.eat(')');
        Ok(script)
    }

    fn backquoted(&mut self, quoting: Quoting) -> Result<String, Fault> {
        let (mut script, mut chars) = (String::new(), self.delimited('`')?.chars().peekable());
        while let Some(c) = chars.next() {
            script.push(chars.next_if(|&next| c == '\\' && is_escapable(next, quoting)).unwrap_or(c));
        }
        Ok(script)
    }

    /// The text, escapes and all, up to a `closer` that is not escaped.
    fn delimited(&mut self, closer: char) -> Result<&'w str, Fault> {
        let start = self.rest;
        loop {
            match self.next().ok_or(Fault::Syntax)? {
                '\\' => drop(self.next()),
                c if c == closer => return Ok(&start[..start.len() - self.rest.len() - 1]),
                _ => {}
            }
        }
    }
}

fn is_escapable(c: char, quoting: Quoting) -> bool {
    matches!(c, '$' | '`' | '\\') || (c == '"' && quoting == Quoting::Double)
}

fn push_text(parts: &mut Vec<Part>, text: &str) {
    match parts.last_mut() {
        Some(Part::Text(last)) => last.push_str(text),
        _ => parts.push(Part::Text(text.to_owned())),
    }
}
