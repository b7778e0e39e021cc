//! What a hook tells its agent.
//!
//! No reply says `allow`, which would switch off the agent's own permission prompts. And where an agent
//! cannot do what a ruling needs, such as ask or rewrite, the reply refuses instead.

use sentinel_runtime::{AsValue, OwnedValue, Value};
use serde_json::{Value as Json, json};

use super::agent::{Agent, Moment};
use super::request::Request;

const WITHHELD: &str = "[withheld by Sentinel]";
/// The keys of a tool's result that an agent checks against a fixed list.
const FIXED_KEYS: [&str; 4] = ["type", "mode", "status", "mimeType"];

/// What should happen, whatever the agent.
pub(super) enum Answer {
    NoOpinion,
    /// Go ahead, and tell the user. Advice is for the model too.
    Note {
        is_advice: bool,
    },
    /// Go ahead with other arguments, or with another result.
    Rewrite(OwnedValue),
    /// Ask the user, about other arguments if these are given.
    Ask(Option<OwnedValue>),
    Refuse,
}

/// `None` if there is nothing to print.
pub(super) fn reply(request: &Request<'_>, answer: Answer, reason: &str) -> Option<Json> {
    match (answer, request.moment) {
        (Answer::NoOpinion, _) | (Answer::Note { .. }, Moment::Prompt) if request.agent == Agent::Cursor => {
            Some(if request.moment == Moment::Prompt { json!({"continue": true}) } else { json!({}) })
        }
        (Answer::NoOpinion, _) => None,
        (Answer::Note { is_advice }, _) => Some(note(request, reason, is_advice)),
        (Answer::Rewrite(args), Moment::Before) => Some(with_args(request, args, reason)),
        (Answer::Ask(args), Moment::Before) => Some(ask(request, args, reason)),
        (Answer::Rewrite(output), Moment::After) => Some(with_output(request, output, reason)),
        (_, Moment::After) => Some(withhold(request, reason)),
        (_, Moment::Failed) => Some(too_late(request, reason)),
        (Answer::Rewrite(_), Moment::Prompt) => Some(deny(
            request,
            &format!("{reason}\nA hook cannot edit a prompt. Send it again without that."),
        )),
        (_, Moment::Before | Moment::Prompt) => Some(deny(request, reason)),
    }
}

/// The part of a reply that depends on the event.
fn specific(request: &Request<'_>, mut fields: Json) -> Json {
    fields["hookEventName"] = request.event.into();
    json!({"hookSpecificOutput": fields})
}

fn deny(request: &Request<'_>, reason: &str) -> Json {
    match (request.agent, request.moment) {
        (Agent::Gemini, _) => json!({"decision": "deny", "reason": reason}),
        (Agent::Cursor, Moment::Prompt) => json!({"continue": false, "user_message": reason}),
        (Agent::Cursor, _) => json!({"permission": "deny", "user_message": reason, "agent_message": reason}),
        (_, Moment::Before) => {
            specific(request, json!({"permissionDecision": "deny", "permissionDecisionReason": reason}))
        }
        _ => json!({"decision": "block", "reason": reason}),
    }
}

fn ask(request: &Request<'_>, args: Option<OwnedValue>, reason: &str) -> Json {
    let mut fields = json!({"permissionDecision": "ask", "permissionDecisionReason": reason});
    match (request.agent, args) {
        (Agent::Cursor, None) => {
            return json!({"permission": "ask", "user_message": reason, "agent_message": reason});
        }
        (Agent::Cursor, Some(args)) => return with_args(request, args, reason),
        (_, Some(args)) => fields["updatedInput"] = args.into(),
        (_, None) => {}
    }
    specific(request, fields)
}

fn note(request: &Request<'_>, reason: &str, is_advice: bool) -> Json {
    let mut reply = match (request.agent, request.moment) {
        (Agent::Cursor, Moment::Before) => return json!({"user_message": reason, "agent_message": reason}),
        (Agent::Cursor, _) => return json!({"additional_context": reason}),
        (Agent::Gemini, Moment::Before) => json!({}),
        _ if is_advice => specific(request, json!({"additionalContext": reason})),
        _ => json!({}),
    };
    reply["systemMessage"] = reason.into();
    reply
}

fn with_args(request: &Request<'_>, args: OwnedValue, reason: &str) -> Json {
    match request.agent {
        Agent::Claude => {
            specific(request, json!({"updatedInput": Json::from(args), "additionalContext": reason}))
        }
        Agent::Gemini => specific(request, json!({"tool_input": Json::from(args)})),
        // These take new arguments only together with `allow`.
        Agent::Codex | Agent::Cursor => deny(
            request,
            &format!("{reason}\nThe call did not run. Make it again with these arguments: {args}"),
        ),
    }
}

fn with_output(request: &Request<'_>, output: OwnedValue, reason: &str) -> Json {
    let text = |value: Value<'_>| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    let keeps_shape = std::mem::discriminant(&output.as_value()) == std::mem::discriminant(&request.content);
    match request.agent {
        // Claude Code shows the original in place of a result of the wrong shape.
        Agent::Claude | Agent::Cursor if !keeps_shape => withhold(request, &text(output.as_value())),
        Agent::Claude => {
            specific(request, json!({"updatedToolOutput": Json::from(output), "additionalContext": reason}))
        }
        Agent::Cursor if request.can_withhold() => json!({"updated_mcp_tool_output": Json::from(output)}),
        Agent::Cursor => too_late(request, reason),
        // The reason for a refusal takes the place of the result.
        Agent::Codex | Agent::Gemini => {
            let shown = output.as_value().get("llmContent").unwrap_or(output.as_value());
            deny(request, &format!("{reason}\nThe tool ran, and returned:\n{}", text(shown)))
        }
    }
}

fn withhold(request: &Request<'_>, reason: &str) -> Json {
    let reason = &format!("The tool ran, but its result is withheld. {reason}");
    let blank = || Json::from(blanked(request.content.into()));
    match request.agent {
        Agent::Claude => {
            let mut reply = deny(request, reason);
            reply["hookSpecificOutput"] =
                json!({"hookEventName": request.event, "updatedToolOutput": blank()});
            reply
        }
        Agent::Cursor if request.can_withhold() => {
            json!({"updated_mcp_tool_output": blank(), "additional_context": reason})
        }
        Agent::Cursor => too_late(request, reason),
        Agent::Codex | Agent::Gemini => deny(request, reason),
    }
}

fn too_late(request: &Request<'_>, reason: &str) -> Json {
    note(
        request,
        &format!("{reason}\nThis agent lets no hook hide that result. Do not use or repeat it."),
        true,
    )
}

/// A result of the same shape, with none of its text and none of its numbers.
fn blanked(value: OwnedValue) -> OwnedValue {
    match value {
        OwnedValue::String(text) if !text.is_empty() => OwnedValue::String(WITHHELD.to_owned()),
        OwnedValue::List(items) => OwnedValue::List(items.into_iter().take(1).map(blanked).collect()),
        // An item of content stays valid as text, but not as an image with text for its data.
        OwnedValue::Object(fields)
            if ["data", "source"].iter().any(|key| is_media(fields.as_value(), key)) =>
        {
            [("type", "text"), ("text", WITHHELD)].as_value().into()
        }
        OwnedValue::Object(fields) => {
            let is_fixed = |key: &str, value: &OwnedValue| {
                let is_word =
                    |text: &str| text.len() <= WITHHELD.len() && !text.contains(|c: char| c.is_ascii_digit());
                FIXED_KEYS.contains(&key) && value.as_value().as_str().is_some_and(is_word)
            };
            let blank = |(key, value): (String, _)| {
                if is_fixed(&key, &value) { (key, value) } else { (key, blanked(value)) }
            };
            OwnedValue::Object(fields.into_iter().map(blank).collect())
        }
        OwnedValue::Number(_) => 0_u8.as_value().into(),
        other => other,
    }
}

fn is_media(item: Value<'_>, data_key: &str) -> bool {
    matches!(item.get("type").and_then(Value::as_str), Some("image" | "audio"))
        && item.get(data_key).is_some()
}
