//! The macro's syntax.

use quote::ToTokens;
use sentinel_build::__private::{Analysis, Checks, Options, Tests};
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream};
use syn::{Attribute, Ident, LitStr, Path, Token, Visibility, braced, bracketed, token};

/// `ATTRIBUTES VISIBILITY mod NAME = FILES, OPTIONS`
pub(crate) struct Invocation {
    pub(crate) attributes: Vec<Attribute>,
    pub(crate) visibility: Visibility,
    pub(crate) name: Ident,
    /// At least one.
    pub(crate) files: Vec<LitStr>,
    pub(crate) options: Options,
    /// Faults after the name. They wait until the module can be emitted beside them.
    pub(crate) error: Option<syn::Error>,
}

impl Parse for Invocation {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        let (attributes, visibility) = (input.call(Attribute::parse_outer)?, input.parse()?);
        input.parse::<Token![mod]>()?;
        let name = input.parse()?;
        let options = Options { checks: Checks::all(), ..Options::default() };
        let mut invocation = Self { attributes, visibility, name, files: vec![], options, error: None };
        invocation.error = invocation.parse_pack(&input.fork()).err();
        input.parse::<proc_macro2::TokenStream>()?;
        Ok(invocation)
    }
}

impl Invocation {
    fn parse_pack(&mut self, input: ParseStream<'_>) -> syn::Result<()> {
        input.parse::<Token![=]>()?;
        if input.peek(token::Bracket) {
            let list;
            bracketed!(list in input);
            if list.is_empty() {
                return Err(list.error("expected at least one file"));
            }
            self.files.extend(list.parse_terminated(<LitStr as Parse>::parse, Token![,])?);
        } else {
            self.files.push(input.parse()?);
        }
        while !input.is_empty() {
            input.parse::<Token![,]>()?;
            if !input.is_empty() {
                self.parse_option(input)?;
            }
        }
        Ok(())
    }

    fn parse_option(&mut self, input: ParseStream<'_>) -> syn::Result<()> {
        let option: Ident = input.parse()?;
        match option.to_string().as_str() {
            "deny_warnings" => self.options.deny_warnings = true,
            "require_tests" => self.options.checks.tests = Tests::Require,
            "no_analysis" => self.options.checks.analysis = Analysis::Skip,
            "tools" => self.options.checks.tools = Some(word(input)?),
            "from" => self.options.format = Some(word(input)?),
            "phase" => self.options.direction = Some(word(input)?),
            "evaluators" => {
                input.parse::<Token![=]>()?;
                let bindings;
                braced!(bindings in input);
                self.options.evaluators.extend(bindings.parse_terminated(binding, Token![,])?);
            }
            _ => {
                return Err(syn::Error::new(
                    option.span(),
                    "expected `from`, `phase`, `deny_warnings`, `require_tests`, `tools`, `no_analysis` or `evaluators`",
                ));
            }
        }
        Ok(())
    }
}

/// `= "word"`
fn word<T: std::str::FromStr<Err: std::fmt::Display>>(input: ParseStream<'_>) -> syn::Result<T> {
    input.parse::<Token![=]>()?;
    let word: LitStr = input.parse()?;
    word.value().parse().map_err(|error| syn::Error::new(word.span(), error))
}

/// `name = path` or `"name" = path`
fn binding(input: ParseStream<'_>) -> syn::Result<(String, String)> {
    let name = if input.peek(LitStr) {
        input.parse::<LitStr>()?.value()
    } else {
        Ident::parse_any(input)?.unraw().to_string()
    };
    input.parse::<Token![=]>()?;
    Ok((name, input.parse::<Path>()?.into_token_stream().to_string()))
}
