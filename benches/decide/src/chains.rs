//! The ten-rule policy as plain code, which `build.rs` writes.

use anyhow::Result;
use regex::Regex;
use serde_json::Value as Json;

use crate::{Answer, Engine};

#[allow(
    unused_parens,
    clippy::nonminimal_bool,
    clippy::unreadable_literal,
    reason = "written for the compiler, not for reading"
)]
mod generated {
    use super::{Answer, Json, Regex};

    include!(concat!(env!("OUT_DIR"), "/chains.rs"));
}

/// A `match` on the tool and a chain of `if`s, over a `serde_json::Value`.
pub struct Chains {
    regexes: Vec<Regex>,
}

impl Chains {
    /// The size of the one workload that this decides.
    pub const RULES: usize = 10;

    /// Compiles the regexes.
    pub fn new() -> Result<Self> {
        Ok(Self { regexes: generated::PATTERNS.into_iter().map(Regex::new).collect::<Result<_, _>>()? })
    }
}

impl Engine for Chains {
    const NAME: &str = "`if` chains, `Value`";
    type Input<'a> = &'a Json;

    fn convert<'a>(&self, event: &'a Json) -> Result<&'a Json> {
        Ok(event)
    }

    fn decide(&self, event: &&Json) -> Answer<'_> {
        generated::decide(event, &self.regexes)
    }
}
