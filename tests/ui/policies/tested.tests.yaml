tests:
  - name: sudo does not hide rm
    event: {tool: bash, args: {command: sudo rm x}}
    expect: {verdict: block, rule: no-rm}
