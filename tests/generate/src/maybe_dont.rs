//! Maybe Don't rule files.

use serde_json::{Value as Json, json};

use crate::{Case, Dialect, Dice};

const TOOLS: &[&str] = &["git", "rm", "fs__read"];
const KEYS: &[&str] = &["a", "a", "b", "n", "list", "map"];
const NUMBERS: &[&str] = &["0", "1", "2", "5", "-1", "0.5", "5.0", "9007199254740992"];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Scope {
    ToolCall,
    Command,
    Response,
}

pub(crate) fn case(dice: &mut Dice, events: usize) -> Case {
    let mut pack = Pack { hits: Vec::new(), scope: Scope::ToolCall, bound: Vec::new() };
    let mut files = Vec::new();
    for phase in ["request", "response"] {
        let rules: Vec<_> = (0..dice.roll(1..=4)).map(|number| pack.rule(dice, phase, number)).collect();
        files.push(json!({"phase": phase, "rules": rules}).to_string());
    }
    if dice.percent(10) {
        let mode = dice.pick(&["enforce", "audit_only"]);
        let rule = json!({"name": "judged", "prompt": "Is it safe?", "action": "deny", "mode": mode});
        files.push(json!({"phase": dice.pick(&["request", "response"]), "rules": [rule]}).to_string());
    }
    Case { files, events: dice.several(events..=events, |dice| pack.event(dice)) }
}

struct Pack {
    /// Texts that the rules so far look for.
    hits: Vec<String>,
    scope: Scope,
    /// Strings, or what is likely to be one, that the enclosing loops give.
    bound: Vec<String>,
}

impl Pack {
    fn rule(&mut self, dice: &mut Dice, phase: &str, number: usize) -> Json {
        let mut rule =
            json!({"name": format!("{phase} {number}"), "action": dice.pick(&["deny", "deny", "allow"])});
        let tool_call = (dice.pick(&["mcp_expression", "expression"]), Scope::ToolCall);
        let command = ("cli_expression", Scope::Command);
        let keys = match phase {
            "response" => vec![("expression", Scope::Response)],
            _ => dice.pick(&[vec![tool_call], vec![command], vec![tool_call, command]]),
        };
        for (key, scope) in keys {
            self.scope = scope;
            rule[key] = json!(self.test(dice, 3));
        }
        if phase == "response" && dice.percent(60) {
            rule["action"] = json!("redact");
            let replacement = dice.pick(&["", "#", "<$0>", "${1}x$$", "$1$2"]);
            if dice.percent(85) {
                rule["redaction_pattern"] = json!(self.regex(dice));
                rule["redaction_replacement"] = json!(replacement);
            }
        }
        let options = [
            ("message", json!(dice.text())),
            ("mode", json!(dice.pick(&["enforce", "audit_only"]))),
            ("enabled", json!(dice.percent(80))),
        ];
        dice.set_some(&mut rule, 25, options);
        rule
    }

    fn test(&mut self, dice: &mut Dice, depth: u32) -> String {
        let Some(depth) = depth.checked_sub(1) else { return self.simple_test(dice, 0) };
        match dice.roll(0..=13) {
            0..=3 => {
                let operands = dice.several(2..=3, |dice| self.test(dice, depth));
                format!("({})", operands.join(dice.pick(&[" && ", " || ", " ||\n"])))
            }
            4 => format!("!({})", self.test(dice, depth)),
            5 => {
                format!("({} ? {} : {})", self.test(dice, 0), self.test(dice, depth), self.test(dice, depth))
            }
            6 if dice.percent(30) => format!("({}) == ({})", self.test(dice, depth), self.test(dice, 0)),
            6..=9 => self.each(dice, depth),
            _ => self.simple_test(dice, depth),
        }
    }

    fn each(&mut self, dice: &mut Dice, depth: u32) -> String {
        let variable = format!("v{}", self.bound.len());
        let (members, member) = if self.scope == Scope::Response && dice.percent(70) {
            (
                "response.content".to_owned(),
                format!("{variable}.{}", dice.pick(&["text", "text", "text", "type"])),
            )
        } else {
            (self.list(dice), variable.clone())
        };
        self.bound.push(member);
        let test = self.test(dice, depth);
        self.bound.pop();
        format!("{members}.{}({variable}, {test})", dice.pick(&["exists", "exists", "all"]))
    }

    fn simple_test(&mut self, dice: &mut Dice, depth: u32) -> String {
        let order = dice.pick(&["==", "!=", "<", "<=", ">", ">="]);
        match dice.roll(0..=13) {
            0 | 1 => {
                let name = match self.scope {
                    Scope::Command => "cli.command",
                    _ => dice.pick(&["tool.name", "request.params.name"]),
                };
                format!("{name} {} '{}'", dice.pick(&["==", "==", "!="]), dice.pick(TOOLS))
            }
            2..=4 => {
                let function = dice.pick(&["contains", "contains", "startsWith", "endsWith"]);
                format!("{}.{function}({})", self.string(dice, depth), self.operand(dice))
            }
            5 | 6 => format!("{}.matches(r'{}')", self.string(dice, depth), self.regex(dice)),
            7 => format!("{} {order} {}", self.string(dice, depth), self.operand(dice)),
            8 | 9 => format!("{} {order} {}", self.number(dice), dice.pick(NUMBERS)),
            10 => format!("{} in {}", self.string(dice, depth), self.list(dice)),
            11 => format!("{} == {}", self.list(dice), self.list(dice)),
            _ => match (self.scope, dice.roll(0..=3)) {
                (Scope::Response, 0) => "response.isError".to_owned(),
                (Scope::Command, _) => format!("{} in cli.redirects", self.literal(dice)),
                (_, 0 | 1) => format!("has({}.{})", self.map(dice), dice.pick(KEYS)),
                _ => format!("has({}, '{}')", self.map(dice), dice.pick(KEYS)),
            },
        }
    }

    fn operand(&mut self, dice: &mut Dice) -> String {
        if dice.percent(85) { self.literal(dice) } else { self.string(dice, 0) }
    }

    fn string(&mut self, dice: &mut Dice, depth: u32) -> String {
        match (self.scope, dice.roll(0..=9)) {
            _ if !self.bound.is_empty() && dice.percent(75) => dice.pick(&self.bound),
            (_, 0) if depth > 0 => {
                format!(
                    "({} ? {} : {})",
                    self.test(dice, 0),
                    self.string(dice, depth - 1),
                    self.literal(dice)
                )
            }
            (_, 1) => format!("{}[{}]", self.list(dice), self.number(dice)),
            (Scope::Command, 0..=4) => format!("cli.arguments[{}]", dice.roll(0..=1)),
            (Scope::Command, _) => dice.pick(&["cli.working_directory", "cli.client_info.os"]).to_owned(),
            (Scope::Response, 0..=3) => "response.content[0].text".to_owned(),
            (_, 0..=6) => {
                format!("get({}, '{}', {})", self.map(dice), dice.pick(&["a", "b"]), self.operand(dice))
            }
            _ => format!("tool.arguments{}", dice.pick(&[".a", "['b']", ".map.a"])),
        }
    }

    fn number(&mut self, dice: &mut Dice) -> String {
        match dice.roll(0..=3) {
            0 => format!("size({})", self.list(dice)),
            1 => format!("{}.size()", self.string(dice, 0)),
            _ if self.scope == Scope::Command => "size(cli.piped_from)".to_owned(),
            _ => dice.pick(&["tool.arguments.n", "get(tool.arguments, 'n', 0)"]).to_owned(),
        }
    }

    /// A list, or now and then a map.
    fn list(&mut self, dice: &mut Dice) -> String {
        match (self.scope, dice.roll(0..=5)) {
            (_, 0 | 1) => format!("[{}]", dice.several(0..=3, |dice| self.operand(dice)).join(", ")),
            (Scope::Command, _) => "cli.arguments".to_owned(),
            (_, 2) => self.map(dice).to_owned(),
            _ => dice.pick(&["tool.arguments.list", "get(tool.arguments, 'list', [])"]).to_owned(),
        }
    }

    fn map(&self, dice: &mut Dice) -> &'static str {
        let meta = if self.scope == Scope::Response { "response.meta" } else { "request.params.meta" };
        dice.pick(&[
            "tool.arguments",
            "tool.arguments",
            "request.params.arguments",
            "tool.arguments.map",
            meta,
        ])
    }

    /// JSON's strings are CEL's too.
    fn literal(&mut self, dice: &mut Dice) -> String {
        let word = dice.word();
        self.hits.push(word.clone());
        json!(word).to_string()
    }

    fn regex(&mut self, dice: &mut Dice) -> String {
        let regex = dice.regex(Dialect::Rust);
        self.hits.extend(regex.hits);
        regex.source
    }

    /// Nearly always a string.
    fn text(&self, dice: &mut Dice) -> Json {
        Some(dice.value(&self.hits)).filter(Json::is_string).unwrap_or_else(|| dice.value(&self.hits))
    }

    fn object(&self, dice: &mut Dice) -> Json {
        let mut object = json!({});
        let fields = [
            ("a", self.text(dice)),
            ("b", self.text(dice)),
            ("n", if dice.percent(90) { dice.number() } else { self.text(dice) }),
            ("list", json!(dice.several(0..=3, |dice| self.text(dice)))),
            ("map", json!({"a": self.text(dice)})),
        ];
        dice.set_some(&mut object, 90, fields);
        object
    }

    fn output(&self, dice: &mut Dice) -> Json {
        if dice.percent(50) {
            return dice.value(&self.hits);
        }
        let item = |dice: &mut Dice| match dice.roll(0..=7) {
            0 => json!({"type": "image", "data": self.text(dice)}),
            1 => json!({"type": "resource", "resource": {"uri": self.text(dice), "text": self.text(dice)}}),
            _ => json!({"type": "text", "text": self.text(dice)}),
        };
        let mut result = json!({"content": dice.several(0..=3, item)});
        let options = [
            ("isError", json!(dice.percent(50))),
            ("_meta", self.object(dice)),
            ("structuredContent", self.object(dice)),
        ];
        dice.set_some(&mut result, 40, options);
        result
    }

    fn event(&self, dice: &mut Dice) -> Json {
        let tool = if dice.percent(95) { json!(dice.pick(TOOLS)) } else { dice.value(&[]) };
        let texts = |dice: &mut Dice| json!(dice.several(0..=3, |dice| self.text(dice)));
        let mut event = dice.pick(&[json!({}), json!({"type": "mcp_tool"})]);
        match dice.roll(0..=9) {
            0..=2 => {
                event["type"] = json!("cli");
                let fields = [
                    ("args", texts(dice)),
                    ("cwd", self.text(dice)),
                    ("redirects", texts(dice)),
                    ("piped_from", texts(dice)),
                    ("client_info", json!({"os": self.text(dice)})),
                ];
                dice.set_some(&mut event, 85, fields);
            }
            3..=5 => {
                let fields = [("args", self.object(dice)), ("meta", self.object(dice))];
                dice.set_some(&mut event, 90, fields);
            }
            _ => {
                event["phase"] = json!(if dice.percent(95) { "post" } else { "final" });
                let fields = [
                    ("args", self.object(dice)),
                    ("output", self.output(dice)),
                    ("is_error", json!(dice.percent(50))),
                ];
                dice.set_some(&mut event, 90, fields);
            }
        }
        dice.set_some(&mut event, 97, [("tool", tool)]);
        event
    }
}
