//! The words of a shell command, with quotes removed and nothing expanded.

use std::str::Chars;

/// The characters of one word, without its quotes and without a leading redirection.
#[derive(Clone)]
pub(super) struct Word<'a> {
    rest: Chars<'a>,
    quoting: Quoting,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Quoting {
    Outside,
    Inside(char),
    /// A backslash came last, with nothing to escape.
    Dangling,
    /// The word is taken as written.
    Ignored,
}

impl Iterator for Word<'_> {
    type Item = char;

    fn next(&mut self) -> Option<char> {
        loop {
            let ahead = self.rest.clone();
            match (self.quoting, self.rest.next()?) {
                (Quoting::Outside, c) if is_blank(c) => {
                    self.rest = ahead;
                    return None;
                }
                (Quoting::Outside, quote @ ('\'' | '"')) => self.quoting = Quoting::Inside(quote),
                (Quoting::Inside(quote), c) if c == quote => self.quoting = Quoting::Outside,
                (Quoting::Outside, '\\') if self.rest.as_str().is_empty() => self.quoting = Quoting::Dangling,
                (Quoting::Outside, '\\') => return self.rest.next(),
                (Quoting::Inside('"'), '\\') if self.rest.as_str().starts_with(['"', '\\']) => {
                    return self.rest.next();
                }
                (_, c) => return Some(c),
            }
        }
    }
}

impl Word<'_> {
    /// Cuts `<`, `<<`, or `>` or `>>` after optional digits.
    fn without_redirection(self) -> Self {
        let mut after = self.clone();
        let arrow = match after.next() {
            Some(arrow @ ('<' | '>')) => arrow,
            Some(c) if c.is_numeric() && after.find(|c| !c.is_numeric()) == Some('>') => '>',
            _ => return self,
        };
        let mut doubled = after.clone();
        if doubled.next() == Some(arrow) { doubled } else { after }
    }
}

fn is_blank(c: char) -> bool {
    matches!(c, ' ' | '\t' | '\r' | '\n')
}

fn is_space(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\x1c'..='\x1f')
}

/// The non-empty words of a command, split as POSIX does. A command with an unclosed quote is split
/// at white space instead, and quotes are stripped from the ends of its words.
pub(super) fn words(command: &str) -> impl Iterator<Item = Word<'_>> {
    let well_formed = posix_words(command).all(|(_, closed)| closed);
    let (quoted, unquoted) = if well_formed { (command, "") } else { ("", command) };
    let as_written =
        |word| Word { rest: str::trim_matches(word, ['\'', '"']).chars(), quoting: Quoting::Ignored };
    (posix_words(quoted).map(|(word, _)| word))
        .chain(unquoted.split(is_space).map(as_written))
        .map(Word::without_redirection)
        .filter(|word| word.clone().next().is_some())
}

/// The first word of a command, once that is trimmed of every kind of white space.
pub(super) fn program(command: &str) -> Option<Word<'_>> {
    words(command.trim_matches(is_space)).next()
}

/// Each word, and whether its quotes are closed.
fn posix_words(mut rest: &str) -> impl Iterator<Item = (Word<'_>, bool)> {
    std::iter::from_fn(move || {
        let start = Some(rest.trim_start_matches(is_blank)).filter(|start| !start.is_empty())?;
        let word = Word { rest: start.chars(), quoting: Quoting::Outside };
        let mut end = word.clone();
        end.by_ref().for_each(drop);
        rest = end.rest.as_str();
        Some((word, end.quoting == Quoting::Outside))
    })
}

#[cfg(test)]
mod tests {
    fn words(command: &str) -> Vec<String> {
        super::words(command).map(Iterator::collect).collect()
    }

    #[test]
    fn splits_as_posix_does() {
        assert_eq!(
            words(r#" a 'b c'd "e\"\f" g\ h '' 2>>/x < 12 "#),
            ["a", "b cd", r#"e"\f"#, "g h", "/x", "12"]
        );
    }

    #[test]
    fn splits_at_white_space_after_an_unclosed_quote() {
        assert_eq!(words("cat '/a b' \"/c"), ["cat", "/a", "b", "/c"]);
        assert_eq!(words("'a b' \\"), ["a", "b", "\\"]);
    }
}
