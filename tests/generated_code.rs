//! What the compiler writes for a small pack of each format, with the tables summarised.

use regex::{Captures, Regex};
use sentinel_build::Config;

#[test]
fn snapshots() {
    let bytes = Regex::new(r#"b"(?:[^"\\]|\\.)*""#).unwrap();
    let long_list =
        Regex::new(r"(?ms)^( *)((?:states|transitions|sets|leads): &?\[|[^\n]*char\)\] = &\[)\n.*?^ *\]")
            .unwrap();
    for format in ["aisentinel", "edictum", "policyshield", "control-plane", "maybe-dont"] {
        let generate =
            || Config::new("guard").path(format!("tests/packs/{format}.yaml")).generate().code.unwrap();
        let code = generate();
        assert_eq!(code, generate(), "the same rules must give the same code");
        for word in ["unsafe", "Regex", "OnceLock", "LazyLock", "OnceCell", "LazyCell"] {
            assert!(!code.contains(word), "{format} has `{word}`");
        }
        let code = bytes.replace_all(&code, r#"b"...""#);
        let code = long_list.replace_all(&code, |it: &Captures<'_>| {
            format!("{}{}/* {} */]", &it[1], &it[2], it[0].lines().count() - 2)
        });
        insta::assert_snapshot!(format, code);
    }
}
