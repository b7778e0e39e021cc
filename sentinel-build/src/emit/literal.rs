//! Constants as tokens. A user's text only ever appears inside a string literal.

use std::fmt::{Debug, LowerHex};

use proc_macro2::{Literal, TokenStream};
use quote::{ToTokens, format_ident, quote};
use sentinel_runtime::{Number, OwnedValue};

use crate::ir::Kinds;

/// An integer whose type is left to inference.
pub(super) fn int(value: impl TryInto<i128>) -> Literal {
    Literal::i128_unsuffixed(value.try_into().unwrap_or(i128::MAX))
}

pub(super) fn hex(value: impl LowerHex) -> TokenStream {
    syn::LitInt::new(&format!("{value:#x}"), proc_macro2::Span::call_site()).into_token_stream()
}

pub(super) fn float(value: f64) -> TokenStream {
    match value {
        f64::INFINITY => quote!(f64::INFINITY),
        f64::NEG_INFINITY => quote!(f64::NEG_INFINITY),
        _ if value.is_nan() => quote!(f64::NAN),
        _ => Literal::f64_unsuffixed(value).into_token_stream(),
    }
}

pub(super) fn option(value: Option<impl ToTokens>) -> TokenStream {
    value.map_or_else(|| quote!(None), |value| quote!(Some(#value)))
}

pub(super) fn slice(items: impl IntoIterator<Item = impl ToTokens>) -> TokenStream {
    let items = items.into_iter();
    quote!(&[#(#items),*])
}

/// A unit variant of one of the runtime's enums.
pub(super) fn variant<T: Debug>(value: T) -> TokenStream {
    let name = format_ident!("{}", std::any::type_name::<T>().rsplit("::").next().unwrap_or_default());
    let variant = format_ident!("{}", format!("{value:?}"));
    quote!(rt::#name::#variant)
}

pub(super) fn table(bytes: &[u8]) -> TokenStream {
    let bytes = Literal::byte_string(bytes);
    quote!(rt::Table::new(#bytes))
}

pub(super) fn kinds(mut kinds: Kinds) -> TokenStream {
    const NAMES: [(&str, Kinds); 9] = [
        ("BOOL", Kinds::BOOL),
        ("NUMBER", Kinds::NUMBER),
        ("STRING", Kinds::STRING),
        ("CONTAINER", Kinds::CONTAINER),
        ("LIST", Kinds::LIST),
        ("OBJECT", Kinds::OBJECT),
        ("ABSENT", Kinds::ABSENT),
        ("MISSING", Kinds::MISSING),
        ("NULL", Kinds::NULL),
    ];
    let mut parts = Vec::new();
    for (name, named) in NAMES {
        if !named.overlaps(kinds.complement()) {
            kinds = kinds.complement().or(named).complement();
            parts.push(format_ident!("{name}"));
        }
    }
    if parts.is_empty() { quote!(rt::Kinds::NONE) } else { quote!(#(rt::Kinds::#parts)|*) }
}

fn number(number: Number) -> TokenStream {
    match number.as_i128().map(|integer| (integer > i64::MAX.into(), int(integer))) {
        Some((false, integer)) => quote!(rt::Number::from_i64(#integer)),
        Some((true, integer)) => quote!(rt::Number::from_u64(#integer)),
        None => {
            let float = float(number.as_f64());
            quote!(rt::Number::from_f64(#float))
        }
    }
}

/// An `rt::Value<'static>`, for a constant context.
pub(super) fn value(data: &OwnedValue) -> TokenStream {
    match data {
        OwnedValue::Null => quote!(rt::Value::Null),
        OwnedValue::Bool(flag) => quote!(rt::Value::Bool(#flag)),
        OwnedValue::Number(it) => {
            let number = number(*it);
            quote!(rt::Value::Number(#number))
        }
        OwnedValue::String(text) => quote!(rt::Value::String(#text)),
        OwnedValue::List(items) if items.is_empty() => quote!(rt::Value::List(&[(); 0])),
        OwnedValue::List(items) => {
            let items = slice(items.iter().map(value));
            quote!(rt::Value::List(#items))
        }
        OwnedValue::Object(fields) if fields.is_empty() => quote!(rt::Value::Object(&[("", ()); 0])),
        OwnedValue::Object(fields) => {
            let (names, fields): (Vec<_>, Vec<_>) =
                fields.iter().map(|(name, field)| (name, value(field))).unzip();
            quote!(rt::Value::Object(&[#((#names, #fields)),*]))
        }
    }
}

/// An `rt::Operand<'static>`.
pub(super) fn operand(data: &OwnedValue) -> TokenStream {
    match data {
        OwnedValue::String(text) => quote!(rt::Operand::string(#text)),
        OwnedValue::Number(number) if number.as_i128().is_none() => {
            let float = float(number.as_f64());
            quote!(rt::Operand::float(#float))
        }
        OwnedValue::Number(number) if let Some(Ok(integer)) = number.as_i128().map(i64::try_from) => {
            let integer = int(integer);
            quote!(rt::Operand::integer(#integer))
        }
        _ => {
            let value = value(data);
            quote!(rt::Operand::of(const { #value }))
        }
    }
}
