//! The `tables` module of a layer: its automata and zones, each emitted once however often it is used.

use std::sync::Arc;

use proc_macro2::{Ident, Literal, TokenStream};
use quote::quote;
use rustc_hash::FxHashMap;
use sentinel_runtime::__private::NfaState;

use super::literal::{int, option, slice, table, variant};
use super::names::Names;
use crate::automata::{Automata, Nfa, Purpose};
use crate::ir::{Layer, Reading, TextTest};
use crate::pattern::{PYTHON_PRINTABLE, Pattern};
use crate::plan::Tuning;
use crate::zone;

/// What an item of the module holds.
#[derive(PartialEq, Eq, Hash)]
pub(super) enum Content {
    Alphabet,
    Printable,
    Zone(String),
    Nfa(Arc<Pattern>, Purpose),
    Scan(Reading, Vec<TextTest>),
}

pub(super) struct Tables {
    pub(super) automata: Automata,
    pub(super) names: Names,
    pub(super) items: Vec<TokenStream>,
    known: FxHashMap<Content, Ident>,
}

impl Tables {
    pub(super) fn new(layer: &Layer, tuning: Tuning) -> Self {
        let names = Names::reserving(&["value", "text", "bits", "rt"]);
        Self { automata: Automata::new(layer, tuning), names, items: Vec::new(), known: FxHashMap::default() }
    }

    pub(super) fn into_module(self) -> Option<TokenStream> {
        let items = self.items;
        (!items.is_empty()).then(|| quote!(mod tables { use super::{None, Some, rt}; #(#items)* }))
    }

    /// The name of the item with this content. If there is none yet, `define` adds one.
    pub(super) fn item(&mut self, content: Content, define: impl FnOnce(&mut Self) -> Ident) -> Ident {
        if let Some(name) = self.known.get(&content) {
            return name.clone();
        }
        let name = define(self);
        self.known.insert(content, name.clone());
        name
    }

    pub(super) fn add_static(&mut self, hint: &str, kind: &TokenStream, value: &TokenStream) -> Ident {
        let name = self.names.upper(hint);
        self.items.push(quote!(pub(super) static #name: #kind = #value;));
        name
    }

    pub(super) fn alphabet(&mut self) -> Ident {
        self.item(Content::Alphabet, |tables| {
            let (root, blocks) = tables.automata.alphabet.encode();
            let (root, blocks) = (table(&root), table(&blocks));
            let value = quote!(rt::Alphabet { root: #root, blocks: #blocks });
            tables.add_static("alphabet", &quote!(rt::Alphabet<'static>), &value)
        })
    }

    pub(super) fn zone(&mut self, name: &str) -> Ident {
        self.item(Content::Zone(name.to_owned()), |tables| {
            let (initial, changes) = zone::find(name).as_ref().map(zone::offsets).unwrap_or_default();
            let (from, offsets): (Vec<_>, Vec<_>) =
                changes.into_iter().map(|it| (int(it.0), int(it.1))).unzip();
            let initial = int(initial);
            let value = quote!(rt::Zone { initial: #initial, transitions: &[#((#from, #offsets)),*] });
            tables.add_static(&format!("zone {name}"), &quote!(rt::Zone), &value)
        })
    }

    /// An `rt::Reading`, as written in the module that `tables_path` leads here from.
    pub(super) fn reading(&mut self, reading: Reading, tables_path: &TokenStream) -> TokenStream {
        if reading != Reading::Python {
            return variant(reading);
        }
        let printable = self.item(Content::Printable, |tables| {
            let ranges = slice(PYTHON_PRINTABLE.ranges().map(|(first, last)| {
                let [first, last] =
                    [first, last].map(|c| format!("'{}'", c.escape_unicode()).parse::<Literal>().ok());
                quote!((#first, #last))
            }));
            tables.add_static("printable", &quote!(&[(char, char)]), &ranges)
        });
        quote!(rt::Reading::Python { printable: #tables_path #printable })
    }

    pub(super) fn nfa(&mut self, pattern: &Arc<Pattern>, purpose: Purpose) -> Ident {
        self.item(Content::Nfa(pattern.clone(), purpose), |tables| {
            let Nfa { sets, programs, states, .. } = Nfa::new(pattern, purpose, &tables.automata.alphabet);
            let sets = sets.iter().map(|set| Literal::byte_string(&set.encode()));
            let filter = tables.automata.filter(pattern).map(|filter| tables.filter("nfa", &filter));
 let filter = option(filter.map(|name| quote!(&#name)));
            let (alphabet, size) = (tables.alphabet(), int(states.len()));
            let (programs, states) = (slice(programs.into_iter().map(int)), slice(states.into_iter().map(nfa_state)));
            let value = quote! {
                rt::Nfa { alphabet: &#alphabet, sets: &[#(rt::SymbolSet(#sets)),*], programs: #programs, states: #states, filter: #filter }
            };
            tables.add_static("nfa", &quote!(rt::Nfa<'static, #size>), &value)
        })
    }
}

fn nfa_state(state: NfaState) -> TokenStream {
    let numbers = |numbers: &[u32]| {
        let numbers = numbers.iter().copied().map(int);
        quote!(#(#numbers),*)
    };
    let (name, fields) = match state {
        NfaState::Symbol(set, next) => (quote!(Symbol), numbers(&[set, next])),
        NfaState::Split(first, second) => (quote!(Split), numbers(&[first, second])),
        NfaState::Save(slot, next) => (quote!(Save), numbers(&[slot, next])),
        NfaState::Peek(side, set, wanted, next) => {
            let (side, set, next) = (variant(side), int(set), int(next));
            (quote!(Peek), quote!(#side, #set, #wanted, #next))
        }
        NfaState::Look(program, back, wanted, next) => {
            let (body, next) = (numbers(&[program, back]), int(next));
            (quote!(Look), quote!(#body, #wanted, #next))
        }
        NfaState::Accept | NfaState::Fail => return variant(state),
    };
    quote!(rt::NfaState::#name(#fields))
}
