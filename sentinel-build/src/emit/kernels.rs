//! The statics that the runtime's scan kernels read.

use proc_macro2::{Ident, Literal, TokenStream};
use quote::quote;
use sentinel_runtime::__private::Lead;

use super::literal::{hex, int, table};
use super::tables::Tables;
use crate::automata::{Dfa, EncodedDfa, Filter, Grams};

/// The most automata that one loop steps. More would not stay in registers.
const MAX_INTERLEAVED: usize = 6;

impl Tables {
    pub(super) fn scanners(&mut self, hint: &str, dfas: &[Dfa]) -> Vec<Ident> {
        let define = |dfas: &[_]| {
            let (alphabet, count, dfas) = (self.alphabet(), int(dfas.len()), dfas.iter().map(dfa));
            let value = quote!(rt::Scanner { alphabet: &#alphabet, dfas: [#(#dfas),*] });
            self.add_static(&format!("dfa {hint}"), &quote!(rt::Scanner<'static, #count>), &value)
        };
        dfas.chunks(MAX_INTERLEAVED).map(define).collect()
    }

    pub(super) fn filter(&mut self, hint: &str, Filter { places, nibbles, leads }: &Filter) -> Ident {
        let [places, nibbles] = [places.as_flattened(), nibbles.as_flattened()].map(Literal::byte_string);
        let leads = leads.map(|Lead { ascii, non_ascii, max_chars }| {
            let (ascii, max_chars) = (hex(ascii), int(max_chars));
            quote!(rt::Lead::new(#ascii, #non_ascii, #max_chars))
        });
        let value = quote! {
            rt::Filter { places: #places.as_chunks().0, nibbles: #nibbles.as_chunks().0, leads: [#(#leads),*] }
        };
        self.add_static(&format!("filter {hint}"), &quote!(rt::Filter<'static>), &value)
    }

    pub(super) fn grams(&mut self, hint: &str, grams: &Grams) -> Ident {
        let (present, hash_bits) = (Literal::byte_string(&grams.present), int(grams.hash_bits));
        let (chains, entries) = (table(&grams.chains), table(&grams.entries));
        let (texts, numbers): (Vec<_>, Vec<_>) =
            grams.literals.iter().map(|(text, number)| (text, int(*number))).unzip();
        let value = quote! {
            rt::Grams {
                present: #present,
                hash_bits: #hash_bits,
                chains: #chains,
                entries: #entries,
                literals: &[#((#texts, #numbers)),*],
            }
        };
        let (width, stride) = (int(grams.width), int(grams.stride));
        self.add_static(&format!("grams {hint}"), &quote!(rt::Grams<'static, #width, #stride>), &value)
    }
}

fn dfa(dfa: &Dfa) -> TokenStream {
    let EncodedDfa { states, columns, transitions, accepts, patterns, dead } = dfa.encode();
    let [columns, transitions, accepts, patterns] =
        [columns, transitions, accepts, patterns].map(|it| table(&it));
    let (states, dead) = (int(states), int(dead));
    quote! {
        rt::Dfa {
            states: #states,
            columns: #columns,
            transitions: #transitions,
            accepts: #accepts,
            patterns: #patterns,
            dead: #dead,
        }
    }
}
