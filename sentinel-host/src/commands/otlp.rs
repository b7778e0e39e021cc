//! Exports spans over OTLP, as protobuf on HTTP.

use std::io::{self, ErrorKind};
use std::time::Duration;

use opentelemetry::KeyValue;
use opentelemetry::trace::TracerProvider;
use opentelemetry_http::{Bytes, HttpClient, HttpError, Request, Response};
use opentelemetry_otlp::{SpanExporter, WithExportConfig, WithHttpConfig};
use opentelemetry_sdk::Resource;
use opentelemetry_sdk::trace::SdkTracerProvider;
use tracing_subscriber::filter::filter_fn;
use tracing_subscriber::{Layer, Registry};
use ureq::http::Uri;

use super::diagnostics::Otlp;

const TRACES_PATH: &str = "/v1/traces";
/// For one request, and for the last of them as the command ends.
const TIMEOUT: Duration = Duration::from_secs(3);

pub(super) struct Exporter(SdkTracerProvider);

impl Exporter {
    pub(super) fn start(otlp: &Otlp) -> io::Result<Self> {
        let endpoint = endpoint(otlp).map_err(|fault| io::Error::new(ErrorKind::InvalidInput, fault))?;
        let client = Client(crate::http::client(&endpoint));
        let exporter =
            SpanExporter::builder().with_http().with_endpoint(endpoint.to_string()).with_http_client(client);
        let exporter = exporter.with_timeout(TIMEOUT).build().map_err(io::Error::other)?;
        let attributes =
            otlp.resource_attributes.iter().map(|(key, value)| KeyValue::new(key.clone(), value.clone()));
        let service = otlp.service_name.clone().unwrap_or_else(|| "sentinel".to_owned());
        let resource = Resource::builder().with_attributes(attributes).with_service_name(service).build();
        Ok(Self(SdkTracerProvider::builder().with_batch_exporter(exporter).with_resource(resource).build()))
    }

    /// Only spans are sent: a message could quote the event.
    pub(super) fn layer(&self) -> Box<dyn Layer<Registry> + Send + Sync> {
        let layer = tracing_opentelemetry::layer().with_tracer(self.0.tracer("sentinel"));
        let layer = layer.with_location(false).with_threads(false).with_tracked_inactivity(false);
        layer.with_filter(filter_fn(|it| it.is_span() && it.target() == "sentinel")).boxed()
    }
}

impl Drop for Exporter {
    fn drop(&mut self) {
        if self.0.shutdown_with_timeout(TIMEOUT).is_err() {
            super::tell("warning: some spans did not reach the collector");
        }
    }
}

fn endpoint(otlp: &Otlp) -> Result<Uri, &'static str> {
    if otlp.protocol.as_deref().is_some_and(|protocol| protocol != "http") {
        return Err("spans are exported only with `protocol: http`, which collectors take on port 4318");
    }
    let given =
        otlp.endpoint.as_deref().ok_or("the export of spans needs an `endpoint`")?.trim_end_matches('/');
    let scheme = match otlp.insecure {
        _ if given.contains("://") => "",
        Some(true) => "http://",
        _ => "https://",
    };
    let path = if given.ends_with(TRACES_PATH) { "" } else { TRACES_PATH };
    [scheme, given, path].concat().parse().map_err(|_| "the `endpoint` for spans is not a URL")
}

/// The exporter has a thread of its own, so this may block.
#[derive(Debug)]
struct Client(ureq::Agent);

#[async_trait::async_trait]
impl HttpClient for Client {
    async fn send_bytes(&self, request: Request<Bytes>) -> Result<Response<Bytes>, HttpError> {
        let request = self.0.configure_request(request.map(Vec::from)).timeout_global(Some(TIMEOUT)).build();
        let (head, mut body) = self.0.run(request)?.into_parts();
        Ok(Response::from_parts(head, body.read_to_vec()?.into()))
    }
}
