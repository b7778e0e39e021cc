apiVersion: edictum/v1
kind: Ruleset
metadata: {name: trial}
defaults: {mode: observe}
rules:
  - id: no-sudo
    type: pre
    tool: bash
    when: {args.command: {starts_with: "sudo "}}
    then: {action: block, message: "Commands may not run as root.", tags: [shell]}
