//! Events that a command is given to decide for itself, with no guard around them.

use std::time::SystemTime;

use sentinel_build::__private::Interpreter;
use sentinel_runtime::{AsValue, Event, OwnedValue, Rulepack, Timestamp, Value};

/// What `eval` supplies to an event that lacks it: the clock, and the variables that the rules name.
pub(crate) struct Surroundings {
    /// One reading, so that two packs see the same.
    now: Timestamp,
    env: Option<OwnedValue>,
}

impl Surroundings {
    pub(crate) fn of(packs: &[&Interpreter]) -> Self {
        let mut names: Vec<_> = packs.iter().flat_map(|pack| pack.env_names()).collect();
        names.sort_unstable();
        names.dedup();
        let variable = |name: &&str| {
            Some(((*name).to_owned(), OwnedValue::String(std::env::var_os(name)?.to_string_lossy().into())))
        };
        let env =
            (!names.is_empty()).then(|| OwnedValue::Object(names.iter().filter_map(variable).collect()));
        Self { now: SystemTime::now().into(), env }
    }

    pub(crate) fn event<'a>(&'a self, json: &'a OwnedValue) -> Result<Event<'a>, String> {
        let mut event = Event::from_value(json.as_value()).map_err(|error| error.to_string())?;
        if let (Some(env), None | Some(Value::Null)) = (&self.env, event.get("env")) {
            event = event.with_env(env);
        }
        Ok(event.with_time(event.time().unwrap_or(self.now)))
    }
}
