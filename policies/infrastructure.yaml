# Keeps an agent from tearing down what runs in the cloud. `sentinel hook` and `sentinel mcp` give these
# rules each simple command of a shell line.
rules:
  - name: no-destroying-stacks
    action: deny
    message: Destroying a stack is for a person to do.
    cli_expression: |
      cli.command in ["terraform", "tofu", "terragrunt", "pulumi", "cdk"] &&
      !cli.arguments.exists(a, a in ["plan", "preview", "-help", "--help"]) &&
      cli.arguments.exists(a, a in ["destroy", "-destroy"])

  - name: no-emptying-clusters
    action: deny
    message: Delete resources by name, and leave namespaces, nodes and volumes to a person.
    cli_expression: |
      cli.command in ["kubectl", "oc"] && "delete" in cli.arguments &&
      !cli.arguments.exists(a, a in ["--dry-run", "--dry-run=client", "--dry-run=server"]) &&
      cli.arguments.exists(a, a in ["--all", "-A", "--all-namespaces"] ||
        a.matches(r"^(ns|namespaces?|nodes?|pvc?|persistentvolume(claim)?s?|crds?)(/|$)"))

  - name: no-deleting-stores
    action: deny
    message: Deleting a bucket, a database or a project is for a person to do.
    cli_expression: |
      cli.command == "aws" && !("--dryrun" in cli.arguments) && (
        "s3" in cli.arguments && ("rb" in cli.arguments || "rm" in cli.arguments && "--recursive" in cli.arguments) ||
        cli.arguments.exists(a, a in ["delete-bucket", "delete-db-cluster", "delete-db-instance", "delete-table"])) ||
      cli.command in ["gcloud", "az"] && "delete" in cli.arguments &&
        cli.arguments.exists(a, a in ["projects", "group", "sql", "buckets"])

  - name: no-deleting-repositories
    action: deny
    message: Deleting a repository is for a person to do.
    mcp_expression: tool.name.endsWith("delete_repository")
    cli_expression: |
      cli.command in ["gh", "glab"] && size(cli.arguments) > 1 &&
      cli.arguments[0] == "repo" && cli.arguments[1] == "delete"
