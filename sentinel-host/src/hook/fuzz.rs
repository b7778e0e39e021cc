//! What must hold of any input to a hook. `cargo fuzz` calls this, and so does a seeded test.

#![allow(unreachable_pub, reason = "only a build for fuzzing exports it")]

use bumpalo::Bump;
use clap::ValueEnum;

use super::agent::Agent;
use super::reply::{Answer, reply};
use super::request::Request;
use crate::path::Place;
use crate::shell::{self, Line};

/// An agent's request, or a shell line. Returns whether it was either.
pub fn hook(input: &[u8]) -> bool {
    let mut is_request = false;
    for &agent in Agent::value_variants() {
        let arena = Bump::new();
        let Ok(Some(request)) = Request::read(agent, input, &arena) else { continue };
        is_request = true;
        let _ = (request.session(), request.cwd(), request.has_failed());
        for answer in [Answer::Refuse, Answer::Ask(None), Answer::Rewrite(request.content.into())] {
            assert!(reply(&request, answer, "why").is_some(), "silence would let the call through");
        }
    }

    let (text, place) = (String::from_utf8_lossy(input), Place { cwd: Some("/w"), home: Some("/h") });
    drop(place.resolve(&text));
    let quoted = Line::read(&format!("git commit -m {}", shell::quote(&text)), place);
    assert!(quoted.commands.iter().all(|command| command.name == "git"), "quoted text is data: {quoted:?}");
    assert!(quoted.fault.is_some() || quoted.commands.len() == 1, "{quoted:?}");
    Line::read(&text, place).fault.is_none() || is_request
}

#[test]
fn requests_and_shell_lines() {
    sentinel_generate::try_mutants(hook, include_str!("../../../fuzz/seeds/hook").lines(), 3_000);
}
