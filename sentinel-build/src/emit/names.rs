//! The one place where users' names become Rust's. Only ASCII letters and digits of them survive.

use proc_macro2::{Ident, Span};
use rustc_hash::FxHashMap;

const MAX_NAME_BYTES: usize = 40;

/// The names in one scope.
#[derive(Default)]
pub(super) struct Names(FxHashMap<String, usize>);

impl Names {
    /// A scope in which generated code already uses some names.
    pub(super) fn reserving(names: &[&str]) -> Self {
        Self(names.iter().map(|&name| (name.to_owned(), 1)).collect())
    }

    /// A new `snake_case` name that recalls `hint`.
    pub(super) fn lower(&mut self, hint: &str) -> Ident {
        Ident::new(&self.unique(hint), Span::call_site())
    }

    /// A new `SCREAMING_CASE` name that recalls `hint`.
    pub(super) fn upper(&mut self, hint: &str) -> Ident {
        Ident::new(&self.unique(hint).to_uppercase(), Span::call_site())
    }

    fn unique(&mut self, hint: &str) -> String {
        let words: Vec<_> =
            hint.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).collect();
        let mut stem = words.join("_").to_lowercase();
        stem.truncate(MAX_NAME_BYTES);
        // A name of several words that starts with a letter is no keyword in any edition.
        let is_usable = |stem: &str| stem != "gen" && syn::parse_str::<Ident>(stem).is_ok();
        if !(stem.starts_with(char::is_alphabetic) && (words.len() > 1 || is_usable(&stem))) {
            stem.insert_str(0, "the_");
        }
        let stem = stem.trim_end_matches('_');
        let mut name = stem.to_owned();
        while self.0.contains_key(&name) {
            let uses = self.0.entry(stem.to_owned()).or_default();
            *uses += 1;
            name = format!("{stem}_{uses}");
        }
        self.0.insert(name.clone(), 1);
        name
    }
}

#[cfg(test)]
mod tests {
    use super::Names;

    #[test]
    fn any_text_gives_a_distinct_identifier() {
        let mut names = Names::reserving(&["event"]);
        let given = ["fn", "Self", "", "東京", "1st", "a-b", "a b", "a_b_2", "event", "*/ x"]
            .map(|it| names.lower(it).to_string());
        assert_eq!(
            given,
            ["the_fn", "the_self", "the", "the_2", "the_1st", "a_b", "a_b_2", "a_b_2_2", "event_2", "x"]
        );
    }
}
