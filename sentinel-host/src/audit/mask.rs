//! Copies of events and messages that are fit to be kept: without secrets, and of bounded size.

use std::ops::Range;

use aho_corasick::{AhoCorasick, MatchKind};
use jiff::Timestamp;
use sentinel_runtime::{AsValue, Event, OwnedValue, Phase, Value};
use serde::{Deserialize, Serialize};

use super::secrets;
use crate::guard::{Finding, Match};
use crate::wire::codec;

const MASK: &str = "[REDACTED]";
const WITHHELD: &str = "[WITHHELD]";
const CUT: &str = "[TRUNCATED]";
/// A shorter redacted text is masked only where the rule found it, or it would shred every word.
const MIN_REDACTED_BYTES: usize = 4;
/// Well within what a JSON reader takes, with the record's own nesting on top.
const MAX_DEPTH: usize = 64;
/// How far past a cut a secret that starts before it is followed.
const LOOKAHEAD_BYTES: usize = 8 << 10;
const MAX_EVENT_KEYS: usize = 64;

/// How much is kept.
#[derive(Clone, Copy)]
pub(crate) struct Extent {
    string_chars: usize,
    /// For each top-level key of the event.
    value_bytes: usize,
}

impl Extent {
    pub(crate) const LOG: Self = Self { string_chars: 1_000, value_bytes: 32 << 10 };
    /// For an approver, who must see what they approve.
    pub(crate) const REVIEW: Self = Self { string_chars: 1 << 20, value_bytes: 1 << 20 };
}

/// The masked copy of an event.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Subject {
    /// Its JSON form, less `at`.
    #[serde(with = "codec::value")]
    pub(crate) fields: OwnedValue,
    pub(crate) at: Timestamp,
    pub(crate) masked: bool,
    pub(crate) truncated: bool,
}

impl Subject {
    pub(crate) fn event(&self) -> Event<'_> {
        let event = Event::from_value(self.fields.as_value()).unwrap_or(Event::new(Phase::Pre));
        event.with_time(sentinel_runtime::Timestamp::from_unix_nanos(self.at.as_nanosecond()))
    }
}

pub(crate) struct Masker {
    /// Finds what rules redacted. `Err` if that is too much to search for, and then no text is kept.
    redacted: Result<Option<AhoCorasick>, aho_corasick::BuildError>,
    extent: Extent,
    room: usize,
    pub(super) masked: bool,
    pub(super) truncated: bool,
}

impl Masker {
    pub(crate) fn new(redacted: &[String], extent: Extent) -> Self {
        let mut texts = redacted.iter().filter(|text| text.len() >= MIN_REDACTED_BYTES).peekable();
        let any = texts.peek().is_some();
        let build = || {
            let kind = Some(aho_corasick::AhoCorasickKind::NoncontiguousNFA);
            AhoCorasick::builder()
                .match_kind(MatchKind::LeftmostLongest)
                .kind(kind)
                .prefilter(false)
                .build(texts)
        };
        Self { redacted: any.then(build).transpose(), extent, room: 0, masked: false, truncated: false }
    }

    /// An output that the model may not see is not kept either.
    pub(crate) fn subject(
        &mut self,
        event: &Event<'_>,
        call_id: Option<&str>,
        withhold_output: bool,
    ) -> Subject {
        let mut fields = Vec::with_capacity(8);
        fields.push(("phase".to_owned(), OwnedValue::String(event.phase().as_str().to_owned())));
        fields.extend(call_id.map(|id| ("call_id".to_owned(), OwnedValue::String(self.text(id)))));
        event.__each_field(&mut |name, value| match name {
            "call_id" if call_id.is_some() => {}
            "output" if withhold_output => {
                self.masked = true;
                fields.push((name.to_owned(), OwnedValue::String(WITHHELD.to_owned())));
            }
            _ if fields.len() >= MAX_EVENT_KEYS => self.truncated = true,
            _ => {
                self.room = self.extent.value_bytes;
                fields.push(self.field(name, value, fields.len(), 0));
            }
        });
        let given = event.time().and_then(|at| Timestamp::from_nanosecond(at.unix_nanos()).ok());
        let (masked, truncated) = (self.masked, self.truncated);
        Subject {
            fields: OwnedValue::Object(fields),
            at: given.unwrap_or_else(Timestamp::now),
            masked,
            truncated,
        }
    }

    /// Placeholders are filled in from the masked event, so a message cannot quote even part of a secret.
    pub(crate) fn finding(&mut self, matched: &Match<'_>, subject: &Subject) -> Finding {
        let command = matched.command().map(|command| self.subject(command, None, false));
        let finding = matched.finding(&command.as_ref().unwrap_or(subject).event());
        let [message, recommendation] =
            [finding.message, finding.recommendation].map(|it| Some(self.text(&it?)));
        Finding { message, recommendation, ..finding }
    }

    /// Masks first and cuts afterwards, as a secret that was cut might no longer look like one.
    pub(crate) fn text(&mut self, text: &str) -> String {
        let mut spans: Vec<Range<usize>> = Vec::new();
        let too_far = (text.len() > self.extent.string_chars)
            .then(|| text.char_indices().nth(self.extent.string_chars));
        let end = too_far.flatten().map_or(text.len(), |(end, _)| end);
        secrets::find(&text[..text.floor_char_boundary(end + LOOKAHEAD_BYTES)], &mut |span| spans.push(span));
        match &self.redacted {
            Ok(redacted) => {
                spans.extend(redacted.iter().flat_map(|it| it.find_iter(text)).map(|it| it.range()));
            }
            Err(_) => spans.push(0..text.len()),
        }
        spans.sort_unstable_by_key(|span| span.start);
        self.masked |= !spans.is_empty();

        let (mut kept, mut done) = (String::with_capacity(end), 0);
        for span in spans.iter().take_while(|span| span.start < end) {
            if span.start >= done {
                kept.extend([&text[done..span.start], MASK]);
            }
            done = done.max(span.end);
        }
        kept.push_str(text.get(done..end).unwrap_or_default());
        if done.max(end) < text.len() {
            self.truncated = true;
            kept.push_str(CUT);
        }
        kept
    }

    fn field(&mut self, name: &str, value: Value<'_>, place: usize, depth: usize) -> (String, OwnedValue) {
        let mut key = self.text(name);
        // Two keys that were masked alike, or one that imitates another, would make the object unreadable.
        if key != name || key.contains(MASK) || key.contains(CUT) {
            self.masked |= key == name;
            key = format!("{key}#{place}");
        }
        self.room = self.room.saturating_sub(key.len());
        (key, self.named(name, value, depth))
    }

    fn named(&mut self, name: &str, value: Value<'_>, depth: usize) -> OwnedValue {
        match value {
            Value::Null | Value::Bool(_) => self.value(value, depth),
            Value::Number(_) if secrets::counts_tokens(name) => self.value(value, depth),
            _ if secrets::is_secret_name(name) => self.mask(),
            _ => self.value(value, depth),
        }
    }

    fn mask(&mut self) -> OwnedValue {
        self.masked = true;
        self.room = self.room.saturating_sub(MASK.len());
        OwnedValue::String(MASK.to_owned())
    }

    fn has_room(&mut self) -> bool {
        self.truncated |= self.room == 0;
        self.room > 0
    }

    fn value(&mut self, value: Value<'_>, depth: usize) -> OwnedValue {
        self.room = self.room.saturating_sub(4);
        match value {
            Value::String(text) => {
                let text = self.text(text);
                self.room = self.room.saturating_sub(text.len());
                OwnedValue::String(text)
            }
            Value::Number(number)
                if self.redacted.iter().flatten().any(|it| it.is_match(&number.to_string())) =>
            {
                self.mask()
            }
            Value::List(_) | Value::Object(_) if depth >= MAX_DEPTH => {
                self.truncated = true;
                OwnedValue::String(CUT.to_owned())
            }
            Value::List(list) => {
                // In a command's arguments, a flag names the item after it.
                let mut flag = "";
                let items = list.items().map_while(|item| {
                    let next = item
                        .as_str()
                        .filter(|it| it.starts_with("--") && !it.contains('='))
                        .unwrap_or_default();
                    self.has_room().then(|| self.named(std::mem::replace(&mut flag, next), item, depth + 1))
                });
                OwnedValue::List(items.collect())
            }
            Value::Object(object) => {
                // As in a list of headers or variables.
                let label =
                    object.field("name").and_then(Value::as_str).filter(|name| secrets::is_secret_name(name));
                let mut fields = Vec::new();
                object.each_field(&mut |name, value| match name {
                    _ if !self.has_room() => {}
                    "value" if label.is_some() => fields.push((name.to_owned(), self.mask())),
                    _ => fields.push(self.field(name, value, fields.len(), depth + 1)),
                });
                OwnedValue::Object(fields)
            }
            Value::Null | Value::Bool(_) | Value::Number(_) => value.into(),
        }
    }
}
