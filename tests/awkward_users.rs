//! Generated code does not depend on what a crate has called things, nor on what its rules have.

#![no_implicit_prelude]
#![deny(warnings)]
#![expect(dead_code, non_camel_case_types, unused_macros, reason = "these exist only to be in the way")]

macro_rules! shadow_macros {
    ($($name:ident)*) => {$(macro_rules! $name { () => { ::core::compile_error!("shadowed") }; })*};
}

shadow_macros!(include_bytes matches vec format panic unreachable concat env);

struct Option;
struct Some;
struct None;
struct Result;
struct Ok;
struct Event;
struct Decision;
struct State;
struct bool;
struct usize;
struct u64;
struct f64;
struct char;
struct str;
mod core {}
mod std {}
mod rt {}
mod tables {}
mod sentinel_runtime {}

::sentinel_macros::include_rulepack!(mod awkward = "tests/packs/awkward-text.yaml");
::sentinel_macros::include_rulepack!(
    mod every_format = [
        "tests/packs/aisentinel.yaml",
        "tests/packs/edictum.yaml",
        "tests/packs/policyshield.yaml",
        "tests/packs/control-plane.yaml",
        "tests/packs/maybe-dont.yaml",
    ]
);

#[derive(::sentinel_macros::AsValue)]
struct Args {
    #[sentinel(rename = "self")]
    this: &'static ::core::primitive::str,
    r#type: ::core::option::Option<u8>,
}

mod tests {
    use ::sentinel_runtime::{Event, Verdict};
    use ::serde_json::json;
    use ::std::prelude::rust_2024::*;
    use ::std::time::SystemTime;

    use super::{Args, awkward, every_format};

    #[test]
    fn rule_text_stays_text() {
        let args = Args { this: "*/ } \"#", r#type: None };
        let event = Event::tool_call("a\"b\\", &args);
        let decision = awkward::check(&event);
        assert_eq!(
            decision.message(&event).unwrap().to_string(),
            "\"}; /* {{}} */ \\n \0 \u{202e} r#\" */ } \"#"
        );
        assert_eq!(decision.rule().unwrap().tags, ["\"", "\u{2066}"]);
    }

    #[test]
    fn rules_with_clashing_names_stay_apart() {
        let events = [
            json!({"tool": "a\"b\\", "args": {"self": "*/ } \"#"}}),
            json!({"tool": "Self", "args": {"event": "a 🙂", "tally": {"rt": {"tables": "\\x"}}}}),
            json!({"type": "#[cfg(x)]", "args": {"gen": ["x"]}}),
            json!({"tool": "rules", "args": {"None": 4}}),
            json!({"tool": "a-b"}),
        ];
        let ids = events.map(|json| awkward::check(&Event::from_json(&json).unwrap()).rule().unwrap().id);
        assert_eq!(ids, ["fn", "東京", "大阪", "LAYER", "a\n//! b"]);
        assert_eq!(awkward::RULES.iter().map(|rule| rule.id).collect::<Vec<_>>(), ids);
    }

    #[test]
    fn every_format_compiles_here() {
        let event = Event::tool_call("read_file", &[("path", ".env")]).with_time(SystemTime::UNIX_EPOCH);
        let decision = every_format::check_with(&event, &mut every_format::State::default());
        assert_eq!(decision.verdict(), Verdict::Block);
        assert_eq!(decision.fired().filter(|rule| rule.id == "no-secrets").count(), 4);
    }
}
