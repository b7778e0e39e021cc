rules:
  - name: read-only
    when: tool equals write_file
    action: block
    message: Nothing may be written here.
  - name: ask-first
    when: tool in convert_time, get-sum
    action: require_approval
  - name: hide
    when: output regex key-[0-9]+|Tokyo
    action: redact_output
