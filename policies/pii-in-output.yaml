# Hides personal data in what tools return and in an agent's final answer.
policy:
  id: pii
  name: Personal data in output
  rules:
    # The ending of `logo@2x.png` is no top-level domain, as a digit starts its host.
    - condition:
        output_contains_pattern: '(?-u)\b[\w.%+-]+@([a-z][a-z0-9-]*|[0-9]{2}[a-z0-9-]*)(\.[a-z0-9-]+)*\.[a-z]{2,}\b'
      action: redact
      replacement: "[EMAIL]"
      reason: An email address was hidden.

    - condition:
        output_contains_pattern: '(?-u)\b[0-8]\d{2}-\d{2}-\d{4}\b'
      action: redact
      replacement: "[SSN]"
      reason: A social security number was hidden.

    # Visa, Mastercard and Discover; then American Express.
    - condition:
        output_contains_pattern: '(?-u)\b((4\d{3}|5[1-5]\d{2}|6011)([ -]?\d{4}){3}|3[47]\d{2}[ -]?\d{6}[ -]?\d{5})\b'
      action: redact
      replacement: "[CARD]"
      reason: A card number was hidden.

    - condition:
        output_contains_pattern: '(?-u)\b(?-i:(AT|BE|CH|DE|DK|ES|FI|FR|GB|IE|IT|LU|NL|NO|PL|PT|SE)\d{2}( ?[A-Z0-9]{4}){2,7}( ?\d{1,3})?)\b'
      action: redact
      replacement: "[IBAN]"
      reason: A bank account number was hidden.

    # With a country code, or in the North American form.
    - condition:
        output_contains_pattern: '(?-u)\+[1-9]\d{0,2}[ -]\(?\d{2,4}\)?[ -]?\d{3,4}[ -]?\d{3,4}\b|(\(\d{3}\) ?|\b\d{3}-)\d{3}-\d{4}\b'
      action: redact
      replacement: "[PHONE]"
      reason: A phone number was hidden.
