# Nothing here may break the generated Rust, or change what it does.
rules:
  - name: fn
    when: tool equals "a""b\" AND args.self equals '*/ } "#'
    action: block
    message: "\"}; /* {{}} */ \\n \0 \u202e r#\" {args.self}"
    tags: ["\"", "\u2066"]
  - name: "東京"
    when: tool equals Self AND args.event contains 🙂 AND args.tally.rt.tables startswith \
    action: warn
  - name: "大阪"
    when: type equals "#[cfg(x)]" AND args.gen.0 is_string
    action: escalate
  - name: "LAYER"
    when: tool equals rules AND args.None > 3.14159
    action: quarantine
  - name: "a\n//! b"
    when: tool in "a b",a_b,a-b
    action: auto_fix
