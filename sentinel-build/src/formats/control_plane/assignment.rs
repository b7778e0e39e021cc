//! The agents of a pack, their risk levels, and the lists that say which policies run for whom.

use super::one_or_more;
use crate::diagnostic::Code;
use crate::formats::Ids;
use crate::ir::{Condition, Kinds, Term};
use crate::yaml::{Field, Map};

pub(super) const RISK_LEVELS: [&str; 4] = ["low", "medium", "high", "critical"];
const DEFAULT_RISK_LEVEL: &str = "medium";

#[derive(Default)]
pub(super) struct Assignments<'a> {
    /// Whether the pack assigns policies at all. If it does not, they are all global.
    pub(super) explicit: bool,
    pub(super) global: Vec<Mention<'a>>,
    pub(super) agents: Vec<Agent<'a>>,
    /// In the order of [`RISK_LEVELS`].
    pub(super) by_risk: [Vec<Mention<'a>>; RISK_LEVELS.len()],
    agent_ids: Ids<'a>,
}

pub(super) struct Agent<'a> {
    pub(super) id: &'a str,
    /// Whether it has a document of its own. Any such agent makes the pack refuse all that have none.
    pub(super) is_declared: bool,
    risk_level: Option<&'static str>,
    pub(super) policies: Vec<Mention<'a>>,
}

/// A policy's id in a list.
pub(super) struct Mention<'a> {
    pub(super) id: &'a str,
    pub(super) field: Field<'a>,
}

impl<'a> Assignments<'a> {
    /// Adds what one document assigns.
    pub(super) fn read(&mut self, document: &Map<'a>) {
        let sections = ["registry", "agent", "policy_assignments"].map(|key| document.get(key));
        self.explicit |= sections.iter().any(Option::is_some);
        let [registry, agent, assignments] = sections.map(|section| section?.map());
        if let Some(registry) = registry {
            registry.check_keys(&["global_policies"], Code::UnknownKey);
            self.global.extend(mentions(registry.get("global_policies")));
        }
        if let Some(agent) = agent {
            self.read_agent(&agent);
        }
        if let Some(assignments) = assignments {
            assignments.check_keys(&["risk_level", "agent_id"], Code::UnknownKey);
            self.read_risk_lists(&assignments);
            for list in assignments
                .get("agent_id")
                .and_then(|lists| lists.map())
                .into_iter()
                .flat_map(|map| map.fields)
            {
                self.agents.push(Agent {
                    id: list.name,
                    is_declared: false,
                    risk_level: None,
                    policies: mentions(Some(list)),
                });
            }
        }
    }

    fn read_agent(&mut self, agent: &Map<'a>) {
        agent.check_keys(&["id", "risk_level", "policies"], Code::IgnoredKey);
        let id = agent.require("id").and_then(|id| self.agent_ids.claim(&id));
        self.agents.push(Agent {
            id: id.unwrap_or_default(),
            is_declared: true,
            risk_level: agent.get("risk_level").as_ref().and_then(risk_level),
            policies: mentions(agent.get("policies")),
        });
    }

    fn read_risk_lists(&mut self, assignments: &Map<'a>) {
        let Some(lists) = assignments.get("risk_level").and_then(|lists| lists.map()) else { return };
        lists.check_keys(&RISK_LEVELS, Code::UnknownKey);
        for (level, policies) in RISK_LEVELS.iter().zip(&mut self.by_risk) {
            policies.extend(mentions(lists.get(level)));
        }
    }

    pub(super) fn mentions(&self) -> impl Iterator<Item = &Mention<'a>> {
        let by_agent = self.agents.iter().flat_map(|agent| &agent.policies);
        self.global.iter().chain(by_agent).chain(self.by_risk.iter().flatten())
    }

    /// Whether the event's risk level is the one, or among those, that `field` names.
    pub(super) fn read_risk_test(&self, field: &Field<'_>) -> Condition {
        self.risk_is(&one_or_more(field).iter().filter_map(risk_level).collect::<Vec<_>>())
    }

    /// A level that the pack gives an agent beats the one that its event claims.
    pub(super) fn risk_is(&self, levels: &[&str]) -> Condition {
        let claim = Term::key("agent").field("risk_level");
        let mut claimed = claim.is_one_of(levels.iter().copied());
        if levels.contains(&DEFAULT_RISK_LEVEL) {
            claimed = claim.is(Kinds::ABSENT).or_else(claimed);
        }
        let rated = || self.agents.iter().filter_map(|agent| Some((agent.id, agent.risk_level?)));
        if rated().next().is_none() {
            return claimed;
        }
        let rated_so = rated().filter(|(_, level)| levels.contains(level));
        agent_is(rated().map(|(id, _)| id)).if_else(agent_is(rated_so.map(|(id, _)| id)), claimed)
    }
}

pub(super) fn agent_is<'a>(ids: impl IntoIterator<Item = &'a str>) -> Condition {
    Term::key("agent").field("id").is_one_of(ids)
}

fn risk_level(field: &Field<'_>) -> Option<&'static str> {
    field.choice(&RISK_LEVELS.map(|level| (level, level)))
}

fn mentions(list: Option<Field<'_>>) -> Vec<Mention<'_>> {
    let items = list.and_then(|list| list.list()).into_iter().flatten();
    items.filter_map(|field| Some(Mention { id: field.string()?, field })).collect()
}
