//! The backslash escapes of `$'…'`, `printf` and `echo -e`.

pub(super) fn decode(mut text: &str) -> String {
    let mut decoded = String::with_capacity(text.len());
    while let Some((before, after)) = text.split_once('\\') {
        decoded.push_str(before);
        let (c, length) = escape(after).unwrap_or(('\\', 0));
        decoded.push(c);
        text = &after[length..];
    }
    decoded + text
}

/// The character that the text after a backslash stands for, and how much of it does.
fn escape(text: &str) -> Option<(char, usize)> {
    let number = |start: usize, radix: u32, most: usize| {
        let end = start + text[start..].chars().take(most).take_while(|c| c.is_digit(radix)).count();
        Some((char::from_u32(u32::from_str_radix(&text[start..end], radix).ok()?)?, end))
    };
    let c = match text.chars().next()? {
        'x' => return number(1, 16, 2),
        'u' => return number(1, 16, 4),
        'U' => return number(1, 16, 8),
        '0'..='7' => return number(0, 8, 3),
        'n' => '\n',
        'r' => '\r',
        't' => '\t',
        c @ ('\\' | '\'' | '"') => c,
        _ => return None,
    };
    Some((c, 1))
}
