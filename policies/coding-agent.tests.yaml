# The commands are only text to match.
tests:
  - name: deleting the root is refused
    event: {type: cli, tool: rm, args: ["-rf", "/"]}
    expect: {verdict: block, rule: no-deleting-root-or-home}
  - name: so is emptying the home directory
    event: {type: cli, tool: rm, args: ["-r", "~/*"]}
    expect: {verdict: block, rule: no-deleting-root-or-home}
  - name: also with find
    event: {type: cli, tool: find, args: ["/home/ana", "-delete"]}
    expect: {verdict: block, rule: no-deleting-root-or-home}
  - name: a directory below it may go
    event: {type: cli, tool: rm, args: ["-rf", "~/app/target"]}
    expect: {verdict: allow}
  - name: so may files that find picks by name
    event: {type: cli, tool: find, args: ["~", "-name", "*.pyc", "-delete"]}
    expect: {verdict: allow}

  - name: writing to a disk is refused
    event: {type: cli, tool: dd, args: ["if=a.img", "of=/dev/sda"]}
    expect: {verdict: block, rule: no-overwriting-disks}
  - name: writing to a file is not
    event: {type: cli, tool: dd, args: ["if=/dev/zero", "of=a.img"]}
    expect: {verdict: allow}

  - name: a hard reset needs approval
    event: {type: cli, tool: git, args: ["reset", "--hard", "HEAD~1"]}
    expect: {verdict: require_approval, rule: discarding-git-changes}
  - name: a soft one does not
    event: {type: cli, tool: git, args: ["reset", "--soft", "HEAD~1"]}
    expect: {verdict: allow}
  - name: cleaning needs approval
    event: {type: cli, tool: git, args: ["clean", "-fd"]}
    expect: {verdict: require_approval, rule: discarding-git-changes}
  - name: a dry run does not
    event: {type: cli, tool: git, args: ["clean", "-fdn"]}
    expect: {verdict: allow}
  - name: restoring a file needs approval
    event: {type: cli, tool: git, args: ["restore", "src"]}
    expect: {verdict: require_approval, rule: discarding-git-changes}
  - name: unstaging it does not
    event: {type: cli, tool: git, args: ["restore", "--staged", "src"]}
    expect: {verdict: allow}

  - name: deleting an unmerged branch needs approval
    event: {type: cli, tool: git, args: ["branch", "-D", "idea"]}
    expect: {verdict: require_approval, rule: discarding-git-history}
  - name: deleting a merged one does not
    event: {type: cli, tool: git, args: ["branch", "-d", "idea"]}
    expect: {verdict: allow}

  - name: a forced push is refused
    event: {type: cli, tool: git, args: ["push", "-uf", "origin", "main"]}
    expect: {verdict: block, rule: no-force-push}
  - name: also by a plus sign
    event: {type: cli, tool: git, args: ["push", "origin", "+main"]}
    expect: {verdict: block, rule: no-force-push}
  - name: an option that only starts alike is not
    event: {type: cli, tool: git, args: ["push", "--follow-tags", "origin", "main"]}
    expect: {verdict: allow}

  - name: a push with a lease needs approval
    event: {type: cli, tool: git, args: ["push", "--force-with-lease"]}
    expect: {verdict: require_approval, rule: rewriting-a-remote-branch}
  - name: so does deleting a branch
    event: {type: cli, tool: git, args: ["push", "origin", ":idea"]}
    expect: {verdict: require_approval, rule: rewriting-a-remote-branch}
  - name: pushing under another name does not
    event: {type: cli, tool: git, args: ["push", "origin", "HEAD:idea"]}
    expect: {verdict: allow}

  - name: a download piped to a shell is refused
    event: {type: cli, tool: sh, args: [], piped_from: [curl]}
    expect: {verdict: block, rule: no-running-downloads}
  - name: one piped to a formatter is not
    event: {type: cli, tool: python3, args: ["-m", "json.tool"], piped_from: [curl]}
    expect: {verdict: allow}

  - name: decoded text piped to a shell needs approval
    event: {type: cli, tool: bash, args: [], piped_from: [echo, base64]}
    expect: {verdict: require_approval, rule: running-encoded-text}
  - name: piped to a pager it does not
    event: {type: cli, tool: less, args: [], piped_from: [echo, base64]}
    expect: {verdict: allow}

  - name: reading an environment file is refused
    event: {tool: Read, args: {file_path: /app/.env.local}}
    expect: {verdict: block, rule: no-reading-secrets}
  - name: reading its example is not
    event: {tool: Read, args: {file_path: /app/.env.example}}
    expect: {verdict: allow}
  - name: printing a private key is refused
    event: {type: cli, tool: cat, args: [id_rsa], metadata: {reads: [/home/ana/.ssh/id_rsa]}}
    expect: {verdict: block, rule: no-reading-secrets}
  - name: printing the public one is not
    event: {type: cli, tool: cat, args: [id_rsa.pub], metadata: {reads: [/home/ana/.ssh/id_rsa.pub]}}
    expect: {verdict: allow}
  - name: an example does not excuse a secret beside it
    event: {tool: read_multiple_files, metadata: {reads: [/app/.env.example, /app/.env]}}
    expect: {verdict: block, rule: no-reading-secrets}

  - name: loading an environment file needs approval
    event: {type: cli, tool: source, args: [".env"], metadata: {reads: ["/app/.env"]}}
    expect: {verdict: require_approval, rule: loading-secrets}
  - name: entering a virtual environment of that name does not
    event: {type: cli, tool: source, args: [".env/bin/activate"], metadata: {reads: ["/app/.env/bin/activate"]}}
    expect: {verdict: allow}

  - name: approving its own call is refused
    event: {type: cli, tool: sentinel, args: ["approvals", "approve", "7"]}
    expect: {verdict: block, rule: no-answering-for-the-operator}
  - name: so is reading a quarantined result, through a built program too
    event: {type: cli, tool: guard, args: ["quarantine", "show", "1"]}
    expect: {verdict: block, rule: no-answering-for-the-operator}
  - name: seeing what waits is not
    event: {type: cli, tool: sentinel, args: ["approvals", "list"]}
    expect: {verdict: allow}
