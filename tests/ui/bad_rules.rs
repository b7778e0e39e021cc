use sentinel_runtime::Event;

sentinel_macros::include_rulepack!(mod guard = "policies/bad.yaml");

// None of these uses adds an error.
use guard::*;

fn main() {
    let event = Event::tool_call("bash", &());
    let decision: Decision = check(&event);
    let _ = (decision, check_with(&event, &mut State::default()), POLICY_VERSION, RULES, PACK);
}
