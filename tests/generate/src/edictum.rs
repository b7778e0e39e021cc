//! Edictum rulesets. The marks D1 to D10 are the departures that `docs/edictum.md` lists.

use serde_json::{Value as Json, json};

use crate::{Case, Dialect, Dice};

const TOOLS: &[&str] = &["Bash", "Bash", "Read", "read_db", "read_é", "send"];
const GLOBS: &[&str] =
    &["*", "*", "*", "*", "*", "read_*", "[BR]*", "?e*d", "[!a-r]*", "*_[c-é]*", "read_[", "{send}"];
const SELECTORS: &[&str] = &[
    "args.a",
    "args.a",
    "args.a",
    "args.b",
    "args.deep.a",
    "args.command",
    "metadata.a",
    "principal.role",
    "principal.claims.a",
    "environment",
    "env.A",
    "env.A.B",
    "tool.name",
    "user.role",
];
/// These hold nothing but strings and integers, which Python and JSON spell alike (D6).
const PLAIN_PLACEHOLDERS: &[&str] = &[
    "{args.note}",
    "{args.note}",
    "{tool.name}",
    "{environment}",
    "{output.text}",
    "{env.NOTE}",
    "{principal.user_id}",
    "{{args.note}}",
    "{ args.note}",
    "{}",
    "{",
];
const NOTES: &[&str] = &[
    "sk-abcdefghij0123456789",
    "AKIA0123456789ABCDEF",
    "eyJabcdefghij_-01234567.x",
    "ghp_abcdefghijklmnopqrstuvwxyz0123456789",
    "xoxb-0123-56789",
    "{tool.name}",
];
const VARIABLES: &[&str] =
    &["TRUE", "false", "005", " 1_2 ", "0.5", "5.", "1e21", "-1", "yes", "", "inf", "nan", "١_٢"];
const ROOTS: &[&str] = &["/ws", "/ws/", "/ws/keys", "/ws/é/..", "/data//in"];
const PATHS: &[&str] = &[
    "/ws",
    "/ws/a",
    "/ws/a",
    "/ws/keys/k",
    "/ws/keys/../a",
    "//ws/./é",
    "/wsx",
    "/ws/../other",
    "/data/in/x",
    "a/b",
    "",
];
const DOMAINS: &[&str] = &["a.test", "*.a.test", "*", "b.?est", "[ab].test", "2001:db8::1"];
const URLS: &[&str] = &[
    "https://a.test/x",
    "HTTP://u:p@X.A.test:8",
    "ftp://b.test?@a.test",
    "https://a.test.b.test",
    "http://[2001:db8::1]:80/",
    "file:///ws/a",
    "a.test/x",
];
const PROGRAMS: &[&str] =
    &["ls", "ls", "cat", "git", "git log", "git  log", "lsof", "make", "'ls'", "CI=1", ""];
const SHELL: &[&str] = &[
    ";", "|", "&", "&&", "\n", "\r", "`", "$(", "${", "$'", "$", "<(", "<<", "<", ">", "2>>", "#{", "'",
    "\"", "\\",
];

/// Edictum ends a session after 200 calls (D2).
const EVENTS_PER_SESSION: usize = 150;

pub(crate) fn case(dice: &mut Dice, events: usize) -> Case {
    let observe = dice.percent(8);
    let mut pack = Pack { observe, hits: Vec::new(), values: Vec::new() };
    let mut files = vec![pack.file(dice, false)];
    if dice.percent(25) {
        files[0]["defaults"]["mode"] = dice.pick(&["enforce", "observe"]).into();
        files.push(pack.file(dice, false));
    }
    if dice.percent(20) {
        files.insert(dice.roll(1..=files.len()), pack.file(dice, true));
    }
    Case {
        files: files.iter().map(crate::yaml_1_1).collect(),
        events: (0..events).map(|index| pack.event(dice, index / EVENTS_PER_SESSION)).collect(),
    }
}

struct Pack {
    /// Whether the composed default mode is `observe`.
    observe: bool,
    /// The strings, and the other values, that the rules look for.
    hits: Vec<String>,
    values: Vec<Json>,
}

impl Pack {
    fn file(&mut self, dice: &mut Dice, alongside: bool) -> Json {
        let first = dice.roll(0..=3);
        let rules: Vec<_> =
            (first..first + dice.roll(2..=7)).map(|n| self.rule(dice, n, alongside)).collect();
        let effect = |dice: &mut Dice| dice.pick(&["pure", "read", "read", "write", "irreversible"]);
        let tools = dice.several(0..=6, |dice| (dice.pick(TOOLS), json!({"side_effect": effect(dice)})));
        json!({
            "apiVersion": "edictum/v1",
            "kind": "Ruleset",
            "metadata": {"name": "random"},
            "defaults": {"mode": if self.observe { "observe" } else { "enforce" }},
            "observe_alongside": alongside,
            "tools": Json::from_iter(tools),
            "rules": rules,
        })
    }

    fn rule(&mut self, dice: &mut Dice, number: usize, candidate: bool) -> Json {
        let may_count = !(dice.portable && (self.observe || candidate)); // D4
        let mut rule = match dice.roll(0..=9) {
            0 if may_count => session(dice),
            1 | 2 => sandbox(dice),
            3..=5 => self.post(dice),
            _ => {
                json!({"type": "pre", "tool": tool(dice), "when": self.when(dice, false, 2), "then": pre_then(dice)})
            }
        };
        rule["id"] = format!("r{number}").into();
        let mode = dice.pick(&["enforce", "observe"]);
        let departs = match (rule["type"].as_str(), mode) {
            (Some("session"), "observe") => true,                 // D4
            (Some("pre" | "sandbox"), "enforce") => self.observe, // D5
            _ => false,
        };
        if dice.percent(25) && !(dice.portable && departs) {
            rule["mode"] = mode.into();
        }
        dice.set_some(&mut rule, 5, [("enabled", false.into())]);
        rule
    }

    fn post(&mut self, dice: &mut Dice) -> Json {
        let action = dice.pick(&["warn", "redact", "redact", "block"]);
        let mut when = self.when(dice, true, 1);
        // D7
        if action == "redact" && (dice.portable || dice.percent(50)) {
            let regexes = dice.several(1..=2, |dice| self.regex(dice));
            when = json!({"any": [{"output.text": {"matches_any": regexes}}, when]});
        }
        json!({"type": "post", "tool": tool(dice), "when": when, "then": then(dice, action)})
    }

    fn when(&mut self, dice: &mut Dice, post: bool, depth: u32) -> Json {
        let selector = match dice.roll(0..=9) {
            0..=2 if depth > 0 => {
                return json!({dice.pick(&["all", "any"]): dice.several(1..=3, |dice| self.when(dice, post, depth - 1))});
            }
            3 if depth > 0 => return json!({"not": self.when(dice, post, depth - 1)}),
            4 if post && !dice.portable => "result.a", // D9
            5.. if post => "output.text",
            _ => dice.pick(SELECTORS),
        };
        let (operator, operand): (_, Json) = match dice.roll(0..=11) {
            0 => ("exists", dice.percent(50).into()),
            1 | 2 => (dice.pick(&["equals", "equals", "not_equals"]), self.value(dice)),
            3 => (dice.pick(&["in", "not_in"]), dice.several(1..=3, |dice| self.value(dice)).into()),
            4 | 5 => (dice.pick(&["contains", "starts_with", "ends_with"]), self.phrase(dice).into()),
            6 => ("contains_any", dice.several(1..=3, |dice| self.phrase(dice)).into()),
            7 | 8 => ("matches", self.regex(dice).into()),
            9 => ("matches_any", dice.several(1..=3, |dice| self.regex(dice)).into()),
            _ => {
                let bound = dice.number();
                self.values.extend([bound.clone(), dice.number()]);
                (dice.pick(&["gt", "gte", "lt", "lte"]), bound)
            }
        };
        json!({selector: {operator: operand}})
    }

    fn phrase(&mut self, dice: &mut Dice) -> String {
        let phrase = match dice.roll(0..=9) {
            0 => dice.text(),
            1 => dice.pick(&["production", "send", "read_"]).to_owned(),
            _ => dice.word(),
        };
        self.hits.push(phrase.clone());
        phrase
    }

    fn value(&mut self, dice: &mut Dice) -> Json {
        let value = match dice.roll(0..=5) {
            0 => dice.value(&[]),
            1 => dice.number(),
            2 => dice.pick(&[json!(true), json!(false), json!([1, {"a": false}]), json!([true, {"a": 0.0}])]),
            _ => self.phrase(dice).into(),
        };
        self.values.push(value.clone());
        value
    }

    fn regex(&mut self, dice: &mut Dice) -> String {
        let regex = dice.regex(Dialect::Python);
        self.hits.extend(regex.hits);
        regex.source
    }

    fn datum(&self, dice: &mut Dice) -> Json {
        if !self.values.is_empty() && dice.percent(25) {
            dice.pick(&self.values)
        } else {
            dice.value(&self.hits)
        }
    }

    fn string(&self, dice: &mut Dice) -> String {
        self.datum(dice).as_str().map_or_else(|| dice.pick(VARIABLES).to_owned(), str::to_owned)
    }

    fn event(&self, dice: &mut Dice, era: usize) -> Json {
        let odd_tools = [
            json!(""),
            json!("a/b"),
            json!("a\\"),
            json!("a\u{7f}"),
            json!("bash"),
            json!("{send}"),
            json!(5),
        ];
        let separator = if dice.portable { '-' } else { ':' }; // D10
        let mut event = json!({
            "tool": if dice.percent(4) { dice.pick(&odd_tools) } else { dice.pick(TOOLS).into() },
            "args": if dice.percent(2) { self.datum(dice) } else { self.args(dice) },
            "session_id": format!("{era}{separator}{}", dice.roll(0..=2)),
            "env": {"NOTE": dice.pick(&["007", "x y"])},
        });
        let variables = [("A", self.string(dice).into()), ("A.B", dice.pick(VARIABLES).into())];
        dice.set_some(&mut event["env"], 70, variables);
        let principal =
            json!({"user_id": note(dice), "role": self.datum(dice), "claims": {"a": self.datum(dice)}});
        let fields = [
            ("principal", principal),
            ("metadata", json!({"a": self.datum(dice)})),
            ("environment", self.string(dice).into()),
            ("user", json!({"role": self.datum(dice)})),
        ];
        dice.set_some(&mut event, 60, fields);
        if !dice.portable {
            dice.set_some(&mut event, 30, [("cwd", "/ws".into())]); // D8
        }
        if dice.percent(35) {
            event["phase"] = if dice.percent(95) { "post" } else { "final" }.into();
            let output = match dice.roll(0..=9) {
                0 => Json::Null,
                1 | 2 if !dice.portable => json!({"a": self.datum(dice)}), // D6
                3 if !dice.portable => self.datum(dice),
                _ => dice.several(1..=2, |dice| self.string(dice)).concat().into(),
            };
            dice.set_some(&mut event, 95, [("output", output)]);
        }
        event
    }

    fn args(&self, dice: &mut Dice) -> Json {
        let mut args = json!({});
        let fields = [
            ("a", self.datum(dice)),
            ("b", self.datum(dice)),
            ("deep", json!({"a": self.datum(dice)})),
            ("note", note(dice)),
        ];
        dice.set_some(&mut args, 80, fields);
        let mut mostly = |make: fn(&mut Dice) -> String| {
            if dice.percent(90) { make(dice).into() } else { dice.value(&[]) }
        };
        let path = |dice: &mut Dice| dice.pick(PATHS).to_owned();
        let fields = [
            ("command", mostly(command)),
            ("file_path", mostly(path)),
            ("url", mostly(|dice| dice.pick(URLS).to_owned())),
        ];
        let other_path = mostly(path);
        dice.set_some(&mut args, 35, fields);
        let key = dice.pick(&["path", "filePath", "dst", "folder", "other"]);
        dice.set_some(&mut args, 20, [(key, other_path)]);
        args
    }
}

fn tool(dice: &mut Dice) -> &'static str {
    if dice.percent(30) { dice.pick(TOOLS) } else { dice.pick(GLOBS) }
}

fn note(dice: &mut Dice) -> Json {
    match dice.roll(0..=5) {
        0 => "é".repeat(dice.roll(199..=202)).into(),
        1 => dice.roll(0..=99).into(),
        _ => {
            let note = dice.pick(NOTES);
            dice.near(note).into()
        }
    }
}

fn command(dice: &mut Dice) -> String {
    let word = |dice: &mut Dice| match dice.roll(0..=6) {
        0 => dice.pick(SHELL).to_owned(),
        1 => dice.pick(SHELL).to_owned() + dice.pick(PATHS),
        2 => dice.pick(URLS).to_owned(),
        3 => format!("\"{} x\"", dice.pick(PATHS)),
        _ => dice.pick(PATHS).to_owned(),
    };
    let mut words = vec![dice.pick(PROGRAMS).to_owned()];
    words.extend(dice.several(0..=2, word));
    let margin = |dice: &mut Dice| dice.pick(&["", "", "", " ", "\n", "\u{a0}"]);
    margin(dice).to_owned() + &words.join(dice.pick(&[" ", " ", " ", "\t"])) + margin(dice)
}

fn message(dice: &mut Dice) -> String {
    let part = |dice: &mut Dice| match dice.roll(0..=5) {
        0 => dice.word(),
        1 if !dice.portable => format!("{{{}}}", dice.pick(SELECTORS)), // D6
        2 if !dice.portable => "{result.a}".to_owned(),                 // D9
        _ => dice.pick(PLAIN_PLACEHOLDERS).to_owned(),
    };
    "m".repeat(dice.pick(&[1, 1, 1, 300])) + &dice.several(0..=4, part).join(" ")
}

fn then(dice: &mut Dice, action: &str) -> Json {
    let mut then = json!({"action": action, "message": message(dice)});
    let key = if dice.portable { "owner" } else { "tags" }; // D10
    let metadata = json!({"severity": dice.word(), key: dice.value(&[])});
    let labels = [("tags", dice.several(0..=2, Dice::word).into()), ("metadata", metadata)];
    dice.set_some(&mut then, 40, labels);
    then
}

fn pre_then(dice: &mut Dice) -> Json {
    let action = dice.pick(&["block", "block", "ask"]);
    let then = then(dice, action);
    with_timeout(dice, then)
}

fn with_timeout(dice: &mut Dice, mut object: Json) -> Json {
    let key = if dice.portable || dice.percent(50) { "timeout_action" } else { "timeout_effect" }; // D9
    let fields = [("timeout", dice.roll(1..=600).into()), (key, dice.pick(&["block", "allow"]).into())];
    dice.set_some(&mut object, 30, fields);
    object
}

fn session(dice: &mut Dice) -> Json {
    let limits = dice.several(1..=2, |dice| match dice.roll(0..=2) {
        0 => ("max_attempts", dice.roll(1..=12).into()),
        1 => ("max_tool_calls", dice.roll(1..=6).into()),
        _ => (
            "max_calls_per_tool",
            Json::from_iter(dice.several(1..=3, |dice| (dice.pick(TOOLS), dice.roll(1..=2)))),
        ),
    });
    json!({"type": "session", "limits": Json::from_iter(limits), "then": then(dice, "block")})
}

fn sandbox(dice: &mut Dice) -> Json {
    let list = |dice: &mut Dice, choices: &[&'static str]| {
        Json::from(dice.several(1..=3, |dice| dice.pick(choices)))
    };
    let mut rule = json!({"type": "sandbox", "message": message(dice)});
    if dice.percent(50) {
        rule["tool"] = tool(dice).into();
    } else {
        rule["tools"] = dice.several(1..=3, tool).into();
    }
    if dice.percent(60) {
        // D8
        rule["within"] =
            if dice.portable || dice.percent(80) { list(dice, ROOTS) } else { list(dice, &["/", ".", "a"]) };
        dice.set_some(&mut rule, 40, [("not_within", json!(["/ws/keys"]))]);
    }
    if rule["within"].is_null() || dice.percent(40) {
        let mut allows = json!({});
        let lists =
            [("commands", list(dice, &["ls", "git", "cat", "make"])), ("domains", list(dice, DOMAINS))];
        dice.set_some(&mut allows, 60, lists);
        if allows["domains"].is_array() && dice.percent(50) {
            rule["not_allows"] = json!({"domains": list(dice, DOMAINS)});
        }
        rule["allows"] = allows;
    }
    let outside = dice.pick(&["block", "ask"]);
    dice.set_some(&mut rule, 50, [("outside", outside.into())]);
    with_timeout(dice, rule)
}
