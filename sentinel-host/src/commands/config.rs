//! The file of `--config`. The keys that Maybe Don't has are spelt, and overridden, as it has them.

use std::collections::BTreeMap;
use std::env;
use std::fmt::Display;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::Deserialize;
use tracing::level_filters::LevelFilter;

use super::diagnostics::Otlp;
use super::settings::Location;
use crate::audit::LogFile;
use crate::audit::mask::{Extent, Masker};
use crate::judge::{Judge, Provider};
use crate::text::Inert;
use crate::{GuardBuilder, Mode, files};

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a mapping of settings")]
pub(super) struct Config {
    audit: Option<String>,
    audit_rotate_bytes: Option<u64>,
    audit_sync: bool,
    state: Option<String>,
    pub(super) observe: bool,
    approval_timeout_seconds: Option<u64>,
    pub(super) trust_pack_observability: bool,
    otlp: Option<Otlp>,
    validation: Validation,
    request_validation: Engines,
    response_validation: Engines,
    logger: Logger,
    /// The file's own directory, where relative paths start.
    #[serde(skip)]
    base: PathBuf,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a mapping")]
struct Validation {
    ai: Ai,
    max_blocking_ms: Option<String>,
    max_rule_evaluation_ms: Option<String>,
    fail_open: bool,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a mapping")]
struct Ai {
    provider: Option<String>,
    endpoint: Option<String>,
    model: Option<String>,
    api_key: Option<String>,
    parameters: BTreeMap<String, serde_json::Value>,
    headers: BTreeMap<String, String>,
    query_params: BTreeMap<String, String>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a mapping")]
struct Engines {
    cel: Engine,
    ai: Engine,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a mapping")]
struct Engine {
    enabled: Option<String>,
    mode: Option<String>,
    rules_file: Option<String>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a mapping")]
struct Logger {
    level: Option<String>,
}

impl Config {
    pub(super) fn read(path: &Path) -> io::Result<Self> {
        let parse = |text: String| {
            let config: Option<Self> = yaml_serde::from_str(&text).map_err(|error| discreet(&error))?;
            Ok(Self { base: path.parent().unwrap_or(path).to_owned(), ..config.unwrap_or_default() })
        };
        files::read_text(path).and_then(parse).map_err(files::blame("cannot read the settings in", path))
    }

    pub(super) fn audit(&self) -> io::Result<Option<PathBuf>> {
        self.audit.as_ref().map(|path| Ok(self.base.join(expand("audit", path)?))).transpose()
    }

    pub(super) fn state(&self) -> io::Result<Option<Location>> {
        self.state
            .as_ref()
            .map(|text| Ok(Location::new(expand("state", text)?.into(), &self.base)))
            .transpose()
    }

    pub(super) fn otlp(&self) -> io::Result<Option<Otlp>> {
        self.otlp.as_ref().map(|otlp| otlp.expanded(|text| expand("otlp", text))).transpose()
    }

    pub(super) fn log_level(&self) -> io::Result<Option<LevelFilter>> {
        let levels = [
            ("debug", LevelFilter::DEBUG),
            ("info", LevelFilter::INFO),
            ("warn", LevelFilter::WARN),
            ("error", LevelFilter::ERROR),
        ];
        choice("logger.level", self.logger.level.as_deref(), &levels)
    }

    pub(super) fn tune(&self, file: LogFile) -> LogFile {
        self.audit_rotate_bytes.into_iter().fold(file.sync(self.audit_sync), LogFile::rotate_at)
    }

    pub(super) fn apply(&self, builder: GuardBuilder) -> io::Result<GuardBuilder> {
        let Self { request_validation: requests, response_validation: responses, .. } = self;
        let builder = builder
            .request_modes(
                requests.cel.mode("request_validation.cel")?,
                requests.ai.mode("request_validation.ai")?,
            )
            .response_modes(
                responses.cel.mode("response_validation.cel")?,
                responses.ai.mode("response_validation.ai")?,
            );
        Ok(self
            .approval_timeout_seconds
            .map(Duration::from_secs)
            .into_iter()
            .fold(builder, GuardBuilder::approval_timeout))
    }

    pub(super) fn judge(&self) -> io::Result<Option<Judge>> {
        let Validation { ai, max_blocking_ms, max_rule_evaluation_ms, fail_open } = &self.validation;
        let blocking = time_limit("validation.max_blocking_ms", max_blocking_ms.as_deref())?;
        let per_rule = time_limit("validation.max_rule_evaluation_ms", max_rule_evaluation_ms.as_deref())?;
        Ok(ai.provider()?.map(|provider| {
            let judge =
                blocking.into_iter().fold(Judge::new(provider).fail_open(*fail_open), Judge::max_blocking);
            per_rule.into_iter().fold(judge, Judge::max_per_rule)
        }))
    }
}

impl Engine {
    fn mode(&self, key: &str) -> io::Result<Mode> {
        if self.rules_file.is_some() {
            super::tell(format_args!("warning: `{key}.rules_file` is not read: name that file as a pack"));
        }
        let enabled =
            choice(&format!("{key}.enabled"), self.enabled.as_deref(), &[("true", true), ("false", false)])?;
        let modes = [("enforce", Mode::Enforce), ("audit_only", Mode::AuditOnly)];
        let mode = choice(&format!("{key}.mode"), self.mode.as_deref(), &modes)?.unwrap_or_default();
        Ok(if enabled == Some(false) { Mode::Off } else { mode })
    }
}

impl Ai {
    /// `None` if nothing about a model is set.
    fn provider(&self) -> io::Result<Option<Provider>> {
        let get =
            |name: &str, text: &Option<String>| setting(&format!("validation.ai.{name}"), text.as_deref());
        let (name, endpoint) = (get("provider", &self.provider)?, get("endpoint", &self.endpoint)?);
        let (model, api_key) = (get("model", &self.model)?, get("api_key", &self.api_key)?);
        if [&name, &endpoint, &model, &api_key].iter().all(|setting| setting.is_none()) {
            return Ok(None);
        }
        let need = |name: &str, value: &Option<String>| {
            value.clone().ok_or_else(|| invalid(&format!("validation.ai.{name}"), "is missing"))
        };
        let mut provider = match name.as_deref().unwrap_or("openai") {
            "openai" => Provider::openai(need("model", &model)?, need("api_key", &api_key)?),
            "anthropic" => Provider::anthropic(need("model", &model)?, need("api_key", &api_key)?),
            "openai_compatible" => {
                Provider::openai_compatible(need("endpoint", &endpoint)?, need("model", &model)?)
            }
            _ => {
                return Err(invalid(
                    "validation.ai.provider",
                    "must be `openai`, `anthropic` or `openai_compatible`",
                ));
            }
        };
        provider = api_key
            .into_iter()
            .fold(endpoint.into_iter().fold(provider, Provider::endpoint), Provider::api_key);
        for (name, value) in &self.headers {
            provider = provider.header(name, expand("validation.ai.headers", value)?);
        }
        for (name, value) in &self.query_params {
            provider = provider.query(name, expand("validation.ai.query_params", value)?);
        }
        provider = self
            .parameters
            .iter()
            .fold(provider, |provider, (name, value)| provider.parameter(name, value.clone()));
        provider.validate().map(|()| Some(provider))
    }
}

/// A parser's error can quote a value of the wrong type, which may be a key that is out of place.
fn discreet(error: &yaml_serde::Error) -> io::Error {
    let text = error.to_string();
    let text = match (text.split_once("string \""), text.rsplit_once("\", expected")) {
        (Some((before, _)), Some((_, after))) => format!("{before}a string, expected{after}"),
        _ => Masker::new(&[], Extent::LOG).text(&text),
    };
    io::Error::new(ErrorKind::InvalidData, Inert(text).to_string())
}

fn invalid(key: &str, fault: impl Display) -> io::Error {
    io::Error::new(ErrorKind::InvalidInput, format!("the setting `{key}` {fault}"))
}

/// One of Maybe Don't's keys: from `MAYBE_DONT_` and its name, or else from the file. Empty is as unset.
fn setting(key: &str, in_file: Option<&str>) -> io::Result<Option<String>> {
    let overridden = env::var(format!("MAYBE_DONT_{}", key.replace('.', "_").to_uppercase())).ok();
    let value = overridden
        .filter(|text| !text.is_empty())
        .map(Ok)
        .or_else(|| Some(expand(key, in_file?)))
        .transpose()?;
    Ok(value.filter(|text| !text.is_empty()))
}

fn choice<T: Copy>(key: &str, in_file: Option<&str>, choices: &[(&str, T)]) -> io::Result<Option<T>> {
    let choose = |text: String| {
        let names: Vec<_> = choices.iter().map(|(name, _)| format!("`{name}`")).collect();
        let chosen = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(&text));
        chosen
            .map(|&(_, value)| value)
            .ok_or_else(|| invalid(key, format_args!("must be one of {}", names.join(", "))))
    };
    setting(key, in_file)?.map(choose).transpose()
}

fn time_limit(key: &str, in_file: Option<&str>) -> io::Result<Option<Duration>> {
    let read = |text: String| {
        let limit =
            text.parse().ok().map(Duration::from_millis).filter(|it| !it.is_zero() && *it <= Judge::MAX_WAIT);
        limit.ok_or_else(|| {
            invalid(key, format_args!("must be a number from 1 to {}", Judge::MAX_WAIT.as_millis()))
        })
    };
    setting(key, in_file)?.map(read).transpose()
}

/// Fills in `${VAR}` and `$VAR`. `$$` is a dollar.
fn expand(key: &str, mut text: &str) -> io::Result<String> {
    let mut expanded = String::new();
    while let Some((before, after)) = text.split_once('$') {
        expanded.push_str(before);
        let (name, rest) = match after.strip_prefix('{') {
            Some(braced) => {
                braced.split_once('}').ok_or_else(|| invalid(key, "has a `${` that is not closed"))?
            }
            None => after.split_at(
                after.find(|c: char| c != '_' && !c.is_ascii_alphanumeric()).unwrap_or(after.len()),
            ),
        };
        text = rest;
        if name.is_empty() {
            expanded.push('$');
            text = after.strip_prefix('$').unwrap_or(after);
        } else {
            let unset =
                |_| invalid(key, format_args!("names the variable `{}`, which is not set", Inert(name)));
            expanded.push_str(&env::var(name).map_err(unset)?);
        }
    }
    Ok(expanded + text)
}
