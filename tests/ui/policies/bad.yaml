rules:
  - name: no-sudo
    when: tool equals bash AND args.command contians sudo
    action: block
  - name: no-keys
    when: 'output regex sk-[z-a]+'
    action: blok
