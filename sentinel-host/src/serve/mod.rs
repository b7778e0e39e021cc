//! `sentinel serve`: the guard behind HTTP, with a dashboard for its operator.

mod access;
mod check;
mod connections;
mod dashboard;
mod metrics;
mod operate;
mod problem;
mod registry;
mod reload;

use std::io::{self, IsTerminal};
use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;

use axum::Router;
use axum::extract::DefaultBodyLimit;
use axum::http::{StatusCode, header};
use axum::routing::{get, post};
use clap::Args;
use parking_lot::RwLock;
pub use reload::{Compiled, Source};
use tokio::sync::Semaphore;

use self::access::{Tokens, agent, operator};
use self::dashboard::Recent;
use self::metrics::Metrics;
use self::problem::Problem;
use self::reload::Reloader;
use crate::approval::Queue;
use crate::commands::{Settings, Status, tell};
use crate::{Guard, GuardBuilder};

const MAX_OPERATOR_BODY_BYTES: usize = 2 << 20;

// The arguments of `serve`.
#[derive(Args)]
#[group(skip)]
pub struct Serve {
    /// Where to listen. Anywhere but on loopback needs `--token`
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:8000", value_parser = connections::parse_address)]
    listen: SocketAddr,
    /// The bearer token that agents must send
    #[arg(long, env = "SENTINEL_TOKEN", hide_env_values = true)]
    token: Option<String>,
    /// The bearer token for approvals, the kill switch, policies and the dashboard
    #[arg(long, value_name = "TOKEN", env = "SENTINEL_OPERATOR_TOKEN", hide_env_values = true)]
    operator_token: Option<String>,
    /// Believe an event's own `at` and `env`, instead of using this machine's
    #[arg(long)]
    trust_events: bool,
    /// Take control-plane policies and assignments over HTTP, and keep them in this directory
    #[arg(long, value_name = "DIRECTORY")]
    registry: Option<PathBuf>,
    #[command(flatten)]
    settings: Settings,
}

/// What every request can reach.
struct Server {
    guard: RwLock<Guard>,
    tokens: Tokens,
    trusts_events: bool,
    metrics: Metrics,
    recent: Recent,
    /// `None` in a built program, whose rules are baked in.
    reloader: Option<Reloader>,
    /// A permit for each kibibyte of the bodies that are in memory.
    body_room: Semaphore,
}

type Shared = axum::extract::State<Arc<Server>>;

impl Serve {
    pub(crate) fn run(self, builder: GuardBuilder, source: Option<Box<dyn Source>>) -> io::Result<Status> {
        // Someone at a terminal is given a token. In a log it would not stay secret.
        let made_up = (self.operator_token.is_none() && io::stderr().is_terminal())
            .then(access::new_token)
            .transpose()?;
        let tokens = Tokens::new(
            self.token.as_deref(),
            self.operator_token.as_deref().or(made_up.as_deref()),
            self.listen,
        )?;
        let reloader = Reloader::new(source, self.registry)?;
        let builder = reloader.as_ref().map_or(Ok(None), Reloader::with_registry)?.unwrap_or(builder);

        let setup = self.settings.resolve()?;
        let builder = if setup.state.is_some() { builder } else { builder.dropping_quarantined() };
        let (recent, builder) = Recent::attach(setup.audit.clone(), builder.approver(Queue));
        let running = setup.start(builder)?;
        let server = Arc::new(Server {
            guard: RwLock::new(running.clone()),
            tokens,
            trusts_events: self.trust_events,
            metrics: Metrics::default(),
            recent,
            reloader,
            body_room: Semaphore::new(check::BODY_ROOM_BYTES >> 10),
        });
        reload::watch(&server)?;
        connections::serve(self.listen, &routes(&server), |address| {
            tell(format_args!("listening on http://{address}, policy_version {}", running.policy_version()));
            match (made_up, self.operator_token) {
                (Some(token), _) => tell(format_args!("the dashboard is at http://{address}/#token={token}")),
                (None, None) => {
                    tell("note: the operator's routes are off until `SENTINEL_OPERATOR_TOKEN` is set");
                }
                (None, Some(_)) => {}
            }
        })?;
        Ok(Status::Done)
    }
}

fn routes(server: &Arc<Server>) -> Router {
    let for_agents = Router::new()
        .route("/v1/check", post(check::check))
        .route("/v1/approvals/{id}", get(check::poll))
        .route("/api/remediation/options", post(check::remediation))
        .route("/metrics", get(metrics::metrics));
    let for_operators = Router::new()
        .route("/v1/approvals", get(operate::pending))
        .route("/v1/approvals/{id}/approve", post(operate::approve))
        .route("/v1/approvals/{id}/deny", post(operate::deny))
        .route("/v1/kill-switch", get(operate::switches).post(operate::stop).delete(operate::resume))
        .route("/api/policies", post(registry::register))
        .route("/api/agents/{id}/policies", post(registry::assign))
        .route("/dashboard/view", get(dashboard::view))
        .layer(DefaultBodyLimit::max(MAX_OPERATOR_BODY_BYTES));
    let openapi = ([(header::CONTENT_TYPE, "application/json")], include_str!("openapi.json"));
    Router::new()
        .route("/", get(dashboard::page))
        .route("/dashboard/script.js", get(dashboard::script))
        .route("/healthz", get(operate::health))
        .route("/openapi.json", get(openapi))
        .merge(for_agents.route_layer(axum::middleware::from_fn_with_state(server.clone(), agent)))
        .merge(for_operators.route_layer(axum::middleware::from_fn_with_state(server.clone(), operator)))
        .method_not_allowed_fallback(async || {
            Problem::new(StatusCode::METHOD_NOT_ALLOWED, "this route takes another method")
        })
        .fallback(async || Problem::not_found("there is no such route; `/openapi.json` lists them"))
        .layer(axum::middleware::from_fn_with_state(server.clone(), access::same_origin))
        .with_state(server.clone())
}

impl Server {
    /// The guard over the rules that are in force.
    fn guard(&self) -> Guard {
        self.guard.read().clone()
    }

    /// Runs work that may wait for the store, the log or a model.
    async fn blocking<T: Send + 'static>(
        self: Arc<Self>,
        work: impl FnOnce(&Self) -> Result<T, Problem> + Send + 'static,
    ) -> Result<T, Problem> {
        tokio::task::spawn_blocking(move || work(&self)).await.map_err(|_| Problem::internal())?
    }
}
