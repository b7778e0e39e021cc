//! Every key that a store holds. With the values under them, these are version 1 of the stored format.

use std::borrow::Cow;

use sentinel_runtime::__private::Scope;

use crate::text::sha256;

/// A longer name is replaced by its hash, as an event can make an id as long as it likes.
const MAX_NAME_BYTES: usize = 128;

pub(crate) const KILL_SWITCH: &str = "kill";
pub(crate) const HELD_CALLS: &str = "held";
pub(crate) const QUARANTINE: &str = "quarantine:";

pub(crate) fn kill_switch(agent: Option<&str>) -> String {
    agent.map_or_else(|| KILL_SWITCH.to_owned(), |agent| [KILL_SWITCH, ":", &escape(agent)].concat())
}

pub(crate) fn ticket(id: &str) -> String {
    ["ticket:", &escape(id)].concat()
}

pub(crate) fn quarantined(id: &str) -> String {
    [QUARANTINE, &escape(id)].concat()
}

/// Says that the result of a call, when it comes, is to be quarantined.
pub(crate) fn quarantine_order(session_id: &str, call_id: &str) -> String {
    ["order:", &escape(session_id), ":", &escape(call_id)].concat()
}

/// What the keys of one counter start with.
pub(crate) fn counter(name: &str, scope: Scope) -> String {
    let scope = match scope {
        Scope::Session => "session",
        Scope::User => "user",
        Scope::Agent => "agent",
        Scope::Global => "global",
    };
    ["count:", &escape(name), ":", scope].concat()
}

/// The count of one session, user or agent. Events with no id share one.
pub(crate) fn count(counter: &str, id: Option<&str>) -> String {
    id.map_or_else(|| counter.to_owned(), |id| [counter, ":", &escape(id)].concat())
}

/// No two names give the same text, and none holds the colon that separates the parts of a key.
fn escape(name: &str) -> Cow<'_, str> {
    if name.len() > MAX_NAME_BYTES {
        format!("%%{}", sha256(name.as_bytes())).into()
    } else if name.contains(['%', ':']) {
        name.replace('%', "%25").replace(':', "%3A").into()
    } else {
        name.into()
    }
}
