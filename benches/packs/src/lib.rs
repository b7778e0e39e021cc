//! The benchmarks' rulepacks. `benches/run` writes their rule files, and `build.rs` compiles them.

macro_rules! packs {
    ($($feature:literal: $($module:ident),*;)*) => {$($(
        #[cfg(feature = $feature)]
        #[doc = concat!("The pack that `build.rs` calls `", stringify!($module), "`.")]
        pub mod $module {
            include!(concat!(env!("OUT_DIR"), "/", stringify!($module), ".rs"));
        }
    )*)*};
}

packs! {
    "workload": rules_10, rules_50, rules_500;
    "large": rules_5000;
    "no-regex": no_regex_50, no_regex_500;
    "guard": plain, counting;
    "scan": regexes, tokens, literals, redact;
}
