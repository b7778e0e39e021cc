//! What the two directions of a proxy share: the pipes, and the requests that wait for an answer.
//!
//! A client's request is on the list from the moment that it is read. Whoever takes it off answers it,
//! so it gets one answer, and none once it is cancelled.

use std::collections::{HashMap, VecDeque};
use std::fmt::Display;
use std::io::{self, BufWriter, Write};
use std::process::ChildStdin;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::thread::{self, JoinHandle};

use parking_lot::Mutex;
use sentinel_runtime::{OwnedValue, Value};

use super::approval::Invitation;
use super::message::{self, INTERNAL_ERROR, Key, Message};
use super::tools::Catalogue;
use crate::commands::tell;
use crate::inspect::{Call, Inspector};
use crate::{Guard, text};

/// What the proxy's own ids and tokens start with. The rest of each is random.
pub(super) const OWN: &str = "sentinel-proxy-";
/// How many calls are remembered for a repeat, and how many for their task.
const MAX_REMEMBERED: usize = 1024;

pub(super) struct Relay {
    pub(super) guard: Guard,
    pub(super) inspector: Inspector,
    /// What every event starts from.
    pub(super) context: Call,
    pub(super) catalogue: Option<Catalogue>,
    /// Whether a legacy client said at its start that it can put a form to its user.
    pub(super) elicits: AtomicBool,
    pub(super) is_closing: AtomicBool,
    pub(super) invitations: Mutex<HashMap<String, Invitation>>,
    /// Calls to which the server answered that it needs input, by its `requestState`.
    pub(super) unfinished: Recent<Option<String>>,
    /// Calls whose result is to be fetched, by their task's id.
    pub(super) tasks: Recent<String>,
    server: Mutex<Option<BufWriter<ChildStdin>>>,
    waiting: Mutex<HashMap<Key, Waiting>>,
    /// The proxy's own requests, to either side.
    questions: Mutex<HashMap<String, mpsc::Sender<OwnedValue>>>,
    workers: Mutex<Vec<JoinHandle<()>>>,
}

/// A client's request.
pub(super) struct Waiting {
    /// As it was written.
    pub(super) id: String,
    pub(super) is_modern: bool,
    /// Set when nobody is left to want it.
    pub(super) abandoned: Arc<AtomicBool>,
    /// `None` unless the server has the request, and has yet to answer.
    pub(super) expected: Option<Expected>,
    pub(super) batch: Option<Arc<Batch>>,
}

/// What the server's answer will be.
pub(super) enum Expected {
    Unchecked,
    /// The first page of tools, asked for with these `params`.
    Tools(OwnedValue),
    ToolResult(Admitted),
    /// A resource, a prompt or the state of a task.
    Data(Admitted),
}

/// A call that was let through.
#[derive(Clone)]
pub(super) struct Admitted {
    pub(super) call: Call,
    /// What the server got, if not the call's own.
    pub(super) args: Option<OwnedValue>,
    /// For the model, with the result.
    pub(super) advice: Option<String>,
}

/// The last calls of some kind, by what a later request knows them by.
#[derive(Default)]
pub(super) struct Recent<K>(Mutex<VecDeque<(K, Admitted)>>);

impl<K> Recent<K> {
    pub(super) fn add(&self, key: K, call: Admitted) {
        let mut calls = self.0.lock();
        calls.truncate(MAX_REMEMBERED - 1);
        calls.push_front((key, call));
    }

    pub(super) fn take(&self, is_wanted: impl Fn(&K, &Admitted) -> bool) -> Option<Admitted> {
        let mut calls = self.0.lock();
        let index = calls.iter().position(|(key, call)| is_wanted(key, call))?;
        calls.remove(index).map(|(_, call)| call)
    }
}

/// The answers to a batch that had to be taken apart. They leave together, when the last is in.
#[derive(Default)]
pub(super) struct Batch(pub(super) Mutex<Vec<String>>);

impl Drop for Batch {
    fn drop(&mut self) {
        if !self.0.get_mut().is_empty() {
            to_client(format!("[{}]", self.0.get_mut().join(",")));
        }
    }
}

impl Waiting {
    pub(super) fn of(request: Message<'_>) -> Self {
        let id = match request.json.get("id") {
            Some(Value::Number(number)) if number.as_i128().is_some() => number.to_string(),
            _ => message::written_id(request.text).to_owned(),
        };
        let is_modern = request.protocol_meta("protocolVersion").is_some();
        Self { id, is_modern, abandoned: Arc::default(), expected: None, batch: None }
    }

    fn answer(self, answer: impl FnOnce(&Self) -> String) {
        match &self.batch {
            Some(batch) => batch.0.lock().push(answer(&self)),
            None => to_client(answer(&self)),
        }
    }
}

/// A client that has gone shows as the end of its input, so a failure here needs no handling.
pub(super) fn to_client(line: impl AsRef<[u8]>) {
    let _ = write_line(&mut io::stdout().lock(), line.as_ref());
}

fn write_line(out: &mut impl Write, line: &[u8]) -> io::Result<()> {
    out.write_all(line)?;
    out.write_all(b"\n")?;
    out.flush()
}

pub(super) fn tell_operator(what: impl Display) {
    tell(format_args!("sentinel: {}", text::Inert(what)));
}

impl Relay {
    pub(super) fn new(
        guard: Guard,
        inspector: Inspector,
        catalogue: Option<Catalogue>,
        server: ChildStdin,
    ) -> Self {
        let mut context = inspector.blank();
        context.suggest("session_id", Some(text::unique_id()));
        context.set("type", "mcp_tool");
        Self {
            guard,
            inspector,
            context,
            catalogue,
            elicits: AtomicBool::new(false),
            is_closing: AtomicBool::new(false),
            invitations: Mutex::default(),
            unfinished: Recent::default(),
            tasks: Recent::default(),
            server: Mutex::new(Some(BufWriter::new(server))),
            waiting: Mutex::default(),
            questions: Mutex::default(),
            workers: Mutex::default(),
        }
    }

    /// False if another request has that id.
    pub(super) fn enter(&self, key: Key, request: Waiting) -> bool {
        let mut waiting = self.waiting.lock();
        !waiting.contains_key(&key) && waiting.insert(key, request).is_none()
    }

    pub(super) fn with<R>(&self, key: &Key, visit: impl FnOnce(&mut Waiting) -> R) -> Option<R> {
        self.waiting.lock().get_mut(key).map(visit)
    }

    pub(super) fn take(&self, key: &Key) -> Option<Waiting> {
        self.waiting.lock().remove(key)
    }

    pub(super) fn answer(&self, key: &Key, answer: impl FnOnce(&Waiting) -> String) {
        if let Some(request) = self.take(key) {
            request.answer(answer);
        }
    }

    /// Answers a call so that the model sees why.
    pub(super) fn refuse(&self, key: &Key, why: impl Display) {
        let why = format!("Sentinel: {why}");
        self.answer(key, |it| message::result(&it.id, &message::text_result(&why, true, it.is_modern)));
    }

    pub(super) fn fail_one(&self, key: &Key, why: &str) {
        self.answer(key, |request| message::error(&request.id, INTERNAL_ERROR, why));
    }

    /// Answers some of the requests with an error.
    pub(super) fn fail(&self, is_lost: impl Fn(&Waiting) -> bool, why: &str) {
        let lost: Vec<_> = self.waiting.lock().extract_if(|_, request| is_lost(request)).collect();
        for (_, request) in lost {
            request.answer(|request| message::error(&request.id, INTERNAL_ERROR, why));
        }
    }

    pub(super) fn is_idle(&self) -> bool {
        self.waiting.lock().is_empty()
    }

    /// Sends a line that holds these requests, unless one was cancelled meanwhile.
    ///
    /// The pipe is held throughout, so that no cancellation can overtake its request.
    pub(super) fn send(&self, line: &[u8], requests: Vec<(Key, Expected)>) {
        let mut server = self.server.lock();
        let mut waiting = self.waiting.lock();
        if !requests.iter().all(|(key, _)| waiting.contains_key(key)) {
            drop((server, waiting));
            return requests
                .iter()
                .for_each(|(key, _)| self.fail_one(key, "a request in this batch was cancelled"));
        }
        for (key, expected) in requests {
            waiting.entry(key).and_modify(|request| request.expected = Some(expected));
        }
        drop(waiting);
        // A server that has gone shows as the end of its output, and then every request is answered.
        let _ = server.as_mut().map(|server| write_line(server, line));
    }

    pub(super) fn to_server(&self, line: impl AsRef<[u8]>) {
        self.send(line.as_ref(), Vec::new());
    }

    pub(super) fn close_server(&self) {
        *self.server.lock() = None;
    }

    /// An id for a request of the proxy's own, and where its answer will arrive until that is forgotten.
    pub(super) fn question(&self) -> io::Result<(String, mpsc::Receiver<OwnedValue>)> {
        let (id, (sender, receiver)) = (own_id()?, mpsc::channel());
        self.questions.lock().insert(id.clone(), sender);
        Ok((id, receiver))
    }

    pub(super) fn forget(&self, question: &str) {
        self.questions.lock().remove(question);
    }

    /// Whether a response is to a request of the proxy's own, and so is for nobody else.
    pub(super) fn claims(&self, response: Message<'_>) -> bool {
        let id = response.json.get("id").and_then(Value::as_str).filter(|id| id.starts_with(OWN));
        if let Some(asker) = id.and_then(|id| self.questions.lock().remove(id)) {
            drop(asker.send(response.json.into()));
        }
        id.is_some()
    }

    /// Does slow work beside the pipes. If it cannot, the requests that the work was for are refused.
    pub(super) fn spawn(self: &Arc<Self>, keys: &[Key], work: impl FnOnce(&Arc<Self>) + Send + 'static) {
        let relay = self.clone();
        match thread::Builder::new().spawn(move || work(&relay)) {
            Ok(worker) => {
                let mut workers = self.workers.lock();
                workers.retain(|worker| !worker.is_finished());
                workers.push(worker);
            }
            Err(error) => {
                let why = format!("Sentinel could not check this: {error}");
                for key in keys {
                    self.fail_one(key, &why);
                }
            }
        }
    }

    /// Withdraws what waits for a person, and lets all other work finish.
    pub(super) fn wind_down(&self) {
        self.is_closing.store(true, Ordering::Relaxed);
        self.waiting.lock().values().for_each(|request| request.abandoned.store(true, Ordering::Relaxed));
        self.invitations.lock().clear();
        let next = || self.workers.lock().pop();
        while let Some(worker) = next() {
            drop(worker.join());
        }
    }

    /// Lets the answers that have arrived go out, and fails the other requests.
    pub(super) fn server_has_ended(&self) {
        const WHY: &str = "the MCP server behind Sentinel has ended";
        self.fail(|request| request.expected.is_some(), WHY);
        self.questions.lock().clear();
        self.wind_down();
        self.fail(|_| true, WHY);
    }

    /// Whether a check may have to wait for a model.
    pub(super) fn has_judge(&self) -> bool {
        self.guard.rules().layers().iter().any(|layer| !layer.questions.is_empty())
    }
}

pub(super) fn own_id() -> io::Result<String> {
    Ok(format!("{OWN}{}", text::random_id()?))
}
