//! ai-control-plane policies.

use serde_json::{Value as Json, json};

use crate::{Case, Dialect, Dice};

const AGENTS: &[&str] = &["helpdesk", "billing", "東京"];
const LEVELS: &[&str] = &["low", "medium", "high", "critical"];
const ROLES: &[&str] = &["admin", "Admin", "guest"];
const ENVIRONMENTS: &[&str] = &["production", "staging"];
const BUILTIN: &[&str] = &[
    "allow-all",
    "allow-all",
    "no-pii-basic",
    "no-pii-basic",
    "rate-limit-standard",
    "block-all",
    "require-approval",
];
const ZONES: &[&str] = &["UTC", "Europe/Paris", "America/New_York", "Asia/Kathmandu", "Australia/Lord_Howe"];
const DAYS: &[&str] = &["monday", "Tuesday", "wednesday", "thursday", "friday", "saturday", "SUNDAY"];

/// Events start on a Saturday, just before Europe's clocks go forward or back.
const MONTHS_AND_DAYS: &[(usize, usize)] = &[(3, 21), (3, 28), (10, 24)];
const EFFECTIVE_DATES: &[&str] = &["2026-03-22", "2026-03-29T02:00:00+01:00", "2026-03-29", "2026-10-25"];
/// In milliseconds. Most keep an event on the edge of an hour or of a window.
const PAUSES: &[usize] = &[0, 0, 0, 0, 1, 59_999, 60_000, 60_000, 3_599_999, 3_600_000, 3_600_000, DAY];
const HOUR: usize = 3_600_000;
const DAY: usize = 24 * HOUR;

pub(crate) fn case(dice: &mut Dice, events: usize) -> Case {
    let mut pack = Pack { hits: vec!["123-45-6789".to_owned(), "Credit Card".to_owned()] };
    let mut documents: Vec<_> = (1..=dice.roll(2..=4)).map(|version| pack.policy(dice, version)).collect();
    if dice.percent(60) {
        let ids: Vec<_> = documents.iter().map(|policy| policy["id"].clone()).collect();
        documents.extend(assignments(dice, &ids));
    }
    let wrap = |document: Json| match document.get("rules") {
        Some(_) if dice.percent(80) => json!({"policy": document}).to_string(),
        _ => document.to_string(),
    };
    let mut files: Vec<_> = documents.into_iter().map(wrap).collect();
    if dice.percent(70) {
        files = vec![files.join("\n---\n")];
    }

    let (month, day) = dice.pick(MONTHS_AND_DAYS);
    let mut time = day * DAY + dice.roll(12..=23) * HOUR;
    let events = dice.several(events..=events, |dice| {
        time += dice.pick(PAUSES);
        if dice.percent(15) {
            time = time.next_multiple_of(HOUR);
        }
        let early = if dice.percent(10) { dice.pick(&[1, 60_000]) } else { 0 };
        pack.event(dice, &timestamp(month, time - early))
    });
    Case { files, events }
}

/// Milliseconds past the start of a month of 2026, in a calendar that skips what follows each 30th.
fn timestamp(month: usize, time: usize) -> String {
    let (month, day) = (month - 1 + (time / DAY - 1) / 30, (time / DAY - 1) % 30 + 1);
    let (year, month) = (2026 + month / 12, month % 12 + 1);
    let day = if month == 2 { day.min(28) } else { day };
    let (hour, minute, second) = (time / HOUR % 24, time / 60_000 % 60, time / 1000 % 60);
    format!("{year}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{:03}Z", time % 1000)
}

fn assignments(dice: &mut Dice, ids: &[Json]) -> Vec<Json> {
    let list = |dice: &mut Dice| {
        dice.several(0..=3, |dice| if dice.percent(15) { json!(dice.pick(BUILTIN)) } else { dice.pick(ids) })
    };
    let mut documents = vec![json!({"registry": {"global_policies": list(dice)}})];
    for _ in 0..dice.roll(0..=2) {
        documents.push(json!({"policy_assignments": {"risk_level": {dice.pick(LEVELS): list(dice)}}}));
    }
    for id in &AGENTS[..dice.pick(&[0, 2, 3])] {
        let mut agent = json!({"id": id});
        let options = [("risk_level", json!(dice.pick(LEVELS))), ("policies", json!(list(dice)))];
        dice.set_some(&mut agent, 60, options);
        documents.push(json!({"agent": agent}));
    }
    documents
}

fn one_or_more(dice: &mut Dice, choices: &[&str]) -> Json {
    if dice.percent(50) {
        json!(dice.pick(choices))
    } else {
        json!(dice.several(1..=3, |dice| dice.pick(choices)))
    }
}

struct Pack {
    /// Texts that the rules so far look for.
    hits: Vec<String>,
}

impl Pack {
    fn policy(&mut self, dice: &mut Dice, version: usize) -> Json {
        let rules = dice.several(1..=2, |dice| self.rule(dice));
        let id = dice.pick(&["a", "b", "c", "é \"d\"", "no-pii-basic"]);
        let mut policy = json!({"id": id, "version": format!("1.{version}"), "rules": rules});
        let mut audience = json!({});
        let limits = [("risk_level", one_or_more(dice, LEVELS)), ("agent_id", one_or_more(dice, AGENTS))];
        dice.set_some(&mut audience, 60, limits);
        let options = [
            ("applies_to", audience),
            ("effective_date", json!(dice.pick(EFFECTIVE_DATES))),
            ("replaces", json!(format!("1.{}", dice.roll(0..=version - 1)))),
            ("enabled", json!(dice.percent(60))),
        ];
        dice.set_some(&mut policy, 25, options);
        policy
    }

    fn rule(&mut self, dice: &mut Dice) -> Json {
        let mut condition = json!({});
        let searches = match dice.roll(0..=19) {
            0 => {
                condition["always"] = json!(dice.percent(70));
                false
            }
            1..=5 => {
                condition["output_contains_pattern"] = self.regex(dice);
                true
            }
            6..=9 => {
                condition[dice.pick(&["requests_per_minute", "requests_per_hour"])] = json!(dice.roll(1..=3));
                let scope = dice.pick(&["user", "agent", "global"]);
                let options = [("requests_per_day", json!(dice.roll(2..=5))), ("scope", json!(scope))];
                dice.set_some(&mut condition, 50, options);
                false
            }
            _ => self.add_key(dice, &mut condition),
        };
        while condition.get("always").is_none() && dice.percent(35) {
            self.add_key(dice, &mut condition);
        }
        let action =
            if searches && dice.percent(50) { "redact" } else { dice.pick(&["allow", "block", "escalate"]) };
        let mut rule = json!({"condition": condition, "action": action});
        let options = ["reason", "replacement", "compliance_reference"].map(|key| (key, json!(dice.text())));
        dice.set_some(&mut rule, 50, options);
        rule
    }

    /// Returns whether the key searches the input.
    fn add_key(&mut self, dice: &mut Dice, condition: &mut Json) -> bool {
        let (key, value) = match dice.roll(0..=10) {
            0 => ("input_contains", self.phrase(dice)),
            1 | 2 => ("input_contains_any", json!(dice.several(1..=3, |dice| self.phrase(dice)))),
            3 | 4 => ("input_matches_pattern", self.regex(dice)),
            5 => ("input_length_exceeds", json!(dice.roll(0..=8))),
            6 => ("user_role_not_in", json!(dice.several(1..=2, |dice| dice.pick(ROLES)))),
            7 => ("environment", one_or_more(dice, ENVIRONMENTS)),
            8 => ("agent_risk_level", one_or_more(dice, LEVELS)),
            9 => ("day_of_week_in", json!(dice.several(1..=4, |dice| dice.pick(DAYS)))),
            _ => {
                let start = dice.pick(&["00:00", "02:00", "09:00", "22:00"]);
                (
                    "time_outside_range",
                    json!({"start": start, "end": dice.pick(&["03:00", "17:45", "24:00"])}),
                )
            }
        };
        condition[key] = value;
        let has_zone =
            condition.get("timezone").or(condition.pointer("/time_outside_range/timezone")).is_some();
        match key {
            "day_of_week_in" if !has_zone => condition["timezone"] = json!(dice.pick(ZONES)),
            "time_outside_range" if !has_zone => condition[key]["timezone"] = json!(dice.pick(ZONES)),
            _ => {}
        }
        key.starts_with("input_contains") || key == "input_matches_pattern"
    }

    fn phrase(&mut self, dice: &mut Dice) -> Json {
        let word = dice.word();
        self.hits.extend([word.to_uppercase(), word.clone()]);
        json!(word)
    }

    fn regex(&mut self, dice: &mut Dice) -> Json {
        let regex = dice.regex(Dialect::Rust);
        self.hits.extend(regex.hits);
        json!(regex.source)
    }

    fn event(&self, dice: &mut Dice, at: &str) -> Json {
        let mostly =
            |dice: &mut Dice, usual| if dice.percent(93) { json!(dice.pick(usual)) } else { dice.value(&[]) };
        let mut agent = json!({"id": mostly(dice, AGENTS)});
        let level = mostly(dice, LEVELS);
        dice.set_some(&mut agent, 70, [("risk_level", level)]);
        let mut event = json!({"at": at, "phase": dice.pick(&["pre", "pre", "pre", "pre", "post", "final"])});
        let fields = [
            ("input", dice.value(&self.hits)),
            ("output", dice.value(&self.hits)),
            ("user", json!({"id": mostly(dice, &["ann", "bo"]), "role": mostly(dice, ROLES)})),
            ("agent", agent),
            ("environment", mostly(dice, ENVIRONMENTS)),
        ];
        dice.set_some(&mut event, 93, fields);
        event
    }
}
