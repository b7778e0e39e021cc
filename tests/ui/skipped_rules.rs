use sentinel_runtime::Event;

sentinel_macros::include_rulepack!(mod counting = "policies/counting.yaml");
sentinel_macros::include_rulepack!(mod judged = "policies/judged.yaml");

fn main() {
    let event = Event::tool_call("bash", &());
    let _ = counting::check(&event);
    let _ = judged::check(&event);
    let _ = judged::check_with(&event, &mut judged::State::default());
}
