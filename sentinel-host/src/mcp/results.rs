//! From the server to the client.

use std::borrow::Cow;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use bumpalo::Bump;
use sentinel_runtime::{AsValue, Event, OwnedValue, Phase, Value, Verdict};

use super::approval::Means;
use super::message::{self, INTERNAL_ERROR, Key, Message};
use super::relay::{Admitted, Expected, Relay, tell_operator, to_client};
use super::requests::advice;
use crate::Ruling;
use crate::approval::Pending;
use crate::guard::{Case, Holding};
use crate::wire::splice;

/// The keys of an item of content that are the protocol's, or are not text. No rewrite touches them.
const KEPT_KEYS: [&str; 4] = ["type", "mimeType", "data", "blob"];

/// A server's answer that the rules must see.
struct Returned {
    admitted: Admitted,
    /// Whether the model reads it as a tool's result.
    is_of_tool: bool,
    is_modern: bool,
}

impl Relay {
    pub(super) fn server_said(self: &Arc<Self>, line: &[u8]) {
        let arena = Bump::new();
        let message = match Message::read(line, &arena) {
            Ok(message) => message,
            Err(fault) => return self.unreadable(line, &fault),
        };
        let members = message.members();
        let passed: Vec<_> = members.iter().filter_map(|&member| self.screen(member)).collect();
        if passed.len() == members.len() && passed.iter().all(|text| matches!(text, Cow::Borrowed(_))) {
            to_client(line);
        } else if message.is_batch() && !passed.is_empty() {
            to_client(format!("[{}]", passed.join(",")));
        } else if let [text] = &passed[..] {
            to_client(&**text);
        }
    }

    /// A line of a server's log passes. What a less strict client could take for a result does not.
    fn unreadable(&self, line: &[u8], fault: &str) {
        let text = String::from_utf8_lossy(line);
        let is_lead = |c: char| c.is_whitespace() || matches!(c, '[' | '\u{feff}');
        if !text.split('\r').any(|piece| piece.trim_start_matches(is_lead).starts_with('{')) {
            return to_client(line);
        }
        let why = format!("Sentinel cannot read the server's answer, and withholds it: {fault}");
        tell_operator(&why);
        let arena = Bump::new();
        let id =
            Message::read(message::written_id(&text).as_bytes(), &arena).ok().and_then(|id| Key::of(id.json));
        match id {
            _ if splice::field(&text, "method").is_some() => {}
            Some(key) => self.fail_one(&key, &why),
            // Its id is in the part that was not read, so it could be the answer to anything.
            None if text.contains("\"result\"") => self.fail(|request| request.expected.is_some(), &why),
            None => {}
        }
    }

    /// What the client gets in place of one message of a line, if anything.
    fn screen<'m>(self: &Arc<Self>, message: Message<'m>) -> Option<Cow<'m, str>> {
        let result = message.json.get("result");
        if result.is_none() && (message.json.get("error").is_none() || message.key().is_none()) {
            return Some(message.text.into());
        }
        if self.claims(message) {
            return None;
        }
        // An answer that nobody waits for, as after a cancellation, could not be checked.
        let key = message.key()?;
        let (expected, is_modern) =
            self.with(&key, |request| Some((request.expected.take()?, request.is_modern)))??;
        let returned = match expected {
            Expected::ToolResult(admitted) => Some(Returned { admitted, is_of_tool: true, is_modern }),
            Expected::Data(admitted) => Some(Returned { admitted, is_of_tool: false, is_modern }),
            Expected::Tools(params) => {
                if let Some(page) = result {
                    self.save_tools(page, &params);
                }
                None
            }
            Expected::Unchecked => None,
        };
        let text = match returned.and_then(|returned| self.unless_unfinished(returned, result)) {
            Some(returned) => self.check(message, &key, returned)?,
            None => message.text.into(),
        };
        let Some(batch) = self.take(&key)?.batch else { return Some(text) };
        batch.0.lock().push(text.into_owned());
        None
    }

    /// Remembers a call whose result is still to come. `None` if the answer is no more than that.
    fn unless_unfinished(&self, returned: Returned, result: Option<Value<'_>>) -> Option<Returned> {
        let has_content =
            |result: &Value<'_>| result.get("content").or(result.get("structuredContent")).is_some();
        let Some(result) = result.filter(|result| !has_content(result)) else {
            return Some(returned);
        };
        let text = |value: Option<Value<'_>>| value.and_then(Value::as_str).map(str::to_owned);
        if returned.is_modern && result.get("resultType") == Some(Value::String("input_required")) {
            self.unfinished.add(text(result.get("requestState")), returned.admitted);
            return None;
        }
        match text(result.get("task").unwrap_or(result).get("taskId")) {
            Some(task) if returned.is_of_tool => self.tasks.add(task, returned.admitted),
            Some(_) if result.get("result").is_none() && result.get("error").is_none() => {}
            _ => return Some(returned),
        }
        None
    }

    /// `None` if the answer is left to another thread, as it waits for a model or a person.
    fn check<'m>(
        self: &Arc<Self>,
        message: Message<'m>,
        key: &Key,
        mut returned: Returned,
    ) -> Option<Cow<'m, str>> {
        let output = output(message);
        let is_error =
            message.json.get("result").is_none() || output.get("isError") == Some(Value::Bool(true));
        returned.admitted.call.set("is_error", is_error);
        let ruling = (!self.has_judge())
            .then(|| self.rule_on_result(returned.admitted.call.case(&returned.event(&output))));
        if let Some(ruling) = ruling.as_ref().filter(|ruling| !ruling.is_held()) {
            return Some(returned.shown(message, ruling));
        }
        let (text, json, own_key) = (message.text.to_owned(), OwnedValue::from(message.json), key.clone());
        self.spawn(std::slice::from_ref(key), move |relay| {
            let message = Message { text: &text, json: json.as_value() };
            let output = self::output(message);
            let event = returned.event(&output);
            let case = returned.admitted.call.case(&event);
            let means = if relay.elicits.load(Ordering::Relaxed) { Means::Request } else { Means::Queue };
            let ruling = ruling.unwrap_or_else(|| relay.rule_on_result(case));
            let ruling =
                relay.wait(ruling, &case, Some(&own_key), &|pending: &Pending<'_>| relay.ask(pending, means));
            relay.answer(&own_key, |_| returned.shown(message, &ruling).into_owned());
        });
        None
    }

    fn rule_on_result(&self, case: Case<'_>) -> Ruling {
        self.guard.rule_on(case, Holding::WhileWaiting)
    }
}

/// The result, or else the error.
fn output(response: Message<'_>) -> Value<'_> {
    response.json.get("result").or_else(|| response.json.get("error")).unwrap_or(Value::Null)
}

impl Returned {
    fn event<'a>(&'a self, output: &'a Value<'a>) -> Event<'a> {
        let event = self.admitted.call.event(Phase::Post).with_output(output);
        self.admitted.args.as_ref().map_or(event, |args| event.with_args(args))
    }

    /// The response as the client may have it.
    fn shown<'m>(&self, response: Message<'m>, ruling: &Ruling) -> Cow<'m, str> {
        let instead = |text: &str, is_error| {
            let id = message::written_id(response.text);
            Cow::Owned(if self.is_of_tool {
                message::result(id, &message::text_result(text, is_error, self.is_modern))
            } else {
                message::error(id, INTERNAL_ERROR, text)
            })
        };
        if ruling.verdict() >= Verdict::Quarantine {
            return instead(
                &format!("Sentinel: The server answered, but the result is withheld. {ruling}"),
                true,
            );
        }
        let (old, rewritten) = (output(response), ruling.rewrite().output.as_ref());
        let notes: Vec<_> = self.admitted.advice.iter().cloned().chain(advice(ruling)).collect();
        if rewritten.is_none() && notes.is_empty() {
            return response.text.into();
        }
        let mut new = rewritten.cloned().unwrap_or_else(|| old.into());
        let OwnedValue::Object(fields) = &mut new else {
            // A client that expects structured content accepts its absence only from a tool that failed.
            let is_error = old.get("structuredContent").is_some()
                || self.admitted.call.get("is_error") == Some(Value::Bool(true));
            return instead(
                &new.as_value().as_str().map_or_else(|| new.to_string(), str::to_owned),
                is_error,
            );
        };
        for (key, value) in fields {
            match (key.as_str(), old.get(key), value) {
                ("resultType", Some(old), value) => *value = old.into(),
                ("structuredContent", ..) | (_, None, _) => {}
                (_, Some(old), value) => keep_protocol(old, value),
            }
        }
        append_notes(&mut new, &notes);
        let text = splice::field(response.text, "result").or_else(|| splice::field(response.text, "error"));
        let Some(text) = text else { return instead("Sentinel: The result could not be rewritten.", true) };
        splice::replace(response.text, [(text, splice::rewrite(text, old, new.as_value()))]).into()
    }
}

/// Undoes a rewrite where it has struck an image, or a word of the protocol.
fn keep_protocol(old: Value<'_>, new: &mut OwnedValue) {
    match (old, new) {
        (Value::List(old), OwnedValue::List(items)) => {
            old.items().zip(items).for_each(|(old, new)| keep_protocol(old, new));
        }
        (Value::Object(object), OwnedValue::Object(fields)) => {
            let is_item = object.field("mimeType").is_some() || object.field("text").is_some();
            for (key, new) in fields {
                match object.field(key) {
                    Some(old @ Value::String(_)) if is_item && KEPT_KEYS.contains(&key.as_str()) => {
                        *new = old.into();
                    }
                    Some(old) if key == "resource" || key == "content" => keep_protocol(old, new),
                    _ => {}
                }
            }
        }
        _ => {}
    }
}

fn append_notes(result: &mut OwnedValue, notes: &[String]) {
    if let OwnedValue::Object(fields) = result
        && let Some((_, OwnedValue::List(content))) = fields.iter_mut().find(|(key, _)| key == "content")
    {
        content.extend(notes.iter().map(|note| [("type", "text"), ("text", note)].as_value().into()));
    }
}
