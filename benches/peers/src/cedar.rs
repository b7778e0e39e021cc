//! Cedar at its fastest: each request is built untimed, and meets only the policies of its action.

use anyhow::{Context as _, Result};
use cedar_policy::{
    ActionConstraint, Authorizer, Context, Decision, Effect, Entities, EntityUid, Policy, PolicyId,
    PolicySet, Request,
};
use decide::Engine;
use harness::{Answer, Workload};
use rustc_hash::FxHashMap;
use serde_json::{Value as Json, json};

pub(crate) struct Cedar {
    authorizer: Authorizer,
    entities: Entities,
    by_tool: FxHashMap<String, PolicySet>,
    every_tool: PolicySet,
    /// The place in the file and the name of each `forbid`, since Cedar reports all that match.
    rules: FxHashMap<PolicyId, (usize, String)>,
}

impl Cedar {
    pub(crate) fn new(workload: &Workload) -> Result<Self> {
        let mut by_tool = FxHashMap::<_, PolicySet>::default();
        let (mut every_tool, mut rules) = (PolicySet::new(), FxHashMap::default());
        for (place, text) in workload.file("policy.cedar")?.split("\n\n").enumerate() {
            let policy = Policy::parse(Some(PolicyId::new(place.to_string())), text)?;
            if policy.effect() == Effect::Forbid {
                rules.insert(
                    policy.id().clone(),
                    (place, policy.annotation("id").context("no id")?.to_owned()),
                );
            }
            match policy.action_constraint() {
                ActionConstraint::Eq(tool) => {
                    by_tool.entry(tool.id().unescaped().to_owned()).or_default().add(policy)?;
                }
                _ => every_tool.add(policy)?,
            }
        }
        for policies in by_tool.values_mut() {
            policies.merge(&every_tool, false)?;
        }
        Ok(Self { authorizer: Authorizer::new(), entities: Entities::empty(), by_tool, every_tool, rules })
    }
}

impl Engine for Cedar {
    const NAME: &str = "Cedar";
    type Input<'a> = (&'a str, Request);

    fn convert<'a>(&self, event: &'a Json) -> Result<(&'a str, Request)> {
        let tool = event["tool"].as_str().context("no tool")?;
        let entity = |kind: &str, id: &str| -> Result<EntityUid> {
            Ok(EntityUid::from_type_name_and_id(kind.parse()?, id.parse()?))
        };
        let context = json!({"args": event["args"], "role": event["principal"]["role"]});
        let context = Context::from_json_value(context, None)?;
        Ok((
            tool,
            Request::new(
                entity("Agent", "a")?,
                entity("Action", tool)?,
                entity("Tool", tool)?,
                context,
                None,
            )?,
        ))
    }

    fn decide(&self, (tool, request): &(&str, Request)) -> Answer<'_> {
        let policies = self.by_tool.get(*tool).unwrap_or(&self.every_tool);
        let response = self.authorizer.is_authorized(request, policies, &self.entities);
        if response.diagnostics().errors().next().is_some() {
            return Answer::Fault;
        }
        if response.decision() == Decision::Allow {
            return Answer::Allow;
        }
        let first = response.diagnostics().reason().filter_map(|id| self.rules.get(id)).min();
        first.map_or(Answer::Fault, |(_, name)| Answer::Block(name))
    }
}
