//! Control-plane policies that an operator registers and assigns over HTTP.
//!
//! They are files in a directory, which is an ordinary pack and a layer of its own. So they can add to
//! the rules that the server was started with, and never loosen them.

use std::collections::BTreeMap;
use std::fs;
use std::io::{self, Write};
use std::path::PathBuf;

use axum::Json;
use axum::body::Bytes;
use axum::extract::{Path, State};
use axum::http::StatusCode;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::reload::Compiled;
use super::{Problem, Server, Shared, operate};
use crate::files;

const ASSIGNMENTS: &str = "assignments.yaml";
const ASSIGNMENTS_HEADING: &str = "# Sentinel's policy registry, format 1. The server rewrites this file.\n";
const MAX_NAME_BYTES: usize = 100;

/// The text of each file, by its name.
pub(super) type Documents = BTreeMap<String, String>;

pub(super) struct Registry {
    directory: PathBuf,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Assignments {
    policy_assignments: ByAgent,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct ByAgent {
    agent_id: BTreeMap<String, Vec<String>>,
}

/// As much of a policy as names its file. The compiler reads the rest.
#[derive(Deserialize)]
struct Heading {
    policy: Option<Box<Heading>>,
    id: Option<String>,
    version: Option<String>,
    #[serde(default)]
    rules: Vec<Rule>,
}

#[derive(Deserialize)]
struct Rule {
    condition: Option<serde::de::IgnoredAny>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Assignment {
    policy_id: String,
}

impl Registry {
    /// With a file of assignments, even an empty one, a policy runs only once it is assigned.
    pub(super) fn open(directory: PathBuf) -> io::Result<Self> {
        fs::create_dir_all(&directory).map_err(files::blame("cannot create", &directory))?;
        let registry = Self { directory };
        if !registry.directory.join(ASSIGNMENTS).exists() {
            registry.save(ASSIGNMENTS, &Assignments::default().text()?)?;
        }
        Ok(registry)
    }

    pub(super) fn documents(&self) -> io::Result<Documents> {
        let mut documents = Documents::new();
        for entry in fs::read_dir(&self.directory).map_err(files::blame("cannot read", &self.directory))? {
            let (name, path) = entry.map(|it| (it.file_name().to_string_lossy().into_owned(), it.path()))?;
            if path.extension().is_some_and(|it| it == "yaml")
                && !name.starts_with('.')
                && !name.ends_with(".tests.yaml")
            {
                documents.insert(name, files::read_text(&path).map_err(files::blame("cannot read", &path))?);
            }
        }
        Ok(documents)
    }

    pub(super) fn paths(&self, documents: &Documents) -> Vec<PathBuf> {
        documents.keys().map(|name| self.directory.join(name)).chain([self.directory.clone()]).collect()
    }

    /// A crash leaves the old file or the new one.
    fn save(&self, name: &str, text: &str) -> io::Result<()> {
        let (path, partial) = (self.directory.join(name), self.directory.join(".partial"));
        let written = fs::File::create(&partial)
            .and_then(|mut file| file.write_all(text.as_bytes()).and_then(|()| file.sync_all()));
        written.and_then(|()| fs::rename(partial, &path)).map_err(files::blame("cannot write", &path))
    }
}

impl Assignments {
    fn text(&self) -> io::Result<String> {
        Ok(format!("{ASSIGNMENTS_HEADING}{}\n", serde_json::to_string_pretty(self)?))
    }
}

pub(super) async fn register(
    State(server): Shared,
    body: Bytes,
) -> Result<(StatusCode, Json<Value>), Problem> {
    let (text, first_invalid) = sentinel_runtime::__private::decode_text(&body);
    if first_invalid.is_some() {
        return Err(Problem::bad_request("the policy is not valid UTF-8"));
    }
    let heading: Heading = yaml_serde::from_str(&text).map_err(Problem::bad_request)?;
    let Heading { id, version, rules, .. } = match heading.policy {
        Some(policy) => *policy,
        None => heading,
    };
    let (Some(id), true) = (id, rules.iter().any(|rule| rule.condition.is_some())) else {
        return Err(Problem::bad_request(
            "send one control-plane policy, with an `id` and `rules` that have a `condition`",
        ));
    };
    let version = version.unwrap_or_else(|| "1.0".to_owned());
    let is_plain = |name: &str| {
        name.len() <= MAX_NAME_BYTES
            && name.bytes().all(|it| it.is_ascii_alphanumeric() || b"._-+".contains(&it))
    };
    if !is_plain(&id) || !is_plain(&version) {
        return Err(Problem::bad_request(
            "`id` and `version` name a file, so they may hold only letters, digits and `._-+`",
        ));
    }
    let name = format!("policy-{id}@{version}.yaml");
    let policy_version = server.blocking(move |server| change(server, &name, |_| Ok(text))).await?;
    Ok((
        StatusCode::CREATED,
        Json(json!({"policy_id": id, "version": version, "policy_version": policy_version})),
    ))
}

pub(super) async fn assign(
    State(server): Shared,
    Path(agent): Path<String>,
    body: Bytes,
) -> Result<Json<Value>, Problem> {
    let Assignment { policy_id } = operate::parse(&body)?;
    let assign = move |server: &Server| {
        let mut policies = Vec::new();
        let policy_version = change(server, ASSIGNMENTS, |old| {
            let assignments = old.map(yaml_serde::from_str::<Assignments>).transpose();
            let mut assignments = assignments
                .map_err(|error| io::Error::other(format!("`{ASSIGNMENTS}`: {error}")))?
                .unwrap_or_default();
            let list = assignments.policy_assignments.agent_id.entry(agent.clone()).or_default();
            if !list.contains(&policy_id) {
                list.push(policy_id);
            }
            policies.clone_from(list);
            assignments.text()
        })?;
        Ok(Json(json!({"agent_id": agent, "policies": policies, "policy_version": policy_version})))
    };
    server.blocking(assign).await
}

/// Compiles the rules with one file changed, and only then saves it. Returns the new `policy_version`.
fn change(
    server: &Server,
    name: &str,
    edit: impl FnOnce(Option<&str>) -> io::Result<String>,
) -> Result<String, Problem> {
    let off = || Problem::not_found("this server takes no policies: start it with `--registry DIRECTORY`");
    let reloader = server.reloader.as_ref().ok_or_else(off)?;
    let (registry, _turn) = (reloader.registry.as_ref().ok_or_else(off)?, reloader.turn.lock());
    let mut documents = registry.documents()?;
    let text = edit(documents.get(name).map(String::as_str))?;
    documents.insert(name.to_owned(), text.clone());
    let Compiled { rules, diagnostics, .. } = reloader.compile(&documents);
    let rules = rules.ok_or_else(|| Problem::bad_request(diagnostics.trim_end()))?;
    registry.save(name, &text)?;
    server.replace_rules(rules, "");
    Ok(server.guard().policy_version().to_owned())
}
