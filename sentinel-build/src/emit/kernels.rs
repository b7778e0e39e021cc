//! The statics that the runtime's scan kernels read.

use proc_macro2::{Ident, Literal, TokenStream};
use quote::quote;
use sentinel_runtime::__private::Lead;

use super::literal::{hex, int, table};
use super::tables::Tables;
use crate::automata::{Dfa, EncodedDfa, Filter, Grams, Scanner};

/// The most automata that one loop steps. More would not stay in registers.
const MAX_INTERLEAVED: usize = 6;

impl Tables {
    pub(super) fn scanners(&mut self, hint: &str, dfas: &[Dfa]) -> Vec<Ident> {
        let define = |dfas: &[_]| {
            let Scanner { columns, transitions, dfas } = Scanner::new(dfas);
            let (columns, transitions) = (Literal::byte_string(&columns), table(&transitions));
            let (alphabet, count, dfas) = (self.alphabet(), int(dfas.len()), dfas.iter().map(dfa));
            let value = quote! {
                rt::Scanner {
                    alphabet: &#alphabet,
                    columns: #columns.as_chunks().0.as_chunks().0,
                    transitions: #transitions,
                    dfas: [#(#dfas),*],
                }
            };
            self.add_static(&format!("dfa {hint}"), &quote!(rt::Scanner<'static, #count>), &value)
        };
        dfas.chunks(MAX_INTERLEAVED).map(define).collect()
    }

    pub(super) fn filter(
        &mut self,
        hint: &str,
        Filter { nibbles, by_nibble, row_numbers, rows, leads }: &Filter,
    ) -> Ident {
        let (nibbles, rows) = (nibbles.as_flattened().as_flattened(), rows.as_flattened().as_flattened());
        let [nibbles, by_nibble, row_numbers, rows] =
            [nibbles, by_nibble.as_flattened(), row_numbers, rows].map(Literal::byte_string);
        let leads = leads.iter().map(|&Lead { ascii, non_ascii, max_chars }| {
            let (ascii, max_chars) = (hex(ascii), int(max_chars));
            quote!(rt::Lead::new(#ascii, #non_ascii, #max_chars))
        });
        let value = quote! {
            rt::Filter {
                nibbles: #nibbles.as_chunks().0.as_chunks().0,
                by_nibble: #by_nibble.as_chunks().0,
                row_numbers: #row_numbers,
                rows: #rows.as_chunks().0.as_chunks().0,
                leads: &[#(#leads),*],
            }
        };
        self.add_static(&format!("filter {hint}"), &quote!(rt::Filter<'static>), &value)
    }

    pub(super) fn grams(&mut self, hint: &str, grams: &Grams) -> Ident {
        let (present, bytes) = (Literal::byte_string(&grams.present), int(grams.present.len()));
        let (chains, entries) = (table(&grams.chains), table(&grams.entries));
        let (texts, numbers): (Vec<_>, Vec<_>) =
            grams.literals.iter().map(|(text, number)| (text, int(*number))).unzip();
        let value = quote! {
            rt::Grams {
                present: #present,
                chains: #chains,
                entries: #entries,
                literals: &[#((#texts, #numbers)),*],
            }
        };
        let (width, stride) = (int(grams.width), int(grams.stride));
        self.add_static(
            &format!("grams {hint}"),
            &quote!(rt::Grams<'static, #width, #stride, #bytes>),
            &value,
        )
    }
}

fn dfa(dfa: &EncodedDfa) -> TokenStream {
    let ([end, reset, dead], [accepts, patterns]) =
        ([dfa.end, dfa.reset, dfa.dead].map(int), [&dfa.accepts, &dfa.patterns].map(|it| table(it)));
    quote!(rt::Dfa { end: #end, reset: #reset, accepts: #accepts, patterns: #patterns, dead: #dead })
}
