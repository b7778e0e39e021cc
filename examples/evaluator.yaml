policy:
  id: tone
  rules:
    - condition: {custom_evaluator: shouting}
      action: escalate
      reason: The user may be upset
