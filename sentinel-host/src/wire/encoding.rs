//! Reads a stream in UTF-16, which is what Windows PowerShell's `>` writes, as if it were UTF-8.

use std::collections::VecDeque;
use std::io::{self, Read};

use sentinel_runtime::__private::{Utf16Unit, utf16_unit};

/// Stands for what cannot be decoded. It is not UTF-8 either, so that its line is refused.
const INVALID: u8 = 0xff;

pub(super) const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

/// Text without the byte-order mark that it may start with.
pub fn unmarked(text: &[u8]) -> &[u8] {
    text.strip_prefix(BYTE_ORDER_MARK).unwrap_or(text)
}

/// A stream that is passed on as it is, unless it is in UTF-16.
pub struct AsUtf8<R> {
    input: R,
    encoding: Encoding,
    undecoded: Vec<u8>,
    decoded: VecDeque<u8>,
}

#[derive(Clone, Copy)]
enum Encoding {
    Unknown,
    Utf8,
    Utf16(Utf16Unit),
}

impl<R> AsUtf8<R> {
    /// Starts at the beginning of `input`.
    pub fn new(input: R) -> Self {
        Self { input, encoding: Encoding::Unknown, undecoded: Vec::new(), decoded: VecDeque::new() }
    }

    fn decode(&mut self, has_ended: bool) {
        if matches!(self.encoding, Encoding::Unknown) && (self.undecoded.len() >= 2 || has_ended) {
            self.encoding = utf16_unit(&self.undecoded).map_or(Encoding::Utf8, Encoding::Utf16);
        }
        match self.encoding {
            Encoding::Unknown => {}
            Encoding::Utf8 => self.decoded = std::mem::take(&mut self.undecoded).into(),
            Encoding::Utf16(unit) => {
                let mut units: Vec<_> = self.undecoded.as_chunks().0.iter().copied().map(unit).collect();
                units.pop_if(|last| (0xd800..0xdc00).contains(last));
                self.undecoded.drain(..2 * units.len());
                for decoded in char::decode_utf16(units) {
                    match decoded {
                        Ok(c) => self.decoded.extend(c.encode_utf8(&mut [0; 4]).as_bytes()),
                        Err(_) => self.decoded.push_back(INVALID),
                    }
                }
                if has_ended && !std::mem::take(&mut self.undecoded).is_empty() {
                    self.decoded.push_back(INVALID);
                }
            }
        }
    }
}

impl<R: Read> Read for AsUtf8<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.decoded.is_empty() && !buffer.is_empty() {
            let read = self.input.read(buffer)?;
            if let Encoding::Utf8 = self.encoding {
                return Ok(read);
            }
            self.undecoded.extend_from_slice(&buffer[..read]);
            self.decode(read == 0);
            if read == 0 {
                break;
            }
        }
        self.decoded.read(buffer)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read_in_pieces(bytes: &[u8], size: usize) -> Vec<u8> {
        let (mut stream, mut piece, mut all) = (AsUtf8::new(bytes), vec![0; size], Vec::new());
        while let read @ 1.. = stream.read(&mut piece).unwrap() {
            all.extend(&piece[..read]);
        }
        all
    }

    #[test]
    fn reads_every_unicode_encoding_alike_wherever_it_is_cut() {
        for text in ["{é🙂\n🙂}", "\u{feff}{é🙂\n", "1", ""] {
            let utf16 = |bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
            for bytes in [text.as_bytes().to_vec(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)] {
                for size in 1..=9 {
                    assert_eq!(read_in_pieces(&bytes, size), text.as_bytes());
                }
            }
        }
    }

    #[test]
    fn half_a_character_spoils_only_its_place() {
        assert_eq!(read_in_pieces(b"a\0\x3d\xd8b\0c", 64), b"a\xffb\xff");
    }
}
