rules:
  - name: no-deletes
    when: tool startswith delete_
    action: block
  - name: ask-first
    when: tool equals delete_fil
    action: require_approval
