//! Puts the values of a solution's places together into an event.

use std::collections::BTreeMap;

use sentinel_runtime::{AsValue, OwnedValue};

use super::place::{Address, DEFAULT_SECOND, PlaceId, Tally, implied};
use super::text::FILLER;
use super::value::MAX_PADDING;
use super::{Logic, fact};
use crate::suite::supply;

/// The keys that a reader looks for first.
const FIRST_KEYS: [&str; 4] = ["phase", "type", "tool", "args"];
/// Arguments that a sandbox takes for paths.
const PATH_KEYS: [&str; 3] = ["path", "target", "source"];

/// A solution, with its time still to be written and its counts to be brought about.
pub(super) struct Draft {
    pub(super) event: OwnedValue,
    pub(super) second: i128,
    /// For each counter, how many events it needs, and within how many nanoseconds.
    pub(super) needs: BTreeMap<Tally, (usize, Option<u64>)>,
}

impl Logic {
    /// The last solution.
    pub(super) fn draft(&self) -> Draft {
        let (mut fields, mut second, mut needs, mut path) =
            (Vec::new(), DEFAULT_SECOND.into(), BTreeMap::new(), None);
        for (id, place) in (0..).map(PlaceId).zip(&self.places.all) {
            let Some(value) = self.search.value(id).map(AsValue::as_value) else { continue };
            match (&place.address, fact::as_whole(value)) {
                (Address::Key(key), _) if implied(key).is_none_or(|text| value.as_str() != Some(text)) => {
                    fields.extend(self.assemble(id).map(|value| (key.clone(), value)));
                }
                (Address::Time, Some(time)) => second = time,
                (&Address::Count(tally, span), Some(count @ 1..)) => {
                    let need = (count.try_into().unwrap_or(usize::MAX), span);
                    needs.entry(tally).and_modify(|most| *most = need.max(*most)).or_insert(need);
                }
                (Address::Path, _) if value.as_str() != Some("") => path = Some(value),
                _ => {}
            }
        }
        fields.sort_by_key(|(key, _)| FIRST_KEYS.iter().position(|it| it == key).unwrap_or(usize::MAX));
        if let (Some((_, args)), Some(path)) = (fields.iter_mut().find(|(key, _)| key == "args"), path)
            && let Some(key) = PATH_KEYS.into_iter().find(|key| args.as_value().get(key).is_none())
        {
            supply(args, key, path.into());
        }
        Draft { event: OwnedValue::Object(fields), second, needs }
    }

    /// A place's value, with those of its parts put in. They take the room of its padding.
    fn assemble(&self, place: PlaceId) -> Option<OwnedValue> {
        let whole = self.search.value(place)?.clone();
        let children = self.places.get(place).children.iter();
        let parts = children.filter_map(|&it| Some((&self.places.get(it).address, self.assemble(it)?)));
        Some(match whole {
            OwnedValue::List(items) => OwnedValue::List(with_items(items, parts.collect())),
            OwnedValue::Object(fields) => OwnedValue::Object(with_fields(fields, parts.collect())),
            _ => whole,
        })
    }
}

fn is_filler(value: &OwnedValue) -> bool {
    value.as_value().as_str() == Some(FILLER)
}

fn with_items(own: Vec<OwnedValue>, mut parts: Vec<(&Address, OwnedValue)>) -> Vec<OwnedValue> {
    parts.sort_by_key(|(address, _)| if let Address::Item(_, index) = address { *index } else { usize::MAX });
    let (mut items, length, filler) = (Vec::new(), own.len(), OwnedValue::String(FILLER.to_owned()));
    for (address, value) in parts {
        match *address {
            Address::Item(_, index @ ..MAX_PADDING) => items.resize(index, filler.clone()),
            Address::Member(..) if !items.contains(&value) => {}
            _ => continue,
        }
        items.push(value);
    }
    items.extend(own.into_iter().filter(|item| !is_filler(item)));
    items.resize(length.max(items.len()), filler);
    items
}

fn with_fields(
    own: Vec<(String, OwnedValue)>,
    parts: Vec<(&Address, OwnedValue)>,
) -> Vec<(String, OwnedValue)> {
    let (length, mut fields) = (own.len(), Vec::<(String, OwnedValue)>::new());
    let (padding, meant): (Vec<_>, Vec<_>) = own.into_iter().partition(|(_, value)| is_filler(value));
    let parts = parts.into_iter().filter_map(|part| match part {
        (Address::Field(_, name), value) => Some((name.clone(), value)),
        (Address::Member(..), OwnedValue::String(name)) => Some((name, OwnedValue::Bool(true))),
        _ => None,
    });
    for field in parts.chain(meant) {
        if fields.iter().all(|(name, _)| *name != field.0) {
            fields.push(field);
        }
    }
    let taken: Vec<_> = fields.iter().map(|(name, _)| name.clone()).collect();
    let padding = padding.into_iter().filter(|(name, _)| !taken.contains(name));
    fields.extend(padding.take(length.saturating_sub(taken.len())));
    fields
}
