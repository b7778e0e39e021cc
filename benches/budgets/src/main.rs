//! The suite `budgets`: what a pack costs the crate that holds it. `large` adds the 5,000-rule pack.

mod project;

use anyhow::{Context, Result, anyhow};
use harness::{Race, Table, Unit, Workload, float, ratio};
use proc_macro2::{TokenStream, TokenTree};
use sentinel_build::Config;

use crate::project::{Door, Project};

const ROUNDS: usize = 3;
const BUILD: &str = "Debug build";

fn main() -> Result<()> {
    let one_rule = Workload::new(1)?;
    let mut groups = vec![(Door::Macro, "macro", vec![Workload::new(50)?, Workload::new(500)?])];
    if harness::has_argument("large") {
        groups.push((Door::Script, "build script", vec![Workload::new(5000)?]));
    }
    let legend = "Multiples are of the same crate with a one-rule pack. Dependencies are already built.";
    let mut table =
        Table::new("What a pack costs", legend, &["Tables", "Generated code", BUILD, "Added time"]);
    let least = Sizes::of(&one_rule)?;
    for (door, name, workloads) in groups {
        let project = Project::new(door, &one_rule)?;
        let mut race = Race::default();
        for workload in [&one_rule].into_iter().chain(&workloads) {
            race.add(&workload.name, BUILD, || Ok(project.build(workload)?.as_secs_f64()));
        }
        let figures = race.run(ROUNDS)?;
        let seconds = |workload: &Workload| figures.get(&workload.name, BUILD).context("not measured");
        for workload in &workloads {
            let (sizes, time, base) = (Sizes::of(workload)?, seconds(workload)?, seconds(&one_rule)?);
            let cells = [
                size(sizes.tables, least.tables),
                size(sizes.code, least.code),
                format!("{} ({})", ratio(time, base), Unit::Time.show(time)),
                format!("{:.2} s", time - base),
            ];
            table.row(&format!("{}, {name}", workload.name), cells);
        }
    }
    println!("{table}");
    Ok(())
}

fn size(bytes: usize, base: usize) -> String {
    format!("{} ({:.2} MB)", ratio(float(bytes), float(base)), float(bytes) / 1e6)
}

/// In bytes.
struct Sizes {
    code: usize,
    tables: usize,
}

impl Sizes {
    fn of(workload: &Workload) -> Result<Self> {
        let generated = Config::new("guard").path(workload.folder.join("edictum.yaml")).generate();
        let code =
            generated.code.with_context(|| format!("the pack of {} does not compile", workload.name))?;
        Ok(Self { code: code.len(), tables: table_bytes(code.parse().map_err(|error| anyhow!("{error}"))?) })
    }
}

/// Every table is emitted as a byte string, and nothing else is.
fn table_bytes(tokens: TokenStream) -> usize {
    let bytes = |token| match token {
        TokenTree::Group(group) => table_bytes(group.stream()),
        TokenTree::Literal(literal) => match syn::Lit::new(literal) {
            syn::Lit::ByteStr(table) => table.value().len(),
            _ => 0,
        },
        TokenTree::Ident(_) | TokenTree::Punct(_) => 0,
    };
    tokens.into_iter().map(bytes).sum()
}
