policy:
  id: rate
  rules:
    - {condition: {requests_per_minute: 10}, action: block}
