//! The checks around one tool call, and those at the start and the end of a run.

use std::fmt::{self, Display};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use sentinel_runtime::{AsValue, Event, OwnedValue, Phase, Value, Verdict};
use serde_json::Value as Json;

use super::{Case, Guard, Purpose, Ruling};
use crate::text;
use crate::wire::codec;

/// The result of a tool that ran, fit to be shown to the model.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reply {
    /// What the tool returned, or the text of its error, after any redaction.
    pub output: Json,
    /// Whether the tool failed.
    pub is_error: bool,
    /// The ruling on the call.
    pub before: Ruling,
    /// The ruling on its result.
    pub after: Ruling,
}

impl Reply {
    /// What the rules advise the agent to do instead, if anything.
    pub fn recommendations(&self) -> impl Iterator<Item = &str> {
        [&self.before, &self.after].into_iter().filter_map(Ruling::recommendation)
    }
}

/// Why a call did not run, or a text may not be passed on. It displays as a sentence for the agent.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Refusal {
    /// The ruling that refused.
    pub ruling: Ruling,
    /// Whether the tool ran, so that it is only its result that is withheld.
    pub tool_ran: bool,
}

impl Display for Refusal {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.tool_ran {
            out.write_str("The tool ran, but its result is withheld. ")?;
        }
        self.ruling.fmt(out)
    }
}

impl std::error::Error for Refusal {}

/// An event of its own, with all that its check needs, which can move to another thread.
struct Step {
    fields: Vec<(String, OwnedValue)>,
    phase: Phase,
    at: Option<sentinel_runtime::Timestamp>,
    purpose: Purpose,
    ran_for: Option<Duration>,
    judged_for: Duration,
}

impl Step {
    fn new(event: &Event<'_>, phase: Phase) -> Self {
        let mut fields = Vec::new();
        event.__each_field(&mut |name, value| fields.push((name.to_owned(), value.into())));
        Self {
            fields,
            phase,
            at: event.time(),
            purpose: Purpose::Call,
            ran_for: None,
            judged_for: Duration::ZERO,
        }
    }

    /// A call, with an id that ties its two checks together.
    fn call(event: &Event<'_>) -> Self {
        let mut step = Self::new(event, Phase::Pre);
        if event.get("call_id").and_then(Value::as_str).is_none() {
            step.set("call_id", Value::String(&text::unique_id()));
        }
        step
    }

    fn prompt(context: &Event<'_>, input: &str) -> Self {
        let mut step = Self { purpose: Purpose::Prompt, ..Self::new(context, Phase::Pre) };
        step.set("input", Value::String(input));
        step
    }

    fn last_output(context: &Event<'_>, output: &str) -> Self {
        let mut step = Self::new(context, Phase::Final);
        step.set("output", Value::String(output));
        step
    }

    fn set(&mut self, key: &str, value: Value<'_>) {
        self.fields.retain(|(name, _)| name != key);
        self.fields.push((key.to_owned(), value.into()));
    }

    fn admit(self, guard: &Guard, abandoned: &AtomicBool) -> Checked {
        let Self { purpose, ran_for, judged_for, .. } = self;
        let event = Event::new(self.phase).with_fields(&self.fields);
        let event = self.at.map_or(event, |at| event.with_time(at));
        let ruling =
            guard.admit_case(Case { purpose, ran_for, judged_for, ..Case::of(&event) }, None, abandoned);
        Checked { step: self, ruling }
    }
}

struct Checked {
    step: Step,
    ruling: Ruling,
}

impl Checked {
    /// The value under `key` as it may go on: `args`, `input` or `output`.
    fn pass(&mut self, key: &str) -> Result<Json, Refusal> {
        let (verdict, rewrite) = (self.ruling.verdict(), self.ruling.rewrite());
        if !verdict.goes_ahead() || (verdict == Verdict::Quarantine && self.step.phase != Phase::Pre) {
            return Err(Refusal { ruling: self.ruling.clone(), tool_ran: self.step.phase == Phase::Post });
        }
        codec::rewritten(rewrite).for_each(|(key, value)| self.step.set(key, value));
        Ok(OwnedValue::from(self.step.fields.as_value().get(key).as_value()).into())
    }

    fn pass_text(mut self, key: &str) -> Result<String, Refusal> {
        self.pass(key).map(|value| if let Json::String(text) = value { text } else { value.to_string() })
    }

    /// The check that follows, now that the tool has run.
    fn returned(self, result: Result<impl AsValue, impl Display>, started: Instant) -> (Ruling, Step) {
        let (ran_for, judged_for) = (Some(started.elapsed()), self.ruling.details().judged_for);
        let mut step = Step { phase: Phase::Post, ran_for, judged_for, ..self.step };
        step.set("is_error", Value::Bool(result.is_err()));
        match result {
            Ok(output) => step.set("output", output.as_value()),
            Err(error) => step.set("output", Value::String(&error.to_string())),
        }
        (self.ruling, step)
    }

    fn reply(mut self, before: Ruling) -> Result<Reply, Refusal> {
        let is_error = self.step.fields.as_value().get("is_error") == Some(Value::Bool(true));
        Ok(Reply { output: self.pass("output")?, is_error, before, after: self.ruling })
    }
}

/// From threads.
impl Guard {
    /// Checks a call, waits for approval if need be, runs `tool` on the arguments as the rules left
    /// them, and checks what it returns. An error's text is checked like any other output.
    pub fn call<T: AsValue, E: Display>(
        &self,
        call: &Event<'_>,
        tool: impl FnOnce(Json) -> Result<T, E>,
    ) -> Result<Reply, Refusal> {
        let mut checked = self.run(Step::call(call));
        let (args, started) = (checked.pass("args")?, Instant::now());
        let (before, step) = checked.returned(tool(args), started);
        self.run(step).reply(before)
    }

    /// Checks the user's prompt at the start of a run, and returns it as it may go on. `context` gives the
    /// session, the user and the like. Only packs that read `input` see it, and it counts as no call.
    pub fn check_input(&self, context: &Event<'_>, input: &str) -> Result<String, Refusal> {
        self.run(Step::prompt(context, input)).pass_text("input")
    }

    /// Checks a run's last output, in phase `final`, and returns it as it may be shown.
    pub fn check_final(&self, context: &Event<'_>, output: &str) -> Result<String, Refusal> {
        self.run(Step::last_output(context, output)).pass_text("output")
    }

    fn run(&self, step: Step) -> Checked {
        step.admit(self, &AtomicBool::new(false))
    }
}

/// From async code, on any executor. The checks run on a pool of threads, so none blocks the executor.
/// Dropping a future withdraws its request for approval.
impl Guard {
    /// Like [`Self::admit`].
    pub async fn admit_async(&self, event: &Event<'_>) -> Ruling {
        self.run_async(Step::new(event, event.phase())).await.ruling
    }

    /// Like [`Self::call`].
    pub async fn call_async<T: AsValue, E: Display, F: Future<Output = Result<T, E>>>(
        &self,
        call: &Event<'_>,
        tool: impl FnOnce(Json) -> F,
    ) -> Result<Reply, Refusal> {
        let mut checked = self.run_async(Step::call(call)).await;
        let (args, started) = (checked.pass("args")?, Instant::now());
        let (before, step) = checked.returned(tool(args).await, started);
        self.run_async(step).await.reply(before)
    }

    /// Like [`Self::check_input`].
    pub async fn check_input_async(&self, context: &Event<'_>, input: &str) -> Result<String, Refusal> {
        self.run_async(Step::prompt(context, input)).await.pass_text("input")
    }

    /// Like [`Self::check_final`].
    pub async fn check_final_async(&self, context: &Event<'_>, output: &str) -> Result<String, Refusal> {
        self.run_async(Step::last_output(context, output)).await.pass_text("output")
    }

    async fn run_async(&self, step: Step) -> Checked {
        let (guard, abandon, span) = (self.clone(), AbandonOnDrop(Arc::default()), tracing::Span::current());
        let abandoned = abandon.0.clone();
        blocking::unblock(move || span.in_scope(|| step.admit(&guard, &abandoned))).await
    }
}

struct AbandonOnDrop(Arc<AtomicBool>);

impl Drop for AbandonOnDrop {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}
