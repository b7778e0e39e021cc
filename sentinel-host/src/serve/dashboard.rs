//! The operator's page. The page itself holds no data; its script fetches the view with the token.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::PathBuf;
use std::sync::Arc;

use askama::Template;
use axum::extract::{Query, State};
use axum::http::header;
use axum::response::{Html, IntoResponse};
use parking_lot::Mutex;
use sentinel_runtime::Verdict;

use super::{Problem, Server, Shared};
use crate::approval::Request;
use crate::audit::{Filter, Records};
use crate::report::{Summary, filters};
use crate::{GuardBuilder, KillSwitch};

/// How much of the log's end the dashboard covers.
const RECENT_BYTES: usize = 4 << 20;
/// How many held calls are shown at once.
const MAX_SHOWN: usize = 50;
const POLICY: &str = "default-src 'none'; script-src 'self'; connect-src 'self'; style-src 'unsafe-inline'; \
    img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

/// The latest records: those of the log file, which other processes may add to, or else this server's own.
pub(super) enum Recent {
    File(PathBuf),
    Memory(Arc<Mutex<VecDeque<u8>>>),
}

impl Recent {
    pub(super) fn attach(log: Option<PathBuf>, builder: GuardBuilder) -> (Self, GuardBuilder) {
        if let Some(path) = log {
            return (Self::File(path), builder);
        }
        let ring = Arc::new(Mutex::new(VecDeque::<u8>::with_capacity(RECENT_BYTES)));
        let recent = Self::Memory(ring.clone());
        let keep = move |lines: &[u8]| {
            let (mut ring, lines) = (ring.lock(), &lines[lines.len().saturating_sub(RECENT_BYTES)..]);
            let excess = (ring.len() + lines.len()).saturating_sub(RECENT_BYTES);
            ring.drain(..excess);
            ring.extend(lines);
            Ok(())
        };
        (recent, builder.audit(keep))
    }

    /// It may start in the middle of a line, which is then no record.
    fn bytes(&self) -> io::Result<Vec<u8>> {
        match self {
            Self::Memory(ring) => Ok(ring.lock().clone().into()),
            // Another program has rotated it, and nothing has been logged since.
            Self::File(path) if !path.try_exists()? => Ok(Vec::new()),
            Self::File(path) => {
                let (mut file, mut bytes) = (File::open(path)?, Vec::new());
                file.seek(SeekFrom::Start(file.metadata()?.len().saturating_sub(RECENT_BYTES as u64)))?;
                file.take(RECENT_BYTES as u64).read_to_end(&mut bytes).map(|_| bytes)
            }
        }
    }
}

#[derive(Template)]
#[template(path = "dashboard.html")]
struct Page {
    verdicts: [Verdict; Verdict::ALL.len()],
}

#[derive(Template)]
#[template(path = "live.html")]
struct View<'a> {
    policy_version: &'a str,
    switches: Vec<KillSwitch>,
    /// The held calls for which a rule offers a rewritten value, and the others.
    fixes: Vec<Request>,
    held: Vec<Request>,
    not_shown: usize,
    summary: Summary,
}

pub(super) async fn page() -> Result<impl IntoResponse, Problem> {
    let page = Page { verdicts: Verdict::ALL }.render().map_err(|_| Problem::internal())?;
    Ok(([(header::CONTENT_SECURITY_POLICY, POLICY), (header::REFERRER_POLICY, "same-origin")], Html(page)))
}

pub(super) async fn script() -> impl IntoResponse {
    ([(header::CONTENT_TYPE, "text/javascript")], include_str!("dashboard.js"))
}

pub(super) async fn view(
    State(server): Shared,
    Query(query): Query<Vec<(String, String)>>,
) -> Result<impl IntoResponse, Problem> {
    let filter = Filter::from_pairs(query).map_err(Problem::bad_request)?;
    let render = move |server: &Server| {
        let (guard, mut summary) = (server.guard(), Summary::for_dashboard());
        for record in
            Records::new(&server.recent.bytes()?[..]).flatten().filter(|record| filter.admits(record))
        {
            summary.add(&record);
        }
        let (mut pending, switches) = (guard.operator().pending()?, guard.operator().kill_switches()?);
        let not_shown = pending.drain(MAX_SHOWN.min(pending.len())..).count();
        let (fixes, held) = pending.into_iter().partition(Request::is_rewritten);
        let view = View { policy_version: guard.policy_version(), switches, fixes, held, not_shown, summary };
        view.render().map_err(|_| Problem::internal())
    };
    Ok(([(header::CONTENT_SECURITY_POLICY, POLICY)], Html(server.blocking(render).await?)))
}
