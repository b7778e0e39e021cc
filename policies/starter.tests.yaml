tests:
  - name: a secrets file is refused
    event: {tool: read_file, args: {path: app/.env}}
    expect: {verdict: block, rule: no-secrets-files}
  - name: its template is not
    event: {tool: read_file, args: {path: app/.env.example}}
    expect: {verdict: allow}

  - name: mail that also goes outside is held
    event: {tool: send_email, args: {to: "eve@partner.test, ann@example.com"}}
    expect: {verdict: require_approval, rule: outside-mail}
  - name: mail inside goes ahead
    event: {tool: send_email, args: {to: ann@example.com}}
    expect: {verdict: allow}

  - name: a card number is hidden
    event: {phase: post, output: Paid with 4242 4242 4242 4242.}
    expect: {verdict: redact, rule: hide-card-numbers, output: "Paid with [CARD]."}
  - name: a shorter number is left
    event: {phase: post, output: Order 4242 4242 4242.}
    expect: {verdict: allow}
