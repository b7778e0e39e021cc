//! [`include_rulepack!`] compiles the YAML rules that guard an AI agent's tool calls into a Rust module.

mod derive;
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
/// | `phase = "response"` | Says whether Maybe Don't files check a `request` or a `response`. |
/// | `deny_warnings` | Makes warnings errors. |
/// | `require_tests` | Makes it an error if the pack has no `NAME.tests.yaml`. One that exists is run in any case. |
/// | `tools = "tools.json"` | Holds the rules against the JSON of an MCP `tools/list` result. |
/// | `no_analysis` | Does not look for rules that can never decide, and the like. |
/// | `evaluators = { name = path::to::function }` | Binds custom evaluators, each a `fn(&Event) -> Result<bool, E>`. |
///
/// The module has `check`, `check_with`, `State`, `Decision`, `POLICY_VERSION`, `RULES` and `PACK`. The
/// crate must also depend on `sentinel-runtime`.
#[proc_macro]
pub fn include_rulepack(input: TokenStream) -> TokenStream {
    expand::expand(syn::parse_macro_input!(input)).into()
}

/// Lets rules read a type of your own, with no JSON in between.
///
/// A struct becomes an object of its fields, without those that are `None`. A field can have
/// `#[sentinel(rename = "name")]` or `#[sentinel(skip)]`; serde's attributes are not read. An enum whose
/// variants each hold one value stands for that value.
///
/// ```
/// use sentinel_runtime::AsValue;
///
/// #[derive(sentinel_macros::AsValue)]
/// struct Shell<'a> {
///     #[sentinel(rename = "command")]
///     line: &'a str,
///     timeout: Option<u32>,
///     #[sentinel(skip)]
///     started: std::time::Instant,
/// }
///
/// #[derive(sentinel_macros::AsValue)]
/// enum Args<'a> {
///     Shell(Shell<'a>),
///     Other(Vec<(String, String)>),
/// }
///
/// let args = Args::Shell(Shell { line: "ls", timeout: None, started: std::time::Instant::now() });
/// assert_eq!(args.as_value().to_string(), r#"{"command":"ls"}"#);
/// assert_eq!(args.as_value().get("command"), Some("ls".as_value()));
/// ```
#[proc_macro_derive(AsValue, attributes(sentinel))]
pub fn derive_as_value(input: TokenStream) -> TokenStream {
    derive::as_value(syn::parse_macro_input!(input)).unwrap_or_else(syn::Error::into_compile_error).into()
}
