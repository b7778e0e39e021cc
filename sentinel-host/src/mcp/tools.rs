//! `--save-tools`: the server's whole list of tools, whichever pages the client asks for.

use std::fs;
use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use sentinel_runtime::{AsValue, OwnedValue, Value};
use serde_json::{Value as Json, json};

use super::message;
use super::relay::{Relay, tell_operator};
use crate::files::blame;

/// How long the server may take over one of the proxy's own requests. It may still be starting.
const PATIENCE: Duration = Duration::from_secs(30);
const MAX_PAGES: usize = 1000;

pub(super) struct Catalogue {
    path: PathBuf,
    is_saved: AtomicBool,
    has_handshake: AtomicBool,
}

impl Catalogue {
    pub(super) fn new(path: PathBuf) -> Self {
        Self { path, is_saved: false.into(), has_handshake: false.into() }
    }

    pub(super) fn note_handshake(&self) {
        self.has_handshake.store(true, Ordering::Relaxed);
    }

    pub(super) fn is_saved(&self) -> bool {
        self.is_saved.load(Ordering::Relaxed)
    }

    /// A tool a line, so that two lists can be compared.
    fn write(&self, tools: &[String]) -> io::Result<()> {
        let text = format!("{{\"tools\": [\n{}\n]}}\n", tools.join(",\n"));
        fs::write(&self.path, text).map_err(blame("cannot write", &self.path))?;
        self.is_saved.store(true, Ordering::Relaxed);
        Ok(())
    }
}

impl Relay {
    /// Saves the list that starts with this page, which the client asked for with `params`.
    pub(super) fn save_tools(self: &Arc<Self>, first: Value<'_>, params: &OwnedValue) {
        let (is_whole, first) = (cursor(first).is_none(), OwnedValue::from(first));
        let params = params
            .as_value()
            .get("_meta")
            .map_or(json!({}), |it| json!({"_meta": Json::from(OwnedValue::from(it))}));
        let save = move |relay: &Arc<Self>| report(relay.save_pages(first, params));
        // This thread is the one that would read the other pages.
        if is_whole { save(self) } else { self.spawn(&[], save) }
    }

    /// Asks for the list, if the client has left without doing so.
    pub(super) fn save_tools_at_last(&self) {
        if let Some(catalogue) = self.catalogue.as_ref().filter(|catalogue| !catalogue.is_saved()) {
            let params =
                if catalogue.has_handshake.load(Ordering::Relaxed) { json!({}) } else { self.introduce() };
            report(self.ask_server("tools/list", &params).and_then(|first| self.save_pages(first, params)));
        }
    }

    /// Opens a legacy session. If the server will have none, returns what a modern request needs instead.
    fn introduce(&self) -> Json {
        let client = json!({"name": "sentinel", "version": env!("CARGO_PKG_VERSION")});
        let hello = json!({"protocolVersion": "2025-11-25", "capabilities": {}, "clientInfo": client});
        if self.ask_server("initialize", &hello).is_ok() {
            self.to_server(message::notification("notifications/initialized", &json!({})));
            return json!({});
        }
        json!({"_meta": {
            "io.modelcontextprotocol/protocolVersion": "2026-07-28",
            "io.modelcontextprotocol/clientCapabilities": {},
            "io.modelcontextprotocol/clientInfo": client,
        }})
    }

    fn save_pages(&self, mut page: OwnedValue, mut params: Json) -> io::Result<()> {
        let mut tools = Vec::new();
        for _ in 0..MAX_PAGES {
            let Some(Value::List(list)) = page.as_value().get("tools") else {
                return Err(io::Error::other("the server's answer has no list of `tools`"));
            };
            tools.extend(list.items().map(|tool| tool.to_string()));
            let Some(cursor) = cursor(page.as_value()) else {
                return self.catalogue.iter().try_for_each(|catalogue| catalogue.write(&tools));
            };
            params["cursor"] = cursor.into();
            page = self.ask_server("tools/list", &params)?;
        }
        Err(io::Error::other(format!("the list has more than {MAX_PAGES} pages")))
    }

    fn ask_server(&self, method: &str, params: &Json) -> io::Result<OwnedValue> {
        let (id, replies) = self.question()?;
        self.to_server(message::request(&id, method, params));
        let reply = replies.recv_timeout(PATIENCE).ok();
        self.forget(&id);
        let result = reply.as_ref().and_then(|reply| reply.as_value().get("result"));
        result
            .map(OwnedValue::from)
            .ok_or_else(|| io::Error::other(format!("the server gave no result for `{method}`")))
    }
}

fn cursor(page: Value<'_>) -> Option<&str> {
    page.get("nextCursor")?.as_str().filter(|cursor| !cursor.is_empty())
}

fn report(saved: io::Result<()>) {
    if let Err(error) = saved {
        tell_operator(format_args!("the tools were not saved: {error}"));
    }
}
