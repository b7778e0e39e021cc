//! Maybe Don't rule files: rules on requests or on responses, written in CEL or as prompts for a model.

mod cel;
mod redaction;
mod rule;

use std::path::Path;

use self::cel::{Scope, is_mcp_result};
use self::rule::{Action, Engine, Rule, Test};
use super::Ids;
use crate::compile::Context;
use crate::diagnostic::Code;
use crate::ir::{
    self, Condition, Effect, Kinds, Layer, Outcome, OutcomeId, Part, Phase, Question, RuleId, Step, Template,
    Term, Then, Verdict,
};
use crate::source;
use crate::yaml::{Field, File, Map, Schema};

/// Which side of a call the rules of a Maybe Don't file check.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Direction {
    /// The call, before it runs.
    Request,
    /// Its result.
    Response,
}

pub(super) const DIRECTIONS: &[(&str, Direction)] =
    &[("request", Direction::Request), ("response", Direction::Response)];

/// A block decides; failing that the first redaction, and then the first `allow`.
const ALLOW_RANK: u32 = 1;
const REDACT_RANK: u32 = 2;
const BLOCK_RANK: u32 = 3;

pub(super) fn lower(files: &[File], cx: &Context<'_>) -> Layer {
    let mut pack = Pack::default();
    pack.layer.version = source::version_of(files.iter().map(|file| &file.source));
    pack.layer.facts.switchable = true;
    // Each of the four kinds of file has names of its own.
    let mut names: [[Ids<'_>; 2]; 2] = Default::default();
    for file in files {
        let Some(root) = cx.reader(Schema::Yaml12).only_document(file).and_then(|root| root.map()) else {
            continue;
        };
        root.check_keys(&["rules", "phase"], Code::IgnoredKey);
        let stated = root.get("phase").map(|phase| phase.choice(DIRECTIONS));
        // With a faulty `phase` there is no telling which variables the rules may use.
        let Some(direction) = cx.options.direction.or_else(|| stated.unwrap_or(Some(by_name(file)))) else {
            continue;
        };
        let list = root.require("rules").filter(|rules| !rules.is_null()).and_then(|rules| rules.list());
        let rules: Vec<Map<'_>> = list.iter().flatten().filter_map(Field::map).collect();
        let engine = Engine::of_file(&rules);
        let names = &mut names[direction as usize][engine as usize];
        for rule in rules.iter().filter_map(|rule| rule::read(rule, direction, engine, names)) {
            pack.add(&rule, direction);
        }
    }
    pack.finish()
}

fn by_name(file: &File) -> Direction {
    let name = Path::new(&file.source.name).file_name().unwrap_or_default().to_string_lossy();
    if name.to_lowercase().contains("response") { Direction::Response } else { Direction::Request }
}

/// A layer in the making, with its steps sorted by the events that they are for.
#[derive(Default)]
struct Pack {
    layer: Layer,
    tool_calls: Vec<Step>,
    commands: Vec<Step>,
    responses: Vec<Step>,
    /// Each works on the result of the one before.
    redactions: u32,
}

impl Pack {
    fn add(&mut self, rule: &Rule<'_>, direction: Direction) {
        let id =
            self.layer.add_rule(ir::Rule { origin: Some(rule.origin.clone()), ..ir::Rule::new(rule.name) });
        match rule.test {
            Test::Prompt(prompt) => self.layer.questions.push(Question {
                rule: id,
                phase: if direction == Direction::Request { Phase::Pre } else { Phase::Post },
                prompt: prompt.to_owned(),
                message: rule.message.map(str::to_owned),
                rewrites: rule.action == Action::Redact,
                enforced: rule.enforced,
            }),
            Test::Expressions(ref expressions) => {
                let on_error = (rule.enforced && rule.action != Action::Allow).then(|| self.failure(id));
                for (suits, outcome) in self.outcomes(rule, id) {
                    for (scope, condition) in expressions {
                        let when = suits.iter().cloned().fold(condition.clone(), Condition::and_then);
                        self.steps(*scope).push(Step { when, effect: Effect::Decide { outcome, on_error } });
                    }
                }
            }
        }
    }

    /// The outcomes of a match, each with what else must hold for it.
    fn outcomes(&mut self, rule: &Rule<'_>, id: RuleId) -> Vec<(Option<Condition>, OutcomeId)> {
        let outcome = match rule.action {
            Action::Allow => Outcome { rank: ALLOW_RANK, ..Outcome::new(Some(id), Verdict::Allow) },
            Action::Redact => Outcome { rank: REDACT_RANK, ..Outcome::new(Some(id), Verdict::Redact) },
            Action::Deny => block(id),
        };
        let outcome = Outcome { message: rule.message.map(Template::fixed), ..outcome };
        let outcomes = match &rule.redaction {
            _ if !rule.enforced => vec![(None, outcome.observed())],
            None => vec![(None, outcome)],
            Some(redaction) => {
                self.redactions += 1;
                let with = |edits| Outcome { edits, ..outcome.clone() };
                vec![
                    (Some(is_mcp_result()), with(redaction.of_mcp_result(self.redactions))),
                    (Some(!is_mcp_result()), with(redaction.of_any_json(self.redactions))),
                ]
            }
        };
        outcomes.into_iter().map(|(suits, outcome)| (suits, self.layer.add_outcome(outcome))).collect()
    }

    /// The rule's own message would claim a match, so this one says what went wrong.
    fn failure(&mut self, id: RuleId) -> OutcomeId {
        let prefix = format!("the rule `{}` could not be evaluated: ", self.layer.rules[id.0].id);
        let message = Template { prefix, parts: vec![Part::Error], max_chars: None };
        self.layer.add_outcome(Outcome { message: Some(message), ..block(id) })
    }

    fn steps(&mut self, scope: Scope) -> &mut Vec<Step> {
        match scope {
            Scope::ToolCall => &mut self.tool_calls,
            Scope::Command => &mut self.commands,
            Scope::Response => &mut self.responses,
        }
    }

    /// No condition can ask a model, so the first enforced prompt of a phase fails closed.
    fn unanswered(&mut self, phase: Phase) -> Option<Step> {
        let question =
            self.layer.questions.iter().find(|question| question.enforced && question.phase == phase)?;
        let outcome = self.failure(question.rule);
        Some(Step::decide(Condition::Const(false).or_error("no model is configured to judge it"), outcome))
    }

    fn finish(mut self) -> Layer {
        let group =
            |when, steps: Vec<_>| (!steps.is_empty()).then_some(Step { when, effect: Effect::Group(steps) });
        let [before, after] = [Phase::Pre, Phase::Post].map(|phase| self.unanswered(phase));
        // An unknown `type` counts as a tool call, so that no label gets a call past the rules.
        let is_command = Term::key("type").is_one_of(["cli"]);
        let requests =
            [group(!is_command.clone(), self.tool_calls), group(is_command, self.commands), before];
        let has_tool = Term::key("tool").is(Kinds::ABSENT.complement());
        if let Some(step) = group(has_tool, requests.into_iter().flatten().collect()) {
            self.layer.add_step(Phase::Pre, step);
        }
        for step in self.responses.into_iter().chain(after) {
            self.layer.add_step(Phase::Post, step);
        }
        self.layer
    }
}

fn block(id: RuleId) -> Outcome {
    Outcome {
        rank: BLOCK_RANK,
        then: Then::Stop,
        cancels_edits: true,
        ..Outcome::new(Some(id), Verdict::Block)
    }
}

/// A value that is given, as text. As in Go, any scalar is a string.
fn text<'a>(map: &Map<'a>, key: &str) -> Option<(&'a str, Field<'a>)> {
    let field = given(map, key)?;
    Some((field.node.text().or_else(|| field.wrong_type("a string"))?, field.by_line()))
}

/// As in Go, a value that is null or empty is the same as none.
fn given<'a>(map: &Map<'a>, key: &str) -> Option<Field<'a>> {
    map.get(key).filter(|field| !field.is_null() && field.node.text() != Some(""))
}
