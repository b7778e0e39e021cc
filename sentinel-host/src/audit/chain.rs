//! The hash chain.
//!
//! A line ends in `,"seq":N,"prev_hash":"…","hash":"…"}`, where `hash` is the SHA-256 of the line's
//! bytes before `,"hash"`. So a line can be checked with no knowledge of the rest of its JSON.

use std::io::Write;

use jiff::Timestamp;
use serde::Deserialize;

use super::action;
use crate::text::sha256;
use crate::wire::JsonObject;

/// What a log's first record has as its `prev_hash`.
pub(super) const GENESIS: &str = "0000000000000000000000000000000000000000000000000000000000000000";
/// The version of the format, as `sentinel_format`.
pub(super) const FORMAT: u64 = 1;
/// That of Edictum's records, whose names these have.
const SCHEMA_VERSION: &str = "0.3.0";
const HASH_KEY: &str = r#","hash":""#;
const HASH_END: &str = r#""}"#;

/// A record up to its place in a chain: a JSON object that is not closed.
pub(super) struct Entry(Vec<u8>);

impl Entry {
    pub(super) fn new(
        action: &str,
        at: Timestamp,
        policy_version: &str,
        fill: impl FnOnce(&mut JsonObject<'_>),
    ) -> Self {
        let mut bytes = Vec::with_capacity(1024);
        let mut record = JsonObject::open(&mut bytes);
        record.plain("schema_version", SCHEMA_VERSION);
        record.put("sentinel_format", FORMAT);
        // Always six digits, so that times sort as text.
        record.put("timestamp", format_args!("{at:.6}"));
        record.plain("action", action);
        record.put("policy_version", policy_version);
        fill(&mut record);
        Self(bytes)
    }
}

/// The latest record of a chain.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
pub(super) struct Link {
    pub(super) seq: u64,
    pub(super) hash: String,
    /// Empty before the first record.
    pub(super) policy_version: String,
}

impl Default for Link {
    fn default() -> Self {
        Self { seq: 0, hash: GENESIS.to_owned(), policy_version: String::new() }
    }
}

/// Whether these bytes could be the start of a log, however soon a crash cut it.
pub(super) fn could_start_log(bytes: &[u8]) -> bool {
    let start = format!(r#"{{"schema_version":"{SCHEMA_VERSION}","sentinel_format":"#);
    bytes
        .trim_ascii()
        .iter()
        .take_while(|&&byte| byte != b'\n')
        .zip(start.as_bytes())
        .all(|(found, wanted)| found == wanted)
}

/// Whether a line has the hash of its own bytes. `None` if it does not end in a hash.
pub(super) fn is_sealed(line: &[u8]) -> Option<bool> {
    let (rest, hash) = line.strip_suffix(HASH_END.as_bytes())?.split_last_chunk::<{ GENESIS.len() }>()?;
    Some(sha256(rest.strip_suffix(HASH_KEY.as_bytes())?).as_bytes() == hash)
}

/// The records of one step, on their way to one sink.
pub struct Batch<'a> {
    entries: &'a [Entry],
    policy_version: &'a str,
    /// Moves on as records are sealed.
    pub(super) link: Link,
    lines: &'a mut Vec<u8>,
}

impl<'a> Batch<'a> {
    pub(super) fn new(
        entries: &'a [Entry],
        policy_version: &'a str,
        link: Link,
        lines: &'a mut Vec<u8>,
    ) -> Self {
        lines.clear();
        Self { entries, policy_version, link, lines }
    }

    /// The records as lines of UTF-8, each with its newline.
    pub fn lines(&mut self) -> &[u8] {
        if !self.entries.is_empty() && self.link.policy_version != self.policy_version {
            let previous = std::mem::replace(&mut self.link.policy_version, self.policy_version.to_owned());
            if !previous.is_empty() {
                self.note(action::VERSION_CHANGED, |record| record.put("previous_policy_version", previous));
            }
        }
        for entry in std::mem::take(&mut self.entries) {
            self.seal(entry);
        }
        self.lines
    }

    /// Puts a record about the log itself before those of the step.
    pub(super) fn note(&mut self, action: &str, fill: impl FnOnce(&mut JsonObject<'_>)) {
        let known = Some(&*self.link.policy_version).filter(|version| !version.is_empty());
        self.seal(&Entry::new(action, Timestamp::now(), known.unwrap_or(self.policy_version), fill));
    }

    /// Ends a line that was left open.
    pub(super) fn break_line(&mut self) {
        self.lines.push(b'\n');
    }

    fn seal(&mut self, entry: &Entry) {
        let (start, Link { seq, hash, .. }) = (self.lines.len(), &mut self.link);
        *seq = seq.saturating_add(1);
        self.lines.extend_from_slice(&entry.0);
        // A `Vec` takes any write.
        let _ = write!(self.lines, r#","seq":{seq},"prev_hash":"{hash}""#);
        *hash = sha256(&self.lines[start..]);
        let _ = writeln!(self.lines, "{HASH_KEY}{hash}{HASH_END}");
    }
}
