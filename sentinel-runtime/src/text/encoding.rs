//! The encodings in which people save files. The compiler and the host read all theirs through this.

/// The text, and where in it the first thing that could not be decoded stands. As in YAML's own
/// rule, UTF-16 shows by its byte-order mark or by the zero half of its first character.
pub fn decode_text(bytes: &[u8]) -> (String, Option<usize>) {
    let (unit, body): (fn([u8; 2]) -> u16, _) = match bytes {
        [0xff, 0xfe, body @ ..] | body @ [1..=0xff, 0, ..] => (u16::from_le_bytes, body),
        [0xfe, 0xff, body @ ..] | body @ [0, 1..=0xff, ..] => (u16::from_be_bytes, body),
        [0xef, 0xbb, 0xbf, body @ ..] | body => {
            return (
                String::from_utf8_lossy(body).into(),
                str::from_utf8(body).err().map(|it| it.valid_up_to()),
            );
        }
    };
    let (pairs, odd_byte) = body.as_chunks();
    let mut text = String::new();
    let mut first_invalid = None;
    for decoded in char::decode_utf16(pairs.iter().copied().map(unit)) {
        first_invalid = first_invalid.or(decoded.is_err().then_some(text.len()));
        text.push(decoded.unwrap_or(char::REPLACEMENT_CHARACTER));
    }
    let first_invalid = first_invalid.or((!odd_byte.is_empty()).then_some(text.len()));
    (text, first_invalid)
}
