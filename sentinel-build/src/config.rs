//! The door for build scripts.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::{env, fmt, fs, io};

use crate::compile::{Checks, Compilation, Input, Options, compile, with_large_stack};
use crate::lint::Analysis;
use crate::suite::Tests;
use crate::{Diagnostic, Direction, Format, Interpreter, Severity, emit};

/// A pack to compile from a build script, and how.
#[derive(Clone, Debug)]
#[must_use = "nothing happens until `compile` is called"]
pub struct Config {
    name: String,
    inputs: Vec<Input>,
    options: Options,
}

impl Config {
    /// A pack with no files yet, whose code will be `NAME.rs` in cargo's `OUT_DIR`.
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            inputs: Vec::new(),
            options: Options { checks: Checks::all(), ..Options::default() },
        }
    }

    /// Adds a rule file, or a directory's `*.yaml` and `*.yml` by name, less `*.tests.yaml`.
    ///
    /// A relative path starts at the crate's root. Editing a file rebuilds the crate, and so does adding
    /// one to a directory.
    pub fn path(mut self, path: impl Into<PathBuf>) -> Self {
        self.inputs.push(Input::Path(path.into()));
        self
    }

    /// Reads every file as this format, instead of telling it from the content.
    pub fn format(mut self, format: Format) -> Self {
        self.options.format = Some(format);
        self
    }

    /// Says what Maybe Don't files check, instead of leaving it to their `phase` or their names.
    pub fn direction(mut self, direction: Direction) -> Self {
        self.options.direction = Some(direction);
        self
    }

    /// Makes warnings errors.
    pub fn deny_warnings(mut self, deny: bool) -> Self {
        self.options.deny_warnings = deny;
        self
    }

    /// Makes it an error if the pack has no test in a `NAME.tests.yaml`. Those that exist are
    /// run in any case.
    pub fn require_tests(mut self, require: bool) -> Self {
        self.options.checks.tests = if require { Tests::Require } else { Tests::Run };
        self
    }

    /// Holds the rules against the tools of a server: a file with the JSON of an MCP `tools/list` result.
    pub fn tools(mut self, path: impl Into<PathBuf>) -> Self {
        self.options.checks.tools = Some(path.into());
        self
    }

    /// Whether to look for rules that can never decide, and the like. It is on unless it is turned off.
    pub fn analysis(mut self, analyse: bool) -> Self {
        self.options.checks.analysis = if analyse { Analysis::Warnings } else { Analysis::Skip };
        self
    }

    /// Binds a custom evaluator's name to the path of a `fn(&Event) -> Result<bool, E>`, such as
    /// `crate::checks::is_hostile`.
    pub fn evaluator(mut self, name: impl Into<String>, function: impl Into<String>) -> Self {
        self.options.evaluators.insert(name.into(), function.into());
        self
    }

    /// Compiles the pack, writes its code and tells cargo what it read and found. An error in a rule
    /// fails the build.
    pub fn compile(&self) {
        let Generated { code, diagnostics, dependencies } = self.generate();
        for path in dependencies {
            println!("cargo::rerun-if-changed={}", path.display().to_string().replace(['\n', '\r'], " "));
        }
        // Cargo has no notes, and drops whatever follows a line break.
        for diagnostic in diagnostics {
            let (level, text) = match diagnostic.severity() {
                Severity::Note => (Severity::Warning, diagnostic.to_string()),
                level => (level, diagnostic.render_unnamed()),
            };
            for line in text.lines() {
                println!("cargo::{level}={line}");
            }
        }
        if let Some(Err(error)) = code.map(|code| self.write(&code)) {
            println!("cargo::error=cannot write `{}.rs`: {error}", self.name.escape_debug());
        }
    }

    /// Compiles the pack, and leaves it to the caller to write and report.
    pub fn generate(&self) -> Generated {
        with_large_stack(|| self.generate_here())
    }

    fn generate_here(&self) -> Generated {
        let Compilation { policy, diagnostics, mut dependencies, tests, .. } =
            compile(std::slice::from_ref(&self.inputs), &self.options);
        for folder in tests.iter().flat_map(|run| &run.absent).filter_map(|path| path.parent()) {
            if can_watch(folder) && !dependencies.iter().any(|known| known == folder) {
                dependencies.push(folder.to_owned());
            }
        }
        let items = |policy| [emit::module(&policy), emit::deferred_tests(&tests)].into_iter().collect();
        Generated { code: policy.map(|policy| emit::format(&items(policy))), diagnostics, dependencies }
    }

    /// Loads the pack while the program runs, for rules that change without a rebuild. An interpreter
    /// cannot call a custom evaluator. No test or analysis is run.
    pub fn interpret(&self) -> Result<Interpreter, InvalidPack> {
        let options =
            Options { evaluators: BTreeMap::new(), checks: Checks::default(), ..self.options.clone() };
        let Compilation { policy, diagnostics, .. } =
            with_large_stack(|| compile(std::slice::from_ref(&self.inputs), &options));
        policy.map(Interpreter::new).ok_or(InvalidPack { diagnostics })
    }

    /// Leaves an unchanged file alone, so that rustc has no reason to run.
    fn write(&self, code: &str) -> io::Result<()> {
        let directory = env::var_os("OUT_DIR")
            .ok_or_else(|| io::Error::other("`OUT_DIR` is set only in a build script"))?;
        let file = PathBuf::from(directory).join(format!("{}.rs", self.name));
        if fs::read(&file).is_ok_and(|old| old == code.as_bytes()) { Ok(()) } else { fs::write(file, code) }
    }
}

/// A new tests file shows as a change to its folder. One that cargo builds in, or might, would always
/// look changed.
fn can_watch(folder: &Path) -> bool {
    let Ok(folder) = folder.canonicalize() else { return false };
    let own = ["OUT_DIR", "CARGO_MANIFEST_DIR"].into_iter().filter_map(env::var_os);
    own.filter_map(|path| fs::canonicalize(path).ok()).all(|path| !path.starts_with(&folder))
}

/// The result of [`Config::generate`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Generated {
    /// The items of the pack's module, unless a diagnostic is an error.
    pub code: Option<String>,
    /// The errors and warnings, file by file.
    pub diagnostics: Vec<Diagnostic>,
    /// The files and directories that the code depends on.
    pub dependencies: Vec<PathBuf>,
}

/// Why [`Config::interpret`] failed. It displays every diagnostic.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct InvalidPack {
    /// The errors and warnings, file by file.
    pub diagnostics: Vec<Diagnostic>,
}

impl fmt::Display for InvalidPack {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.diagnostics.iter().map(ToString::to_string).collect::<Vec<_>>().join("\n\n"))
    }
}

impl std::error::Error for InvalidPack {}
