//! `sentinel build`: writes a small cargo project around the generated code, and runs cargo on it.

mod project;

use std::path::PathBuf;

use clap::Args;
use sentinel_build::__private::{Checks, Policy, emit};
use sentinel_host::commands::Status;

use self::project::Project;
use crate::packs::{self, Packs};

#[derive(Args)]
pub(crate) struct Build {
    #[command(flatten)]
    packs: Packs,
    /// The program to write
    #[arg(short, long, value_name = "PROGRAM")]
    output: PathBuf,
    /// Where cargo's work is kept between builds [default: `sentinel` in the user's cache directory]
    #[arg(long, value_name = "DIRECTORY", env = "SENTINEL_CACHE_DIR")]
    cache_dir: Option<PathBuf>,
}

impl Build {
    pub(crate) fn run(&self) -> Result<Status, Status> {
        let all = self.packs.checked_policy(Checks::all())?;
        let source = emit::format(&emit::program(&all, &self.each_alone()?));
        let Some(cache) = self.cache_dir.clone().or_else(|| Some(dirs::cache_dir()?.join("sentinel"))) else {
            return Err(
                Status::BadInput.report("this user has no cache directory; name one with `--cache-dir`")
            );
        };
        let built = Project::write(&cache, &source).and_then(|project| project.build(&self.output));
        built.map(|()| Status::Done).map_err(|error| Status::Failed.report(error))
    }

    /// Each pack by its file stem, for `--pack`.
    fn each_alone(&self) -> Result<Vec<(String, Policy)>, Status> {
        let mut named = Vec::new();
        for path in &self.packs.without_tests_files() {
            let full = path.canonicalize().ok().filter(|_| path.file_stem().is_none());
            let name =
                full.as_ref().unwrap_or(path).file_stem().unwrap_or_default().to_string_lossy().into_owned();
            if named.iter().any(|(known, _)| *known == name) {
                let name = name.escape_debug();
                return Err(
                    Status::BadInput.report(format_args!("two packs are called `{name}`; rename one"))
                );
            }
            named.push((
                name,
                packs::into_policy(self.packs.compile(std::slice::from_ref(path), Checks::default()))?,
            ));
        }
        Ok(named)
    }
}
