//! Digests, ids, times and text for terminals.

use std::fmt::{self, Display};
use std::io;
use std::time::SystemTime;

use sha2::{Digest, Sha256};

/// In lower-case hex.
pub(crate) fn sha256(bytes: &[u8]) -> String {
    hex(&Sha256::digest(bytes))
}

/// An id that cannot be guessed.
pub(crate) fn random_id() -> io::Result<String> {
    let mut bytes = [0; 10];
    getrandom::fill(&mut bytes)?;
    Ok(hex(&bytes))
}

/// An id that no other call has. It can be guessed.
pub(crate) fn unique_id() -> String {
    // Each thread's generator has a seed of only 64 bits, so the time sets runs further apart.
    format!(
        "{:x}-{:016x}",
        jiff::Timestamp::now().as_microsecond(),
        fastrand::u64(..) ^ u64::from(std::process::id())
    )
}

fn hex(bytes: &[u8]) -> String {
    let digit = |nibble: u8| char::from(b"0123456789abcdef"[usize::from(nibble)]);
    let mut text = String::with_capacity(2 * bytes.len());
    text.extend(bytes.iter().flat_map(|byte| [digit(byte >> 4), digit(byte & 15)]));
    text
}

/// Shows text with no character that could move a terminal's cursor, hide itself or reorder its neighbours.
pub(crate) struct Inert<T>(pub(crate) T);

const QUOTES: [char; 3] = ['"', '\'', '\\'];

impl<T: Display> Display for Inert<T> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Quotes and backslashes are harmless, and would be escaped too.
        self.0.to_string().split_inclusive(QUOTES).try_for_each(|piece| {
            let plain = piece.trim_end_matches(QUOTES);
            write!(out, "{}{}", plain.escape_debug(), &piece[plain.len()..])
        })
    }
}

/// Who runs this process, as far as its environment says.
pub(crate) fn user_name() -> String {
    let mut names = ["USER", "USERNAME", "LOGNAME"].into_iter().filter_map(|name| std::env::var(name).ok());
    names.find(|name| !name.is_empty()).unwrap_or_else(|| "operator".to_owned())
}

/// Compact JSON that is as harmless on a terminal as [`Inert`] text.
#[cfg(feature = "commands")]
pub(crate) fn inert_json(value: sentinel_runtime::Value<'_>) -> String {
    let mut json = String::new();
    for c in value.to_string().chars() {
        if c.is_ascii_graphic() || c.escape_debug().len() == 1 {
            json.push(c);
        } else {
            json.extend(c.encode_utf16(&mut [0; 2]).iter().map(|unit| format!("\\u{unit:04x}")));
        }
    }
    json
}

/// Such as `1 record` or `2 records`.
#[cfg(feature = "commands")]
pub(crate) fn count(number: u64, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// Shows a time as RFC 3339, to the second.
#[cfg(feature = "commands")]
pub(crate) struct Time(pub(crate) SystemTime);

#[cfg(feature = "commands")]
impl Display for Time {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{:.0}", jiff::Timestamp::try_from(self.0).unwrap_or_default())
    }
}

/// The epoch stands in for a time that this platform cannot hold.
pub(crate) fn system_time(time: jiff::Timestamp) -> SystemTime {
    time.try_into().unwrap_or(SystemTime::UNIX_EPOCH)
}
