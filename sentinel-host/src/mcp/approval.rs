//! Asks about a held call: by elicitation if the client can, and otherwise through the queue.
//!
//! A legacy client is sent a request. A modern one is answered with an invitation to repeat its call,
//! bearing a token and the user's answer. The token is random, is known only here, is tied to the tool and
//! its arguments, works once, and ends with the request for approval.

use std::io;
use std::sync::atomic::Ordering;
use std::sync::{Arc, mpsc};
use std::time::Duration;

use parking_lot::Mutex;
use sentinel_runtime::{AsValue, Phase, Value};
use serde_json::{Value as Json, json};

use super::message::{self, Key, Message};
use super::relay::{OWN, Relay, own_id, tell_operator, to_client};
use crate::Ruling;
use crate::approval::{Answer, Approver, Pending, Queue, Request};
use crate::guard::Case;
use crate::inspect::Call;
use crate::text::{self, Inert};
use crate::wire::splice;

const POLL_PERIOD: Duration = Duration::from_millis(50);
/// The name of the proxy's question among a call's `inputRequests`.
const QUESTION: &str = "sentinel-approval";

/// How a call's user can be asked.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Means {
    Queue,
    Request,
    Invitation,
}

/// A call that a modern client was asked to repeat.
pub(super) struct Invitation {
    call: Call,
    holder: mpsc::Sender<Repeat>,
}

struct Repeat {
    key: Key,
    text: String,
    answer: Answer,
}

pub(super) fn can_elicit(capabilities: Option<Value<'_>>) -> bool {
    // With no mode named, forms are meant.
    matches!(capabilities.and_then(|it| it.get("elicitation")), Some(Value::Object(modes))
        if modes.field("form").is_some() || modes.field("url").is_none())
}

impl Relay {
    pub(super) fn means(&self, request: Message<'_>) -> Means {
        match request.protocol_meta("protocolVersion") {
            Some(_) if can_elicit(request.protocol_meta("clientCapabilities")) => Means::Invitation,
            None if self.elicits.load(Ordering::Relaxed) => Means::Request,
            _ => Means::Queue,
        }
    }

    /// Waits for the answer beside the pipes, and then follows it.
    pub(super) fn hold(
        self: &Arc<Self>,
        request: &str,
        key: Option<Key>,
        call: Call,
        means: Means,
        ruling: Ruling,
    ) {
        // An invitation answers this request, and the repeat then takes its place.
        let caller = Mutex::new(Some((key.clone(), request.to_owned())));
        self.spawn(key.clone().as_slice(), move |relay| {
            let invite = |pending: &Pending<'_>| {
                let Some((Some(key), _)) = caller.lock().take() else { return Ok(None) };
                let Some(Repeat { key, text, answer }) = relay.invite(pending, &key, &call)? else {
                    return Ok(None);
                };
                *caller.lock() = Some((Some(key), text));
                Ok(Some(answer))
            };
            let ask = |pending: &Pending<'_>| {
                if means == Means::Invitation { invite(pending) } else { relay.ask(pending, means) }
            };
            let ruling = relay.wait(ruling, &call.case(&call.event(Phase::Pre)), key.as_ref(), &ask);
            if let Some((key, request)) = caller.into_inner() {
                relay.follow(&request, key, call, &ruling);
            }
        });
    }

    pub(super) fn wait(
        &self,
        ruling: Ruling,
        case: &Case<'_>,
        key: Option<&Key>,
        approver: &dyn Approver,
    ) -> Ruling {
        // With no request on the list, the call was cancelled or wants no answer.
        let abandoned = key.and_then(|key| self.with(key, |request| request.abandoned.clone()));
        self.guard.wait(ruling, case, Some(approver), &abandoned.unwrap_or_else(|| Arc::new(true.into())))
    }

    /// Asks in a way that leaves the client's request waiting.
    pub(super) fn ask(&self, pending: &Pending<'_>, means: Means) -> io::Result<Option<Answer>> {
        if means == Means::Request && !pending.is_over() {
            let (id, replies) = self.question()?;
            to_client(message::request(&id, "elicitation/create", &form(pending.request())));
            let reply = receive(&replies, pending);
            self.forget(&id);
            let Some(reply) = reply else {
                to_client(message::notification("notifications/cancelled", &json!({"requestId": id})));
                return Ok(None);
            };
            // After an error, the client has turned out to be unable to ask.
            if let Some(result) = reply.as_value().get("result") {
                return Ok(Some(answer(Some(result))));
            }
        }
        let request = pending.request();
        let (rule, id) = (request.rule().unwrap_or_default(), request.id());
        tell_operator(format_args!(
            "rule `{rule}` holds a call; answer with `sentinel approvals approve {id}` or `deny`, \
             with this proxy's `--state` if it has one"
        ));
        Queue.ask(pending)
    }

    fn invite(&self, pending: &Pending<'_>, key: &Key, call: &Call) -> io::Result<Option<Repeat>> {
        let (token, (holder, repeats)) = (own_id()?, mpsc::channel());
        self.invitations.lock().insert(token.clone(), Invitation { call: call.clone(), holder });
        let question = json!({"method": "elicitation/create", "params": form(pending.request())});
        let result = json!({"resultType": "input_required", "inputRequests": {QUESTION: question}, "requestState": token});
        self.answer(key, |request| message::result(&request.id, &result));
        let is_closing = || self.is_closing.load(Ordering::Relaxed);
        let repeat = if is_closing() { None } else { receive(&repeats, pending) };
        self.invitations.lock().remove(&token);
        Ok(repeat.or_else(|| repeats.try_recv().ok()))
    }

    /// Whether a call bears a token of the proxy's. If so, it has been seen to.
    pub(super) fn answers_invitation(&self, request: Message<'_>, key: &Key, call: &Call) -> bool {
        let token = request.param("requestState").and_then(Value::as_str);
        let Some(token) = token.filter(|token| token.starts_with(OWN)) else { return false };
        let strip = |params: &str| splice::without(params, &["requestState", "inputResponses"]);
        let answer = answer(request.param("inputResponses").and_then(|answers| answers.get(QUESTION)));
        let repeat = Repeat { key: key.clone(), text: message::with_params(request.text, strip), answer };
        // Under the lock, so that a holder which is giving up either gets this or has withdrawn the token.
        let mut invitations = self.invitations.lock();
        let invitation = invitations.remove(token).filter(|invitation| invitation.call.is_like(call));
        let is_delivered = invitation.is_some_and(|invitation| invitation.holder.send(repeat).is_ok());
        drop(invitations);
        if !is_delivered {
            self.refuse(key, "Blocked: that approval has expired, was used, or is for another call.");
        }
        true
    }
}

/// `None` once the request is over, or the sender has gone.
fn receive<T>(receiver: &mpsc::Receiver<T>, pending: &Pending<'_>) -> Option<T> {
    loop {
        match receiver.recv_timeout(POLL_PERIOD) {
            Err(mpsc::RecvTimeoutError::Timeout) if !pending.is_over() => {}
            other => return other.ok(),
        }
    }
}

fn form(request: &Request) -> Json {
    let event = request.event();
    let [tool, args] = ["tool", "args"].map(|key| Inert(event.get(key).unwrap_or(Value::Null)));
    let (rule, why) =
        (Inert(request.rule().unwrap_or_default()), Inert(request.message().unwrap_or_default()));
    let what = if event.get("output").is_some() { "the result of" } else { "a call to" };
    let partial = if request.is_partial() { " (not all is shown)" } else { "" };
    json!({
        "message": format!("Sentinel's rule `{rule}` holds {what} {tool}. {why}\nArguments{partial}: {args}"),
        "requestedSchema": {
            "type": "object",
            "properties": {"approve": {"type": "boolean", "title": "Let it go ahead"}},
            "required": ["approve"],
        },
    })
}

/// Anything but a clear yes is a no.
fn answer(result: Option<Value<'_>>) -> Answer {
    let is_accepted = result.and_then(|it| it.get("action")) == Some(Value::String("accept"));
    let is_yes = result.and_then(|it| it.get("content")?.get("approve")) == Some(Value::Bool(true));
    let by = format!("{} (MCP client)", text::user_name());
    if is_accepted && is_yes { Answer::approve(by) } else { Answer::deny(by) }
}
