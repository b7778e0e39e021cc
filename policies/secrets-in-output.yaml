# Hides keys, tokens and passwords in what tools return, before the model sees them.
rules:
  - name: private-key
    when: output regex (?s)-----BEGIN [A-Z ]*PRIVATE KEY[A-Z ]*-----(?:\s|\\n)+[A-Za-z0-9+/].*?(-----END [A-Z ]*-----|$)
    action: redact_output
    severity: high
    tags: [secrets]
    message: A private key was hidden.
    remediation_config: {redaction_pattern: "[PRIVATE KEY]"}

  - name: access-token
    when: >-
      output regex (?-u)\b(AKIA|ASIA)[A-Z0-9]{16}\b
      OR output regex (?-u)\b(gh[oprsu]_[A-Za-z0-9]{36,}|github_pat_\w{40,}|glpat-[\w-]{20,})
      OR output regex (?-u)\b(sk-(ant|proj|svcacct)-[\w-]{32,}|sk-[A-Za-z0-9]{40,}|[rs]k_live_[A-Za-z0-9]{20,})
      OR output regex (?-u)\b(xox[abprs]-[0-9][A-Za-z0-9-]{20,}|AIza[\w-]{35}|npm_[A-Za-z0-9]{36}|pypi-AgE[\w-]{50,})
    action: redact_output
    severity: high
    tags: [secrets]
    message: An access token was hidden.
    remediation_config: {redaction_pattern: "[TOKEN]"}

  - name: json-web-token
    when: output regex (?-u)\beyJ[\w-]{10,}\.eyJ[\w-]{10,}\.[\w-]{10,}
    action: redact_output
    tags: [secrets]
    message: A signed token was hidden.
    remediation_config: {redaction_pattern: "[TOKEN]"}

  # A password that starts like `$NAME`, `{name}`, `<name>` or `%s` is a placeholder.
  - name: password-in-url
    when: output regex ://[A-Za-z0-9._%+-]*:[A-Za-z0-9!&_.~-][A-Za-z0-9!$%&*+=_.~^-]*@
    action: redact_output
    tags: [secrets]
    message: A password in a URL was hidden.
    remediation_config: {redaction_pattern: "://[CREDENTIALS]@"}
