//! An agent's loop behind a guard, with approval on the terminal and an audit log.
//!
//! ```sh
//! cargo run --example guarded_loop
//! ```

use std::error::Error;

use sentinel_host::Guard;
use sentinel_host::approval::Terminal;
use sentinel_host::audit::LogFile;
use sentinel_runtime::{Event, Phase};
use serde_json::{Value as Json, json};

sentinel_macros::include_rulepack!(mod rules = "examples/agent.yaml");

/// Stands in for the agent's tools. None of them does anything.
fn run_tool(name: &str, args: &Json) -> Result<String, String> {
    match name {
        "read_file" => Ok("Ann Lee, SSN 078-05-1120, ann@partner.test".to_owned()),
        "send_email" => Ok(format!("sent to {}", args["to"])),
        _ => Err(format!("there is no tool `{name}`")),
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let log = std::env::temp_dir().join("sentinel-example.jsonl");
    let guard = Guard::builder(rules::PACK).audit(LogFile::open(&log)?).approver(Terminal).build();
    let run = Event::new(Phase::Pre).with_session_id("run-1");
    println!("user:  {}", guard.check_input(&run, "Send Ann her record.")?);

    // What a model might ask for, one turn at a time.
    let turns = [
        ("read_file", json!({"path": ".env"})),
        ("read_file", json!({"path": "customers/ann.txt"})),
        ("send_email", json!({"to": "ann@partner.test"})),
    ];
    for (tool, args) in &turns {
        println!("model: {tool} {args}");
        // Either way the model gets text back, and can change its plan.
        match guard.call(&run.with_tool(tool).with_args(args), |args| run_tool(tool, &args)) {
            Ok(reply) => println!("tool:  {}", reply.output),
            Err(refusal) => println!("guard: {refusal}"),
        }
    }

    println!("model: {}", guard.check_final(&run, "Done.")?);
    println!("\nThe audit log is {}", log.display());
    Ok(())
}
