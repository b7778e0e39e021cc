//! The function that scans one field for all its tests, and sets a bit for each that passes.

use std::collections::BTreeMap;

use proc_macro2::{Ident, TokenStream};
use quote::quote;

use super::literal::int;
use super::tables::{self, Content, Tables};
use crate::ir::{Reading, TextTest};

/// The most automata that one loop steps. More would not stay in registers.
const MAX_INTERLEAVED: usize = 4;

type Numbered<'t> = Vec<(usize, &'t TextTest)>;

impl Tables {
    pub(super) fn scan(&mut self, hint: &str, reading: Reading, tests: &[TextTest]) -> Ident {
        self.item(Content::Scan(reading, tests.to_vec()), |tables| {
            let name = tables.names.lower(&format!("scan {hint}"));
            let body = tables.scan_body(hint, reading, tests.iter().enumerate().collect());
            let words = int(tests.len().div_ceil(64));
            tables.items.push(quote! {
                pub(super) fn #name(value: rt::Operand<'_>) -> rt::Bits<#words> {
                    let mut bits = rt::Bits::NONE;
                    #body
                    bits
                }
            });
            name
        })
    }

    fn scan_body(&mut self, hint: &str, reading: Reading, tests: Numbered<'_>) -> TokenStream {
        match reading {
            Reading::String => {
                let body = self.scan_text(hint, tests);
                quote!(if let ::core::option::Option::Some(text) = value.as_str() { #body })
            }
            Reading::Nested => {
                let body = self.scan_text(hint, tests);
                quote!(value.each_text(|text| { #body });)
            }
            // These texts can come in pieces, which only an automaton can take.
            _ => {
                let (scanners, reading) = (self.scanners(hint, &tests), self.reading(reading, &quote!()));
                quote!(#(#scanners.read(value, #reading, &mut bits.0);)*)
            }
        }
    }

    /// A few comparisons at known places are cheaper than any automaton.
    fn scan_text(&mut self, hint: &str, mut tests: Numbered<'_>) -> TokenStream {
        let equalities = take_if_few(&mut tests, self.automata.tuning.max_match_arms, |it| {
            matches!(it, TextTest::Equals(_))
        });
        let is_affix = |it: &TextTest| matches!(it, TextTest::StartsWith(_) | TextTest::EndsWith(_));
        let affixes = take_if_few(&mut tests, self.automata.tuning.max_direct_affixes, is_affix);
        let (equalities, affixes) = (match_whole(&equalities), affixes.into_iter().map(compare_affix));
        let scanners = self.scanners(hint, &tests);
        quote!(#equalities #(#affixes)* #(#scanners.scan(text, &mut bits.0);)*)
    }

    fn scanners(&mut self, hint: &str, tests: &Numbered<'_>) -> Vec<Ident> {
        let dfas = self.automata.scan(tests);
        let define = |dfas: &[_]| {
            let (alphabet, count, dfas) = (self.alphabet(), int(dfas.len()), dfas.iter().map(tables::dfa));
            let value = quote!(rt::Scanner { alphabet: &#alphabet, dfas: [#(#dfas),*] });
            self.add_static(&format!("dfa {hint}"), &quote!(rt::Scanner<'static, #count>), &value)
        };
        dfas.chunks(MAX_INTERLEAVED).map(define).collect()
    }
}

/// Takes out the tests of one kind, unless they have more than `most` strings between them.
fn take_if_few<'t>(tests: &mut Numbered<'t>, most: usize, is_of_kind: fn(&TextTest) -> bool) -> Numbered<'t> {
    let strings: usize = tests.iter().filter(|it| is_of_kind(it.1)).map(|it| it.1.literals().len()).sum();
    tests.extract_if(.., |it| strings <= most && is_of_kind(it.1)).collect()
}

fn match_whole(tests: &Numbered<'_>) -> Option<TokenStream> {
    let mut bits_by_text = BTreeMap::<_, Vec<_>>::new();
    for (bit, test) in tests {
        test.literals().iter().for_each(|text| bits_by_text.entry(text).or_default().push(*bit));
    }
    let mut texts_by_bits = BTreeMap::<_, Vec<_>>::new();
    for (text, mut bits) in bits_by_text {
        bits.dedup();
        texts_by_bits.entry(bits).or_default().push(text);
    }
    let arms = texts_by_bits.into_iter().map(|(bits, texts)| {
        let bits = bits.into_iter().map(int);
        quote!(#(#texts)|* => { #(bits.set(#bits);)* })
    });
    (!tests.is_empty()).then(|| quote!(match text { #(#arms)* _ => {} }))
}

fn compare_affix((bit, test): (usize, &TextTest)) -> TokenStream {
    let method =
        if matches!(test, TextTest::StartsWith(_)) { quote!(starts_with) } else { quote!(ends_with) };
    let (bit, affixes) = (int(bit), test.literals());
    quote!(if #(text.#method(#affixes))||* { bits.set(#bit); })
}
