//! The flags that `eval`, `hook`, `mcp` and `serve` share, and the guard that they make.

use std::ffi::OsString;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::Args;
use sentinel_runtime::Value;

use super::Running;
use super::config::Config;
use super::diagnostics::{Diagnostics, Otlp};
use crate::GuardBuilder;
use crate::audit::{Batch, LogFile, Sink};
use crate::store::{Redis, Sqlite, Store};

// What surrounds a command's decisions. A flag outweighs the file of `--config`.
#[derive(Args, Clone, Default)]
#[command(next_help_heading = "Settings")]
pub struct Settings {
    /// Append a record of each decision to this file
    #[arg(long, value_name = "FILE")]
    pub(crate) audit: Option<PathBuf>,
    /// Share counters, approvals and the kill switch: an SQLite file, or a `redis://` URL
    #[arg(long, value_name = "PATH|URL")]
    pub(crate) state: Option<OsString>,
    /// Decide and log, but let no rule stop or change anything
    #[arg(long)]
    pub(crate) observe: bool,
    /// A YAML file with these settings, and those of the AI judge
    #[arg(long, value_name = "FILE")]
    pub(crate) config: Option<PathBuf>,
}

/// The flags and the file together. Nothing has been opened yet.
pub(crate) struct Setup {
    pub(crate) audit: Option<PathBuf>,
    pub(crate) state: Option<Location>,
    pub(crate) observe: bool,
    pub(super) config: Config,
}

/// Where a store is.
#[derive(Clone)]
pub(crate) enum Location {
    File(PathBuf),
    Url(String),
}

impl Settings {
    pub(crate) fn resolve(&self) -> io::Result<Setup> {
        let config = self.config.as_deref().map_or_else(|| Ok(Config::default()), Config::read)?;
        Ok(Setup {
            audit: self.audit.clone().map_or_else(|| config.audit(), |path| Ok(Some(path)))?,
            state: self
                .state
                .clone()
                .map_or_else(|| config.state(), |text| Ok(Some(Location::new(text, Path::new("")))))?,
            observe: self.observe || config.observe,
            config,
        })
    }
}

impl Setup {
    /// Falls back on this user's store, if one is needed or an operator has made it, as for a kill switch.
    pub(crate) fn or_user_store(mut self, is_needed: bool) -> io::Result<Self> {
        if self.state.is_none() && (is_needed || Location::of_user().is_ok_and(|path| path.exists())) {
            self.state = Some(Location::create_for_user()?);
        }
        Ok(self)
    }

    /// Opens the store and the log, and sets up the judge.
    pub(crate) fn start(&self, builder: GuardBuilder) -> io::Result<Running> {
        let wishes = builder.rules().layers().iter().rev().map(|layer| layer.facts.observability);
        let wishes = wishes.filter(|_| self.config.trust_pack_observability).find(|it| *it != Value::Null);
        let wish = |key| wishes?.get(key);
        let audit = self.audit.clone().or_else(|| Some(wish("file")?.as_str()?.into()));
        let echoes = wish("stdout") == Some(Value::Bool(true));
        let otlp = self
            .config
            .otlp()?
            .map_or_else(|| wish("otel").map_or(Ok(None), Otlp::from_pack), |it| Ok(Some(it)))?;

        let judge = self.config.judge()?;
        let diagnostics = Diagnostics::start(self.config.log_level()?, judge.is_some(), otlp)?;
        let mut builder = self.config.apply(builder.observe(self.observe))?;
        if let Some(judge) = judge {
            builder = builder.judge(judge);
        }
        if let Some(state) = &self.state {
            builder = builder.store(state.open()?);
        }
        if let Some(path) = audit {
            builder = builder.audit(self.config.tune(LogFile::open(path)?));
        }
        if echoes {
            builder = builder.audit(StandardError);
        }
        Ok(Running { guard: builder.build(), _diagnostics: diagnostics })
    }
}

/// A command's standard output is its protocol, so records that a pack would print go here.
struct StandardError;

impl Sink for StandardError {
    fn append(&mut self, batch: &mut Batch<'_>) -> io::Result<()> {
        io::Write::write_all(&mut io::stderr(), batch.lines())
    }
}

impl Location {
    /// A relative path starts at `base`.
    pub(super) fn new(text: OsString, base: &Path) -> Self {
        match text.to_str().filter(|text| text.contains("://")) {
            Some(url) => Self::Url(url.to_owned()),
            None => Self::File(base.join(text)),
        }
    }

    /// The store of this user's hooks, unless they are given another. It may not exist yet.
    pub(crate) fn of_user() -> io::Result<PathBuf> {
        let directory = dirs::state_dir().or_else(dirs::data_local_dir);
        let missing = || {
            io::Error::new(
                ErrorKind::NotFound,
                "this user has no home directory; name a store with `--state`",
            )
        };
        Ok(directory.ok_or_else(missing)?.join("sentinel").join("state.db"))
    }

    /// [`Self::of_user`], with its directory made.
    pub(crate) fn create_for_user() -> io::Result<Self> {
        let path = Self::of_user()?;
        path.parent()
            .map_or(Ok(()), std::fs::create_dir_all)
            .map_err(crate::files::blame("cannot create", &path))?;
        Ok(Self::File(path))
    }

    pub(crate) fn open(&self) -> io::Result<Arc<dyn Store>> {
        Ok(match self {
            Self::File(path) => Arc::new(Sqlite::open(path)?),
            Self::Url(url) => Arc::new(Redis::new(url)?),
        })
    }
}
