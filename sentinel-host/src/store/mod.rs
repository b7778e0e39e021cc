//! Where counters, approvals, the kill switch and quarantined results are kept.
//!
//! A store holds bytes by key and changes them atomically. It knows nothing of what they mean.

pub(crate) mod keys;
mod memory;
#[cfg(feature = "redis")]
mod redis;
#[cfg(feature = "sqlite")]
mod sqlite;

use std::io;
use std::sync::Arc;
use std::time::Duration;

pub use memory::Memory;
use serde::Serialize;
use serde::de::DeserializeOwned;
#[cfg(feature = "sqlite")]
pub use sqlite::Sqlite;

#[cfg(feature = "redis")]
pub use self::redis::Redis;

/// The value of each key that was asked for, in order.
pub type Values<'a> = [Option<&'a [u8]>];

/// State that guards and their operators share.
///
/// Every method must end in bounded time. An error blocks the call that needed the store.
pub trait Store: Send + Sync {
    /// Shows `change` the values of `keys`, and makes the writes that it returns, with no other write
    /// to those keys in between. After a conflict it may be called again; only its last writes count.
    fn update(&self, keys: &[&str], change: &mut dyn FnMut(&Values<'_>) -> Vec<Write>) -> io::Result<()>;

    /// Shows `look` the values of `keys`. Override it if that is cheaper than an update.
    fn read(&self, keys: &[&str], look: &mut dyn FnMut(&Values<'_>)) -> io::Result<()> {
        self.update(keys, &mut |values| {
            look(values);
            Vec::new()
        })
    }

    /// The keys that start with `prefix`, in any order.
    fn keys(&self, prefix: &str) -> io::Result<Vec<String>>;

    /// Whether the store is sure, at no cost, that it holds nothing. A guard then need not ask it.
    #[doc(hidden)]
    fn is_known_empty(&self) -> bool {
        false
    }
}

impl<S: Store + ?Sized> Store for Arc<S> {
    fn update(&self, keys: &[&str], change: &mut dyn FnMut(&Values<'_>) -> Vec<Write>) -> io::Result<()> {
        (**self).update(keys, change)
    }

    fn read(&self, keys: &[&str], look: &mut dyn FnMut(&Values<'_>)) -> io::Result<()> {
        (**self).read(keys, look)
    }

    fn keys(&self, prefix: &str) -> io::Result<Vec<String>> {
        (**self).keys(prefix)
    }

    fn is_known_empty(&self) -> bool {
        (**self).is_known_empty()
    }
}

/// A change to one key, which need not be among those that were read.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Write {
    /// The key to change.
    pub key: String,
    /// Its new value, or `None` to remove it.
    pub value: Option<Vec<u8>>,
    /// How long from now the value lasts, or `None` for good.
    pub lifetime: Option<Duration>,
}

impl Write {
    /// Gives a key a value.
    pub fn set(key: impl Into<String>, value: Vec<u8>, lifetime: Option<Duration>) -> Self {
        Self { key: key.into(), value: Some(value), lifetime }
    }

    /// Removes a key.
    pub fn remove(key: impl Into<String>) -> Self {
        Self { key: key.into(), value: None, lifetime: None }
    }

    pub(crate) fn json(
        key: impl Into<String>,
        value: &impl Serialize,
        lifetime: Option<Duration>,
    ) -> io::Result<Self> {
        Ok(Self::set(key, serde_json::to_vec(value)?, lifetime))
    }
}

impl dyn Store + '_ {
    /// An update that has a result. If `change` fails, nothing is written.
    pub(crate) fn transact<T>(
        &self,
        keys: &[&str],
        mut change: impl FnMut(&Values<'_>, &mut Vec<Write>) -> io::Result<T>,
    ) -> io::Result<T> {
        let mut result = None;
        self.update(keys, &mut |values| {
            let mut writes = Vec::new();
            let changed = result.insert(complete(keys, values).and_then(|()| change(values, &mut writes)));
            if changed.is_ok() { writes } else { Vec::new() }
        })?;
        result.unwrap_or_else(|| Err(unanswered()))
    }

    /// A read that has a result.
    pub(crate) fn inspect<T>(
        &self,
        keys: &[&str],
        mut look: impl FnMut(&Values<'_>) -> io::Result<T>,
    ) -> io::Result<T> {
        let mut result = None;
        self.read(keys, &mut |values| result = Some(complete(keys, values).and_then(|()| look(values))))?;
        result.unwrap_or_else(|| Err(unanswered()))
    }

    pub(crate) fn get<T: DeserializeOwned>(&self, key: &str) -> io::Result<Option<T>> {
        self.inspect(&[key], |values| decode(values[0]))
    }

    pub(crate) fn write(&self, writes: &[Write]) -> io::Result<()> {
        self.update(&[], &mut |_| writes.to_vec())
    }
}

fn complete(keys: &[&str], values: &Values<'_>) -> io::Result<()> {
    if keys.len() == values.len() { Ok(()) } else { Err(unanswered()) }
}

fn unanswered() -> io::Error {
    io::Error::other("the store did not give a value for each key")
}

pub(crate) fn decode<T: DeserializeOwned>(value: Option<&[u8]>) -> io::Result<Option<T>> {
    value.map(|bytes| serde_json::from_slice(bytes).map_err(|_| damaged())).transpose()
}

pub(crate) fn damaged() -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, "the store holds a damaged value")
}

/// How long SQLite and Redis are given for one operation.
#[cfg(any(feature = "sqlite", feature = "redis"))]
const TIMEOUT: Duration = Duration::from_secs(3);

#[cfg(any(feature = "sqlite", feature = "redis"))]
fn borrowed(values: &[Option<Vec<u8>>]) -> Vec<Option<&[u8]>> {
    values.iter().map(Option::as_deref).collect()
}
