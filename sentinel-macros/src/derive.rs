//! `#[derive(AsValue)]`.

use proc_macro2::TokenStream;
use quote::quote;
use syn::ext::IdentExt;
use syn::{Data, DataEnum, DeriveInput, Error, Field, Fields, FieldsNamed, LitStr, Type, parse_quote};

pub(crate) fn as_value(mut input: DeriveInput) -> syn::Result<TokenStream> {
    for parameter in input.generics.type_params_mut() {
        parameter.bounds.push(parse_quote!(::sentinel_runtime::AsValue));
    }
    let (name, (parameters, arguments, bounds)) = (&input.ident, input.generics.split_for_impl());
    let implement = |what: TokenStream, items: TokenStream| quote!(#[automatically_derived] impl #parameters ::sentinel_runtime::#what for #name #arguments #bounds { #items });
    let (view, object) = match &input.data {
        Data::Struct(data) if let Fields::Named(fields) = &data.fields => (
            quote!(::sentinel_runtime::Value::Object(self)),
            Some(implement(quote!(Object), object(fields)?)),
        ),
        Data::Enum(data) => (delegate(data)?, None),
        _ => return Err(Error::new(name.span(), "expected a struct with named fields, or an enum")),
    };
    let method = quote!(#[inline] fn as_value(&self) -> ::sentinel_runtime::Value<'_> { #view });
    let as_value = implement(quote!(AsValue), method);
    Ok(quote!(#as_value #object))
}

fn object(fields: &FieldsNamed) -> syn::Result<TokenStream> {
    let (mut keys, mut values) = (Vec::new(), Vec::new());
    for field in &fields.named {
        let Some(key) = key(field)? else { continue };
        if keys.contains(&key) {
            return Err(Error::new_spanned(field, format!("another field is already called `{key}`")));
        }
        let member = &field.ident;
        keys.push(key);
        values.push(if is_option(&field.ty) {
            quote!(self.#member.as_ref().map(::sentinel_runtime::AsValue::as_value))
        } else {
            quote!(::core::option::Option::Some(::sentinel_runtime::AsValue::as_value(&self.#member)))
        });
    }
    Ok(quote! {
        fn each_field<'__sentinel>(
            &'__sentinel self,
            __visit: &mut dyn ::core::ops::FnMut(&'__sentinel ::core::primitive::str, ::sentinel_runtime::Value<'__sentinel>),
        ) {
            #(if let ::core::option::Option::Some(__value) = #values { __visit(#keys, __value); })*
        }

        #[inline]
        fn field(&self, __name: &::core::primitive::str) -> ::core::option::Option<::sentinel_runtime::Value<'_>> {
            match __name {
                #(#keys => #values,)*
                _ => ::core::option::Option::None,
            }
        }
    })
}

/// What rules call a field, unless it is skipped.
fn key(field: &Field) -> syn::Result<Option<String>> {
    let mut key = field.ident.as_ref().map(|name| name.unraw().to_string());
    for attribute in field.attrs.iter().filter(|attribute| attribute.path().is_ident("sentinel")) {
        attribute.parse_nested_meta(|option| {
            if option.path.is_ident("skip") {
                key = None;
            } else if option.path.is_ident("rename") {
                key = key.take().and(Some(option.value()?.parse::<LitStr>()?.value()));
            } else {
                return Err(option.error("expected `rename = \"...\"` or `skip`"));
            }
            Ok(())
        })?;
    }
    Ok(key)
}

fn is_option(kind: &Type) -> bool {
    match kind {
        // A type that came through a `macro_rules!`.
        Type::Group(group) => is_option(&group.elem),
        Type::Path(it) => it.path.segments.last().is_some_and(|last| last.ident == "Option"),
        _ => false,
    }
}

fn delegate(data: &DataEnum) -> syn::Result<TokenStream> {
    let arms = data.variants.iter().map(|variant| match (&variant.ident, &variant.fields) {
        (name, Fields::Unnamed(fields)) if fields.unnamed.len() == 1 => {
            Ok(quote!(Self::#name(__inner) => ::sentinel_runtime::AsValue::as_value(__inner),))
        }
        (name, _) => {
            Err(Error::new(name.span(), "each variant must hold exactly one value, as in `Shell(Shell)`"))
        }
    });
    let arms = arms.collect::<syn::Result<TokenStream>>()?;
    Ok(quote!(match self { #arms }))
}
