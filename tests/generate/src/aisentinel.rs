//! AISentinel rulepacks.

use serde_json::{Value as Json, json};

use crate::{Case, Dialect, Dice};

const TOOLS: &[&str] = &["bash", "email", "search", "5"];
const PATHS: &[&str] = &[
    "args",
    "args.a",
    "args.a",
    "args.b",
    "args.c.0",
    "output",
    "output",
    "output.a",
    "input",
    "estimate.cost",
];
const ACTIONS: &[&str] = &[
    "warn",
    "suggest_alternative",
    "auto_fix",
    "redact_output",
    "quarantine",
    "require_approval",
    "escalate",
    "block",
];
const NUMBERS: &[&str] = &["0", "1", "+5", "5.", ".5", "-1", "4.999", "1e21", "9007199254740992"];
const PERSONAL: &[&str] = &["ann@example.com", "(555) 123-4567", "+4915112345678", "123-45-6789"];
const PLACEHOLDERS: &[&str] = &[
    "{tool}",
    "{rule}",
    "{severity}",
    "{args.a}",
    "{args.c.0}",
    "{output}",
    "{detected_email}",
    "{detected_phone}",
    "{detected_ssn}",
    "{no such}",
    " ",
];

pub(crate) fn case(dice: &mut Dice, events: usize) -> Case {
    let mut pack = Pack { hits: PERSONAL.iter().map(|&text| text.to_owned()).collect() };
    let rules: Vec<_> = (0..dice.roll(2..=8)).map(|number| pack.rule(dice, number)).collect();
    let file = if dice.percent(10) { json!(rules) } else { json!({"rules": rules}) };
    Case { files: vec![file.to_string()], events: dice.several(events..=events, |dice| pack.event(dice)) }
}

struct Pack {
    /// Texts that the tests so far look for.
    hits: Vec<String>,
}

impl Pack {
    fn rule(&mut self, dice: &mut Dice, number: usize) -> Json {
        let name = format!("{}{}{number}", dice.pick(&["", "", "pii_", "cost_"]), dice.word());
        let mut when = self.condition(dice, 2);
        if dice.percent(40) {
            when = format!("tool equals {} AND ({when})", dice.pick(TOOLS));
        }
        let mut rule = json!({"name": name, "when": when, "action": dice.pick(ACTIONS)});
        let message =
            |dice: &mut Dice| dice.several(0..=3, |dice| dice.word() + dice.pick(PLACEHOLDERS)).concat();
        let mut config = json!({});
        let settings = [
            ("auto_redact", json!(dice.percent(70))),
            ("redaction_pattern", json!(dice.text())),
            ("requires_approval", json!(dice.percent(50))),
            ("auto_suggest", json!(dice.percent(50))),
            ("suggestion_type", json!(dice.word())),
        ];
        dice.set_some(&mut config, 40, settings);
        let options = [
            ("severity", json!(dice.pick(&["low", "medium", "high"]))),
            ("phase", json!(dice.pick(&["pre", "post", "final"]))),
            ("tags", json!(dice.several(0..=2, Dice::word))),
            ("message", json!(message(dice))),
            ("recommendation", json!(message(dice))),
            ("remediation_config", config),
        ];
        dice.set_some(&mut rule, 40, options);
        rule
    }

    fn condition(&mut self, dice: &mut Dice, depth: u32) -> String {
        match dice.roll(0..=9) {
            0..=2 if depth > 0 => {
                let operands = dice.several(2..=3, |dice| self.condition(dice, depth - 1));
                let joined = operands.join(dice.pick(&[" AND ", " OR ", " and ", "\nor "]));
                if dice.percent(60) { format!("({joined})") } else { joined }
            }
            3 if depth > 0 => format!("{} {}", dice.pick(&["NOT", "not"]), self.condition(dice, depth - 1)),
            4 => {
                let tools = dice.several(1..=2, |dice| dice.pick(TOOLS)).join(",");
                format!("tool {} {tools}", dice.pick(&["in", "in", "not_in", "startswith"]))
            }
            _ => format!(
                "{}{} {}",
                dice.pick(PATHS),
                if dice.percent(10) { " not" } else { "" },
                self.check(dice)
            ),
        }
    }

    fn check(&mut self, dice: &mut Dice) -> String {
        match dice.roll(0..=15) {
            0..=6 => {
                let operator =
                    dice.pick(&["equals", "contains", "contains", "icontains", "startswith", "endswith"]);
                format!("{operator} {}", self.value(dice))
            }
            7..=9 => {
                let regex = dice.regex(Dialect::Rust);
                self.hits.extend(regex.hits);
                format!("{} {}", if dice.percent(15) { "not_regex" } else { "regex" }, regex.source)
            }
            10 => format!("in {}", dice.several(1..=3, |dice| self.value(dice)).join(", ")),
            11 | 12 => {
                let operator = dice.pick(&[">", "<", ">=", "<=", "gt", "lt", "gte", "lte"]);
                self.hits.push(dice.pick(NUMBERS).to_owned());
                format!("{operator} {}", dice.pick(NUMBERS))
            }
            13 => format!("between {}", dice.pick(&["0,1", "\"0.5,5\"", "-1, 4.999", "5,5"])),
            14 => format!("len_{} {}", dice.pick(&["gt", "lt", "gte", "lte", "eq"]), dice.roll(0..=4)),
            _ => format!("is_{}", dice.pick(&["string", "number", "list", "empty"])),
        }
    }

    fn value(&mut self, dice: &mut Dice) -> String {
        let word =
            if dice.percent(20) { dice.pick(&["5.0", "0", "TRUE", "false"]).to_owned() } else { dice.word() };
        self.hits.push(word.clone());
        if word.contains(['"', '\'']) || dice.percent(20) {
            format!("'{}'", word.replace('\'', "''"))
        } else {
            word
        }
    }

    fn event(&self, dice: &mut Dice) -> Json {
        let value = |dice: &mut Dice| dice.value(&self.hits);
        let object = |dice: &mut Dice| {
            let mut object = json!({});
            let fields = [("a", value(dice)), ("b", value(dice)), ("c", json!([value(dice), value(dice)]))];
            dice.set_some(&mut object, 80, fields);
            object
        };
        let mut event = json!({"phase": dice.pick(&["pre", "pre", "pre", "post", "post", "final"])});
        let fields = [
            ("tool", if dice.percent(95) { json!(dice.pick(TOOLS)) } else { value(dice) }),
            ("args", if dice.percent(90) { object(dice) } else { value(dice) }),
            ("output", if dice.percent(40) { object(dice) } else { value(dice) }),
            ("input", value(dice)),
            ("estimate", json!({"cost": if dice.percent(80) { dice.number() } else { value(dice) }})),
        ];
        dice.set_some(&mut event, 90, fields);
        event
    }
}
