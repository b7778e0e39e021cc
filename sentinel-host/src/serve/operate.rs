//! The operator's routes.

use axum::Json;
use axum::body::Bytes;
use axum::extract::{Path, Query, State};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::{Problem, Server, Shared};
use crate::approval::Request;
use crate::store::keys;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Answerer {
    by: Option<String>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Switch {
    agent: Option<String>,
    reason: Option<String>,
}

/// A body of JSON, whatever its `Content-Type` says, as `curl -d` sends none that fits. It may be empty.
pub(super) fn parse<T: DeserializeOwned>(body: &[u8]) -> Result<T, Problem> {
    serde_json::from_slice(if body.trim_ascii().is_empty() { b"{}" } else { body })
        .map_err(Problem::bad_request)
}

/// Healthy means able to decide, for which the store must answer.
pub(super) async fn health(State(server): Shared) -> Result<Json<Value>, Problem> {
    let check = |server: &Server| {
        let guard = server.guard();
        // Anyone may ask, so the store's own error is not passed on.
        let unwell = |_| Problem::from(std::io::Error::other("the store does not answer"));
        guard.store().read(&[keys::KILL_SWITCH], &mut |_| {}).map_err(unwell)?;
        Ok(Json(json!({"status": "ok", "policy_version": guard.policy_version()})))
    };
    server.blocking(check).await
}

pub(super) async fn pending(State(server): Shared) -> Result<Json<Vec<Request>>, Problem> {
    server.blocking(|server| Ok(Json(server.guard().operator().pending()?))).await
}

pub(super) async fn approve(server: Shared, id: Path<String>, body: Bytes) -> Result<Json<Value>, Problem> {
    answer(server, id, &body, true).await
}

pub(super) async fn deny(server: Shared, id: Path<String>, body: Bytes) -> Result<Json<Value>, Problem> {
    answer(server, id, &body, false).await
}

async fn answer(
    State(server): Shared,
    Path(id): Path<String>,
    body: &[u8],
    approves: bool,
) -> Result<Json<Value>, Problem> {
    let by = parse::<Answerer>(body)?.by.unwrap_or_else(|| "operator".to_owned());
    let record = move |server: &Server| {
        let operator = server.guard().operator();
        if approves { operator.approve(&id, &by) } else { operator.deny(&id, &by) }
            .map_err(Problem::of_answer)?;
        Ok(Json(json!({"id": id, "status": if approves { "approved" } else { "denied" }, "by": by})))
    };
    server.blocking(record).await
}

pub(super) async fn switches(State(server): Shared) -> Result<Json<Value>, Problem> {
    server.blocking(list_switches).await
}

pub(super) async fn stop(
    State(server): Shared,
    Query(query): Query<Switch>,
    body: Bytes,
) -> Result<Json<Value>, Problem> {
    let Switch { agent, reason } = parse::<Switch>(&body)?.or(query);
    let stop = move |server: &Server| {
        server.guard().operator().stop(agent.as_deref(), reason.as_deref())?;
        list_switches(server)
    };
    server.blocking(stop).await
}

pub(super) async fn resume(
    State(server): Shared,
    Query(query): Query<Switch>,
    body: Bytes,
) -> Result<Json<Value>, Problem> {
    let Switch { agent, .. } = parse::<Switch>(&body)?.or(query);
    let resume = move |server: &Server| {
        server.guard().operator().resume(agent.as_deref())?;
        list_switches(server)
    };
    server.blocking(resume).await
}

impl Switch {
    /// Either place will do: an agent that was named and not heard would mean everyone.
    fn or(self, other: Self) -> Self {
        Self { agent: self.agent.or(other.agent), reason: self.reason.or(other.reason) }
    }
}

fn list_switches(server: &Server) -> Result<Json<Value>, Problem> {
    Ok(Json(json!({"switches": server.guard().operator().kill_switches()?})))
}
