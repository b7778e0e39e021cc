//! Tokens, and what string literals spell.

use std::ops::Range;

use crate::diagnostic::quote;

/// Longer ones first.
const SYMBOLS: &[&str] = &[
    "==", "!=", "<=", ">=", "&&", "||", "<", ">", "!", "?", ":", ".", ",", "(", ")", "[", "]", "{", "}", "+",
    "-", "*", "/", "%",
];

#[derive(Clone)]
pub(super) struct Token<'a> {
    pub(super) class: Class,
    pub(super) text: &'a str,
    pub(super) range: Range<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Class {
    Word,
    Number,
    String,
    Bytes,
    Symbol,
    End,
}

pub(super) struct Fault {
    pub(super) range: Range<usize>,
    pub(super) message: String,
    pub(super) help: Option<&'static str>,
}

/// The last token is the end, which is placed on the token before it for the sake of a caret.
pub(super) fn tokens(text: &str) -> Result<Vec<Token<'_>>, Fault> {
    let mut tokens = Vec::<Token<'_>>::new();
    let mut rest = text.trim_ascii_start();
    while let Some(first) = rest.chars().next() {
        let at = text.len() - rest.len();
        let length = if rest.starts_with("//") {
            rest.find('\n').unwrap_or(rest.len())
        } else {
            let (class, length) = token(text, at, first)?;
            tokens.push(Token { class, text: &rest[..length], range: at..at + length });
            length
        };
        rest = rest[length..].trim_ascii_start();
    }
    let range = tokens.last().map_or(0..0, |last| last.range.clone());
    tokens.push(Token { class: Class::End, text: "", range });
    Ok(tokens)
}

fn token(text: &str, at: usize, first: char) -> Result<(Class, usize), Fault> {
    let rest = &text[at..];
    let word = &rest[..word_length(rest)];
    let is_prefix = ["", "r", "b", "br", "rb"].iter().any(|prefix| prefix.eq_ignore_ascii_case(word));
    if is_prefix && rest[word.len()..].starts_with(['"', '\'']) {
        let class = if word.contains(['b', 'B']) { Class::Bytes } else { Class::String };
        return Ok((class, Spelling::read(text, at)?.end - at));
    }
    if rest.strip_prefix('.').unwrap_or(rest).starts_with(|c: char| c.is_ascii_digit()) {
        return Ok((Class::Number, number_length(rest)));
    }
    if !word.is_empty() {
        return Ok((Class::Word, word.len()));
    }
    let symbol = SYMBOLS.iter().find(|&symbol| rest.starts_with(symbol));
    symbol.map(|symbol| (Class::Symbol, symbol.len())).ok_or_else(|| Fault {
        range: at..at + first.len_utf8(),
        message: format!("unexpected character {}", quote(&first.to_string())),
        help: match first {
            '=' => Some("did you mean `==`?"),
            '&' => Some("did you mean `&&`?"),
            '|' => Some("did you mean `||`?"),
            '#' => Some("a comment inside an expression starts with `//`"),
            _ => None,
        },
    })
}

fn word_length(text: &str) -> usize {
    text.bytes().take_while(|&byte| byte.is_ascii_alphanumeric() || byte == b'_').count()
}

/// Letters are taken in too, so that `10kb` is one faulty number.
fn number_length(text: &str) -> usize {
    let mut length = word_length(text);
    if let [b'.', b'0'..=b'9', ..] = text.as_bytes()[length..] {
        length += 1 + word_length(&text[length + 1..]);
    }
    if let [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] = text.as_bytes()[length - 1..] {
        length += 1 + word_length(&text[length + 1..]);
    }
    length
}

/// What a string literal spells.
pub(super) struct Spelling {
    pub(super) text: String,
    /// For each byte of the text, and for its end, the place in the expression that it comes from.
    places: Vec<usize>,
    end: usize,
}

impl Spelling {
    /// Reads the literal that starts, with its prefix if it has one, at `start`.
    pub(super) fn read(source: &str, start: usize) -> Result<Self, Fault> {
        let (prefix, quoted) = source[start..].split_at(word_length(&source[start..]));
        let is_raw = prefix.contains(['r', 'R']);
        let mark = ["\"\"\"", "'''", "'"].into_iter().find(|mark| quoted.starts_with(mark)).unwrap_or("\"");
        let (mut text, mut places) = (String::new(), Vec::new());
        let mut at = start + prefix.len() + mark.len();
        while !source[at..].starts_with(mark) {
            let (c, length) = match source[at..].chars().next() {
                Some('\\') if !is_raw => escape(&source[at..]).ok_or_else(|| bad_escape(source, at))?,
                Some(c) if mark.len() > 1 || !matches!(c, '\n' | '\r') => (c, c.len_utf8()),
                _ => {
                    let message = "this string is not closed on its line".to_owned();
                    return Err(Fault {
                        range: start..start + prefix.len() + mark.len(),
                        message,
                        help: None,
                    });
                }
            };
            text.push(c);
            places.resize(text.len(), at);
            at += length;
        }
        places.push(at);
        Ok(Self { text, places, end: at + mark.len() })
    }

    pub(super) fn locate(&self, range: Range<usize>) -> Range<usize> {
        self.places[range.start]..self.places[range.end]
    }
}

/// The character of the escape that `text` starts with, and the escape's length.
fn escape(text: &str) -> Option<(char, usize)> {
    let coded = |digits: Range<usize>, radix| {
        let mut values = text.get(digits.clone())?.chars().map(|digit| digit.to_digit(radix));
        let code = values.try_fold(0, |code, value| Some(code * radix + value?))?;
        Some((char::from_u32(code)?, digits.end))
    };
    let simple = match text[1..].chars().next()? {
        'x' | 'X' => return coded(2..4, 16),
        'u' => return coded(2..6, 16),
        'U' => return coded(2..10, 16),
        '0'..='3' => return coded(1..4, 8),
        'a' => '\x07',
        'b' => '\x08',
        'f' => '\x0c',
        'n' => '\n',
        'r' => '\r',
        't' => '\t',
        'v' => '\x0b',
        itself @ ('\\' | '?' | '"' | '\'' | '`') => itself,
        _ => return None,
    };
    Some((simple, 2))
}

fn bad_escape(source: &str, at: usize) -> Fault {
    let range = at..source.ceil_char_boundary(at + 2);
    Fault {
        message: format!("{} is not an escape that a CEL string has", quote(&source[range.clone()])),
        help: Some("double the backslash, or use a raw string such as `r\"\\d+\"`"),
        range,
    }
}
