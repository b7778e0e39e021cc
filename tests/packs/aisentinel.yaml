rules:
  - name: no-secrets
    when: tool equals read_file AND args.path regex (?i)\b(\.?env|secrets?)\b
    action: block
    message: "{args.path} holds secrets."
  - name: cost_cap
    when: estimate.cost > 10 OR args.ids contains all
    action: suggest_alternative
  - name: keys
    when: output regex sk-\d{4}
    action: redact_output
