//! The one path from rule files to a checked policy. The macro, build scripts and the command share it.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{io, panic, thread};

use crate::automata::exceeded_limit;
use crate::diagnostic::{Code, Diagnostic, Diagnostics, Severity, quote};
use crate::formats::{Direction, Format, detect};
use crate::ir::{CitationSink, Layer, Policy};
use crate::lint::{self, Analysis, Finding};
use crate::source::{self, Source};
use crate::suite::{self, TestRun, Tests, is_tests_file};
use crate::yaml::{self, File, Reader, Schema};

/// Rules that nest as deeply as they may need several megabytes in a debug build.
const STACK_BYTES: usize = 16 << 20;

/// Part of a pack.
#[derive(Clone, Debug)]
pub enum Input {
    /// A file, or a directory's `*.yaml` and `*.yml` by name, less `*.tests.yaml`.
    Path(PathBuf),
    Text {
        name: String,
        text: String,
    },
}

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// What relative paths start from. Diagnostics leave it out.
    pub base: PathBuf,
    /// The format of every file, instead of the one that its content shows.
    pub format: Option<Format>,
    /// What every Maybe Don't file checks, instead of what its `phase` or its name says.
    pub direction: Option<Direction>,
    pub deny_warnings: bool,
    /// The Rust path of each custom evaluator, by the name that rules call it.
    pub evaluators: BTreeMap<String, String>,
    pub checks: Checks,
}

/// What is done beyond reading the rules. The default is nothing, for a pack that is loaded to decide.
#[derive(Clone, Debug, Default)]
pub struct Checks {
    pub analysis: Analysis,
    /// The result of an MCP `tools/list`, which the analysis holds the rules against.
    pub tools: Option<PathBuf>,
    pub tests: Tests,
    /// Whether the policy knows where each test of a rule is written.
    pub citations: bool,
}

impl Checks {
    /// What a build does unless it is told otherwise.
    pub fn all() -> Self {
        Self { analysis: Analysis::Warnings, tools: None, tests: Tests::Run, citations: true }
    }
}

pub struct Compilation {
    /// `None` if any diagnostic is an error.
    pub policy: Option<Policy>,
    pub diagnostics: Vec<Diagnostic>,
    /// Every file and directory that was read, or that could not be.
    pub dependencies: Vec<PathBuf>,
    /// For each pack, if its tests were run.
    pub tests: Vec<TestRun>,
    /// For each rule, if it was analysed.
    pub findings: Vec<Finding>,
}

/// Compiles packs, each a list of inputs, into one policy with a layer for each format of each pack.
pub fn compile(packs: &[Vec<Input>], options: &Options) -> Compilation {
    let mut cx = Context {
        options,
        diagnostics: Diagnostics::default(),
        citations: CitationSink::new(options.checks.citations),
        dependencies: RefCell::default(),
        bytes_read: Cell::new(0),
        first: true,
    };
    let mut policy = Policy::default();
    cx.check_arguments(packs);
    for pack in packs {
        for (format, files) in cx.sort_by_format(pack) {
            let layer = match format {
                Some(format) => format.lower(&files, &cx),
                None => Layer::new(source::version_of(files.iter().map(|file| &file.source))),
            };
            if let (Some(file), Some(message)) = (files.first(), exceeded_limit(&layer, cx.bytes_read.get()))
            {
                cx.diagnostics.report(Diagnostic::in_file(Code::LimitExceeded, &file.source.name, message));
            }
            policy.layers.push(layer.finish());
            cx.first = false;
        }
    }

    policy.citations = std::mem::take(&mut cx.citations).finish();
    let (is_whole, mut findings, mut tests) = (!cx.diagnostics.has_errors(), Vec::new(), Vec::new());
    if is_whole && (options.checks.analysis != Analysis::Skip || options.checks.tools.is_some()) {
        findings = lint::run(&policy, &cx);
    }
    if is_whole && options.checks.tests != Tests::Skip {
        tests.extend(packs.iter().map(|pack| cx.run_tests(pack, (packs.len() == 1).then_some(&policy))));
    }

    let mut diagnostics = cx.diagnostics.into_sorted();
    if options.deny_warnings {
        diagnostics.iter_mut().for_each(Diagnostic::deny);
    }
    let failed = diagnostics.iter().any(|diagnostic| diagnostic.severity() == Severity::Error);
    Compilation {
        policy: (!failed).then_some(policy),
        tests,
        findings,
        diagnostics,
        dependencies: cx.dependencies.into_inner(),
    }
}

/// Runs the compiler where the caller's own stack may be too small, as a main thread's is on Windows.
pub fn with_large_stack<T: Send>(work: impl Fn() -> T + Sync) -> T {
    thread::scope(|scope| match thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, &work) {
        Ok(worker) => worker.join().unwrap_or_else(|panic| panic::resume_unwind(panic)),
        Err(_) => work(),
    })
}

/// What a front end can ask of the compilation that it is part of.
pub(crate) struct Context<'o> {
    pub(crate) options: &'o Options,
    pub(crate) diagnostics: Diagnostics,
    citations: CitationSink,
    dependencies: RefCell<Vec<PathBuf>>,
    bytes_read: Cell<usize>,
    /// Whether no layer comes before the one being lowered.
    pub(crate) first: bool,
}

impl Context<'_> {
    pub(crate) fn reader(&self, schema: Schema) -> Reader<'_> {
        Reader { schema, diagnostics: &self.diagnostics, citations: &self.citations }
    }

    /// Reads a rule file, and makes the build depend on it.
    pub(crate) fn load(&self, path: &Path) -> Result<File, Diagnostic> {
        self.parse(&Source::read(path.display().to_string(), &self.depend_on(path))?)
    }

    fn parse(&self, source: &Arc<Source>) -> Result<File, Diagnostic> {
        self.bytes_read.update(|bytes| bytes + source.text.len());
        yaml::load(source).inspect(|file| yaml::read_silences(file, &self.diagnostics))
    }

    /// A guard that silently had no rules, or broken code, would be worse than these errors.
    fn check_arguments(&self, packs: &[Vec<Input>]) {
        let report =
            |code, message: String| self.diagnostics.report(Diagnostic::in_file(code, "build.rs", message));
        if packs.iter().any(Vec::is_empty) {
            report(Code::UnreadableFile, "the pack has no files".to_owned());
        }
        for function in self.options.evaluators.values().filter(|it| syn::parse_str::<syn::Path>(it).is_err())
        {
            report(
                Code::InvalidValue,
                format!("the evaluator {} is not the path of a function", quote(function)),
            );
        }
    }

    /// A pack's tests are of that pack alone. `alone` is its policy, if that is at hand.
    fn run_tests(&self, pack: &[Input], alone: Option<&Policy>) -> TestRun {
        let mut paths = Vec::new();
        for input in pack {
            if let Input::Path(path) = input {
                let inside = rule_files(&self.options.base.join(path)).unwrap_or_default();
                paths.extend(std::iter::once(path.clone()).chain(inside.iter().map(|file| path.join(file))));
            }
        }
        let compile_alone = || {
            let checks = Checks { citations: true, ..Checks::default() };
            let options = Options { checks, deny_warnings: false, ..self.options.clone() };
            compile(&[pack.to_vec()], &options).policy.unwrap_or_default()
        };
        suite::run(|| alone.map_or_else(compile_alone, Policy::clone), &paths, self)
    }

    fn depend_on(&self, path: &Path) -> PathBuf {
        let full = self.options.base.join(path);
        self.dependencies.borrow_mut().push(full.clone());
        full
    }

    /// A pack's files, with those of one format together in the place of the first.
    fn sort_by_format(&self, pack: &[Input]) -> Vec<(Option<Format>, Vec<File>)> {
        let mut groups = Vec::<(_, Vec<_>)>::new();
        for file in pack.iter().flat_map(|input| self.open(input)) {
            match file.and_then(|file| Ok((self.format_of(&file)?, file))) {
                Ok((format, file)) => match groups.iter_mut().find(|(known, _)| *known == format) {
                    Some((_, files)) => files.push(file),
                    None => groups.push((format, vec![file])),
                },
                Err(diagnostic) => self.diagnostics.report(diagnostic),
            }
        }
        groups
    }

    fn format_of(&self, file: &File) -> Result<Option<Format>, Diagnostic> {
        match (detect(file), self.options.format, file.documents.first()) {
            (Ok(None), format, Some(root)) => {
                self.diagnostics.report(Diagnostic::new(
                    Code::EmptyPack,
                    &root.span,
                    "the file has no rules",
                ));
                Ok(format)
            }
            (_, Some(format), Some(_)) => Ok(Some(format)),
            (detected, ..) => detected,
        }
    }

    fn open(&self, input: &Input) -> Vec<Result<File, Diagnostic>> {
        match input {
            Input::Text { name, text } => {
                vec![
                    Source::decode(name.clone(), None, text.clone().into())
                        .and_then(|source| self.parse(&source)),
                ]
            }
            Input::Path(path) if self.options.base.join(path).is_dir() => {
                let name = path.display().to_string();
                match rule_files(&self.depend_on(path)) {
                    Ok(files) if files.is_empty() => {
                        let message = "the directory has no `*.yaml` or `*.yml` file";
                        vec![Err(Diagnostic::in_file(Code::UnreadableFile, &name, message))]
                    }
                    Ok(files) => files.iter().map(|file| self.load(&path.join(file))).collect(),
                    Err(error) => vec![Err(source::unreadable(&name, &error))],
                }
            }
            Input::Path(path) => vec![self.load(path)],
        }
    }
}

/// The names of a directory's rule files, in order. Hidden files are editors' and systems' own.
fn rule_files(directory: &Path) -> io::Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in directory.read_dir()? {
        let file = entry?.file_name();
        let name = file.to_string_lossy().to_lowercase();
        let stem = name.strip_suffix(".yaml").or_else(|| name.strip_suffix(".yml"));
        if stem.is_some_and(|stem| !stem.starts_with('.')) && !is_tests_file(file.as_ref()) {
            files.push(file.into());
        }
    }
    files.sort();
    Ok(files)
}
