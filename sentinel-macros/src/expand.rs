//! Runs the compiler, and hands its code and diagnostics to rustc.

use std::io::Write;
use std::path::Path;

use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};
use sentinel_build::__private::{Input, Options, Policy, compile, emit};
use sentinel_build::{Diagnostic, Severity};
use syn::LitStr;

use crate::invocation::Invocation;

pub(crate) fn expand(invocation: Invocation) -> TokenStream {
    let Invocation { attributes, visibility, name, files, mut options, error } = invocation;
    options.base = std::env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default().into();
    let (policy, messages) =
        match error.or_else(|| files.iter().find_map(|file| refuse_directory(file, &options))) {
            Some(error) => (None, error.into_compile_error()),
            None => compile_files(&files, &options),
        };
    // After an error the module is still there, with no rules, so that its users add no errors of their own.
    let items = emit::module(&policy.unwrap_or_default());
    let is_documented = attributes.iter().any(|attribute| attribute.path().is_ident("doc"));
    let doc = (!is_documented).then(|| quote!(#[doc = "A compiled rulepack."]));
    quote! {
        #doc
        #(#attributes)*
        #visibility mod #name {
            #messages
            #items
        }
    }
}

/// A macro cannot notice a directory gaining a file, whose rules would be left out in silence.
fn refuse_directory(file: &LitStr, options: &Options) -> Option<syn::Error> {
    let message = "this is a directory: list its files, or compile it with `sentinel-build` in `build.rs`";
    options.base.join(file.value()).is_dir().then(|| syn::Error::new(file.span(), message))
}

fn compile_files(files: &[LitStr], options: &Options) -> (Option<Policy>, TokenStream) {
    let compilation =
        compile(&[files.iter().map(|file| Input::Path(file.value().into())).collect()], options);
    let reports = compilation.diagnostics.iter().map(|diagnostic| {
        let named = files.iter().find(|file| file.value() == diagnostic.file()).or(files.first());
        report(diagnostic, named.map_or_else(Span::call_site, LitStr::span))
    });
    let tracked = compilation.dependencies.iter().filter(|path| path.is_file()).map(|path| track(path));
    let tests = compilation.policy.is_some().then(|| emit::deferred_tests(&compilation.tests));
    (compilation.policy, reports.chain(tracked).chain(tests).collect())
}

/// With the path's span on every token, rustc points there and adds no note about the macro.
fn report(diagnostic: &Diagnostic, span: Span) -> TokenStream {
    if diagnostic.severity() == Severity::Note {
        // As a warning it could fail the build. Cargo passes this on.
        let _ = writeln!(std::io::stderr(), "{diagnostic}");
        return TokenStream::new();
    }
    let text = diagnostic.render_unnamed();
    if diagnostic.severity() == Severity::Error {
        return syn::Error::new(span, text).into_compile_error();
    }
    // Stable Rust gives a macro no other way to warn than to use something deprecated.
    let warning = Ident::new("RULE_WARNING", span);
    quote_spanned! {span=>
        const _: () = {
            #[deprecated(note = #text)]
            const #warning: () = ();
            #warning
        };
    }
}

/// Makes rustc depend on a file. The bytes are not linked in.
fn track(path: &Path) -> TokenStream {
    let path = path.to_string_lossy();
    quote!(
        const _: &[u8] = ::core::include_bytes!(#path);
    )
}
