policy:
  id: office
  rules:
    - condition: {input_contains_any: [password, passwort]}
      action: block
      reason: No passwords.
    - condition: {time_outside_range: {start: "09:00", end: "17:00", timezone: Europe/Paris}}
      action: escalate # sentinel: allow(hidden-by-approval)
    - condition: {requests_per_minute: 2}
      action: block
