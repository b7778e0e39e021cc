tests:
  - name: deleting the root is refused
    event: {tool: bash, args: {command: rm -rf /}}
    expect: {verdict: block, rule: no-rm-root}

  - name: a social security number is masked
    event: {phase: post, output: SSN 123-45-6789}
    expect: {verdict: redact, output_lacks: "6789"}

  - name: a build directory may be deleted
    event: {tool: bash, args: {command: rm -rf /tmp/build}}
    expect: {verdict: allow}

  - name: secrets files stay unread
    event: {tool: read_file, args: {path: app/.env}}
    expect: {verdict: block, message: app/.env holds secrets.}

  - name: only mail that leaves the company needs approval
    steps:
      - event: {tool: send_email, args: {to: ann@example.com}}
        expect: {verdict: allow}
      - event: {tool: send_email, args: {to: ann@example.com.test}}
        expect: {verdict: require_approval, rule: outside-email}
