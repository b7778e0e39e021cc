//! The commands and flags that scripts depend on, and their manners on a terminal.

use std::fmt::Write;

use crate::support::{Finished, Project};
use crate::{BASH, WARNS};

/// Each command with its help, from `command` down.
fn helps(project: &Project, command: &str) -> Vec<(String, String)> {
    let help = project.run(format!("{command} -h").trim()).stdout;
    let listed = help.split("\nCommands:\n").nth(1).unwrap_or_default().lines();
    let names = listed.map_while(|line| line.split_whitespace().next()).filter(|name| *name != "help");
    let below: Vec<_> = names.flat_map(|name| helps(project, format!("{command} {name}").trim())).collect();
    [vec![(command.to_owned(), help)], below].concat()
}

/// A line may be added to the snapshot. None may go or change.
#[test]
fn every_command_keeps_its_flags_and_shows_an_example() {
    let mut record = String::new();
    for (command, help) in helps(&Project::new(&[]), "") {
        assert!(help.contains("\nExample"), "`{command} --help` has no example");
        writeln!(record, "sentinel {command}").unwrap();
        for line in help.lines().map(str::trim).filter(|it| it.starts_with(['-', '<', '['])) {
            let notes = ["[env: ", "[possible values: "].map(|start| line.split_once(start));
            let notes = notes.iter().flatten().filter_map(|(_, rest)| rest.split([']', '=']).next());
            let parts: Vec<_> = line.split("  ").take(1).chain(notes).collect();
            if !parts[0].starts_with("-h,") {
                writeln!(record, "    {}", parts.join("; ")).unwrap();
            }
        }
    }
    insta::assert_snapshot!(record);
}

#[test]
fn colour_obeys_no_color() {
    let project = Project::new(&[("bad.yaml", &WARNS.replace("warn", "wran"))]);
    for arguments in ["check bad.yaml", "check --wrong"] {
        let has_colour = |no_color| {
            let mut command = project.command(arguments);
            Finished::of(command.envs([("CLICOLOR_FORCE", "1"), ("NO_COLOR", no_color)]), "")
                .stderr
                .contains('\x1b')
        };
        assert_eq!([has_colour(""), has_colour("1")], [true, false]);
    }
}

#[test]
fn a_closed_pipe_is_quiet() {
    let project = Project::new(&[("a.yaml", WARNS), ("b.yaml", &WARNS.replace("warn", "block"))]);
    project.write("events", BASH);
    project.run_on("eval a.yaml --audit log", BASH);
    let commands = "--help,skill,completions bash,check a.yaml,check a.yaml --format sarif,expand a.yaml,\
        eval a.yaml,explain a.yaml,diff a.yaml b.yaml,audit verify log,audit query log,audit report log";
    for arguments in commands.split(',') {
        let (_, closed) = std::io::pipe().unwrap();
        let events = std::fs::File::open(project.path("events")).unwrap();
        let output = project.command(arguments).stdin(events).stdout(closed).output().unwrap();
        assert_eq!(String::from_utf8_lossy(&output.stderr), "", "{arguments}");
        // What a check has found does not depend on who is listening.
        assert_eq!(output.status.code(), Some(arguments.starts_with("diff").into()), "{arguments}");
    }
    let unheard = |arguments| project.command(arguments).stdout(std::io::pipe().unwrap().1).output().unwrap();
    project.write("edited", project.read("log").replace("bash", "dash"));
    assert_eq!(unheard("audit verify log edited").status.code(), Some(1));
    assert!(unheard("init").status.success() && project.path("starter.tests.yaml").exists());
}
