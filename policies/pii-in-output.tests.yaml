# The people and numbers are made up.
tests:
  - name: an address is hidden, and the result keeps its shape
    event: {phase: post, tool: crm, output: {rows: [{id: 7, mail: Ana.Lopez+x@mail.example.com}]}}
    expect: {verdict: redact, rule: "pii#1", output: {rows: [{id: 7, mail: "[EMAIL]"}]}}
  - name: packages and images are no addresses
    event: {phase: post, tool: crm, output: "react@18.3.1 @types/node logo@2x.png"}
    expect: {verdict: allow}

  - name: a social security number is hidden in the final answer
    event: {phase: final, output: It is 123-45-6789.}
    expect: {rule: "pii#2", output: "It is [SSN]."}
  - name: a date is not one
    event: {phase: final, output: It is 2026-12-21.}
    expect: {verdict: allow}

  - name: cards are hidden however they are grouped
    event: {phase: post, tool: crm, output: "4111 1111 1111 1111, 5500000000000004, 3782-822463-10005"}
    expect: {rule: "pii#3", output: "[CARD], [CARD], [CARD]"}
  - name: a time in microseconds is no card
    event: {phase: post, tool: crm, output: "at 1797842400000000"}
    expect: {verdict: allow}

  - name: an account number is hidden
    event: {phase: post, tool: crm, output: Pay DE89 3704 0044 0532 0130 00 today}
    expect: {rule: "pii#4", output: "Pay [IBAN] today"}
  - name: a commit's id is no account number
    event: {phase: post, tool: git, output: commit de89370400440532}
    expect: {verdict: allow}

  - name: phone numbers are hidden
    event: {phase: post, tool: crm, output: "+44 20 7946 0958 or (202) 555-0143"}
    expect: {rule: "pii#5", output: "[PHONE] or [PHONE]"}
  - name: a time zone and an address on a network are not
    event: {phase: post, tool: crm, output: "09:00 +0100 2026 from 192.168.100.1000"}
    expect: {verdict: allow}
