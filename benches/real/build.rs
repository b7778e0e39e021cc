//! Compiles each rule file that `benches/run` listed, and writes the function that visits them all.

use std::fmt::Write;
use std::path::PathBuf;
use std::{env, fs};

use anyhow::{Context, Result};
use sentinel_build::Config;

/// A line for each file: its name in the table, a tab and its path.
const LIST: &str = "../target/data/real-packs.tsv";

fn main() -> Result<()> {
    println!("cargo::rerun-if-changed={LIST}");
    let list = fs::read_to_string(LIST).context("`benches/run --prepare` writes the data")?;
    let (mut modules, mut visits) = (String::new(), String::new());
    for (number, (name, path)) in list.lines().filter_map(|line| line.split_once('\t')).enumerate() {
        let generated = Config::new(name).path(path).generate();
        for file in generated.dependencies {
            println!("cargo::rerun-if-changed={}", file.display());
        }
        let pack = format!("pack_{number}");
        if let Some(code) = generated.code {
            writeln!(modules, "mod {pack} {{\n{code}}}")?;
            writeln!(
                visits,
                "    |report| report.compare({name:?}, {path:?}, &{pack}::PACK, {pack}::RULES.len()),"
            )?;
        } else {
            writeln!(visits, "    |report| report.refused({name:?}),")?;
        }
    }
    let code = format!("{modules}\nconst PACKS: &[fn(&mut Report) -> Result<()>] = &[\n{visits}];\n");
    Ok(fs::write(PathBuf::from(env::var("OUT_DIR")?).join("packs.rs"), code)?)
}
