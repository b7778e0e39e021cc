# Stops the SQL that cannot be undone, and asks about the SQL that is rarely meant.
#
# It reads `sql`, `query` and `statement`, of tools that are named for a database. A pattern on a whole
# statement starts where one can: at the start or after a `;`, past any comments.
apiVersion: edictum/v1
kind: Ruleset
metadata:
  name: sql-safety
defaults:
  mode: enforce
rules:
  - id: no-drop
    type: pre
    tool: "*"
    when:
      all:
        - &database
          tool.name: {matches: '(?ai)sql|postgres|database|snowflake|bigquery|duckdb|(^|_)(db|query)(_|$)'}
        - any:
            - args.sql: &drop
                matches: '(?ais)(^|;)(\s|--[^\n]*\n|/\*.*?\*/)*(DROP(\s|/\*.*?\*/)+(TABLE|DATABASE|SCHEMA|OWNED)|TRUNCATE)\b'
            - args.query: *drop
            - args.statement: *drop
    then:
      action: block
      message: Dropping or emptying a table or a database is not allowed.
      tags: [sql, destructive]

  - id: no-reaching-the-host
    type: pre
    tool: "*"
    when:
      all:
        - *database
        - any:
            - args.sql: &host
                matches: '(?ai)\b(INTO\s+(OUT|DUMP)FILE|(TO|FROM)\s+PROGRAM\s*\x27|xp_cmdshell|(LOAD_FILE|load_extension|lo_(im|ex)port|pg_read_(binary_)?file)\s*\()'
            - args.query: *host
            - args.statement: *host
    then:
      action: block
      message: SQL may not run programs or touch files on the server.
      tags: [sql]

  - id: changing-every-row
    type: pre
    tool: "*"
    when:
      all:
        - *database
        - any:
            - args.sql: &unbounded
                matches: '(?ais)(^|;)(\s|--[^\n]*\n|/\*.*?\*/)*(DELETE|UPDATE)\b(\x27[^\x27]*\x27|--[^\n]*|(?!\bWHERE\b)[^;\x27])*(\bWHERE\s+(1\s*=\s*1|TRUE)\s*)?(;|$)'
            - args.query: *unbounded
            - args.statement: *unbounded
    then:
      action: ask
      message: This statement would change every row of a table.
      tags: [sql, destructive]

  - id: changing-schema-or-rights
    type: pre
    tool: "*"
    when:
      all:
        - *database
        - any:
            - args.sql: &schema
                matches: '(?ais)(^|;)(\s|--[^\n]*\n|/\*.*?\*/)*(GRANT|REVOKE|(CREATE|ALTER|DROP)\s+(USER|ROLE)|ALTER\s+TABLE\b[^;]*\bDROP)\b'
            - args.query: *schema
            - args.statement: *schema
    then:
      action: ask
      message: This statement would change who may do what, or drop part of a table.
      tags: [sql]
