//! `sentinel init` and `sentinel skill`: first rules, for a person and for a model.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use clap::Args;
use clap::builder::PossibleValuesParser;
use include_dir::{Dir, include_dir};
use sentinel_build::__private::{is_tests_file, tests_file};
use sentinel_host::commands::Status;

pub(crate) const SKILL: &str = include_str!("skill.md");
static POLICIES: Dir<'_> = include_dir!("$SENTINEL_POLICIES");

#[derive(Args)]
pub(crate) struct Init {
    /// Which pack to start from
    #[arg(default_value = "starter", value_parser = PossibleValuesParser::new(names()))]
    pack: String,
    /// The file to write, with its tests beside it [default: the pack's name, here]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

fn names() -> impl Iterator<Item = &'static str> {
    let packs = POLICIES.files().map(include_dir::File::path).filter(|path| !is_tests_file(path));
    packs.filter_map(|path| path.to_str()?.strip_suffix(".yaml"))
}

impl Init {
    pub(crate) fn run(&self) -> io::Result<Status> {
        let source = Path::new(&self.pack).with_extension("yaml");
        let pack = self.output.clone().unwrap_or_else(|| source.clone());
        let files = [(tests_file(&source), tests_file(&pack)), (source, pack.clone())];
        let files: Vec<_> = files
            .into_iter()
            .filter_map(|(from, to)| Some((POLICIES.get_file(from)?.contents(), to)))
            .collect();
        if let Some((_, taken)) = files.iter().rfind(|(_, path)| path.symlink_metadata().is_ok()) {
            return Ok(Status::Failed
                .report(format_args!("`{}` exists; name another file with `-o`", taken.display())));
        }
        for (contents, path) in files.iter().rev() {
            let written = path
                .parent()
                .map_or(Ok(()), fs::create_dir_all)
                .and_then(|()| File::create_new(path)?.write_all(contents));
            written
                .map_err(|error| io::Error::other(format!("cannot write `{}`: {error}", path.display())))?;
            // A closed pipe must not leave a pack without its tests.
            let _ = writeln!(io::stdout(), "wrote {}", path.display());
        }
        writeln!(io::stderr(), "Edit the rules, then run `sentinel check {}`.", pack.display())
            .map(|()| Status::Done)
    }
}
