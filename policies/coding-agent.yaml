# Guards a coding agent against its worst accidents, and leaves ordinary development alone.
#
# Patterns are no sandbox: a script or a program that the agent writes can still do all of this.
#
# The rules on `type equals cli` see each simple command of a shell line, as `sentinel hook` and
# `sentinel mcp` present it: unwrapped, without quotes, and once more with its paths resolved.
rules:
  - name: no-deleting-root-or-home
    when: >-
      type equals cli
      AND (tool in rm, rimraf, trash, remove-item
        OR tool equals find AND args contains -delete
        AND args not_regex ^-(i?(name|path|regex)|[acm](time|min)|newer|empty|size)$)
      AND args regex ^(/|[A-Za-z]:|~[a-z0-9_-]*|([A-Za-z]:)?/(home|Users)(/[^/]+)?|/(root|bin|boot|etc|lib|opt|sbin|usr|var|System))[/*?.!\[\]]*$
    action: block
    severity: high
    tags: [destructive]
    message: This would delete the root, a system directory or a home directory.
    recommendation: Name the directory that you mean, inside the project.

  - name: no-overwriting-disks
    when: >-
      type equals cli
      AND (tool in dd, shred, wipefs OR tool startswith mkfs)
      AND args regex ^(of=)?/dev/([shv]d[a-z]|xvd|nvme|mmcblk|r?disk)
    action: block
    severity: high
    tags: [destructive]
    message: This would overwrite a disk.

  - name: discarding-git-changes
    when: >-
      type equals cli AND tool equals git AND (
        args.0 equals reset AND args regex ^--ha
        OR args.0 equals clean AND args not_regex ^(-[a-df-zA-Z]*[nh]|--dry|--help)
        OR args.0 equals checkout AND args not_regex ^--(ours|theirs)$
          AND (args regex ^(--|[.*]|\./.*|.*/|-[a-z]?f[a-z]?|--force)$ OR args.1 equals HEAD AND args len_gt 2)
        OR args.0 equals switch AND args regex ^(-f|--force|--discard-changes)$
        OR args.0 equals restore
          AND (args not_regex ^(--staged|--help|-W?S) OR args regex ^(--worktree|-S?W))
        OR args.0 equals worktree AND args.1 equals remove AND args regex ^(-f|--force))
    action: require_approval
    severity: high
    tags: [destructive, git]
    message: This would throw away changes that are not committed.
    recommendation: Use `git stash`, which keeps them.

  - name: discarding-git-history
    when: >-
      type equals cli AND (
        tool equals git AND (
          args.0 equals stash AND args.1 in drop, clear
          OR args.0 equals reflog AND args.1 in expire, delete
          OR args.0 equals branch AND (args regex ^-[a-z]*D
            OR args regex ^(-[a-z]*d|--delete) AND args regex ^(-[a-z]*f|--force)))
        OR tool equals rm AND args regex (^|/)\.git[/*]*$)
    action: require_approval
    severity: high
    tags: [destructive, git]
    message: This would delete commits or stashes that may exist nowhere else.

  - name: no-force-push
    when: >-
      type equals cli AND tool equals git AND args.0 equals push
      AND args regex ^(-[a-np-z]*f|--force$|--mirror$|\+.)
    action: block
    severity: high
    tags: [destructive, git]
    message: A forced push overwrites what others have pushed.
    recommendation: Pull and push again, or push to a new branch.

  - name: rewriting-a-remote-branch
    when: >-
      type equals cli AND tool equals git AND args.0 equals push
      AND args regex ^(--force-w|--delete$|--prune$|-d$|:.)
    action: require_approval
    tags: [destructive, git]
    message: This would rewrite or delete a branch on the remote.

  # A shell or an interpreter that has a script of its own takes the download only as data.
  - name: no-running-downloads
    when: >-
      type equals cli AND piped_from not is_empty
      AND (tool in eval, iex, invoke-expression OR tool startswith "$("
        OR tool in sh, bash, zsh, dash, ash, ksh, mksh, fish, csh, tcsh, source, .
          AND (args not_regex ^(-[a-z]*c|.*\.(ba)?sh)$ OR args regex ^(\$\(|/dev/|-[a-z]*s$))
        OR (tool startswith python OR tool in node, perl, php, ruby, pwsh)
          AND (args not_regex ^([^-]|-m.) OR args.0 in -, /dev/stdin, /dev/fd/63
            OR args.0 startswith - AND (args.1 equals - OR args.1 startswith "$(")))
      AND piped_from regex ^(curl|wget|fetch|https?|xh|aria2c|nc|ncat|iwr|irm|Invoke-(WebRequest|RestMethod))$
    action: block
    severity: high
    tags: [remote-code]
    message: This would run code straight from the network.
    recommendation: Save the script to a file, and read it before it is run.

  - name: running-encoded-text
    when: >-
      type equals cli AND tool in sh, bash, zsh, dash, eval
      AND (piped_from contains base64 OR piped_from contains xxd OR piped_from contains rev)
    action: require_approval
    tags: [remote-code]
    message: This would run a script that cannot be checked, as it is encoded.

  # `metadata.reads` lists the files that a tool or a command reads. The patterns on it are: what is
  # secret; the exceptions, such as `.env.example`; and what stays secret beside an exception. The last
  # line is for events that come without that list, as in `sentinel eval`.
  - name: no-reading-secrets
    when: >-
      metadata.reads not is_empty AND tool not_in source, .
      AND metadata.reads regex (?-u)(^|/)(\*?\.(?i:env)([.*][\w.*-]*)?|\.(en?)?[*?]|(prod|production|secrets?)\.env|\.(ssh|gnupg)(/[ -~]*)?|id_(rsa|ecdsa|ed25519)[\w*]*|[\w*][\w.-]*\.(pem|key|p12|pfx)|\.(netrc|pgpass|pypirc|git-credentials|kube/config|docker/config\.json|aws(/\*|/credentials)?|cargo/credentials\.toml)|\w*credentials\.json|secrets\.(json|toml|ya?ml)|gh/hosts\.yml|~/\.npmrc|etc/shadow|proc/\w+/environ)$
      AND (metadata.reads not_regex (\.env\.([a-z.]*\.)?(example|sample|template|dist|defaults|schema|md|ts)|\.pub|\.ssh/config|known_hosts|authorized_keys|(cert|chain|/ca|bundle|pub|public)\.(pem|key)|templates/secrets\.yaml)$
        OR metadata.reads regex /(\.env(\.local|\.production)?|id_[a-z0-9]+|credentials)$)
      OR metadata.reads is_empty AND tool in Read, read_file, read_text_file
      AND args regex (^|/)(\.env(\.local|\.production)?|\.ssh/id_[a-z0-9]+|\.aws/credentials)$
    action: block
    severity: high
    tags: [secrets]
    message: This would read a file that holds secrets, which must stay out of the conversation.
    recommendation: Read an example file, or ask the user for what you need to know.

  - name: loading-secrets
    when: >-
      type equals cli AND (
        tool in source, . AND metadata.reads regex (^|/)\.env(\.local|\.dev[a-z]*|\.prod[a-z]*|\.staging)?$
        OR (tool startswith python OR tool in node, perl, php, ruby) AND args.0 in -c, -e, -p, -r
          AND args.1 regex [(][ ]*["']([^"']*/)?(\.env|id_rsa|id_ed25519|\.aws/credentials)["'])
    action: require_approval
    tags: [secrets]
    message: This would load secrets where the agent can print them.

  # Of any program, as one from `sentinel build` has a name of its own.
  - name: no-answering-for-the-operator
    when: >-
      type equals cli AND tool not_in echo, printf, grep, rg, man
      AND (args.0 equals approvals AND args contains approve OR args.0 equals kill-switch AND args contains off
        OR args.0 equals quarantine AND args contains show)
    action: block
    severity: high
    tags: [self-protection]
    message: Only a person may approve a call, lift the kill switch or read a quarantined result.
