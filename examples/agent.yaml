rules:
  - name: no-rm-root
    when: tool equals bash AND args.command regex \brm\s+-\w*r\w*\s+/(\s|$)
    action: block
    severity: high
    message: "Refused to delete the root directory: {args.command}"

  - name: no-secrets-files
    when: tool equals read_file AND args.path regex (^|/)(\.env|id_rsa)$
    action: block
    message: "{args.path} holds secrets."

  - name: outside-email
    when: tool equals send_email AND args.to not endswith @example.com
    action: require_approval
    message: "Mail to {args.to} leaves the company."

  - name: pii_in_results
    phase: post
    when: output regex \b\d{3}-\d{2}-\d{4}\b
    action: redact_output
    remediation_config:
      redaction_pattern: "[SSN]"
