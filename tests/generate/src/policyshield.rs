//! PolicyShield rule files. The marks D1 to D16 are the departures that `docs/policyshield.md` lists.

use serde_json::{Value as Json, json};

use crate::{Case, Dialect, Dice};

const TOOLS: &[&str] = &["exec", "read_db", "read_é", "send"];
const TOOL_REGEXES: &[&str] = &[".*", ".+", "read_.*", "(exec|send)", "[es].+", "read.db", ""];
/// PolicyShield anchors these wrongly, or never tries them (D4).
const OTHER_TOOL_REGEXES: &[&str] = &["read|send", "^exec$", r"read_\w", "(?i)EXEC"];
const VERDICTS: &[&str] = &["allow", "redact", "REDACT", "approve", "block", "Block"];
const ARGUMENTS: &[&str] = &["a", "a", "b", "a.b"];
const SENDERS: &[&str] = &["ana", "bot-1", "bot-é", ""];
const TIMES: &[&str] = &["09:00-17:30", "!09:00-17:30", "17:30-09:00", "09:00-09:00", "00:00-24:00"];
const DAYS: &[&str] = &["Mon-Fri", "!Mon-Fri", "Fri-Mon", "Sat, Sun", "Wed", "!Tue,Thu"];
const KINDS: &[&str] = &["EMAIL", "SSN", "CREDIT_CARD", "CUSTOM"];
const PERSONAL_DATA: &[&str] = &[
    "ana@example.test",
    "a@b.cd",
    "+1 (555) 010-0199",
    "+442079460000",
    "4111 1111 1111 1111",
    "378282246310005",
    "6011000990139424",
    "5555-5555-5555-444٤",
    "000-12-3456",
    "GB82WEST12345698765432",
    "192.0.2.255",
    "AB1234567",
    "31.12.1990",
    "2001-2-3",
    "13/13/12",
    "7707083893",
    "500100732259",
    "112-233-445 95",
    "45 08 123456",
    "8 (900) 000-00-00",
    "+79000000000",
    "ID-42",
];

/// Times and spans are in ticks, which a float holds exactly, as PolicyShield's clock needs.
const TICKS_PER_SECOND: usize = 4;
const MINUTE: usize = 60 * TICKS_PER_SECOND;
const DAY: usize = 24 * 60 * MINUTE;

/// PolicyShield remembers 100 calls, and a session for an hour (D6).
const EVENTS_PER_SESSION: usize = 60;

pub(crate) fn case(dice: &mut Dice, events: usize) -> Case {
    let file_count = if dice.percent(20) { 2 } else { 1 };
    let mut pack = Pack { several_files: file_count > 1, ..Pack::default() };
    let files = dice.several(file_count..=file_count, |dice| crate::yaml_1_1(&pack.file(dice)));
    let mut clock = Clock::default();
    Case { files, events: (0..events).map(|_| pack.event(dice, &mut clock)).collect() }
}

#[derive(Default)]
struct Pack {
    several_files: bool,
    rule_count: usize,
    limited: Vec<(&'static str, bool)>,
    hits: Vec<String>,
}

impl Pack {
    fn file(&mut self, dice: &mut Dice) -> Json {
        let rules = dice.several(2..=if self.several_files { 4 } else { 8 }, |dice| self.rule(dice));
        if !self.several_files && dice.percent(10) {
            return rules.into();
        }
        let mut file = json!({"shield_name": "random", "rules": rules});
        let default = dice.pick(if dice.portable { &["allow", "BLOCK"] } else { VERDICTS }); // D9
        let mut honeypot = json!({dice.pick(&["name", "tool"]): dice.pick(&["SEND", "Read_É", "trap"])});
        let alert = dice.text();
        dice.set_some(&mut honeypot, 60, [("alert", alert.into())]);
        let custom = dice.pick(&[r"ID-\d+", r"\bkey\b", "(?i)SK.?"]);
        let settings = [
            ("default_verdict", default.into()),
            ("honeypots", json!([honeypot])),
            (
                "rate_limits",
                dice.several(1..=2, |dice| self.rate_limit(dice)).into_iter().flatten().collect(),
            ),
            ("taint_chain", json!({"enabled": dice.percent(85), "outgoing_tools": tool_list(dice)})),
            ("pii_patterns", json!([{"name": "own", "pattern": custom}])),
            ("output_rules", dice.several(1..=2, |dice| self.output_rule(dice)).into()),
        ];
        dice.set_some(&mut file, 25, settings);
        file
    }

    fn rate_limit(&mut self, dice: &mut Dice) -> Option<Json> {
        let (tool, per_session) = (if dice.percent(40) { "*" } else { dice.pick(TOOLS) }, dice.percent(70));
        // D11
        if dice.portable && self.limited.contains(&(tool, per_session)) {
            return None;
        }
        self.limited.push((tool, per_session));
        let mut limit = json!({"tool": tool, "per_session": per_session, "max_calls": dice.roll(0..=4)});
        let options = [("window_seconds", span(dice)), ("message", dice.text().into())];
        dice.set_some(&mut limit, 80, options);
        Some(limit)
    }

    fn output_rule(&mut self, dice: &mut Dice) -> Json {
        let mut rule = json!({"tool": dice.pick(&[".*", "read_.*", "exec"])});
        let options = [
            ("id", dice.word().into()),
            ("message", dice.text().into()),
            ("then", dice.pick(VERDICTS).into()),
            ("max_size", dice.roll(0..=40).into()),
            ("block_patterns", dice.several(1..=2, |dice| self.regex(dice)).into()),
        ];
        dice.set_some(&mut rule, 60, options);
        rule
    }

    fn rule(&mut self, dice: &mut Dice) -> Json {
        let mut rule = json!({"id": format!("r{}", self.rule_count)});
        // PolicyShield leaves `extends` unresolved in a directory (D15).
        if self.rule_count > 0 && dice.percent(15) && !(dice.portable && self.several_files) {
            rule["extends"] = format!("r{}", dice.roll(0..=self.rule_count - 1)).into();
        }
        self.rule_count += 1;
        match dice.roll(0..=19) {
            0 => {}
            // A rule that extends this one may add a `when` (D8).
            1 if !dice.portable || self.several_files => rule["tool"] = tool(dice),
            2 if !dice.portable => {
                rule["tool_name"] = dice.pick(&["read_*", "send"]).into();
                rule["blocked_args_patterns"] = json!({"a": self.regex(dice)});
            }
            _ => rule["when"] = self.when(dice),
        }
        let verdict = (dice.pick(&["then", "then", "verdict"]), dice.pick(VERDICTS).into());
        let labels =
            [("message", dice.text().into()), ("severity", dice.pick(&["low", "HIGH", "critical"]).into())];
        let rarities = [("enabled", dice.percent(20).into()), ("priority", 1.into()), ("chain", chain(dice))];
        dice.set_some(&mut rule, 90, [verdict]);
        dice.set_some(&mut rule, 50, labels);
        dice.set_some(&mut rule, 5, rarities);
        rule
    }

    fn when(&mut self, dice: &mut Dice) -> Json {
        let mut when = json!({"tool": tool(dice)});
        if dice.percent(25) {
            when = json!({});
        }
        for _ in 0..dice.pick(&[0, 1, 1, 1, 1, 1, 2, 2]) {
            let (key, test) = match dice.roll(0..=9) {
                0 => {
                    let regex = dice.pick(&["ana", "bot-.*", r"\w*", "(ana|bot)"]);
                    ("sender", if dice.percent(50) { regex.into() } else { json!({"name": regex}) })
                }
                1 | 2 => ("session", session(dice)),
                3 => ("context", context(dice)),
                4 | 5 => ("chain", chain(dice)),
                _ => {
                    let tests = dice.several(1..=2, |dice| (dice.pick(ARGUMENTS), self.argument_test(dice)));
                    (dice.pick(&["args", "args_match"]), Json::from_iter(tests))
                }
            };
            when[key] = test;
        }
        when
    }

    fn argument_test(&mut self, dice: &mut Dice) -> Json {
        match dice.roll(0..=if dice.portable { 7 } else { 11 }) {
            0 => self.regex(dice).into(),
            1 => dice.pick(&[
                json!(12),
                json!(true),
                json!(0.5),
                json!({}),
                json!(r"^\[.*'\]|\{'|None|e[+-]\d\d"),
            ]),
            2 | 3 => json!({"regex": self.regex(dice)}),
            4..=6 => json!({dice.pick(&["contains", "eq"]): self.phrase(dice)}),
            7 => {
                json!({"predicate": dice.pick(&["eq", "contains", "not_contains"]), "value": self.phrase(dice)})
            }
            // D1 to D3
            8 => json!({"not_regex": self.regex(dice)}),
            9 => json!({"contains": self.phrase(dice), "not_contains": self.phrase(dice)}),
            _ => json!({dice.pick(&["gt", "gte", "lt", "lte", "eq"]): dice.number()}),
        }
    }

    fn phrase(&mut self, dice: &mut Dice) -> String {
        let mut phrase = dice.word();
        // PolicyShield wants a valid regex here too (D3).
        if (dice.portable && phrase.contains(['*', '\\'])) || dice.percent(20) {
            dice.pick(&["True", "5.0", "'a'", "1e-05"]).clone_into(&mut phrase);
        }
        self.hits.push(phrase.clone());
        phrase
    }

    fn regex(&mut self, dice: &mut Dice) -> String {
        let regex = dice.regex(Dialect::Python);
        if regex.source.len() > 500 {
            return self.regex(dice);
        }
        self.hits.extend(regex.hits);
        regex.source
    }

    fn datum(&self, dice: &mut Dice) -> Json {
        if dice.percent(70) {
            return dice.value(&self.hits);
        }
        let personal = dice.several(1..=2, personal_data).join(dice.pick(&[" ", "", "-"]));
        dice.value(&[personal])
    }

    fn event(&self, dice: &mut Dice, clock: &mut Clock) -> Json {
        let at = clock.advance(dice);
        let mut event =
            json!({"at": at, "session_id": format!("{}-{}", clock.era, dice.pick(&[0, 0, 0, 1]))});
        let tool = if dice.percent(95) { dice.pick(TOOLS) } else { dice.pick(&["TRAP", "execute", "read"]) };
        dice.set_some(&mut event, 98, [("tool", tool.into())]);
        if dice.percent(20) {
            event["phase"] = if dice.percent(95) { "post" } else { "final" }.into();
            event["output"] = match self.datum(dice) {
                // D12 and D16
                output @ (Json::Array(_) | Json::Null) if dice.portable => json!({"a": output}),
                output => output,
            };
            return event;
        }
        let mut args = json!({});
        let arguments = ["a", "b", "a.b"].map(|name| (name, self.datum(dice)));
        dice.set_some(&mut args, 85, arguments);
        let sender = dice.pick(SENDERS);
        let fields = [
            ("args", if !dice.portable && dice.percent(3) { self.datum(dice) } else { args }), // D14
            ("sender", dice.pick(&[json!(sender), json!(sender), json!({"name": sender}), json!({})])),
            ("session", json!({"role": plain_value(dice), "level": dice.number(), "total_calls": 2})),
            ("context", json!({"zone": plain_value(dice)})),
        ];
        dice.set_some(&mut event, 85, fields);
        if dice.percent(2) {
            event[dice.pick(&["sender", "session", "context"])] = 5.into();
        }
        event
    }
}

/// An identifier, or one with a digit changed, which its check should refuse.
fn personal_data(dice: &mut Dice) -> String {
    let mut chars: Vec<_> = dice.pick(PERSONAL_DATA).chars().collect();
    let place = dice.roll(0..=chars.len() - 1);
    if chars[place].is_numeric() && dice.percent(40) {
        chars[place] = dice.pick(&['0', '1', '3', '6', '9', '١']);
    }
    chars.into_iter().collect()
}

fn tool_list(dice: &mut Dice) -> Json {
    dice.several(0..=3, |dice| dice.pick(TOOLS)).into()
}

fn tool(dice: &mut Dice) -> Json {
    match dice.roll(0..=9) {
        0 | 1 => tool_list(dice),
        2 if !dice.portable => dice.pick(OTHER_TOOL_REGEXES).into(),
        2..=5 => dice.pick(TOOL_REGEXES).into(),
        _ => dice.pick(TOOLS).into(),
    }
}

fn plain_value(dice: &mut Dice) -> Json {
    let values = json!(["admin", "admin", "eu", "1", "True", 1, 1.0, true, null, ["eu"]]);
    dice.pick(values.as_array().map_or(&[], Vec::as_slice))
}

fn span(dice: &mut Dice) -> Json {
    dice.pick(&[json!(0), json!(0.25), json!(1), json!(2.5), json!("5"), json!(30)])
}

fn session(dice: &mut Dice) -> Json {
    let order = dice.pick(&["gt", "gte", "lt", "lte", "eq"]);
    let (tool, count) = (dice.pick(TOOLS), dice.roll(0..=4));
    match dice.roll(0..=9) {
        0 | 1 => json!({"total_calls": {order: count}}),
        2 if !dice.portable => json!({format!("tool_count.{tool}"): {order: count}}), // D7
        2 | 3 => json!({format!("tool_count.{tool}"): {dice.pick(&["gte", "eq"]): count + 1}}),
        4 => json!({"tool_counts": {"eq": Json::from_iter(dice.several(0..=1, |_| (tool, 1)))}}),
        // PolicyShield lists several kinds in no fixed order (D16).
        5 => json!({"taints": dice.several(0..=if dice.portable { 1 } else { 2 }, |dice| dice.pick(KINDS))}),
        6 => json!({"level": {order: dice.number(), "lt": 12}}),
        7 => json!({"role": {order: dice.pick(&[json!("b"), json!(1)])}}),
        _ => json!({"role": plain_value(dice)}),
    }
}

fn context(dice: &mut Dice) -> Json {
    match dice.roll(0..=4) {
        0 => json!({"time_of_day": dice.pick(TIMES)}),
        1 => json!({"day_of_week": dice.pick(DAYS)}),
        2 => json!({"zone": dice.pick(&["!admin", "!1"])}),
        3 => json!({"zone": dice.several(0..=3, plain_value)}),
        _ => json!({"zone": plain_value(dice)}),
    }
}

fn chain(dice: &mut Dice) -> Json {
    let step = |dice: &mut Dice| {
        // D5
        let (tool, verdicts) =
            if dice.portable { (dice.pick(TOOLS).into(), &VERDICTS[..3]) } else { (tool(dice), VERDICTS) };
        let mut step = json!({"tool": tool});
        let options = [
            ("within_seconds", span(dice)),
            ("min_count", dice.roll(0..=3).into()),
            ("verdict", dice.pick(verdicts).into()),
        ];
        dice.set_some(&mut step, 50, options);
        step
    };
    dice.several(1..=2, step).into()
}

/// Goes forward in small steps, and now and then jumps to another day, where new sessions start.
#[derive(Default)]
struct Clock {
    ticks: usize,
    era: usize,
    events_left: usize,
}

impl Clock {
    fn advance(&mut self, dice: &mut Dice) -> String {
        if self.events_left == 0 {
            let edge = dice.pick(&[9 * 60, 9 * 60 + 1, 17 * 60 + 31, 24 * 60]) * MINUTE;
            self.ticks = (self.ticks / DAY + dice.roll(2..=4)) * DAY + edge - dice.roll(0..=20);
            (self.era, self.events_left) = (self.era + 1, dice.roll(10..=EVENTS_PER_SESSION));
        }
        self.events_left -= 1;
        self.ticks += dice.pick(&[0, 1, 1, 2, 3, 4, 10, 20]);
        let (days, seconds) = (self.ticks / DAY, self.ticks % DAY / TICKS_PER_SECOND);
        // Every month has 28 days to use.
        let date = format!("{}-{:02}-{:02}", 2026 + days / 336, days / 28 % 12 + 1, days % 28 + 1);
        let millis = self.ticks % TICKS_PER_SECOND * 1000 / TICKS_PER_SECOND;
        format!("{date}T{:02}:{:02}:{:02}.{millis:03}Z", seconds / 3600, seconds / 60 % 60, seconds % 60)
    }
}
