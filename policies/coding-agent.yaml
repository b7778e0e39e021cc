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

  # This rule and the next hold the same three patterns: what is secret; the exceptions, such as
  # `.env.example`; and what stays secret when it is read together with an exception.
  - name: no-reading-secrets
    when: >-
      (tool in Read, read_file, read_many_files, read_text_file, read_media_file, read_multiple_files
        OR tool endswith _read_file OR tool endswith _read_text_file OR tool endswith _read_multiple_files)
      AND args regex (?i-u)(^|/)(\*?\.env([.*][[:word:].*-]*)?|\.(en?)?[*?]|(prod|production|secrets?)\.env|\.(ssh|gnupg)(/[[:print:]]*)?|id_(rsa|dsa|ecdsa|ed25519)[[:word:]*]*|[[:word:]*][[:word:].-]*\.(pem|key|p12|pfx)|\.(netrc|pgpass|pypirc|git-credentials|kube/config|docker/config\.json|aws(/\*)?)|\.(aws|cargo)/credentials(\.toml)?|[[:word:]]*credentials\.json|secrets\.(json|toml|ya?ml)|gh/hosts\.yml|(~|root|(home|Users)/[[:word:].-]+)/\.npmrc|etc/shadow|proc/[[:word:]*]+/environ)$
      AND (args not_regex (example|sample|template|dist|defaults|schema|\.pub|\.md|\.ts|\.ssh/config|known_hosts|authorized_keys|(cert|chain|ca|bundle|pub|public)\.(pem|key)|/templates/secrets\.yaml)$
        OR args regex (^|/)(\.env(\.local|\.prod[a-z]*)?|id_[a-z0-9]+|credentials)$)
    action: block
    severity: high
    tags: [secrets]
    message: This file holds secrets, which must stay out of the conversation.
    recommendation: Read an example file, or ask the user for what you need to know.

  - name: no-reading-secrets-by-shell
    when: >-
      type equals cli AND metadata.reads not is_empty
      AND metadata.reads regex (?i-u)(^|/)(\*?\.env([.*][[:word:].*-]*)?|\.(en?)?[*?]|(prod|production|secrets?)\.env|\.(ssh|gnupg)(/[[:print:]]*)?|id_(rsa|dsa|ecdsa|ed25519)[[:word:]*]*|[[:word:]*][[:word:].-]*\.(pem|key|p12|pfx)|\.(netrc|pgpass|pypirc|git-credentials|kube/config|docker/config\.json|aws(/\*)?)|\.(aws|cargo)/credentials(\.toml)?|[[:word:]]*credentials\.json|secrets\.(json|toml|ya?ml)|gh/hosts\.yml|(~|root|(home|Users)/[[:word:].-]+)/\.npmrc|etc/shadow|proc/[[:word:]*]+/environ)$
      AND (metadata.reads not_regex (example|sample|template|dist|defaults|schema|\.pub|\.md|\.ts|\.ssh/config|known_hosts|authorized_keys|(cert|chain|ca|bundle|pub|public)\.(pem|key)|/templates/secrets\.yaml)$
        OR metadata.reads regex (^|/)(\.env(\.local|\.prod[a-z]*)?|id_[a-z0-9]+|credentials)$)
      AND tool not_in source, .
    action: block
    severity: high
    tags: [secrets]
    message: This would read a file that holds secrets, which must stay out of the conversation.
    recommendation: Read an example file, or ask the user for what you need to know.

  - name: no-searching-secrets
    when: >-
      tool in Grep, grep_search, search_file_content
      AND (args.path regex (^|/)(\.env(\.local|\.prod[a-z]*)?|\.(ssh|gnupg|aws|netrc)|id_[a-z0-9]+|\.aws/credentials)$
        OR args.dir_path regex /\.(ssh|gnupg|aws)$
        OR args.glob regex ^[^!]*\.env\.?\*?$
        OR args.include_pattern regex \.env\.?\*?$)
    action: block
    severity: high
    tags: [secrets]
    message: This would search a file that holds secrets.

  - name: loading-secrets
    when: >-
      type equals cli AND (
        tool in source, . AND metadata.reads regex (^|/)\.env(\.local|\.dev[a-z]*|\.prod[a-z]*|\.staging)?$
        OR (tool startswith python OR tool in node, perl, php, ruby) AND args.0 in -c, -e, -p, -r
          AND args.1 regex [(][ ]*["']([^"']*/)?(\.env|id_rsa|id_ed25519|\.aws/credentials)["'])
    action: require_approval
    tags: [secrets]
    message: This would load secrets where the agent can print them.

  - name: no-answering-for-the-operator
    when: >-
      type equals cli AND tool equals sentinel
      AND (args.0 equals approvals AND args contains approve OR args.0 equals kill-switch AND args contains off)
    action: block
    severity: high
    tags: [self-protection]
    message: Only a person may approve a call or lift the kill switch.
