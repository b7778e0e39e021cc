//! The programs that run another, and where in their arguments that one is.

/// How a program's arguments lead up to what it runs. Lists of options are space-separated.
#[derive(Clone, Copy)]
pub(super) struct Wrapper {
    /// The options that take a value.
    pub(super) valued: &'static str,
    /// How many operands come first, such as a subcommand, a duration or a host.
    pub(super) operands: usize,
    /// The options whose value is the directory to run in.
    pub(super) directory: &'static str,
    /// The options whose value is a script.
    pub(super) script: &'static str,
    /// The options that start a shell, if there is no command.
    pub(super) login: &'static str,
    /// Whether the words are joined and given to a shell.
    pub(super) joins: bool,
}

const PLAIN: Wrapper =
    Wrapper { valued: "", operands: 0, directory: "", script: "", login: "", joins: false };

pub(super) fn find(name: &str, args: &[String]) -> Option<Wrapper> {
    let taking = |valued, operands| Wrapper { valued, operands, ..PLAIN };
    let arg = |index: usize| args.get(index).map_or("", String::as_str);
    Some(match (name, arg(0)) {
        ("busybox" | "nocorrect" | "noglob" | "nohup" | "setsid" | "unbuffer", _) => PLAIN,
        ("sudo" | "doas" | "pkexec" | "run0", _) => Wrapper {
            valued: "C D R T U g h p r t u chdir chroot group host prompt role type user",
            directory: "D chdir",
            login: "i s login shell",
            ..PLAIN
        },
        ("env", _) => Wrapper {
            valued: "C P S a u argv0 chdir split-string unset",
            directory: "C chdir",
            script: "S split-string",
            ..PLAIN
        },
        ("su" | "script", _) => Wrapper {
            script: "c command",
            joins: name == "su",
            ..taking("G c g s command group shell", usize::MAX)
        },
        ("runuser", _) => Wrapper { script: "c command", ..taking("G c g s u command group shell user", 0) },
        ("flock", _) => Wrapper { script: "c command", ..taking("E c w command timeout wait", 1) },
        ("exec", _) => taking("a", 0),
        ("time", _) => taking("f o format output", 0),
        ("nice" | "ionice", _) => taking("c n adjustment class classdata", 0),
        ("caffeinate", _) => taking("t w", 0),
        ("stdbuf", _) => taking("e i o error input output", 0),
        ("strace" | "ltrace", _) => taking("E P e o p s u", 0),
        ("timeout" | "gtimeout", _) => taking("k s kill-after signal", 1),
        ("chroot" | "chrt" | "taskset", _) => taking("groups userspec", 1),
        ("npx" | "bunx" | "uvx", _) => {
            Wrapper { script: "c call", ..taking("c p call from package with", 0) }
        }
        ("watch", _) => Wrapper { joins: true, ..taking("n interval", 0) },
        ("ssh", _) => Wrapper { joins: true, ..taking("B D E F I J L O R S W b c e i l m o p w", 1) },
        ("uv" | "poetry" | "pipenv" | "pdm" | "conda", "run")
        | ("bundle" | "npm" | "pnpm" | "yarn", "exec") => {
            taking("n p env-file extra group name package project python with", 1)
        }
        ("docker" | "podman", "exec") => taking("e u w env env-file user workdir", 2),
        ("docker" | "podman", "compose") if arg(1) == "exec" => taking("e u w env user workdir", 3),
        ("kubectl", "exec") => taking("c n container context namespace", 2),
        ("parallel", _) => taking("j jobs", 0),
        ("direnv", "exec") => taking("", 2),
        ("git", "submodule") if args.iter().any(|it| it == "foreach") => {
            Wrapper { joins: true, ..taking("", 2) }
        }
        ("git", "rebase") => Wrapper { script: "x exec", ..taking("x exec", usize::MAX) },
        ("git", "bisect") if arg(1) == "run" => taking("", 2),
        _ => return None,
    })
}

pub(super) fn is_shell(name: &str) -> bool {
    matches!(name, "sh" | "bash" | "zsh" | "dash" | "ash" | "ksh" | "mksh" | "fish" | "csh" | "tcsh")
}

/// Whether a program may take code as its first operand.
pub(super) fn runs_code(name: &str) -> bool {
    is_shell(name) || matches!(name, "eval" | "node" | "perl" | "php" | "ruby") || name.starts_with("python")
}
