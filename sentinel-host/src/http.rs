//! The HTTP client for models and collectors.

use std::sync::Arc;

use ureq::http::Uri;
use ureq::tls::TlsConfig;
use ureq::{Agent, Proxy};

/// A client for one endpoint. Any status is a response, not an error.
pub(crate) fn client(endpoint: &Uri) -> Agent {
    #[allow(deprecated, reason = "the other provider adds minutes of C to every `sentinel build`")]
    let crypto = Arc::new(rustls::crypto::ring::default_provider());
    let is_local = matches!(endpoint.host(), Some("localhost" | "127.0.0.1" | "[::1]"));
    let config = Agent::config_builder()
        .tls_config(TlsConfig::builder().unversioned_rustls_crypto_provider(crypto).build())
        .proxy(Proxy::try_from_env().filter(|_| !is_local))
        .user_agent(concat!("sentinel/", env!("CARGO_PKG_VERSION")))
        .http_status_as_error(false)
        // A redirect would take the event, and perhaps a key, to a host that nobody chose.
        .max_redirects(0);
    config.build().into()
}
