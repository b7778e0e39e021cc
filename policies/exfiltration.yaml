# Asks before data leaves, if the session has just read what should not, or what could have misled it.
#
# The patterns go by the names of tools, so add those of your own. Like every PolicyShield file, this
# one also masks personal data in whatever a tool returns.
shield_name: exfiltration
version: 1
rules:
  # Even fetching a page sends its URL, and a secret fits in that.
  - id: sending-after-reading-secrets
    when:
      tool: '(?i)(.*_)?(send_.*|post_.*|upload.*|http_(post|put|request)|webhook|web_?fetch|fetch)'
      chain:
        - {tool: '(?i)(.*_)?(get|read|list)_(secret|credential|password)s?(_.*)?', within_seconds: 3600}
    then: block
    severity: critical
    message: Nothing may be sent out for an hour after secrets were read.

  - id: sending-after-reading-records
    when:
      tool: &sending '(?i)(.*_)?(send_.*|post_.*|upload.*|http_(post|put)|webhook)'
      chain:
        - {tool: '(?i)(.*_)?(query|execute_sql|read_database|export_.*)', within_seconds: 600}
    then: approve
    severity: high
    message: This would send data out soon after a database was read.

  # A page or a message can carry instructions. With private files at hand, that is all a leak needs.
  - id: sending-after-untrusted-text
    when:
      tool: *sending
      chain:
        - {tool: '(?i)(.*_)?(web_?fetch|fetch|web_?search|read_(e?mail|inbox|messages?))', within_seconds: 600}
        - {tool: '(?i)read|(.*_)?read_(text_|multiple_|many_)?files?', within_seconds: 600}
    then: approve
    severity: high
    message: This would send data out after both private files and text from outside were read.

  - id: no-drop-sites
    when:
      args_match:
        url:
          regex: '(?i)^\w+://([^/?#]*[.@])?(webhook\.site|requestbin\.\w+|pipedream\.net|burpcollaborator\.net|oast\.\w+|transfer\.sh)\.?([:/?#]|$)'
    then: block
    severity: high
    message: This site exists to collect whatever is sent to it.
