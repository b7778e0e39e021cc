//! [`include_rulepack!`] compiles the YAML rules that guard an AI agent's tool calls into a Rust module.

mod expand;
mod invocation;

use proc_macro::TokenStream;

/// Compiles rule files into a module. A bad rule is a compiler error, and editing a file rebuilds.
///
/// ```
/// use sentinel_runtime::{Event, Verdict};
///
/// sentinel_macros::include_rulepack!(mod guard = "../examples/agent.yaml");
///
/// let decision = guard::check(&Event::tool_call("bash", &[("command", "rm -rf /")]));
/// assert_eq!(decision.verdict(), Verdict::Block);
/// ```
///
/// Paths start at the crate's `Cargo.toml`; a list, `["a.yaml", "b.yaml"]`, is one pack of several files.
/// Options follow, after commas:
///
/// | option | effect |
/// | --- | --- |
/// | `from = "edictum"` | Reads every file as this format, instead of telling it from the content. |
/// | `deny_warnings` | Makes warnings errors. |
/// | `evaluators = { name = path::to::function }` | Binds custom evaluators, each a `fn(&Event) -> Result<bool, E>`. |
///
/// The module has `check`, `check_with`, `State`, `Decision`, `POLICY_VERSION`, `RULES` and `PACK`. The
/// crate must also depend on `sentinel-runtime`.
#[proc_macro]
pub fn include_rulepack(input: TokenStream) -> TokenStream {
    expand::expand(syn::parse_macro_input!(input)).into()
}
