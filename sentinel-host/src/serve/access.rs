//! Who may ask what.
//!
//! Tokens travel in a header and never in a cookie, so a browser does not send one on another page's behalf.

use std::io::{self, ErrorKind};
use std::net::{IpAddr, SocketAddr};

use axum::extract::{Request, State};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderName, HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::Response;

use super::{Problem, Shared};
use crate::text;

/// Their hashes, so that the time of a comparison tells nothing of them.
pub(super) struct Tokens {
    agent: Option<String>,
    operator: Option<String>,
}

pub(super) fn new_token() -> io::Result<String> {
    Ok(text::random_id()? + &text::random_id()?)
}

impl Tokens {
    pub(super) fn new(agent: Option<&str>, operator: Option<&str>, address: SocketAddr) -> io::Result<Self> {
        let given = [agent, operator].map(|token| token.map(str::trim));
        let fault = if given
            .iter()
            .flatten()
            .any(|token| token.is_empty() || !token.bytes().all(|it| it.is_ascii_graphic()))
        {
            "a token must be ASCII with no spaces, and not empty"
        } else if agent.is_none() && !address.ip().to_canonical().is_loopback() {
            "anywhere but on loopback, the server needs a token: set `SENTINEL_TOKEN`"
        } else if agent.is_some() && given[0] == given[1] {
            "the two tokens must differ, or an agent could approve its own calls"
        } else {
            let [agent, operator] = given.map(|token| Some(text::sha256(token?.as_bytes())));
            return Ok(Self { agent, operator });
        };
        Err(io::Error::new(ErrorKind::InvalidInput, fault))
    }
}

fn text_of(headers: &HeaderMap, name: HeaderName) -> Option<&str> {
    headers.get(name).map(|value| value.to_str().unwrap_or_default())
}

fn presented(headers: &HeaderMap) -> Option<String> {
    let (scheme, token) = text_of(headers, header::AUTHORIZATION)?.split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then(|| text::sha256(token.trim().as_bytes()))
}

pub(super) async fn agent(State(server): Shared, request: Request, next: Next) -> Result<Response, Problem> {
    let Tokens { agent, operator } = &server.tokens;
    let is_known = |token| [agent, operator].contains(&&Some(token));
    if agent.is_some() && !presented(request.headers()).is_some_and(is_known) {
        return Err(Problem::new(
            StatusCode::UNAUTHORIZED,
            "send the server's token as `Authorization: Bearer TOKEN`",
        ));
    }
    Ok(next.run(request).await)
}

pub(super) async fn operator(
    State(server): Shared,
    request: Request,
    next: Next,
) -> Result<Response, Problem> {
    match &server.tokens.operator {
        None => Err(Problem::forbidden(
            "the operator's routes are off: start the server with `SENTINEL_OPERATOR_TOKEN`",
        )),
        token if *token == presented(request.headers()) => Ok(next.run(request).await),
        Some(_) => Err(Problem::new(StatusCode::UNAUTHORIZED, "this route needs the operator's token")),
    }
}

/// Keeps out web pages of other origins, those that point a name of their own at this machine included.
pub(super) async fn same_origin(
    State(server): Shared,
    request: Request,
    next: Next,
) -> Result<Response, Problem> {
    let host = text_of(request.headers(), header::HOST);
    if text_of(request.headers(), header::ORIGIN)
        .is_some_and(|origin| origin.split_once("://").map(|it| it.1) != host || host.is_none())
    {
        return Err(Problem::forbidden("a page of another origin may not use this server"));
    } else if server.tokens.agent.is_none() && !host.is_none_or(is_loopback) {
        return Err(Problem::forbidden(
            "without `SENTINEL_TOKEN`, the server answers only as `localhost` or a loopback address",
        ));
    }
    let mut response = next.run(request).await;
    for (name, value) in [(header::X_CONTENT_TYPE_OPTIONS, "nosniff"), (header::CACHE_CONTROL, "no-store")] {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    Ok(response)
}

fn is_loopback(host: &str) -> bool {
    host.parse::<Authority>().is_ok_and(|authority| {
        let name = authority.host().trim_matches(['[', ']']);
        name.eq_ignore_ascii_case("localhost")
            || name.parse().is_ok_and(|address: IpAddr| address.is_loopback())
    })
}
