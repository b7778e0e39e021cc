//! Where a command's `tracing` output goes: messages to standard error, and spans over OTLP.

use std::collections::BTreeMap;
use std::io;

use sentinel_runtime::{OwnedValue, Value};
use serde::Deserialize;
use tracing::level_filters::LevelFilter;
use tracing_subscriber::filter::filter_fn;
use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::{Layer, Registry};

/// A collector of spans. The keys are those of Edictum's `observability.otel`.
#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a mapping")]
pub(super) struct Otlp {
    pub(super) enabled: Option<bool>,
    pub(super) endpoint: Option<String>,
    pub(super) protocol: Option<String>,
    /// Whether an endpoint with no scheme is reached without TLS.
    pub(super) insecure: Option<bool>,
    pub(super) service_name: Option<String>,
    pub(super) resource_attributes: BTreeMap<String, String>,
}

impl Otlp {
    /// In a rule file, export is off unless it says otherwise.
    pub(super) fn from_pack(otel: Value<'_>) -> io::Result<Option<Self>> {
        let otlp: Self = serde_json::from_value(OwnedValue::from(otel).into())?;
        Ok((otlp.enabled == Some(true)).then_some(otlp))
    }

    pub(super) fn expanded(&self, expand: impl Fn(&str) -> io::Result<String>) -> io::Result<Self> {
        let mut otlp = self.clone();
        for text in otlp
            .endpoint
            .iter_mut()
            .chain(&mut otlp.service_name)
            .chain(otlp.resource_attributes.values_mut())
        {
            *text = expand(text)?;
        }
        Ok(otlp)
    }
}

/// Dropping it sends the spans that are still waiting.
#[derive(Default)]
pub(super) struct Diagnostics {
    #[cfg(feature = "otlp")]
    _exporter: Option<super::otlp::Exporter>,
}

type Exported = Option<Box<dyn Layer<Registry> + Send + Sync>>;

impl Diagnostics {
    /// With nothing to report, no subscriber is set, and a span costs nothing. A judge's threads can only
    /// report this way.
    pub(super) fn start(level: Option<LevelFilter>, has_judge: bool, otlp: Option<Otlp>) -> io::Result<Self> {
        let (diagnostics, exported) = match otlp.filter(|otlp| otlp.enabled != Some(false)) {
            Some(otlp) => Self::export(&otlp)?,
            None if level.is_some() || has_judge => (Self::default(), None),
            None => return Ok(Self::default()),
        };
        let level = level.unwrap_or(LevelFilter::ERROR);
        let is_shown =
            filter_fn(move |it| it.is_event() && it.target() == "sentinel" && *it.level() <= level);
        let messages =
            tracing_subscriber::fmt::layer().with_writer(io::stderr).with_target(false).with_filter(is_shown);
        tracing::subscriber::set_global_default(Registry::default().with(exported).with(messages))
            .map_err(io::Error::other)?;
        Ok(diagnostics)
    }

    #[cfg(feature = "otlp")]
    fn export(otlp: &Otlp) -> io::Result<(Self, Exported)> {
        let exporter = super::otlp::Exporter::start(otlp)?;
        let layer = exporter.layer();
        Ok((Self { _exporter: Some(exporter) }, Some(layer)))
    }

    #[cfg(not(feature = "otlp"))]
    fn export(_: &Otlp) -> io::Result<(Self, Exported)> {
        Err(io::Error::other("this program cannot export spans; install `sentinel` with `--features otlp`"))
    }
}
