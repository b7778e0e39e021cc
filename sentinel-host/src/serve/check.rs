//! The agent's routes.

use std::time::{Instant, SystemTime};

use axum::body::{Body, Bytes, HttpBody};
use axum::extract::{Path, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use bumpalo::Bump;
use sentinel_runtime::{Event, Phase, Value};
use serde_json::json;
use tokio::sync::SemaphorePermit;
use tokio::time::timeout;

use super::connections::READ_TIMEOUT;
use super::{Problem, Server, Shared};
use crate::Ruling;
use crate::guard::{Case, Holding};
use crate::wire::codec::{self, Json};
use crate::wire::{self, JsonObject, MAX_EVENT_BYTES};

/// How much all the bodies in memory may add up to. Others wait.
pub(super) const BODY_ROOM_BYTES: usize = 8 * MAX_EVENT_BYTES;

pub(super) async fn check(State(server): Shared, body: Body) -> Result<Response, Problem> {
    let (body, _room) = match server.read(body, MAX_EVENT_BYTES).await {
        Ok((body, room)) => (Ok(body), Some(room)),
        Err(problem) => (Err(problem), None),
    };
    let decide = |server: &Server| {
        let (guard, started) = (server.guard(), Instant::now());
        // Each request has a ticket of its own, so two that are alike cannot share one approval.
        let decided = body
            .and_then(|body| server.with_event(&body, |it| guard.rule_on(case(it), Holding::WhileWaiting)));
        let (ruling, status) =
            decided.map_or_else(|fault| (guard.refuse(&fault.text), Some(fault.status)), |it| (it, None));
        server.metrics.count(&ruling, started.elapsed());
        Ok(answer(&ruling, status))
    };
    server.clone().blocking(decide).await
}

pub(super) async fn poll(State(server): Shared, Path(id): Path<String>) -> Result<Response, Problem> {
    let unknown = || Problem::not_found("no held call has this id; it may have expired long ago");
    server.blocking(move |server| Ok(answer(&server.guard().poll(&id).ok_or_else(unknown)?, None))).await
}

/// What the rules would advise or rewrite. Nothing is counted, held or logged, and no model is asked.
pub(super) async fn remediation(State(server): Shared, body: Body) -> Result<Response, Problem> {
    let (body, _room) = server.read(body, MAX_EVENT_BYTES).await?;
    let ruling = server
        .clone()
        .blocking(move |server| server.with_event(&body, |it| server.guard().preview(case(it))))
        .await?;
    let fixes = codec::rewritten(ruling.rewrite())
        .map(|(target, value)| json!({"type": "rewrite", "target": target, "value": Json(value)}));
    let advice = ruling.recommendation().map(|text| json!({"type": "recommendation", "text": text}));

    let mut body = Vec::new();
    let mut object = JsonObject::open(&mut body);
    wire::put_ruling(&ruling, &mut object);
    object.put("options", advice.into_iter().chain(fixes).collect::<Vec<_>>());
    body.push(b'}');
    Ok(([(header::CONTENT_TYPE, "application/json")], body).into_response())
}

fn case<'a>(event: &'a Event<'a>) -> Case<'a> {
    Case { keeps_shape: event.phase() == Phase::Post, ..Case::of(event) }
}

fn answer(ruling: &Ruling, status: Option<StatusCode>) -> Response {
    let held = ruling.approval().filter(|_| ruling.is_held());
    let status = status.unwrap_or(match held {
        Some(_) => StatusCode::ACCEPTED,
        None if ruling.verdict().goes_ahead() => StatusCode::OK,
        None => StatusCode::FORBIDDEN,
    });
    let location = held.map(|it| {
        [(header::LOCATION, format!("/v1/approvals/{}", it.id())), (header::RETRY_AFTER, "1".into())]
    });
    let mut body = Vec::with_capacity(256);
    wire::write_ruling(ruling, &mut body);
    (status, location, [(header::CONTENT_TYPE, "application/json")], body).into_response()
}

impl Server {
    /// A body, and the room that it takes until that is dropped.
    pub(super) async fn read(
        &self,
        body: Body,
        max_bytes: usize,
    ) -> Result<(Bytes, SemaphorePermit<'_>), Problem> {
        let too_long = || {
            Problem::new(
                StatusCode::PAYLOAD_TOO_LARGE,
                format!("the body is longer than {} MiB", max_bytes >> 20),
            )
        };
        let length = body
            .size_hint()
            .exact()
            .map_or(Ok(max_bytes), usize::try_from)
            .ok()
            .filter(|&it| it <= max_bytes);
        let kibibytes = length.and_then(|length| u32::try_from(length >> 10).ok()).ok_or_else(too_long)?;
        let read = async {
            let room = self.body_room.acquire_many(kibibytes).await.map_err(|_| Problem::internal())?;
            match axum::body::to_bytes(body, max_bytes).await.map_err(axum::Error::into_inner) {
                Ok(bytes) => Ok((bytes, room)),
                Err(error) if error.is::<http_body_util::LengthLimitError>() => Err(too_long()),
                Err(_) => Err(Problem::bad_request("the body broke off")),
            }
        };
        timeout(READ_TIMEOUT, read)
            .await
            .map_err(|_| Problem::new(StatusCode::REQUEST_TIMEOUT, "the body did not come in time"))?
    }

    /// An agent that could set the time or the environment could step around the rules that read them.
    fn with_event<T>(&self, body: &[u8], work: impl FnOnce(&Event<'_>) -> T) -> Result<T, Problem> {
        let arena = Bump::new();
        let json = wire::parse(wire::unmarked(body), &arena).map_err(Problem::bad_request)?;
        let mut event = Event::from_value(json).map_err(Problem::bad_request)?;
        if !self.trusts_events {
            event = event.with_time(SystemTime::now());
            event = event.get("env").map_or(event, |_| event.with_env(&Value::Null));
        }
        Ok(work(&event))
    }
}
