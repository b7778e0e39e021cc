# Makes every call count, and is never reached.
apiVersion: edictum/v1
kind: Ruleset
metadata: {name: limit}
defaults: {mode: enforce}
rules:
  - {id: call-limit, type: session, limits: {max_tool_calls: 1000000000}, then: {action: block, message: Enough.}}
