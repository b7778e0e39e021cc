rules:
  - name: no-rm-root
    when: tool equals bash AND args.command regex \brm\s+-\w*r\w*\s+/(\s|$)
    action: block
    severity: high
    tags: [shell, destructive]
    message: Refused to delete the root directory.
  - name: no-secrets-files
    when: tool equals read_file AND args.path regex (^|/)(\.env|id_rsa)$
    action: block
    severity: high
    tags: [secrets]
    message: "{args.path} holds secrets."
  - name: large-refund
    when: tool equals refund AND args.amount > 500
    action: require_approval
    tags: [money]
    message: "A refund of {args.amount} needs a second look."
  - name: pii_in_mail
    when: tool equals send_email AND args.body regex \b\d{3}-\d{2}-\d{4}\b
    action: redact_output
    tags: [pii]
    message: The mail holds a Social Security number.
    remediation_config: {redaction_pattern: "[SSN]", requires_approval: true}
  - name: pii_in_results
    phase: post
    when: output regex \b\d{3}-\d{2}-\d{4}\b
    action: redact_output
    tags: [pii]
    message: A result held a Social Security number.
    remediation_config: {redaction_pattern: "[SSN]"}
  - name: cost_large_search
    when: tool equals search AND args.limit > 100
    action: suggest_alternative
    severity: low
    tags: [cost]
    recommendation: Ask for 100 results or fewer.
