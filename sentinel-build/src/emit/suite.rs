//! A pack's tests that call a user's function, as `#[test]`s on the generated code.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::literal::{int, slice, value};
use crate::suite::{Step, Test, TestRun};

/// The most of a test's name that goes into that of its function.
const MAX_NAME_CHARS: usize = 60;

/// An item for the pack's module, or nothing if every test has already run.
pub fn deferred_tests(runs: &[TestRun]) -> TokenStream {
    let tests: Vec<_> = runs.iter().flat_map(|run| &run.deferred).zip(1..).map(function).collect();
    if tests.is_empty() {
        return TokenStream::new();
    }
    quote! {
        #[cfg(test)]
        #[allow(clippy::unreadable_literal, clippy::approx_constant, reason = "the numbers are the tests' own")]
        mod tests {
            use ::sentinel_runtime::__private as rt;

            #(#tests)*
        }
    }
}

fn function((test, number): (&Test, usize)) -> TokenStream {
    let title = test.name.chars().take(MAX_NAME_CHARS).collect::<String>().to_ascii_lowercase();
    let words = title.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let name = format_ident!("{}", words.fold(format!("test_{number}"), |name, word| name + "_" + word));
    let steps = slice(test.steps.iter().map(|Step { head, event, repeat, expect, .. }| {
        let (place, event, repeat, expect) = (format!("{head:?}"), value(event), int(*repeat), value(expect));
        quote!(rt::TestStep { place: #place, event: #event, repeat: #repeat, expect: #expect })
    }));
    quote! {
        #[test]
        fn #name() {
            const STEPS: &[rt::TestStep<'static>] = #steps;
            let failure = rt::run_test(&super::PACK, STEPS).err();
            ::core::assert!(failure.is_none(), "{}", failure.unwrap_or_default());
        }
    }
}
