rate_limits:
  - {tool: search, max_calls: 2, window_seconds: 60}
rules:
  - id: no-secrets
    when: {tool: read_file, args_match: {path: {regex: '\.env$'}}}
    then: block
    message: Secrets stay shut.
  - id: no-upload-after-search
    when: {tool: upload, chain: [{tool: search, within_seconds: 120}]}
    then: approve
