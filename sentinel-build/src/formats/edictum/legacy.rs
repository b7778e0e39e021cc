//! The spelling that Edictum has dropped, and that most published examples still use.

use crate::diagnostic::{Code, Diagnostic, quote};
use crate::yaml::{Field, Map};

const KEYS: [(&str, &str); 2] = [("contracts", "rules"), ("effect", "action")];
const VALUES: [(&str, &str); 3] = [("ContractBundle", "Ruleset"), ("deny", "block"), ("approve", "ask")];

/// A mapping with only `known` keys. A legacy key is reported, and then read as its successor.
pub(super) fn map<'a>(field: &Field<'a>, known: &[&str]) -> Option<Map<'a>> {
    let mut map = field.map()?;
    for field in &mut map.fields {
        if let Some(&(old, new)) = KEYS.iter().find(|(old, new)| *old == field.name && known.contains(new)) {
            field.report(explain(field.at_key(Code::LegacySpelling, renamed(old, new))));
            field.name = new;
        }
    }
    map.check_keys(known, Code::UnknownKey);
    Some(map)
}

/// As [`Field::choice`], but a legacy word is reported as one.
pub(super) fn choice<T: Copy>(field: &Field<'_>, choices: &[(&str, T)]) -> Option<T> {
    let is_choice = |new| choices.iter().any(|&(word, _)| word == new);
    match VALUES.into_iter().find(|&(old, new)| field.node.text() == Some(old) && is_choice(new)) {
        Some((old, new)) => field.reject(explain(field.at_value(Code::LegacySpelling, renamed(old, new)))),
        None => field.choice(choices),
    }
}

fn renamed(old: &str, new: &str) -> String {
    format!("{} is the legacy spelling of {}", quote(old), quote(new))
}

fn explain(diagnostic: Diagnostic) -> Diagnostic {
    let renames: Vec<_> =
        KEYS.iter().chain(&VALUES).map(|(old, new)| format!("`{old}` to `{new}`")).collect();
    diagnostic.help(format!("rename {}", renames.join(", ")))
}
