// A user's program, after the line that gives it the module `guard`: events in, decisions out.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    for line in std::io::stdin().lines() {
        let json = serde_json::from_str(&line?)?;
        let decision = guard::check(&sentinel_runtime::Event::from_json(&json)?);
        let (verdict, rule) = (decision.verdict().as_str(), decision.rule().map(|rule| rule.id));
        let failed = decision.policy_error().is_some();
        println!("{}", serde_json::json!({"verdict": verdict, "rule": rule, "policy_error": failed}));
    }
    Ok(())
}
