//! Compiles interpreted packs again when their files change. Rules that do not compile replace nothing.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, SystemTime};
use std::{fs, io, thread};

use parking_lot::Mutex;

use super::Server;
use super::registry::{Documents, Registry};
use crate::GuardBuilder;
use crate::commands::tell;
use crate::files::Identity;

const POLL_PERIOD: Duration = Duration::from_millis(250);

/// Packs that can be compiled again.
pub trait Source: Send + Sync {
    /// Compiles them, and as one more pack any `documents`, each a file's name and text.
    fn compile(&self, documents: &[(String, String)]) -> Compiled;
}

/// What came of compiling.
pub struct Compiled {
    /// `None` if there were errors.
    pub rules: Option<GuardBuilder>,
    /// The errors and warnings, as text.
    pub diagnostics: String,
    /// The files and directories that were read.
    pub dependencies: Vec<PathBuf>,
}

pub(super) struct Reloader {
    source: Box<dyn Source>,
    pub(super) registry: Option<Registry>,
    /// Held from compiling to swapping, so that older rules never replace newer ones.
    pub(super) turn: Mutex<()>,
}

impl Reloader {
    pub(super) fn new(
        source: Option<Box<dyn Source>>,
        registry: Option<PathBuf>,
    ) -> io::Result<Option<Self>> {
        match source {
            Some(source) => Ok(Some(Self {
                source,
                registry: registry.map(Registry::open).transpose()?,
                turn: Mutex::new(()),
            })),
            None if registry.is_some() => Err(io::Error::other(
                "this program's rules are baked in; `--registry` needs `sentinel serve`",
            )),
            None => Ok(None),
        }
    }

    /// The rules to start with, if a registry adds to them.
    pub(super) fn with_registry(&self) -> io::Result<Option<GuardBuilder>> {
        let Some(registry) = &self.registry else { return Ok(None) };
        let Compiled { rules, diagnostics, .. } = self.compile(&registry.documents()?);
        rules
            .map(Some)
            .ok_or_else(|| io::Error::other(format!("the registry does not compile\n{diagnostics}")))
    }

    pub(super) fn compile(&self, documents: &Documents) -> Compiled {
        self.source.compile(&documents.clone().into_iter().collect::<Vec<_>>())
    }

    /// Returns the files to watch from now on, or `None` if those stay the same.
    fn reload(&self, server: &Server) -> Option<Vec<PathBuf>> {
        let _turn = self.turn.lock();
        let documents = self.registry.as_ref().map_or_else(|| Ok(Documents::new()), Registry::documents);
        let documents = documents.inspect_err(|error| server.keep_rules(error)).ok()?;
        let Compiled { rules, diagnostics, mut dependencies } = self.compile(&documents);
        match rules {
            Some(rules) => server.replace_rules(rules, &diagnostics),
            None => server.keep_rules(&diagnostics),
        }
        dependencies.extend(self.registry.iter().flat_map(|registry| registry.paths(&documents)));
        Some(dependencies)
    }
}

impl Server {
    pub(super) fn replace_rules(&self, rules: GuardBuilder, warnings: &str) {
        let (old, new) = (self.guard(), self.guard().with_rules_of(rules));
        if new.policy_version() != old.policy_version() {
            *self.guard.write() = new.clone();
            self.metrics.count_reload(true);
            tell(format_args!("{warnings}reloaded, policy_version {}", new.policy_version()));
        }
    }

    fn keep_rules(&self, fault: &dyn std::fmt::Display) {
        tell(format_args!("{fault}\nwarning: the rules were not reloaded, and the old ones stay in force"));
        self.metrics.count_reload(false);
    }
}

type Stamp = Option<(Identity, u64, Option<SystemTime>)>;

/// Polling follows symbolic links and works on any file system, where notifications would not.
pub(super) fn watch(server: &Arc<Server>) -> io::Result<()> {
    let server = server.clone();
    let watch = move || {
        let Some(reloader) = &server.reloader else { return };
        let (mut paths, mut compiled, mut previous) = (Vec::new(), None, None);
        loop {
            let stamp =
                |path| fs::metadata(path).ok().map(|it| (Identity::of(&it), it.len(), it.modified().ok()));
            let stamps: Option<Vec<Stamp>> = Some(paths.iter().map(stamp).collect());
            // Files must be still for a while, as one that is half written might compile.
            if stamps != compiled && (stamps == previous || paths.is_empty()) {
                paths = reloader.reload(&server).unwrap_or(paths);
                compiled.clone_from(&stamps);
            }
            previous = stamps;
            thread::sleep(POLL_PERIOD);
        }
    };
    thread::Builder::new().name("sentinel-reload".to_owned()).spawn(watch).map(drop)
}
