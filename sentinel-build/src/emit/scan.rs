//! The function that scans one field for all its tests, and sets a bit for each that passes.

use std::collections::BTreeMap;

use proc_macro2::{Ident, TokenStream};
use quote::quote;

use super::literal::int;
use super::tables::{Content, Tables};
use crate::automata::{Pass, Shortcut};
use crate::ir::{Reading, TextTest};
use crate::plan::Tuning;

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
        if matches!(reading, Reading::Program | Reading::Hosts) {
            let dfas = self.automata.dfas(&tests);
            let scanners = self.scanners(hint, &dfas);
            return self.stream(reading, &scanners);
        }
        let TextScan { code, mut scanners, compared } = self.scan_text(hint, tests);
        match reading {
            Reading::String => quote!(if let Some(text) = value.as_str() { #code }),
            Reading::Strings => quote!(value.each_string(|text| { #code });),
            Reading::Nested => quote!(value.each_text(|text| { #code });),
            _ => {
                let dfas = self.automata.dfas(&compared);
                scanners.extend(self.scanners(hint, &dfas));
                let stream = self.stream(reading, &scanners);
                quote!(if let Some(text) = value.as_str() { #code } else { #stream })
            }
        }
    }

    /// Scans texts that come in pieces, which only an automaton can take.
    fn stream(&mut self, reading: Reading, scanners: &[Ident]) -> TokenStream {
        let reading = self.reading(reading, &quote!());
        quote!(#(#scanners.read(value, #reading, &mut bits.0);)*)
    }

    fn scan_text<'t>(&mut self, hint: &str, mut tests: Numbered<'t>) -> TextScan<'t> {
        // A few comparisons at known places are cheaper than any automaton.
        let Tuning { max_match_arms, max_direct_affixes, .. } = self.automata.tuning;
        let equalities = take_if_few(&mut tests, max_match_arms, |it| matches!(it, TextTest::Equals(_)));
        let is_affix = |it: &TextTest| matches!(it, TextTest::StartsWith(_) | TextTest::EndsWith(_));
        let affixes = take_if_few(&mut tests, max_direct_affixes, is_affix);
        let mut code: TokenStream =
            match_whole(&equalities).into_iter().chain(affixes.iter().map(compare_affix)).collect();

        let mut all_scanners = Vec::new();
        for Pass { dfas, shortcut } in self.automata.passes(&tests) {
            let scanners = self.scanners(hint, &dfas);
            let plain = quote!(#(#scanners.scan(text, &mut bits.0);)*);
            code.extend(match shortcut {
                Shortcut::None => plain,
                Shortcut::Filter(filter) => {
                    let filter = self.filter(hint, &filter);
                    quote!(#(#scanners.skim(&#filter, text, &mut bits.0);)*)
                }
                Shortcut::Grams(tables) => {
                    let tables = tables.iter().map(|grams| self.grams(hint, grams));
                    quote!(if #(!#tables.scan(text, &mut bits.0))||* { #plain })
                }
            });
            all_scanners.extend(scanners);
        }
        TextScan { code, scanners: all_scanners, compared: [equalities, affixes].concat() }
    }
}

/// The code that scans a whole `text`.
struct TextScan<'t> {
    code: TokenStream,
    scanners: Vec<Ident>,
    /// The tests that the scanners leave out.
    compared: Numbered<'t>,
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

fn compare_affix(&(bit, test): &(usize, &TextTest)) -> TokenStream {
    let method =
        if matches!(test, TextTest::StartsWith(_)) { quote!(starts_with) } else { quote!(ends_with) };
    let (bit, affixes) = (int(bit), test.literals());
    quote!(if #(text.#method(#affixes))||* { bits.set(#bit); })
}
