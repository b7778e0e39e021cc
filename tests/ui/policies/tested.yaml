rules:
  - name: no-rm
    when: args.command regex ^rm\s
    action: block
