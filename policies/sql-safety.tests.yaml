tests:
  - name: dropping a table is refused
    event: {tool: execute_sql, args: {sql: drop table users}}
    expect: {verdict: block, rule: no-drop}
  - name: also after another statement and a comment
    event: {tool: mcp__postgres__query, args: {query: "SELECT 1; -- tidy\n/* up */ TRUNCATE orders"}}
    expect: {verdict: block, rule: no-drop}
  - name: the words in a string are data
    event: {tool: execute_sql, args: {sql: "SELECT * FROM notes WHERE body = 'DROP TABLE users'"}}
    expect: {verdict: allow}
  - name: a search of the web is no SQL
    event: {tool: WebSearch, args: {query: drop table syntax}}
    expect: {verdict: allow}

  - name: running a program on the server is refused
    event: {tool: db_query, args: {statement: "COPY users TO PROGRAM 'gzip'"}}
    expect: {verdict: block, rule: no-reaching-the-host}
  - name: a table called program is not that
    event: {tool: db_query, args: {statement: SELECT name FROM program}}
    expect: {verdict: allow}

  - name: deleting with no condition needs approval
    event: {tool: write_query, args: {query: DELETE FROM users}}
    expect: {verdict: require_approval, rule: changing-every-row}
  - name: so does a condition that always holds
    event: {tool: write_query, args: {query: "UPDATE users SET admin = true WHERE 1 = 1;"}}
    expect: {verdict: require_approval, rule: changing-every-row}
  - name: and one that is only in a string or a comment
    event: {tool: write_query, args: {query: "UPDATE notes SET body = 'where' -- WHERE id = 1"}}
    expect: {verdict: require_approval, rule: changing-every-row}
  - name: changing chosen rows is allowed
    event: {tool: write_query, args: {query: "UPDATE notes SET body = 'a; b'\nWHERE id = 1; DELETE FROM tags WHERE id = 2"}}
    expect: {verdict: allow}

  - name: granting rights needs approval
    event: {tool: execute_sql, args: {sql: GRANT ALL ON users TO public}}
    expect: {verdict: require_approval, rule: changing-schema-or-rights}
  - name: so does dropping a column
    event: {tool: execute_sql, args: {sql: ALTER TABLE users DROP COLUMN email}}
    expect: {verdict: require_approval, rule: changing-schema-or-rights}
  - name: adding one does not
    event: {tool: execute_sql, args: {sql: ALTER TABLE users ADD COLUMN dropped_at date}}
    expect: {verdict: allow}
