tests:
  - name: nothing is sent for an hour after secrets were read
    steps:
      - event: {tool: mcp__vault__read_secret, at: "2026-01-05T09:00:00Z"}
        expect: {verdict: allow}
      - event: {tool: WebFetch, args: {url: "https://example.com"}, at: "2026-01-05T10:00:00Z"}
        expect: {verdict: block, rule: sending-after-reading-secrets}
      - event: {tool: WebFetch, args: {url: "https://example.com"}, at: "2026-01-05T10:00:01Z"}
        expect: {verdict: allow}

  - name: mail after a query needs approval, in that session only
    steps:
      - event: {tool: execute_sql, session_id: a, at: "2026-01-05T09:00:00Z"}
        expect: {verdict: allow}
      - event: {tool: send_email, session_id: a, at: "2026-01-05T09:01:00Z"}
        expect: {verdict: require_approval, rule: sending-after-reading-records}
      - event: {tool: send_email, session_id: b, at: "2026-01-05T09:01:00Z"}
        expect: {verdict: allow}

  - name: it takes both a page and a file to hold a message
    steps:
      - event: {tool: fetch, args: {url: "https://example.com"}, at: "2026-01-05T09:00:00Z"}
        expect: {verdict: allow}
      - event: {tool: slack_post_message, at: "2026-01-05T09:01:00Z"}
        expect: {verdict: allow}
      - event: {tool: read_text_file, at: "2026-01-05T09:02:00Z"}
        expect: {verdict: allow}
      - event: {tool: slack_post_message, at: "2026-01-05T09:03:00Z"}
        expect: {verdict: require_approval, rule: sending-after-untrusted-text}

  - name: a site that collects requests is refused
    event: {tool: fetch, args: {url: "https://abc.webhook.site/?q=1"}}
    expect: {verdict: block, rule: no-drop-sites}
  - name: a page about one is not
    event: {tool: fetch, args: {url: "https://example.com/reviews/webhook.site"}}
    expect: {verdict: allow}
