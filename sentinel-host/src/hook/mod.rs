//! `sentinel hook`: one call from a coding agent, before or after a tool or on a prompt.

mod agent;
mod failsafe;
#[cfg(any(test, fuzzing))]
pub(crate) mod fuzz;
mod install;
mod reply;
mod request;
mod settings;

use std::io::{self, Read, Write};
use std::time::Duration;

use bumpalo::Bump;
use clap::Args;
use sentinel_runtime::{AsValue, OwnedValue, Phase, Value, Verdict};

use self::agent::{Agent, Moment};
pub(crate) use self::install::InstallHook;
use self::reply::Answer;
use self::request::Request;
use crate::approval::Queue;
use crate::commands::{Running, Settings, Status};
use crate::guard::{Case, Holding, Purpose};
use crate::inspect::{self, Call, Inspector};
use crate::wire::{AsUtf8, MAX_EVENT_BYTES};
use crate::{Guard, GuardBuilder, Ruling, text};

#[derive(Args)]
#[group(skip)]
pub struct Hook {
    /// Whose hook this is
    #[arg(long, value_enum, default_value_t = Agent::Claude)]
    agent: Agent,
    /// Block a call that takes longer than this to check. It must be less than the agent's own limit
    #[arg(long, value_name = "SECONDS", default_value_t = 25, value_parser = clap::value_parser!(u64).range(1..=3600))]
    time_limit: u64,
    #[command(flatten)]
    inspector: Inspector,
    #[command(flatten)]
    settings: Settings,
}

impl Hook {
    /// Every failure, `load`'s too, ends in a reply or a status that blocks.
    pub(crate) fn run(&self, load: impl FnOnce() -> Result<GuardBuilder, Status>) -> Status {
        self.serve(load).unwrap_or_else(failsafe::block)
    }

    fn serve(&self, load: impl FnOnce() -> Result<GuardBuilder, Status>) -> io::Result<Status> {
        failsafe::arm(Duration::from_secs(self.time_limit))?;
        let (mut input, arena) = (Vec::with_capacity(4096), Bump::new());
        AsUtf8::new(io::stdin().lock()).take(MAX_EVENT_BYTES as u64 + 1).read_to_end(&mut input)?;
        let unreadable = |fault| io::Error::other(format!("the hook's input: {fault}"));
        let Some(request) = Request::read(self.agent, &input, &arena).map_err(unreadable)? else {
            return Ok(Status::Done);
        };
        let rules = load().map_err(|_| io::Error::other("its rules did not load"));
        match rules.and_then(|builder| self.start(builder, &request)) {
            // The guard is dropped after the reply, as that waits for rules which are only audited.
            Ok((guard, is_shared)) => {
                let (answer, reason) = self.decide(&guard, is_shared, &request);
                if !is_shared {
                    // The process ends next, and has no need to free its rules first.
                    std::mem::forget(Guard::clone(&guard));
                }
                print(&request, answer, &reason)
            }
            // After a tool, a status would not keep its result from the model.
            Err(error) if request.moment == Moment::After && self.agent == Agent::Claude => {
                print(&request, Answer::Refuse, &format!("Sentinel could not check it: {error}"))
            }
            Err(error) => Err(error),
        }
    }

    /// The guard, and whether its store outlasts this process.
    fn start(&self, builder: GuardBuilder, request: &Request<'_>) -> io::Result<(Running, bool)> {
        let rules = builder.rules();
        let remembers = rules.counters().next().is_some() || rules.can_give(Verdict::Quarantine);
        let setup = self.settings.resolve()?.or_user_store(remembers)?;
        let is_shared = setup.state.is_some();
        let queues = is_shared && request.moment == Moment::Before && !request.honours_ask();
        Ok((setup.start(if queues { builder.approver(Queue) } else { builder })?, is_shared))
    }

    fn decide(&self, guard: &Guard, is_shared: bool, request: &Request<'_>) -> (Answer, String) {
        let mut call = self.describe(guard, request);
        let ruling = match request.moment {
            Moment::Before => {
                let is_asked = is_shared && request.honours_ask() && request.call_id().is_some();
                self.inspector.check(
                    guard,
                    &mut call,
                    if is_asked { Holding::WhileWaiting } else { Holding::UntilRepeated },
                )
            }
            Moment::After | Moment::Failed => {
                if let Some(id) = request.call_id().filter(|_| is_shared && request.honours_ask()) {
                    settle(guard, id);
                }
                let event = call.event(Phase::Post).with_output(&request.content);
                guard.rule_on(call.case(&event), Holding::UntilRepeated)
            }
            Moment::Prompt => {
                let event = call.event(Phase::Pre).with_input(&request.content);
                guard.rule_on(Case { purpose: Purpose::Prompt, ..Case::of(&event) }, Holding::UntilRepeated)
            }
        };
        (answer(request, &call, &ruling), reason(request, &ruling))
    }

    fn describe(&self, guard: &Guard, request: &Request<'_>) -> Call {
        let mut call = self.inspector.blank();
        call.suggest("agent", Some([("id", self.agent.name())]));
        call.suggest("session_id", request.session());
        call.suggest("cwd", request.cwd());
        if request.moment != Moment::Prompt {
            call.set("type", if request.is_mcp() { "mcp_tool" } else { "tool_call" });
            call.set("tool", request.tool);
            call.set("args", request.args);
            call.anchor_paths();
        }
        if matches!(request.moment, Moment::After | Moment::Failed) {
            call.set("is_error", request.has_failed());
        }
        // A quarantine must find the call's result, also where the agent gives the call no id.
        let digest = || text::sha256(format!("{} {}", request.tool, request.args).as_bytes());
        call.id = request.call_id().map(str::to_owned);
        call.id = call.id.or_else(|| guard.rules().can_give(Verdict::Quarantine).then(digest));
        call
    }
}

/// A held call that has run was approved at the agent's own prompt, and now counts as executed.
fn settle(guard: &Guard, call_id: &str) {
    let (operator, by) = (guard.operator(), format!("{} (the agent's prompt)", text::user_name()));
    // A store that fails here fails the check that follows.
    let pending = operator.pending().unwrap_or_default();
    for held in pending.iter().filter(|held| held.event().get("call_id") == Some(Value::String(call_id))) {
        drop((operator.approve(held.id(), &by), guard.poll(held.id())));
    }
}

fn answer(request: &Request<'_>, call: &Call, ruling: &Ruling) -> Answer {
    let rewritten = match request.moment {
        Moment::Before => ruling.rewrite().args.clone().map(|args| unanchored(args, call, request.args)),
        Moment::After | Moment::Failed => ruling.rewrite().output.clone(),
        Moment::Prompt => ruling.rewrite().input.clone(),
    };
    let is_before = request.moment == Moment::Before;
    match (ruling.verdict(), rewritten) {
        (_, args) if ruling.is_held() && is_before && request.honours_ask() => Answer::Ask(args),
        (verdict, _) if !verdict.goes_ahead() || (verdict == Verdict::Quarantine && !is_before) => {
            Answer::Refuse
        }
        // The result could not be hidden, or with other arguments and no id, not be recognised.
        (Verdict::Quarantine, _) if !request.can_withhold() => Answer::Refuse,
        (Verdict::Quarantine, Some(_)) if request.call_id().is_none() => Answer::Refuse,
        (_, Some(value)) => Answer::Rewrite(value),
        (Verdict::SuggestAlternative | Verdict::AutoFix, None) => Answer::Note { is_advice: true },
        // Every match of a rule that is only observed after a call is a warning.
        (Verdict::Warn, None) if !ruling.fired().is_empty() => Answer::Note { is_advice: false },
        _ => Answer::NoOpinion,
    }
}

/// Rewritten arguments, with those that no rule changed as the agent wrote them.
fn unanchored(mut args: OwnedValue, checked: &Call, written: Value<'_>) -> OwnedValue {
    if let (OwnedValue::Object(fields), Some(checked)) = (&mut args, checked.get("args")) {
        let paths = fields.iter_mut().filter(|(key, _)| inspect::holds_paths(key));
        for (key, value) in paths.filter(|(key, value)| checked.get(key) == Some(value.as_value())) {
            *value = written.get(key).unwrap_or(Value::Null).into();
        }
    }
    args
}

fn reason(request: &Request<'_>, ruling: &Ruling) -> String {
    let way_on = match ruling.approval() {
        _ if !ruling.is_held() || (request.moment == Moment::Before && request.honours_ask()) => {
            String::new()
        }
        Some(approval) => format!(
            "\nIt did not run. Ask the user to run `sentinel approvals approve {}`, with the hook's `--state` if \
             it has one, and then make the same call again.",
            approval.id()
        ),
        None => "\nNobody can be asked from here, so the answer is no. Leave this to the user.".to_owned(),
    };
    format!("Sentinel: {ruling}{way_on}")
}

fn print(request: &Request<'_>, answer: Answer, reason: &str) -> io::Result<Status> {
    if let Some(reply) = reply::reply(request, answer, reason) {
        io::stdout().write_all(format!("{reply}\n").as_bytes())?;
    }
    failsafe::stand_down();
    Ok(Status::Done)
}
