rules:
  - name: ssn
    when: 'output regex \\d{3}-\\d{2}-\\d{4}'
    action: warn
