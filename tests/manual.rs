//! The examples in the README and in `docs/` are true. Those in Rust run as the root package's doctests.

#![expect(clippy::unwrap_used, reason = "a test's helpers may fail loudly")]

use std::fs;
use std::path::PathBuf;

use regex::Regex;
use sentinel_build::__private::{Checks, Input, Options, compile};

fn pages() -> Vec<(PathBuf, String)> {
    let paths = fs::read_dir("docs").unwrap().map(|entry| entry.unwrap().path()).chain(["README.md".into()]);
    let paths = paths.filter(|path: &PathBuf| path.extension().is_some_and(|it| it == "md"));
    paths.map(|path| (path.clone(), fs::read_to_string(path).unwrap().replace('\r', ""))).collect()
}

fn blocks<'p>(page: &'p str, language: &str) -> Vec<&'p str> {
    let fence = Regex::new(&format!(r"(?ms)^```{language}\n(.*?)^```$")).unwrap();
    fence.captures_iter(page).map(|block| block.get(1).unwrap().as_str()).collect()
}

#[test]
fn every_pack_compiles_without_a_warning() {
    let mut packs = 0;
    for (path, page) in pages() {
        for text in blocks(&page, "yaml") {
            let input = Input::Text { name: path.display().to_string(), text: text.to_owned() };
            let diagnostics =
                compile(&[vec![input]], &Options { checks: Checks::all(), ..Options::default() }).diagnostics;
            assert!(diagnostics.is_empty(), "{}", diagnostics[0]);
            packs += 1;
        }
    }
    assert!(packs > 5);
}

#[test]
fn every_link_leads_somewhere() {
    let link = Regex::new(r"\]\(([\w./-]+)(#[\w-]+)?\)").unwrap();
    for (path, page) in pages() {
        for target in link.captures_iter(&page) {
            assert!(
                path.parent().unwrap().join(&target[1]).exists(),
                "{} links to {}",
                path.display(),
                &target[1]
            );
        }
    }
}

#[test]
fn the_readme_shows_a_real_rule_and_a_real_error() {
    let readme = include_str!("../README.md").replace('\r', "");
    assert!(include_str!("ui/bad_rules.stderr").replace('\r', "").contains(blocks(&readme, "text")[1]));
    assert!(include_str!("../examples/agent.yaml").replace('\r', "").starts_with(blocks(&readme, "yaml")[0]));
}

/// Other tests hold those two pages to the command's output.
#[test]
fn the_readme_shows_a_real_warning_and_a_real_diff() {
    let readme = include_str!("../README.md").replace('\r', "");
    let pages = [include_str!("../docs/analysis.md"), include_str!("../docs/diff.md")];
    for (page, excerpt) in pages.into_iter().zip(&blocks(&readme, "text")[2..4]) {
        assert!(page.replace('\r', "").contains(excerpt), "{excerpt}");
    }
}
