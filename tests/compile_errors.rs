//! What rustc shows for a bad rule or a wrong use of the macro.

use std::fs;
use std::path::Path;

#[test]
fn ui() {
    // The macro's paths start at the manifest, which here is the one that trybuild writes.
    let project =
        Path::new(env!("CARGO_TARGET_TMPDIR")).join("../tests/trybuild").join(env!("CARGO_PKG_NAME"));
    fs::create_dir_all(project.join("policies")).unwrap();
    for entry in fs::read_dir("tests/ui/policies").unwrap().map(Result::unwrap) {
        fs::copy(entry.path(), project.join("policies").join(entry.file_name())).unwrap();
    }
    trybuild::TestCases::new().compile_fail("tests/ui/*.rs");
}
