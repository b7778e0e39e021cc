//! Reads a tests file.

use sentinel_runtime::{AsValue, Event, OwnedValue};

use super::{Step, Test};
use crate::diagnostic::{Code, quote};
use crate::ir::Verdict;
use crate::yaml::{Field, File, Map, Reader};

/// The most times that one step sends its event.
pub(super) const MAX_REPEAT: u64 = 100_000;

/// The keys of a decision, and then those that ask for a part of one or for the lack of it.
const DECISION_KEYS: &[&str] = &[
    "verdict",
    "rule",
    "message",
    "recommendation",
    "severity",
    "tags",
    "metadata",
    "fired",
    "observed",
    "args",
    "input",
    "output",
    "policy_error",
    "error",
    "policy_version",
];
const SUBSTRING_KEYS: &[&str] = &[
    "message_contains",
    "recommendation_contains",
    "error_contains",
    "args_lack",
    "input_lacks",
    "output_lacks",
];
const STEP_KEYS: &[&str] = &["event", "expect", "repeat"];

/// The tests that are well formed. The others have been reported.
pub(super) fn read(file: &File, reader: Reader<'_>) -> Vec<Test> {
    let list = reader.only_document(file).and_then(|root| {
        let root = root.map()?;
        root.check_keys(&["tests"], Code::UnknownKey);
        root.require("tests").filter(|tests| !tests.is_null())?.list()
    });
    list.iter().flatten().filter_map(test).collect()
}

fn test(field: &Field<'_>) -> Option<Test> {
    let map = field.map()?;
    map.check_keys(&[&["name", "steps"], STEP_KEYS].concat(), Code::UnknownKey);
    let head = map.origin().head;
    let name = map.get_or("name", format!("line {}", head.line()), |it| it.string().map(str::to_owned));
    let steps = match (map.get("steps"), STEP_KEYS.iter().find_map(|key| map.get(key))) {
        (None, _) => vec![step(&map)?],
        (Some(steps), None) => steps.non_empty_list_of(|item| {
            let map = item.map()?;
            map.check_keys(STEP_KEYS, Code::UnknownKey);
            step(&map)
        })?,
        (Some(_), Some(other)) => {
            let message = format!("{} cannot stand beside `steps`", quote(other.name));
            return other.reject(other.at_key(Code::ConflictingKeys, message).help("move it into a step"));
        }
    };
    if steps.iter().all(|step| step.places.is_empty()) {
        return field.reject(map.at_start(Code::MissingKey, "the test has no `expect`, so it cannot fail"));
    }
    Some(Test { name: name?, head, steps })
}

fn step(map: &Map<'_>) -> Option<Step> {
    let event = map.require("event").as_ref().and_then(event);
    let repeat = map.get_or("repeat", 1, repeat);
    let expected = map.get_or("expect", Vec::new(), expectations)?;
    Some(Step {
        head: map.origin().head,
        event: event?,
        repeat: repeat?,
        expect: OwnedValue::Object(expected.iter().map(|it| (it.name.to_owned(), it.json())).collect()),
        places: expected.iter().map(|it| (it.name.to_owned(), it.span())).collect(),
    })
}

fn event(field: &Field<'_>) -> Option<OwnedValue> {
    let json = field.map().map(|_| field.json())?;
    match Event::from_value(json.as_value()) {
        Ok(_) => Some(json),
        Err(error) => field.reject(field.at_value(Code::InvalidValue, format!("this is no event: {error}"))),
    }
}

fn repeat(field: &Field<'_>) -> Option<u64> {
    let count = field.whole_number(1)?;
    if count > MAX_REPEAT {
        return field.reject(field.at_value(Code::LimitExceeded, format!("`repeat` is over {MAX_REPEAT}")));
    }
    Some(count)
}

fn expectations<'a>(field: &Field<'a>) -> Option<Vec<Field<'a>>> {
    let map = field.non_empty_map()?;
    map.check_keys(&[DECISION_KEYS, SUBSTRING_KEYS].concat(), Code::UnknownKey);
    map.each(|key| {
        let is_valid = match key.name {
            "verdict" => key.choice(&Verdict::ALL.map(|verdict| (verdict.as_str(), ()))).is_some(),
            name if SUBSTRING_KEYS.contains(&name) => key.non_empty_string().is_some(),
            name => DECISION_KEYS.contains(&name),
        };
        is_valid.then_some(*key)
    })
}
