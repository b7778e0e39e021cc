//! `sentinel check --format sarif`.

use serde_json::Value as Json;

use crate::{Project, aisentinel};

fn log(project: &Project, packs: &str) -> (i32, Json) {
    let finished = project.run(&format!("check --format sarif {packs}"));
    (finished.status, serde_json::from_str(&finished.stdout).unwrap())
}

#[test]
fn a_log_has_what_code_scanning_needs() {
    let pack = aisentinel(&[("tool regex é", "block"), ("tool equals é", "warn")]);
    let (status, log) = log(&Project::new(&[("d/é#1.yaml", &pack)]), "./d");
    assert_eq!(status, 0);
    insta::assert_snapshot!(format!("{log:#}").replace(env!("CARGO_PKG_VERSION"), "VERSION"));
}

#[test]
fn a_log_is_written_whatever_the_status() {
    let project =
        Project::new(&[("good.yaml", &aisentinel(&[("tool equals a", "block")])), ("bad.yaml", "")]);
    let levels = |packs| {
        let (status, log) = log(&project, packs);
        (
            status,
            log["runs"][0]["results"]
                .as_array()
                .unwrap()
                .iter()
                .map(|it| it["level"].to_string())
                .collect::<String>(),
        )
    };
    assert_eq!(["good.yaml", "bad.yaml"].map(levels), [(0, String::new()), (1, "\"error\"".to_owned())]);
}

#[test]
fn a_fingerprint_survives_a_move() {
    let pack = aisentinel(&[("tool equals a AND tool equals b", "block")]);
    let [before, after] = [pack.clone(), format!("\n\n{pack}")]
        .map(|pack| log(&Project::new(&[("p.yaml", &pack)]), "p.yaml").1);
    let [before, after] = [&before, &after].map(|log| &log["runs"][0]["results"][0]);
    assert!(
        before["locations"] != after["locations"]
            && before["partialFingerprints"] == after["partialFingerprints"]
    );
}
