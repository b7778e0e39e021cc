//! Rule ids, and `extends`, by which one rule takes the keys of another as its defaults.

use rustc_hash::FxHashMap;

use super::{rule, scalar, warn_of_typos};
use crate::diagnostic::{Code, closest, quote};
use crate::formats::Ids;
use crate::yaml::Map;

/// Each rule's id, and its keys with those that it inherits.
pub(super) fn resolve(mut rules: Vec<Map<'_>>) -> Vec<(&str, Map<'_>)> {
    let mut claimed = Ids::default();
    let ids: Vec<_> = rules.iter().map(|rule| claimed.claim(&rule.require("id")?)).collect();
    let places: FxHashMap<_, _> =
        ids.iter().zip(0..).filter_map(|(id, place)| Some(((*id)?, place))).collect();
    let mut parents: Vec<_> = rules.iter().map(|rule| parent(rule, &places, &ids)).collect();
    for rule in &rules {
        warn_of_typos(rule, rule::KEYS);
    }

    for start in 0..rules.len() {
        // Each link is taken once, so this ends, and at a rule that has all its keys unless there is a cycle.
        let (mut links, mut top) = (Vec::new(), start);
        while let Some(parent) = parents[top].take() {
            links.push((top, parent));
            top = parent;
        }
        if links.iter().any(|&(child, _)| child == top)
            && let Some(extends) = rules[top].get("extends")
        {
            extends.report(extends.at_value(Code::CircularExtends, "`extends` leads back to this rule"));
        }
        for (child, parent) in links.into_iter().rev() {
            let lacking = rule::KEYS.iter().filter(|key| rules[child].get(key).is_none());
            let inherited: Vec<_> = lacking.filter_map(|key| rules[parent].get(key)).collect();
            rules[child].fields.extend(inherited);
        }
    }
    // A rule with no id is still read, for its other faults.
    ids.into_iter().map(Option::unwrap_or_default).zip(rules).collect()
}

fn parent(rule: &Map<'_>, places: &FxHashMap<&str, usize>, ids: &[Option<&str>]) -> Option<usize> {
    let extends = rule.get("extends").filter(|field| !scalar::is_empty(field))?;
    let id = extends.string()?;
    places.get(id).copied().or_else(|| {
        let diagnostic =
            extends.at_value(Code::UnknownName, format!("there is no rule {} to extend", quote(id)));
        extends.reject(diagnostic.suggest(id, closest(id, ids.iter().flatten().copied())))
    })
}
