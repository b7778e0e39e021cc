rules:
  - {name: no-bulk-deletes, prompt: Refuse a call that deletes many things at once.}
