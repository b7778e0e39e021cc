//! The `tracing` span of a decision, named as OpenTelemetry's conventions for generative AI have it.
//! It holds no argument, output or message, as those may hold secrets.

use sentinel_runtime::{Event, Verdict};
use tracing::Span;
use tracing::field::Empty;

use crate::Ruling;
use crate::audit::mask::{Extent, Masker};
use crate::guard::{Assessment, Case};
use crate::text::Inert;

#[inline]
pub(crate) fn span(case: &Case<'_>, policy_version: &str) -> Span {
    let event = case.event;
    tracing::info_span!(
        target: "sentinel",
        "execute_tool",
        otel.name = format!("execute_tool {}", event.tool().unwrap_or_default()).trim_end(),
        otel.kind = "internal",
        gen_ai.operation.name = "execute_tool",
        gen_ai.tool.name = event.tool(),
        gen_ai.tool.call.id = case.call_id(),
        gen_ai.conversation.id = Some(event.session_id()).filter(|&id| id != "default"),
        gen_ai.agent.name = event.get("agent").and_then(|agent| agent.get("id")?.as_str()),
        sentinel.phase = event.phase().as_str(),
        sentinel.verdict = Empty,
        sentinel.rule = Empty,
        error.type = Empty,
        policy_version,
    )
}

#[inline]
pub(crate) fn record(span: &Span, ruling: &Ruling) {
    if !span.is_disabled() {
        span.record("sentinel.verdict", ruling.verdict().as_str());
        span.record("sentinel.rule", ruling.rule());
        span.record("error.type", ruling.policy_error().map(|_| "policy_error"));
    }
}

/// What the verdict `warn` asks of a host, whether or not it keeps an audit log.
pub(crate) fn warn(event: &Event<'_>, assessment: &Assessment<'_>) {
    let Some(winner) = assessment.winner.as_ref().filter(|it| it.verdict() == Verdict::Warn) else { return };
    if tracing::enabled!(target: "sentinel", tracing::Level::WARN) {
        let mut masker = Masker::new(&assessment.redacted, Extent::LOG);
        let subject = masker.subject(&assessment.rewritten(event), None, false);
        let finding = masker.finding(winner, &subject);
        tracing::warn!(target: "sentinel", rule = finding.rule, "{}", Inert(finding.message.unwrap_or_default()));
    }
}
