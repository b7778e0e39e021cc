# The pattern has no DFA, and its look-ahead rereads the rest of the text from every `b`.
apiVersion: edictum/v1
kind: Ruleset
metadata: {name: slow}
defaults: {mode: enforce}
rules:
  - id: slow
    type: pre
    tool: t
    when:
      not: {args.text: {matches: 'a.{20}b(?!.*!)'}}
    then: {action: ask, message: No match.}
