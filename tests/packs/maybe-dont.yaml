rules:
  - name: no-secrets
    mcp_expression: tool.name == "read_file" && tool.arguments.path.matches("\\.env$")
    cli_expression: cli.command == "cat" && cli.arguments.exists(a, a.endsWith(".env"))
    action: deny
    message: Secrets stay shut.
