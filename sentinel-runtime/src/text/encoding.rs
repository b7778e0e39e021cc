//! The encodings in which people save files. The compiler and the host read all theirs through this.

/// Reads one of UTF-16's code units, in some byte order.
pub type Utf16Unit = fn([u8; 2]) -> u16;

/// How to read a file that starts with these bytes, if it is UTF-16. As in YAML's own rule, that shows by
/// a byte-order mark or by the zero half of the first character.
pub fn utf16_unit(start: &[u8]) -> Option<Utf16Unit> {
    match start {
        [0xff, 0xfe, ..] | [1..=0xff, 0, ..] => Some(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0xff, ..] => Some(u16::from_be_bytes),
        _ => None,
    }
}

/// The text without a byte-order mark, and where in it the first thing that could not be decoded stands.
pub fn decode_text(bytes: &[u8]) -> (String, Option<usize>) {
    let Some(unit) = utf16_unit(bytes) else {
        let body = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
        return (String::from_utf8_lossy(body).into(), str::from_utf8(body).err().map(|it| it.valid_up_to()));
    };
    let (pairs, odd_byte) = bytes.as_chunks();
    let mut units = pairs.iter().copied().map(unit).peekable();
    units.next_if_eq(&0xfeff);
    let mut text = String::new();
    let mut first_invalid = None;
    for decoded in char::decode_utf16(units) {
        first_invalid = first_invalid.or(decoded.is_err().then_some(text.len()));
        text.push(decoded.unwrap_or(char::REPLACEMENT_CHARACTER));
    }
    let first_invalid = first_invalid.or((!odd_byte.is_empty()).then_some(text.len()));
    (text, first_invalid)
}
