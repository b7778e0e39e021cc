//! What a guard is asked about.

use std::fmt;

use crate::{AsValue, Object, Timestamp, TimestampError, Value};

/// When in an agent's work an event happens.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Phase {
    /// Before the tool or model runs.
    #[default]
    Pre,
    /// After it has run.
    Post,
    /// At the run's last output.
    Final,
}

impl Phase {
    #[doc(hidden)]
    pub const ALL: [Self; 3] = [Self::Pre, Self::Post, Self::Final];

    /// The name used in JSON.
    pub const fn as_str(self) -> &'static str {
        match self {
            Self::Pre => "pre",
            Self::Post => "post",
            Self::Final => "final",
        }
    }
}

macro_rules! keys {
    ($($variant:ident = $name:literal,)*) => {
        /// The keys that an event holds in slots of their own, so that reading one is no search.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[doc(hidden)]
        pub enum Key {
            $($variant,)*
        }

        impl Key {
            const NAMES: &[&str] = &[$($name),*];
            const COUNT: usize = Self::NAMES.len();

            #[inline]
            pub fn named(name: &str) -> Option<Self> {
                match name {
                    $($name => Some(Self::$variant),)*
                    _ => None,
                }
            }
        }
    };
}

keys! {
    Tool = "tool",
    Args = "args",
    Input = "input",
    Output = "output",
    SessionId = "session_id",
    Cwd = "cwd",
    Environment = "environment",
    Principal = "principal",
    User = "user",
    Agent = "agent",
    Env = "env",
}

/// A tool call, its result, a prompt or a run's last output. It borrows all its data.
///
/// ```
/// use sentinel_runtime::{Event, Phase};
///
/// let args = [("path", "notes.txt")];
/// let call = Event::tool_call("read_file", &args).with_principal(&[("role", "analyst")]);
/// let result = call.returned("the file's text");
/// assert_eq!(result.phase(), Phase::Post);
/// ```
#[derive(Clone, Copy)]
pub struct Event<'a> {
    phase: Phase,
    at: Option<Timestamp>,
    slots: [Option<Value<'a>>; Key::COUNT],
    others: Option<&'a dyn Object>,
}

macro_rules! setters {
    ($($(#[$doc:meta])* $name:ident($type:ty) => $key:ident;)*) => {$(
        $(#[$doc])*
        #[inline]
        #[must_use]
        pub fn $name(mut self, value: &'a $type) -> Self {
            self.slots[Key::$key as usize] = Some(value.as_value());
            self
        }
    )*};
}

impl<'a> Event<'a> {
    /// An event with nothing in it yet.
    #[inline]
    pub const fn new(phase: Phase) -> Self {
        Self { phase, at: None, slots: [None; Key::COUNT], others: None }
    }

    /// A call that is about to run.
    #[inline]
    pub fn tool_call(tool: &'a str, args: &'a (impl AsValue + ?Sized)) -> Self {
        Self::new(Phase::Pre).with_tool(tool).with_args(args)
    }

    /// The `post` event of this call, now that it has returned `output`.
    #[inline]
    #[must_use]
    pub fn returned(self, output: &'a (impl AsValue + ?Sized)) -> Self {
        Self { phase: Phase::Post, ..self }.with_output(output)
    }

    /// Borrows a whole event from its JSON form.
    #[cfg(feature = "serde_json")]
    #[inline]
    pub fn from_json(json: &'a serde_json::Value) -> Result<Self, EventError> {
        Self::from_object(json.as_object().ok_or(EventError::NotAnObject)?)
    }

    /// Borrows a whole event from any object that has the keys of the JSON form.
    pub fn from_value(value: Value<'a>) -> Result<Self, EventError> {
        let Value::Object(object) = value else { return Err(EventError::NotAnObject) };
        Self::from_object(object)
    }

    #[inline]
    fn from_object(object: &'a dyn Object) -> Result<Self, EventError> {
        let mut event = Self { others: Some(object), ..Self::new(Phase::Pre) };
        let (mut phase, mut at) = (Value::Null, Value::Null);
        object.each_field(&mut |name, value| match Key::named(name) {
            Some(key) => event.slots[key as usize] = Some(value),
            None if name == "phase" => phase = value,
            None if name == "at" => at = value,
            None => {}
        });
        if !matches!(phase, Value::Null) {
            let named = Phase::ALL.into_iter().find(|known| phase.as_str() == Some(known.as_str()));
            event.phase = named.ok_or(EventError::Phase)?;
        }
        if !matches!(at, Value::Null) {
            event.at = Some(at.as_str().and_then(|text| text.parse().ok()).ok_or(EventError::Time)?);
        }
        match event.slot(Key::SessionId) {
            None | Some(Value::Null | Value::String(_)) => Ok(event),
            Some(_) => Err(EventError::SessionId),
        }
    }

    setters! {
        /// Sets `tool`, the tool's name.
        with_tool(str) => Tool;
        /// Sets `args`, the tool's arguments.
        with_args((impl AsValue + ?Sized)) => Args;
        /// Sets `input`, the user's prompt.
        with_input((impl AsValue + ?Sized)) => Input;
        /// Sets `output`, the result of the tool or model.
        with_output((impl AsValue + ?Sized)) => Output;
        /// Sets `session_id`, by which calls are counted.
        with_session_id(str) => SessionId;
        /// Sets `cwd`, the directory against which relative paths are resolved.
        with_cwd(str) => Cwd;
        /// Sets `environment`, such as `production`.
        with_environment(str) => Environment;
        /// Sets `principal`, an object that says on whose behalf the agent acts.
        with_principal((impl AsValue + ?Sized)) => Principal;
        /// Sets `user`, an object with `id` and `role`.
        with_user((impl AsValue + ?Sized)) => User;
        /// Sets `agent`, an object with `id` and `risk_level`.
        with_agent((impl AsValue + ?Sized)) => Agent;
        /// Sets `env`, a map of environment variables.
        with_env((impl AsValue + ?Sized)) => Env;
    }

    /// Sets the time of the event. A pack that reads the time blocks an event that has none.
    #[inline]
    #[must_use]
    pub fn with_time(self, at: impl Into<Timestamp>) -> Self {
        Self { at: Some(at.into()), ..self }
    }

    /// Adds the fields of an object, such as `estimate` or `metadata`, in place of any added before.
    /// A key that has a setter is taken only if it is still unset; `phase` and `at` never are.
    #[must_use]
    pub fn with_fields(mut self, fields: &'a (impl AsValue + ?Sized)) -> Self {
        if let Value::Object(object) = fields.as_value() {
            self.others = Some(object);
            object.each_field(&mut |name, value| {
                if let Some(key) = Key::named(name) {
                    self.slots[key as usize].get_or_insert(value);
                }
            });
        }
        self
    }

    /// When in the agent's work this happens.
    #[inline]
    pub fn phase(&self) -> Phase {
        self.phase
    }

    /// The time of the event, if it has one.
    #[inline]
    pub fn time(&self) -> Option<Timestamp> {
        self.at
    }

    /// The tool's name, if the event has one.
    #[inline]
    pub fn tool(&self) -> Option<&'a str> {
        self.slot(Key::Tool)?.as_str()
    }

    /// The session's id, which is `default` unless set.
    #[inline]
    pub fn session_id(&self) -> &'a str {
        self.slot(Key::SessionId).and_then(Value::as_str).unwrap_or("default")
    }

    /// The value of a top-level key, as a rule sees it: `phase`, `type` and `session_id` have defaults.
    #[inline]
    pub fn get(&self, name: &str) -> Option<Value<'a>> {
        let other = || self.others?.field(name);
        match (Key::named(name), name) {
            (Some(Key::SessionId), _) => Some(Value::String(self.session_id())),
            (Some(key), _) => self.slot(key),
            (None, "phase") => Some(Value::String(self.phase.as_str())),
            (None, "type") => {
                other().filter(|kind| *kind != Value::Null).or(Some(Value::String("tool_call")))
            }
            (None, _) => other(),
        }
    }

    /// Visits the keys that the event was given, less `phase` and `at`.
    #[doc(hidden)]
    pub fn __each_field(&self, visit: &mut dyn FnMut(&'a str, Value<'a>)) {
        for (name, value) in Key::NAMES.iter().zip(self.slots).filter_map(|(name, slot)| Some((name, slot?)))
        {
            visit(name, value);
        }
        let Some(others) = self.others else { return };
        others.each_field(&mut |name, value| {
            if Key::named(name).is_none() && !matches!(name, "phase" | "at") {
                visit(name, value);
            }
        });
    }

    #[doc(hidden)]
    #[inline]
    pub fn slot(&self, key: Key) -> Option<Value<'a>> {
        self.slots[key as usize]
    }
}

/// Leaves the data out, as it may hold secrets.
impl fmt::Debug for Event<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Event")
            .field("phase", &self.phase)
            .field("tool", &self.tool())
            .finish_non_exhaustive()
    }
}

/// Why a value is not an event.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum EventError {
    /// The value is not an object.
    NotAnObject,
    /// `phase` is not `pre`, `post` or `final`.
    Phase,
    /// `at` is not an RFC 3339 time.
    Time,
    /// `session_id` is not a string.
    SessionId,
}

impl fmt::Display for EventError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotAnObject => out.write_str("an event must be a JSON object"),
            Self::Phase => out.write_str("`phase` must be `pre`, `post` or `final`"),
            Self::Time => write!(out, "`at`: {TimestampError}"),
            Self::SessionId => out.write_str("`session_id` must be a string"),
        }
    }
}

impl std::error::Error for EventError {}
