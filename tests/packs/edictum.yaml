apiVersion: edictum/v1
kind: Ruleset
metadata: {name: example}
defaults: {mode: enforce}
rules:
  - id: no-secrets
    type: pre
    tool: read_file
    when:
      all:
        - args.path: {contains_any: [.env, id_rsa]}
        - not: {principal.role: {in: [admin, sre]}}
    then: {action: block, message: Secrets stay shut., tags: [secrets]}
  - id: no-bare-delete
    type: pre
    tool: sql
    mode: observe
    when:
      args.query: {matches: '(?i)\bdelete\b(?!.*\bwhere\b)'}
    then: {action: ask, message: Delete every row?}
  - id: workspace
    type: sandbox
    tool: shell
    within: [/workspace]
    allows: {domains: ['*.example.com']}
    message: Outside the workspace.
  - id: long-gap
    type: post
    tool: '*'
    when:
      output.text: {matches: 'a.{20}b'}
    then: {action: warn, message: Found.}
