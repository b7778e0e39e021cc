//! An agent's tool calls meet a rulepack that was compiled into this program.

use sentinel_runtime::Event;
use serde_json::json;

sentinel_macros::include_rulepack!(mod guard = "examples/agent.yaml");

fn main() {
    let calls = [
        ("bash", json!({"command": "cargo test"})),
        ("bash", json!({"command": "rm -rf /"})),
        ("read_file", json!({"path": "app/.env"})),
        ("send_email", json!({"to": "ann@elsewhere.example"})),
    ];
    for (tool, args) in &calls {
        let event = Event::tool_call(tool, args);
        let decision = guard::check(&event);
        match decision.message(&event) {
            Some(message) => println!("{:<16} {message}", decision.verdict()),
            None => println!("{:<16} {tool} {args}", decision.verdict()),
        }
    }

    // A result is checked too, and may come back rewritten.
    let result = Event::tool_call("lookup", &()).returned("Ann's SSN is 123-45-6789");
    let decision = guard::check(&result);
    if let Some(output) = decision.rewrite(&result).output {
        println!("{:<16} {output}", decision.verdict());
    }
}
