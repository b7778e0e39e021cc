//! The commands that a newcomer starts with.

use crate::support::Project;

#[test]
fn init_writes_each_shipped_pack_and_overwrites_nothing() {
    let project = Project::new(&[]);
    assert_eq!(project.run("init").stdout, "wrote starter.yaml\nwrote starter.tests.yaml\n");
    assert_eq!(project.run("test starter.yaml --deny-warnings").status, 0);
    project.write("starter.yaml", "mine");
    assert_eq!((project.run("init").status, &*project.read("starter.yaml")), (1, "mine"));

    assert_eq!(project.run("init coding-agent -o rules/mine.yaml").status, 0);
    assert_eq!(
        project.read("rules/mine.tests.yaml"),
        include_str!("../../../policies/coding-agent.tests.yaml")
    );
    assert_eq!(project.run("init ai-requests").stdout, "wrote ai-requests.yaml\n");
    assert!(project.run("init nothing").stderr.contains("sql-safety"));
}

#[test]
fn the_guides_example_passes_its_own_tests() {
    let (project, guide) = (Project::new(&[]), Project::new(&[]).run("skill").stdout);
    for (fence, name) in [("```yaml\n", "a.yaml"), ("```yaml,tests", "a.tests.yaml")] {
        project.write(name, guide.split(fence).nth(1).unwrap().split("```").next().unwrap());
    }
    for command in ["check a.yaml --deny-warnings", "test a.yaml --deny-warnings"] {
        let done = project.run(command);
        assert_eq!(done.status, 0, "{}", done.stderr);
    }
}

#[test]
fn completions_cover_the_commands() {
    for shell in ["bash", "zsh", "fish", "powershell"] {
        let script = Project::new(&[]).run(&format!("completions {shell}")).stdout;
        assert!(script.contains("kill-switch") && script.contains("operator-token"), "{shell}");
    }
}
