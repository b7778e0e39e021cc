//! Compiles the packs that the enabled features ask for.

use std::env;

/// Each pack's feature, module and file under `target/data`.
const PACKS: [(&str, &str, &str); 11] = [
    ("WORKLOAD", "rules_10", "rules-10/edictum.yaml"),
    ("WORKLOAD", "rules_50", "rules-50/edictum.yaml"),
    ("WORKLOAD", "rules_500", "rules-500/edictum.yaml"),
    ("LARGE", "rules_5000", "rules-5000/edictum.yaml"),
    ("NO_REGEX", "no_regex_50", "no-regex-50/edictum.yaml"),
    ("NO_REGEX", "no_regex_500", "no-regex-500/edictum.yaml"),
    ("GUARD", "plain", "rules-50/edictum.yaml"),
    ("SCAN", "regexes", "scan/regexes.yaml"),
    ("SCAN", "tokens", "scan/tokens.yaml"),
    ("SCAN", "literals", "scan/literals.yaml"),
    ("SCAN", "redact", "scan/redact.yaml"),
];

fn main() {
    for (feature, module, file) in PACKS {
        if env::var_os(format!("CARGO_FEATURE_{feature}")).is_some() {
            sentinel_build::Config::new(module)
                .path(format!("../target/data/{file}"))
                .analysis(false)
                .compile();
        }
    }
    if env::var_os("CARGO_FEATURE_GUARD").is_some() {
        sentinel_build::Config::new("counting")
            .path("../target/data/rules-50/edictum.yaml")
            .path("limit.yaml")
            .compile();
    }
}
