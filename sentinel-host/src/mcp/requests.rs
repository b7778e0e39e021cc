//! From the client to the server.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use bumpalo::Bump;
use sentinel_runtime::{AsValue, Phase, Value, Verdict};

use super::approval::{self, Means};
use super::message::{self, INVALID_REQUEST, Key, Message, PARSE_ERROR};
use super::relay::{Admitted, Batch, Expected, Relay, Waiting, to_client};
use super::tools::Catalogue;
use crate::guard::Holding;
use crate::inspect::{Call, NO_ARGS};
use crate::wire::splice;
use crate::{Ruling, text};

/// What is to be done with one message.
enum Step {
    /// Send it on as it is.
    Pass(Expected),
    Drop,
    /// Answer what never came onto the list.
    Reject(String),
    /// A call that has yet to be ruled on.
    Check(Call, Means),
    /// A call that cannot go as it is.
    Follow(Call, Means, Ruling),
    /// A call that goes with changes.
    Send(Admitted),
}

impl Relay {
    pub(super) fn client_said(self: &Arc<Self>, line: &[u8]) {
        let arena = Bump::new();
        let message = match Message::read(line, &arena) {
            Ok(message) => message,
            Err(_) if line.trim_ascii().is_empty() => return self.to_server(line),
            // The server might read a call in it.
            Err(fault) => {
                let (text, why) =
                    (String::from_utf8_lossy(line), format!("Sentinel cannot read this: {fault}"));
                return to_client(message::error(message::written_id(&text), PARSE_ERROR, &why));
            }
        };
        let steps: Vec<_> = message.members().into_iter().map(|member| self.receive(member)).collect();
        let is_batch = message.is_batch();
        if self.has_judge() && steps.iter().any(|(_, step)| matches!(step, Step::Check(..))) {
            let (line, keys): (_, Vec<_>) =
                (message.text.to_owned(), steps.iter().filter_map(|it| it.0.clone()).collect());
            self.spawn(&keys, move |relay| relay.dispatch(&line, is_batch, steps));
        } else {
            self.dispatch(message.text, is_batch, steps);
        }
    }

    /// Puts a request on the list, under the key that it returns. Nothing here is slow.
    fn receive(&self, message: Message<'_>) -> (Option<Key>, Step) {
        let reject = |why| {
            (None, Step::Reject(message::error(message::written_id(message.text), INVALID_REQUEST, why)))
        };
        let Some(method) = message.method() else {
            return match message.json {
                Value::Object(_) if self.claims(message) => (None, Step::Drop),
                Value::Object(_) if message.json.get("method").is_none() => {
                    (None, Step::Pass(Expected::Unchecked))
                }
                _ => reject("this is no request"),
            };
        };
        if method == "tools/call" && message.param("name").and_then(Value::as_str).is_none() {
            return reject("the call names no tool");
        }
        let key = message.key();
        if key.clone().is_some_and(|key| !self.enter(key, Waiting::of(message))) {
            return reject("another request with this id is still waiting");
        }
        let step = match method {
            "tools/call" => self.receive_call(message, key.as_ref()),
            "notifications/cancelled" => self.cancel(message),
            _ => Step::Pass(self.expectation(method, message)),
        };
        (key, step)
    }

    fn expectation(&self, method: &str, request: Message<'_>) -> Expected {
        let params = || request.json.get("params").unwrap_or(Value::Null);
        let plain = || Admitted { call: self.call(method, params()), args: None, advice: None };
        match method {
            "initialize" => {
                self.elicits.store(approval::can_elicit(request.param("capabilities")), Ordering::Relaxed);
                self.catalogue.iter().for_each(Catalogue::note_handshake);
                Expected::Unchecked
            }
            "tools/list"
                if self.catalogue.is_some() && request.param("cursor").and_then(Value::as_str).is_none() =>
            {
                Expected::Tools(params().into())
            }
            "resources/read" | "prompts/get" => Expected::Data(plain()),
            "tasks/get" | "tasks/result" => {
                let id = request.param("taskId").and_then(Value::as_str).unwrap_or_default();
                let call = self
                    .tasks
                    .take(|task, _| task == id)
                    .inspect(|call| self.tasks.add(id.to_owned(), call.clone()));
                let kind = if method == "tasks/get" { Expected::Data } else { Expected::ToolResult };
                kind(call.unwrap_or_else(plain))
            }
            _ => Expected::Unchecked,
        }
    }

    fn call(&self, tool: &str, args: Value<'_>) -> Call {
        let mut call = self.context.clone();
        call.set("tool", tool);
        call.set("args", args);
        call.id = Some(text::unique_id());
        call
    }

    fn receive_call(&self, request: Message<'_>, key: Option<&Key>) -> Step {
        let args = request.param("arguments").filter(|args| *args != Value::Null).unwrap_or(NO_ARGS);
        let mut call = self.call(request.param("name").and_then(Value::as_str).unwrap_or_default(), args);
        call.suggest("meta", request.param("_meta"));
        if key.is_some_and(|key| self.answers_invitation(request, key, &call)) {
            return Step::Drop;
        }
        // The repeat that a server asked for is no second call.
        let state = request.param("requestState").and_then(Value::as_str);
        let is_repeat = state.is_some() || request.param("inputResponses").is_some();
        let is_same =
            |known: &Option<String>, first: &Admitted| known.as_deref() == state && first.call.is_like(&call);
        match is_repeat.then(|| self.unfinished.take(is_same)).flatten() {
            Some(first) if !self.guard.is_stopped(&call.event(Phase::Pre)) => Step::Send(first),
            _ => Step::Check(call, self.means(request)),
        }
    }

    /// A request that the server never had is cancelled here.
    fn cancel(&self, notice: Message<'_>) -> Step {
        let Some(request) = notice.param("requestId").and_then(Key::of).and_then(|key| self.take(&key))
        else {
            return Step::Pass(Expected::Unchecked);
        };
        request.abandoned.store(true, Ordering::Relaxed);
        if request.expected.is_some() { Step::Pass(Expected::Unchecked) } else { Step::Drop }
    }

    fn rule(&self, step: Step) -> Step {
        let Step::Check(mut call, means) = step else { return step };
        let ruling = self.inspector.check(&self.guard, &mut call, Holding::WhileWaiting);
        if ruling.verdict().goes_ahead() && ruling.rewrite().args.is_none() {
            Step::Pass(Expected::ToolResult(admitted(call, &ruling)))
        } else {
            Step::Follow(call, means, ruling)
        }
    }

    /// A line that needs no change goes as it is. Any other batch goes a message at a time.
    fn dispatch(self: &Arc<Self>, line: &str, is_batch: bool, steps: Vec<(Option<Key>, Step)>) {
        let steps: Vec<_> = steps.into_iter().map(|(key, step)| (key, self.rule(step))).collect();
        let is_intact = |(key, step): &(Option<Key>, Step)| {
            matches!(step, Step::Pass(_)) && key.as_ref().is_none_or(|key| self.with(key, |_| ()).is_some())
        };
        if steps.iter().all(is_intact) {
            let expected =
                |(key, step)| if let Step::Pass(expected) = step { Some((key?, expected)) } else { None };
            return self.send(line.as_bytes(), steps.into_iter().filter_map(expected).collect());
        }
        let batch = is_batch.then(Arc::<Batch>::default);
        for key in steps.iter().filter_map(|(key, _)| key.as_ref()) {
            self.with(key, |request| request.batch.clone_from(&batch));
        }
        let texts = if is_batch { splice::items(line) } else { vec![line] };
        for (text, (key, step)) in texts.into_iter().zip(steps) {
            match (step, &batch) {
                (Step::Pass(expected), _) => {
                    self.send(text.as_bytes(), key.map(|key| (key, expected)).into_iter().collect());
                }
                (Step::Send(call), _) => self.send_call(text, key, call),
                (Step::Reject(answer), Some(batch)) => batch.0.lock().push(answer),
                (Step::Reject(answer), None) => to_client(answer),
                (Step::Follow(call, means, ruling), _) if ruling.is_held() => {
                    self.hold(text, key, call, means, ruling);
                }
                (Step::Follow(call, _, ruling), _) => self.follow(text, key, call, &ruling),
                (Step::Drop | Step::Check(..), _) => {}
            }
        }
    }

    /// Sends a call on, or tells the model why not.
    pub(super) fn follow(&self, request: &str, key: Option<Key>, call: Call, ruling: &Ruling) {
        if ruling.verdict().goes_ahead() {
            self.send_call(request, key, admitted(call, ruling));
        } else if let Some(key) = key {
            self.refuse(&key, ruling);
        }
    }

    fn send_call(&self, request: &str, key: Option<Key>, admitted: Admitted) {
        let rewritten = admitted.args.as_ref().map(|new| {
            let old = admitted.call.get("args").unwrap_or(Value::Null);
            message::with_params(request, |params| {
                let args = splice::field(params, "arguments");
                splice::replace(params, args.map(|args| (args, splice::rewrite(args, old, new.as_value()))))
            })
        });
        let expected = key.map(|key| (key, Expected::ToolResult(admitted)));
        self.send(rewritten.as_deref().unwrap_or(request).as_bytes(), expected.into_iter().collect());
    }
}

fn admitted(call: Call, ruling: &Ruling) -> Admitted {
    Admitted { call, args: ruling.rewrite().args.clone(), advice: advice(ruling) }
}

/// What a ruling that lets a call go ahead has to say to the model.
pub(super) fn advice(ruling: &Ruling) -> Option<String> {
    (ruling.verdict() == Verdict::SuggestAlternative).then(|| format!("Sentinel: {ruling}"))
}
