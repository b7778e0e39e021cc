# Rules to start from, in the AISentinel format. Rename the tools and arguments to those of your agent.
# `sentinel skill` prints a guide, and `sentinel test` runs the tests beside this file.
rules:
  # A condition tests the event's `tool` and `args`. The strictest rule that matches decides.
  - name: no-secrets-files
    when: tool equals read_file AND args.path regex (^|[/\\])(\.env|id_rsa|id_ed25519)$
    action: block
    severity: high
    tags: [secrets]
    message: "{args.path} holds secrets. Ask the user for the one value that you need."

  # An allow-list. A missing value fails every test, so a mail with no `to` is held too.
  - name: outside-mail
    when: tool equals send_email AND args.to not_regex ^[^@,;\s]+@example\.com$
    action: require_approval
    message: Mail to {args.to} leaves the company.

  # A rule that reads `output` runs after the call, and can redact what it matched.
  - name: hide-card-numbers
    when: output regex \b\d{4}([ -]?\d{4}){3}\b
    action: redact_output
    tags: [pii]
    remediation_config:
      redaction_pattern: "[CARD]"
