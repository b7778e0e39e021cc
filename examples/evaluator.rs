//! A rule whose condition is a Rust function.

use sentinel_runtime::{Event, Phase, Value};

sentinel_macros::include_rulepack!(mod guard = "examples/evaluator.yaml", evaluators = { shouting = is_shouting });

/// An error blocks the event.
fn is_shouting(event: &Event<'_>) -> Result<bool, &'static str> {
    let prompt = event.get("input").and_then(Value::as_str).ok_or("there is no prompt")?;
    Ok(prompt.contains(char::is_uppercase) && !prompt.contains(char::is_lowercase))
}

fn main() {
    for prompt in [Some("Where is my order?"), Some("WHERE IS MY ORDER"), None] {
        let decision = guard::check(&Event::new(Phase::Pre).with_input(&prompt));
        println!("{:<9} {prompt:?}", decision.verdict());
    }
}
