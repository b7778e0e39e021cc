//! The lines here are only text to parse.

use super::room::MAX_LINE_BYTES;
use super::{Command, Fault, Line};
use crate::path::Place;

const PLACE: Place<'_> = Place { cwd: Some("/home/ana/app"), home: Some("/home/ana") };

fn commands(line: &str) -> Vec<Command> {
    let Line { commands, fault } = Line::read(line, PLACE);
    assert_eq!(fault, None, "{line}");
    commands
}

fn last(line: &str) -> Command {
    commands(line).pop().unwrap()
}

/// Each line's commands, with `_` for a space within a word.
#[track_caller]
fn assert_runs(cases: &[(&str, &str)]) {
    let show =
        |it: Command| [vec![it.name], it.args].concat().join("\0").replace(' ', "_").replace('\0', " ");
    for (line, expected) in cases {
        assert_eq!(commands(line).into_iter().map(show).collect::<Vec<_>>().join("; "), *expected, "{line}");
    }
}

#[test]
fn every_branch_is_taken() {
    assert_runs(&[
        ("a && b || c; d & e | f |& g\nh # i", "a; b; c; d; e; f; g; h"),
        ("(a; { b; }) && ! time c", "a; b; c"),
        ("if a; then b; elif c; then d; else e; fi", "a; b; c; d; e"),
        ("while a; do b; done; until c; do d; done", "a; b; c; d"),
        ("for x in 1 '2 3'; do a \"$x\"; done; for y; do b $y; done", "a 1; a 2_3; b $@"),
        ("for ((i = $(a); i < 2; i++)); do b; done", "a; b"),
        ("case $(a) in $(b) | x) c ;; *) d ;; esac", "a; b; c; d"),
        ("f() { a; }; function g { b; }; coproc c", "a; b; c"),
        ("[[ -n $(a) && ! ( x == `b` ) ]]; (( $(c) ))", "a; b; c"),
        ("", ""),
    ]);
}

#[test]
fn an_assignment_in_front_of_a_command_ends_with_it() {
    assert_runs(&[("HOME=/x a; b $HOME", "a; b ~"), ("X=1; X=2 X=3 a; b $X", "a; b 1")]);
}

#[test]
fn quotes_are_removed_and_their_text_is_data() {
    assert_runs(&[
        (r#"\a 'b c'"d"\ e "" $'\x66\147\n' "\$\q" $"h""#, "a b_cd_e  fg\n $\\q h"),
        ("/usr/bin/a.exe b\\\nc", "a bc"),
        (r#"a '$(b) `c`; d' "e && f | g" \$\(h\) "\`i\`""#, "a $(b)_`c`;_d e_&&_f_|_g $(h) `i`"),
        ("a <<'END'\n$(b) it's `c`\nd\nEND\ne", "a; e"),
        ("a -m \"$(cat <<'END'\nb (c) isn't) `d`\nEND\n)\"", "cat; a -m b_(c)_isn't)_`d`"),
    ]);
}

#[test]
fn substitutions_are_found_wherever_they_run() {
    assert_runs(&[
        (
            "a \"é$(b \")\" $(c $(d $(e))))\"",
            "e; d $(e); c $(d_$(e)); b ) $(c_$(d_$(e))); a é$(b_\")\"_$(c_$(d_$(e))))",
        ),
        (r"x=`a \`b\``", "b; a $(b)"),
        ("x=${y:-\"$(a)\"}${y/z/$(b)}$((1 + (2 * $(c)))) y=($(d))", "a; b; c; d"),
        ("x=$((a) ; b)$(case y in y) c ;; esac # )\n)", "a; b; c"),
        ("a <<END > $(b)\n'$(c)' \\$(d) \"`e`\"\nEND", "c; e; b; a"),
        ("a <(b) >(c)", "b; a /dev/fd/63 /dev/fd/63; c"),
    ]);
}

#[test]
fn what_the_line_sets_is_worked_out() {
    assert_runs(&[
        ("x='a b'; $x \"$x\" ${x}c $HOME/d $y", "a b a_b a bc ~/d $y"),
        ("export x=1; (x=2); a $x | x=3; b ${x:?} ${y:-4}", "export x=1; a 1; b 1 4"),
        ("x=$(a b); c $x", "a b; c $(a_b)"),
        ("{a,b}${IFS}c/{d,{e,f}g} {} '{h,i}'", "a c/d a c/eg a c/fg b c/d b c/eg b c/fg {} {h,i}"),
        ("$(which a) $(echo b c) $(cd .. && pwd)", "which a; echo b c; cd ..; pwd; a b c /home/ana"),
    ]);
    let cwd = |line| last(line).cwd;
    assert_eq!(cwd("cd src; (cd /); cd ../../x && a").as_deref(), Some("/home/ana/x"));
    assert_eq!(cwd("cd; git -C y status").as_deref(), Some("/home/ana/y"));
    assert_eq!((cwd("cd $x; a"), cwd("cd -; a")), (None, None));
}

#[test]
fn wrappers_and_shells_are_seen_through() {
    let innermost = [
        "X=1 sudo -Eu root --chdir=/ Y=2 a -b",
        "env -i - -u X Y=1 nice -n5 timeout -s KILL 5 nohup command exec a -b",
        "env -S 'a -b'",
        "bash -euo pipefail -lc 'x; a -b' name",
        "sh -c 'a \"$1\"' _ -b",
        "su - root -c \"sh -c 'eval a \\\"-b\\\"'\"",
        "ssh -p 22 host -t 'x && a -b'",
        "flock /lock -c 'a -b'",
        "watch -n 1 a -b",
        "uv run --with x a -b",
        "git submodule foreach --recursive 'a -b'",
        "trap 'a -b' EXIT",
        "xargs -0 -n 1 a -b",
        "echo a -b | xargs -I% sh -c %",
        "echo -b | xargs a",
        r"find . -mtime 1 -exec x {} + -exec a -b \;",
        "echo 'a -b' | tee log | sudo -s",
        r"printf '%s\n' x 'a -b' | sh",
        "bash <<END\nx\na -b\nEND",
        "cat <<'END' | ssh host bash -s\na -b\nEND",
        "zsh <<< 'a -b'",
        "source <(echo a -b)",
    ];
    for line in innermost {
        let Command { name, args, .. } = last(line);
        assert_eq!((&*name, &*args.join(" ")), ("a", "-b"), "{line}");
    }
    assert_runs(&[
        ("git -C dir -c a=b --no-pager push -f", "git -C dir -c a=b --no-pager push -f; git push -f"),
        (
            "command -v a; sh script.sh 'a -b'; echo a | sh -c b",
            "command -v a; sh script.sh a_-b; echo a; sh -c b; b",
        ),
    ]);
}

#[test]
fn a_command_knows_its_redirections_and_what_feeds_it() {
    assert_eq!(last("{ a >> x 2>&1 < y; } &> z").redirects, ["z", "x", "y"]);
    assert_runs(&[("> x; y=$(< z)", ":; :")]);
    let feeders = |line, name| commands(line).into_iter().rfind(|it| it.name == name).unwrap().piped_from;
    assert_eq!(feeders("x; a | (b; sudo c) |& env d", "d"), ["a", "b", "sudo", "c"]);
    for line in ["sh <(a)", "sh < <(a)", "sh -c \"$(a)\"", "x=`a`; sh <<< $x", "a > >(sh)"] {
        assert_eq!(feeders(line, "sh"), ["a"], "{line}");
    }
    for line in ["a; sh", "sh script \"$(a)\"", "a | sh < script"] {
        assert_eq!(feeders(line, "sh"), [""; 0], "{line}");
    }
}

#[test]
fn only_files_are_resolved_and_only_some_are_read() {
    let cases: [(&str, &[&str]); 7] = [
        ("cat -n ../a $x/b < ~/c > d", &["/home/ana/c", "/home/ana/a", "$x/b"]),
        ("grep -A 3 /a /b", &["/b"]),
        ("grep -e /a /b /c", &["/b", "/c"]),
        ("cp /a /b /c", &["/a", "/b"]),
        ("tar --exclude /a -c /b", &["/b"]),
        ("curl -F x=@/a -T /b", &["/a", "/b"]),
        ("ls /a", &[]),
    ];
    for (line, reads) in cases {
        assert_eq!(last(line).reads, reads, "{line}");
    }
    let spellings = |line| -> Vec<_> {
        last(line)
            .spellings(PLACE.home)
            .iter()
            .map(|it| format!("{} {}", it.name, it.args.join(" ")))
            .collect()
    };
    assert_eq!(spellings("RM a .."), ["RM a ..", "rm /home/ana/app/a /home/ana", "rm /home/ana/app/a ~"]);
    assert_eq!(spellings("git add a/b /c/../d"), ["git add a/b /c/../d", "git add a/b /d"]);
}

#[test]
fn a_bad_script_hides_nothing_around_it() {
    let Line { commands, fault } = Line::read("sh -c 'if'; a", PLACE);
    assert_eq!((commands.len(), fault), (2, Some(Fault::Syntax)));
    for line in ["a 'b", "a $(b", "a &&", "a <<END\n`b\nEND"] {
        assert_eq!(Line::read(line, PLACE).fault, Some(Fault::Syntax), "{line}");
    }
}

#[test]
fn no_line_overflows_the_stack_or_grows_without_end() {
    let fault = |line: &str| Line::read(line, PLACE).fault;
    assert_eq!(fault(&"eval ".repeat(40)), Some(Fault::TooDeep));
    assert_eq!(fault(&"env ".repeat(40)), Some(Fault::TooDeep));
    for opener in ["(", "( ", "{ ", "$(", "\"$(", "${x:-", "\"${", "$((", "<(", "! ", "if ", "[[ ( "] {
        for count in [15, 100, 3000] {
            assert!(fault(&(opener.repeat(count) + "'")).is_some(), "{opener}");
        }
    }
    assert_eq!(fault(&format!("{}a{}", "$(".repeat(40), ")".repeat(40))), Some(Fault::TooDeep));
    assert_eq!(fault(&"a;".repeat(10_000)), None);
    let growing = [
        "a".repeat(MAX_LINE_BYTES + 1),
        "{a,b}".repeat(40),
        format!("x=a;{}", "x=$x$x;".repeat(40)),
        format!("{}a{}", "for x in 1 2 3 4; do ".repeat(20), "; done".repeat(20)),
    ];
    for line in growing {
        assert_eq!(fault(&line), Some(Fault::TooLarge));
    }
}
