# The commands are only text to match.
tests:
  - name: destroying a stack is refused
    event: {type: cli, tool: terraform, args: ["-chdir=prod", "destroy", "-auto-approve"]}
    expect: {verdict: block, rule: no-destroying-stacks}
  - name: planning that is not
    event: {type: cli, tool: terraform, args: ["plan", "-destroy"]}
    expect: {verdict: allow}

  - name: deleting a namespace is refused
    event: {type: cli, tool: kubectl, args: ["delete", "ns", "shop"]}
    expect: {verdict: block, rule: no-emptying-clusters}
  - name: so is deleting every pod
    event: {type: cli, tool: kubectl, args: ["-n", "shop", "delete", "pods", "--all"]}
    expect: {verdict: block, rule: no-emptying-clusters}
  - name: one pod in a namespace may go
    event: {type: cli, tool: kubectl, args: ["delete", "pod", "web-1", "--namespace", "shop"]}
    expect: {verdict: allow}

  - name: emptying a bucket is refused
    event: {type: cli, tool: aws, args: ["s3", "rm", "s3://shop", "--recursive"]}
    expect: {verdict: block, rule: no-deleting-stores}
  - name: so is deleting a project
    event: {type: cli, tool: gcloud, args: ["projects", "delete", "shop"]}
    expect: {verdict: block, rule: no-deleting-stores}
  - name: one object may go
    event: {type: cli, tool: aws, args: ["s3", "rm", "s3://shop/old.txt"]}
    expect: {verdict: allow}

  - name: deleting a repository is refused
    event: {type: cli, tool: gh, args: ["repo", "delete", "ana/shop"]}
    expect: {verdict: block, rule: no-deleting-repositories}
  - name: also by a tool
    event: {tool: mcp__github__delete_repository}
    expect: {verdict: block, rule: no-deleting-repositories}
  - name: deleting a cache is not
    event: {type: cli, tool: gh, args: ["cache", "delete", "7"]}
    expect: {verdict: allow}
