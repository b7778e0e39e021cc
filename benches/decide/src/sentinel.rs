//! Sentinel's generated code, on each kind of input. Making the `Event` is part of the timed work.

use anyhow::{Context, Result};
use sentinel_macros::AsValue;
use sentinel_runtime::{Decision, Event, Verdict};
use serde_json::Value as Json;

use crate::{Answer, Engine};

/// The name of the row of [`Typed`].
pub const TYPED: &str = "Sentinel, typed";

/// The name of the row of [`OnJson`].
pub const ON_JSON: &str = "Sentinel, `Value`";

/// A pack's `check`, on an agent's own types.
pub struct Typed<C>(pub C);

/// A pack's `check`, on a `serde_json::Value`.
pub struct OnJson<C>(pub C);

/// A tool call as an agent might hold it.
pub struct Call<'a> {
    tool: &'a str,
    args: Arguments<'a>,
    principal: Principal<'a>,
}

#[derive(AsValue)]
struct Principal<'a> {
    role: Option<&'a str>,
}

macro_rules! arguments {
    (strings: $($string:ident)*; integers: $($integer:ident)*;) => {
        /// The arguments of all the workload's tools.
        #[derive(AsValue)]
        struct Arguments<'a> {
            $($string: Option<&'a str>,)*
            $($integer: Option<i64>,)*
        }

        impl<'a> Arguments<'a> {
            fn new(args: &'a Json) -> Self {
                Self {
                    $($string: args[stringify!($string)].as_str(),)*
                    $($integer: args[stringify!($integer)].as_i64(),)*
                }
            }
        }
    };
}

arguments! {
    strings: command cwd path old content pattern url method query database remote branch verb resource
        namespace service target to subject body account currency;
    integers: timeout limit max_rows commits replicas amount;
}

impl<C, const WORDS: usize> Engine for Typed<C>
where
    C: Fn(&Event<'_>) -> Decision<'static, [u64; WORDS]>,
{
    const NAME: &'static str = TYPED;
    type Input<'a> = Call<'a>;

    fn convert<'a>(&self, event: &'a Json) -> Result<Call<'a>> {
        Ok(Call {
            tool: event["tool"].as_str().context("no tool")?,
            args: Arguments::new(&event["args"]),
            principal: Principal { role: event["principal"]["role"].as_str() },
        })
    }

    #[inline]
    fn decide(&self, call: &Call<'_>) -> Answer<'_> {
        answer(&self.0(&Event::tool_call(call.tool, &call.args).with_principal(&call.principal)))
    }
}

impl<C, const WORDS: usize> Engine for OnJson<C>
where
    C: Fn(&Event<'_>) -> Decision<'static, [u64; WORDS]>,
{
    const NAME: &'static str = ON_JSON;
    type Input<'a> = &'a Json;

    fn convert<'a>(&self, event: &'a Json) -> Result<&'a Json> {
        Ok(event)
    }

    #[inline]
    fn decide(&self, event: &&Json) -> Answer<'_> {
        match &Event::from_json(event) {
            Ok(event) => answer(&self.0(event)),
            Err(_) => Answer::Fault,
        }
    }
}

#[inline]
fn answer<const WORDS: usize>(decision: &Decision<'static, [u64; WORDS]>) -> Answer<'static> {
    match (decision.verdict(), decision.rule(), decision.policy_error()) {
        (Verdict::Allow, None, None) => Answer::Allow,
        (Verdict::Block, Some(rule), None) => Answer::Block(rule.id),
        _ => Answer::Fault,
    }
}
