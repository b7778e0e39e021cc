//! The packs that a command is given.

use std::io::Write;
use std::path::PathBuf;

use clap::Args;
use sentinel_build::__private::{
    Checks, Compilation, Input, Options, Policy, compile, is_tests_file, tests_file,
};
use sentinel_build::{Diagnostic, Direction, Format, Interpreter};
use sentinel_host::Guard;
use sentinel_host::commands::{Compiled, Source, Status};

#[derive(Args)]
pub(crate) struct Packs {
    /// Rule files, or directories of them. Each is a pack, and the strictest pack's verdict wins
    #[arg(required = true, value_name = "PACK")]
    pub(crate) paths: Vec<PathBuf>,
    #[command(flatten)]
    reading: Reading,
}

#[derive(Args)]
pub(crate) struct Reading {
    /// The format, if the content should not decide: aisentinel, edictum, policyshield, control-plane or maybe-dont
    #[arg(long, value_name = "FORMAT")]
    from: Option<Format>,
    /// What Maybe Don't files check, if their `phase` or their names should not decide: request or response
    #[arg(long)]
    phase: Option<Direction>,
    /// Treat warnings as errors
    #[arg(long)]
    deny_warnings: bool,
}

impl Reading {
    /// Compiles packs, as layers.
    pub(crate) fn compile(&self, paths: &[PathBuf], checks: Checks) -> Compilation {
        compile(&inputs(paths).collect::<Vec<_>>(), &self.options(checks))
    }

    fn options(&self, checks: Checks) -> Options {
        Options {
            format: self.from,
            direction: self.phase,
            deny_warnings: self.deny_warnings,
            checks,
            ..Options::default()
        }
    }
}

impl Packs {
    /// Compiles some of the packs.
    pub(crate) fn compile(&self, paths: &[PathBuf], checks: Checks) -> Compilation {
        self.reading.compile(paths, checks)
    }

    /// The packs, less their tests files, which a shell's `*.yaml` takes in too.
    pub(crate) fn without_tests_files(&self) -> Vec<PathBuf> {
        let is_beside_its_pack = |path: &PathBuf| self.paths.iter().any(|pack| tests_file(pack) == *path);
        self.paths.iter().filter(|path| !(is_tests_file(path) && is_beside_its_pack(path))).cloned().collect()
    }

    /// All the packs as one policy, with nothing checked that deciding does not need.
    pub(crate) fn policy(&self) -> Result<Policy, Status> {
        self.checked_policy(Checks::default())
    }

    /// Diagnostics go to standard error.
    pub(crate) fn checked_policy(&self, checks: Checks) -> Result<Policy, Status> {
        let compilation = self.compile(&self.without_tests_files(), checks);
        show(&compilation.diagnostics);
        into_policy(compilation)
    }
}

impl Source for Packs {
    fn compile(&self, documents: &[(String, String)]) -> Compiled {
        let text = |(name, text): &(String, String)| Input::Text { name: name.clone(), text: text.clone() };
        let added = Some(documents.iter().map(text).collect()).filter(|_| !documents.is_empty());
        let packs: Vec<_> = inputs(&self.without_tests_files()).chain(added).collect();
        let Compilation { policy, diagnostics, dependencies, .. } =
            compile(&packs, &self.reading.options(Checks::default()));
        Compiled {
            rules: policy.map(|policy| Guard::builder(Interpreter::new(policy))),
            diagnostics: diagnostics.iter().map(|it| it.to_string() + "\n").collect(),
            dependencies,
        }
    }
}

fn inputs(paths: &[PathBuf]) -> impl Iterator<Item = Vec<Input>> {
    paths.iter().map(|path| vec![Input::Path(path.clone())])
}

pub(crate) fn show(diagnostics: &[Diagnostic]) {
    for diagnostic in diagnostics {
        // With standard error gone, the status is all that is left to tell.
        let _ = writeln!(anstream::stderr(), "{}\n", diagnostic.render_styled());
    }
}

pub(crate) fn into_policy(compilation: Compilation) -> Result<Policy, Status> {
    let unreadable = compilation.diagnostics.iter().any(|diagnostic| diagnostic.code() == "unreadable-file");
    compilation.policy.ok_or(if unreadable { Status::BadInput } else { Status::Failed })
}
