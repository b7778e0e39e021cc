# The policies that any pack can list. A decision names their rules in this order.
id: allow-all
rules:
  - condition: {always: true}
    action: allow
---
id: block-all
rules:
  - condition: {always: true}
    action: block
    reason: All requests are blocked
---
id: require-approval
rules:
  - condition: {always: true}
    action: escalate
    reason: Human approval required
---
id: no-pii-basic
rules:
  - condition: {input_matches_pattern: '\d{3}-\d{2}-\d{4}'}
    action: block
    reason: SSN pattern detected
  - condition: {input_contains_any: [ssn, social security, credit card, passport number]}
    action: block
    reason: PII detected in input
---
id: rate-limit-standard
rules:
  - condition: {requests_per_minute: 60, requests_per_hour: 1000, requests_per_day: 10000, scope: user}
    action: block
    reason: Rate limit exceeded
