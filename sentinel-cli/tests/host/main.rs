//! What surrounds a decision, through the command and between processes.

#![expect(clippy::unwrap_used, reason = "a test's helpers may fail loudly")]

mod audit;
mod fixtures;
mod judge;
mod mock;
mod serve;
mod settings;
mod start;
mod state;
#[path = "../support/mod.rs"]
mod support;

const RULES: &str = "
rules:
  - {name: no-rm, when: tool equals rm, action: block, tags: [files, danger], message: 'Not {args.path}.'}
  - {name: pay, when: tool equals pay, action: require_approval, message: 'Pay {args.to}?', tags: [money]}
  - {name: poison, phase: post, when: output contains poison, action: quarantine}
";

const LIMIT: &str = "
apiVersion: edictum/v1
kind: Ruleset
metadata: {name: app}
defaults: {mode: enforce}
rules:
  - {id: cap, type: session, limits: {max_tool_calls: 100}, then: {action: block, message: Enough.}}
";

const CALL: &str = "{\"tool\": \"a\"}\n";
