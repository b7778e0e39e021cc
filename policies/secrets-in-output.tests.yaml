# The keys are made up. Each has one letter as an escape, so that no secret scanner reports this file.
tests:
  - name: a private key is hidden from its first line to its last
    event: {phase: post, tool: Read, output: "a\n-----BEGIN RSA PRIV\x41TE KEY-----\nMIIEow\n-----END RSA PRIVATE KEY-----\nb"}
    expect: {verdict: redact, rule: private-key, output: "a\n[PRIVATE KEY]\nb"}
  - name: so is one that was cut short
    event: {phase: post, tool: Bash, output: {stdout: "-----BEGIN OPENSSH PRIV\x41TE KEY-----\nb3BlbnNz"}}
    expect: {output: {stdout: "[PRIVATE KEY]"}}
  - name: a public key is left
    event: {phase: post, tool: Read, output: "-----BEGIN PUBLIC KEY-----\nMIIBIj\n-----END PUBLIC KEY-----"}
    expect: {verdict: allow}
  - name: so is code that looks for the heading
    event: {phase: post, tool: Read, output: "if pem.starts_with('-----BEGIN PRIV\x41TE KEY-----') { load() }"}
    expect: {verdict: allow}

  - name: tokens are hidden wherever they stand
    event:
      phase: post
      tool: fetch
      output: {keys: ["id=AKI\x41ABCDEFGHIJKLMNOP", "gh\x70_abcdefghijklmnopqrstuvwxyz0123456789"], count: 2}
    expect: {verdict: redact, rule: access-token, output: {keys: ["id=[TOKEN]", "[TOKEN]"], count: 2}}
  - name: a key that is too short, and a name with such letters, are left
    event: {phase: post, tool: fetch, output: AKIAABCDEFGHIJKLMNO task-proj-a-very-long-name-of-some-branch-or-other}
    expect: {verdict: allow}

  - name: a signed token is hidden
    event: {phase: final, output: "Bearer ey\x4AhbGciOiJIUzI1NiJ9.eyJzdWIiOiJhbmEifQ.c2lnbmF0dXJl"}
    expect: {rule: json-web-token, output: "Bearer [TOKEN]"}
  - name: other JSON in base64 is left
    event: {phase: final, output: eyJ2ZXJzaW9uIjozLCJmaWxlIjoiYS5qcyJ9}
    expect: {verdict: allow}

  - name: the password in a URL is hidden, and its host is kept
    event: {phase: post, tool: Bash, output: "postgres://app:hunter2@db.example.com/shop"}
    expect: {rule: password-in-url, output: "postgres://[CREDENTIALS]@db.example.com/shop"}
  - name: a port, a user and a placeholder are left
    event: {phase: post, tool: Bash, output: "http://localhost:4873/@scope ssh://git@example.com redis://app:${PASSWORD}@db"}
    expect: {verdict: allow}
