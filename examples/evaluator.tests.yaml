tests:
  - name: shouting is escalated
    event: {input: WHERE IS MY ORDER!}
    expect: {verdict: escalate, rule: "tone#1"}

  - name: a calm question passes
    event: {input: "Where is my order?"}
    expect: {verdict: allow}
