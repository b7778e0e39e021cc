//! Accepts connections, within limits, until the process is told to stop.

use std::io;
use std::net::{SocketAddr, ToSocketAddrs};
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::server::graceful::GracefulShutdown;
use hyper_util::service::TowerToHyperService;
use tokio::net::TcpListener;
use tokio::sync::Semaphore;
use tokio::time::{sleep, timeout};

use crate::commands::tell;
use crate::judge::Judge;

/// Further clients wait in the kernel's queue.
const MAX_CONNECTIONS: usize = 1_000;
/// For a request's head, or its body. It also ends a connection that is idle.
pub(super) const READ_TIMEOUT: Duration = Duration::from_secs(30);
/// The longest that a check can take.
const SHUTDOWN_GRACE: Duration = Judge::MAX_WAIT;
const PAUSE_AFTER_ERROR: Duration = Duration::from_millis(100);

/// A lone port is one on loopback.
pub(super) fn parse_address(text: &str) -> Result<SocketAddr, &'static str> {
    let on_loopback = text.parse().ok().map(|port: u16| SocketAddr::from(([127, 0, 0, 1], port)));
    on_loopback
        .or_else(|| text.to_socket_addrs().ok()?.min())
        .ok_or("write an address such as `127.0.0.1:8000`")
}

/// Returns once a signal has come and the requests under way have been answered.
pub(super) fn serve(address: SocketAddr, routes: &Router, ready: impl FnOnce(SocketAddr)) -> io::Result<()> {
    tokio::runtime::Builder::new_multi_thread().enable_all().build()?.block_on(async {
        let listener = TcpListener::bind(address).await;
        let listener =
            listener.map_err(|error| io::Error::other(format!("cannot listen on {address}: {error}")))?;
        let (connections, mut stop) = (GracefulShutdown::new(), pin!(stop_signal()?));
        ready(listener.local_addr()?);
        tokio::select! {
            () = accept(&listener, routes, &connections) => {}
            () = &mut stop => {}
        }
        drop(listener);
        if timeout(SHUTDOWN_GRACE, connections.shutdown()).await.is_err() {
            tell("warning: some requests were still open");
        }
        Ok(())
    })
}

async fn accept(listener: &TcpListener, routes: &Router, connections: &GracefulShutdown) {
    let (room, mut http) = (Arc::new(Semaphore::new(MAX_CONNECTIONS)), http1::Builder::new());
    http.timer(TokioTimer::new()).header_read_timeout(READ_TIMEOUT);
    while let Ok(place) = room.clone().acquire_owned().await {
        // As when the process is out of descriptors, which passes.
        let Ok((stream, _)) = listener.accept().await else {
            sleep(PAUSE_AFTER_ERROR).await;
            continue;
        };
        let _ = stream.set_nodelay(true);
        let service = TowerToHyperService::new(routes.clone());
        let connection = connections.watch(http.serve_connection(TokioIo::new(stream), service));
        tokio::spawn(async move { drop((connection.await, place)) });
    }
}

#[cfg(unix)]
fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut interrupt, mut terminate) = (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}

#[cfg(not(unix))]
fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    let mut interrupt = tokio::signal::windows::ctrl_c()?;
    Ok(async move { interrupt.recv().await.unwrap_or_default() })
}
