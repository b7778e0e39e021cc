//! Clients for OpenAI's chat completions, the servers that copy that API, and Anthropic's messages.

use std::io::{self, ErrorKind};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Instant;

use serde_json::{Map, Value as Json, json};
use ureq::Agent;
use ureq::http::{HeaderMap, HeaderName, HeaderValue, Response, Uri};

use super::{Model, retry};
use crate::text::Inert;

const ANTHROPIC_VERSION: &str = "2026-10-21";
/// Room for a response that is handed back cleaned.
const ANTHROPIC_MAX_TOKENS: u32 = 4_096;
const MAX_REPLY_BYTES: u64 = 16 << 20;
const MAX_DETAIL_CHARS: usize = 60;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Api {
    OpenAi,
    Compatible,
    Anthropic,
}

/// A model behind an HTTP API.
///
/// It has no `Debug`, and its errors quote neither the endpoint nor a reply's text, as any may hold a key.
pub struct Provider {
    api: Api,
    endpoint: String,
    model: String,
    api_key: Option<String>,
    headers: Vec<(String, String)>,
    query: Vec<(String, String)>,
    parameters: Map<String, Json>,
    /// Set once the model has refused the default `temperature`.
    refuses_temperature: AtomicBool,
    agent: OnceLock<Agent>,
}

impl Provider {
    /// A model of OpenAI's.
    pub fn openai(model: impl Into<String>, api_key: impl Into<String>) -> Self {
        Self::new(Api::OpenAi, "https://api.openai.com/v1/chat/completions", model).api_key(api_key)
    }

    /// A model of Anthropic's.
    pub fn anthropic(model: impl Into<String>, api_key: impl Into<String>) -> Self {
        Self::new(Api::Anthropic, "https://api.anthropic.com/v1/messages", model).api_key(api_key)
    }

    /// A server with OpenAI's API at `endpoint`, which is the whole URL.
    pub fn openai_compatible(endpoint: impl Into<String>, model: impl Into<String>) -> Self {
        Self::new(Api::Compatible, endpoint, model)
    }

    fn new(api: Api, endpoint: impl Into<String>, model: impl Into<String>) -> Self {
        Self {
            api,
            endpoint: endpoint.into(),
            model: model.into(),
            api_key: None,
            headers: Vec::new(),
            query: Vec::new(),
            parameters: Map::new(),
            refuses_temperature: AtomicBool::new(false),
            agent: OnceLock::new(),
        }
    }

    /// Sends requests to this whole URL instead of the vendor's.
    #[must_use]
    pub fn endpoint(self, endpoint: impl Into<String>) -> Self {
        Self { endpoint: endpoint.into(), ..self }
    }

    /// Sends this key as a bearer token.
    #[must_use]
    pub fn api_key(self, api_key: impl Into<String>) -> Self {
        Self { api_key: Some(api_key.into()), ..self }
    }

    /// Adds a header, in place of any of the same name.
    #[must_use]
    pub fn header(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.headers.push((name.into(), value.into()));
        self
    }

    /// Adds a parameter to the URL.
    #[must_use]
    pub fn query(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.query.push((name.into(), value.into()));
        self
    }

    /// Sets a top-level key of the request. Null leaves the key out.
    #[must_use]
    pub fn parameter(mut self, name: impl Into<String>, value: impl Into<Json>) -> Self {
        self.parameters.insert(name.into(), value.into());
        self
    }

    /// Checks what can be checked without a request: the endpoint and the headers.
    pub fn validate(&self) -> io::Result<()> {
        self.uri().and(self.header_map()).map(drop)
    }

    fn uri(&self) -> io::Result<Uri> {
        let uri = self
            .endpoint
            .parse::<Uri>()
            .ok()
            .filter(|uri| matches!(uri.scheme_str(), Some("http" | "https")));
        uri.ok_or_else(|| {
            io::Error::new(ErrorKind::InvalidInput, "the model's endpoint is not an `http` or `https` URL")
        })
    }

    fn header_map(&self) -> io::Result<HeaderMap> {
        let bearer = self.api_key.as_ref().map(|key| format!("Bearer {}", key.trim()));
        let own = [("content-type", "application/json"), ("accept", "application/json")].into_iter();
        let own = own.chain((self.api == Api::Anthropic).then_some(("anthropic-version", ANTHROPIC_VERSION)));
        let own = own.chain(bearer.as_deref().map(|bearer| ("authorization", bearer)));
        let mut map = HeaderMap::new();
        for (name, value) in own.chain(self.headers.iter().map(|(name, value)| (&**name, &**value))) {
            let (Ok(header), Ok(mut value)) = (HeaderName::try_from(name), HeaderValue::try_from(value))
            else {
                let fault =
                    format!("the header `{}` holds a character that HTTP does not allow", Inert(name));
                return Err(io::Error::new(ErrorKind::InvalidInput, fault));
            };
            value.set_sensitive(true);
            map.insert(header, value);
        }
        Ok(map)
    }

    fn sends_default_temperature(&self) -> bool {
        self.api != Api::Anthropic
            && !self.parameters.contains_key("temperature")
            && !self.refuses_temperature.load(Ordering::Relaxed)
    }

    fn body(&self, prompt: &str, schema: &Json, temperature: bool) -> Json {
        let mut body = json!({"model": self.model, "messages": [{"role": "user", "content": prompt}]});
        if self.api == Api::Anthropic {
            body["max_tokens"] = ANTHROPIC_MAX_TOKENS.into();
            body["output_config"] = json!({"format": {"type": "json_schema", "schema": schema}});
        } else {
            let format = json!({"name": "verdict", "strict": true, "schema": schema});
            body["response_format"] = json!({"type": "json_schema", "json_schema": format});
        }
        if temperature {
            body["temperature"] = 0.into();
        }
        for (name, value) in &self.parameters {
            let name =
                if self.api == Api::OpenAi && name == "max_tokens" { "max_completion_tokens" } else { name };
            match (&mut body[name], value) {
                (Json::Object(own), Json::Object(given)) if name == "output_config" => {
                    own.extend(given.clone());
                }
                (own, _) => *own = value.clone(),
            }
        }
        if let Json::Object(fields) = &mut body {
            fields.retain(|_, value| !value.is_null());
        }
        body
    }

    fn send(
        &self,
        uri: &Uri,
        headers: &HeaderMap,
        body: &Json,
        deadline: Instant,
    ) -> Result<Response<Json>, ureq::Error> {
        let time_left = deadline.saturating_duration_since(Instant::now());
        let mut request = self
            .agent
            .get_or_init(|| crate::http::client(uri))
            .post(uri)
            .query_pairs(self.query.iter().map(|(name, value)| (name, value)));
        for (name, value) in headers {
            request = request.header(name, value);
        }
        let (head, mut reply) =
            request.config().timeout_global(Some(time_left)).build().send(body.to_string())?.into_parts();
        let reply = reply.with_config().limit(MAX_REPLY_BYTES).read_to_vec()?;
        Ok(Response::from_parts(head, serde_json::from_slice(&reply).unwrap_or_default()))
    }

    fn answer(&self, reply: &Json) -> io::Result<String> {
        let (stop, good_stop, text) = if self.api == Api::Anthropic {
            let text =
                reply["content"].as_array().into_iter().flatten().find(|block| block["type"] == "text");
            (&reply["stop_reason"], "end_turn", text.and_then(|block| block["text"].as_str()))
        } else {
            let choice = &reply["choices"][0];
            (&choice["finish_reason"], "stop", choice["message"]["content"].as_str())
        };
        let refusal = reply["choices"][0]["message"]["refusal"].as_str().filter(|text| !text.is_empty());
        Err(io::Error::other(match (stop.as_str(), text) {
            _ if refusal.is_some() || stop == "refusal" => "the model refused to answer".to_owned(),
            (Some(stop), Some(text)) if stop == good_stop => return Ok(text.to_owned()),
            (Some(stop), _) if stop != good_stop => format!("the model stopped early{}", self.detail(stop)),
            _ => "the provider's reply holds no answer".to_owned(),
        }))
    }

    /// A word of the provider's own, if it is plainly a code. Its messages can quote a key or the prompt.
    fn detail(&self, code: &str) -> String {
        let is_code =
            code.len() <= MAX_DETAIL_CHARS && code.bytes().all(|it| it.is_ascii_lowercase() || it == b'_');
        let is_key = self.api_key.as_ref().is_some_and(|key| code.contains(key));
        if is_code && !is_key && !code.is_empty() { format!(" (`{code}`)") } else { String::new() }
    }

    fn rejection(&self, response: &Response<Json>) -> io::Error {
        let error = &response.body()["error"];
        let code = self.detail(error["code"].as_str().or(error["type"].as_str()).unwrap_or_default());
        let parameter = self.detail(error["param"].as_str().unwrap_or_default());
        io::Error::other(format!(
            "the provider answered with status {}{code}{parameter}",
            response.status().as_u16()
        ))
    }
}

impl Model for Provider {
    fn ask(&self, prompt: &str, schema: &Json, deadline: Instant) -> io::Result<String> {
        let (uri, headers, mut retries) = (self.uri()?, self.header_map()?, 0);
        loop {
            let temperature = self.sends_default_temperature();
            let (error, delay) =
                match self.send(&uri, &headers, &self.body(prompt, schema, temperature), deadline) {
                    Ok(response) if response.status().is_success() => return self.answer(response.body()),
                    Ok(response) if temperature && blames_temperature(&response) => {
                        self.refuses_temperature.store(true, Ordering::Relaxed);
                        continue;
                    }
                    Ok(response) if retry::is_worth_it(response.status(), response.headers()) => {
                        (self.rejection(&response), retry::delay(retries, response.headers()))
                    }
                    Ok(response) => return Err(self.rejection(&response)),
                    Err(error) => (unreachable(&error), retry::delay(retries, &HeaderMap::new())),
                };
            if retries == retry::MAX_RETRIES || delay >= deadline.saturating_duration_since(Instant::now()) {
                return Err(error);
            }
            thread::sleep(delay);
            retries += 1;
        }
    }
}

fn blames_temperature(response: &Response<Json>) -> bool {
    response.status() == 400 && response.body().to_string().contains("temperature")
}

fn unreachable(error: &ureq::Error) -> io::Error {
    io::Error::other(match error {
        ureq::Error::Timeout(_) => "the model did not answer in time".to_owned(),
        ureq::Error::Io(error) => format!("cannot reach the provider: {error}"),
        ureq::Error::HostNotFound => "cannot reach the provider: its host is not found".to_owned(),
        ureq::Error::BodyExceedsLimit(_) => {
            format!("the provider's reply is longer than {} MiB", MAX_REPLY_BYTES >> 20)
        }
        _ => "the exchange with the provider failed".to_owned(),
    })
}
