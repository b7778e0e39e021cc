//! The store of many machines.

use std::io::{self, ErrorKind};
use std::thread;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use redis::{Client, Connection, Pipeline, RedisResult};

use super::{Store, TIMEOUT, Values, Write, borrowed};

/// Every key starts with this, which holds the version of the stored format.
const NAMESPACE: &str = "sentinel:v1:";
const MAX_IDLE_CONNECTIONS: usize = 16;

/// A store on a Redis server, which replicas can share.
pub struct Redis {
    client: Client,
    idle: Mutex<Vec<Connection>>,
    /// Updates that met a conflict take turns, or this process's own threads would keep undoing each other.
    retrying: Mutex<()>,
}

impl Redis {
    /// A store at a URL such as `redis://:PASSWORD@HOST:6379/0`. It connects when it is first needed.
    pub fn new(url: &str) -> io::Result<Self> {
        // The error could quote a password.
        let invalid = |_| {
            io::Error::new(
                ErrorKind::InvalidInput,
                "the store's URL is not `redis://[USER:PASSWORD@]HOST[:PORT][/DB]`; TLS is not supported",
            )
        };
        Ok(Self {
            client: Client::open(url).map_err(invalid)?,
            idle: Mutex::default(),
            retrying: Mutex::default(),
        })
    }

    /// Runs `first`, which must be safe to repeat, and then `rest`. A connection that fails is dropped.
    fn with_connection<F, T>(
        &self,
        first: impl Fn(&mut Connection) -> RedisResult<F>,
        rest: impl FnOnce(&mut Connection, F) -> RedisResult<T>,
    ) -> io::Result<T> {
        let start = |mut connection| first(&mut connection).map(|found| (connection, found));
        let idle = self.idle.lock().pop();
        let started = match idle.map(start) {
            Some(Ok(started)) => Ok(started),
            Some(Err(error)) if error.is_timeout() => Err(error),
            // An idle connection may be from before the server restarted.
            Some(Err(_)) | None => self.connect().and_then(start),
        };
        let (mut connection, found) = started.map_err(|error| self.blame(&error))?;
        let result = rest(&mut connection, found).map_err(|error| self.blame(&error))?;
        let mut idle = self.idle.lock();
        if idle.len() < MAX_IDLE_CONNECTIONS {
            idle.push(connection);
        }
        Ok(result)
    }

    fn connect(&self) -> RedisResult<Connection> {
        let connection = self.client.get_connection_with_timeout(TIMEOUT)?;
        connection.set_read_timeout(Some(TIMEOUT))?;
        connection.set_write_timeout(Some(TIMEOUT))?;
        Ok(connection)
    }

    fn blame(&self, error: &redis::RedisError) -> io::Error {
        let cause =
            if error.is_timeout() { "it did not answer in time".to_owned() } else { error.to_string() };
        io::Error::other(format!(
            "cannot use the store at `{}`: {cause}",
            self.client.get_connection_info().addr()
        ))
    }

    /// False if another client wrote one of the keys first.
    fn try_update(
        &self,
        keys: &[String],
        change: &mut dyn FnMut(&Values<'_>) -> Vec<Write>,
    ) -> io::Result<bool> {
        let watch = |connection: &mut Connection| {
            let mut pipeline = redis::pipe();
            // An earlier update that wrote nothing is still watching.
            pipeline.cmd("UNWATCH").ignore();
            if !keys.is_empty() {
                pipeline.cmd("WATCH").arg(keys).ignore();
            }
            fetch(pipeline, keys, connection)
        };
        self.with_connection(watch, |connection, values| {
            let writes = change(&borrowed(&values));
            Ok(writes.is_empty() || transaction(&writes).query::<Option<()>>(connection)?.is_some())
        })
    }
}

impl Store for Redis {
    fn update(&self, keys: &[&str], change: &mut dyn FnMut(&Values<'_>) -> Vec<Write>) -> io::Result<()> {
        let (keys, deadline) = (qualify(keys), Instant::now() + TIMEOUT);
        if !self.retrying.is_locked() && self.try_update(&keys, change)? {
            return Ok(());
        }
        let turn = self.retrying.try_lock_until(deadline);
        while turn.is_some() && Instant::now() < deadline {
            if self.try_update(&keys, change)? {
                return Ok(());
            }
            thread::sleep(Duration::from_micros(fastrand::u64(..1_000)));
        }
        Err(self.blame(&io::Error::from(ErrorKind::TimedOut).into()))
    }

    fn read(&self, keys: &[&str], look: &mut dyn FnMut(&Values<'_>)) -> io::Result<()> {
        let keys = qualify(keys);
        let values = self.with_connection(|it| fetch(redis::pipe(), &keys, it), |_, values| Ok(values))?;
        look(&borrowed(&values));
        Ok(())
    }

    fn keys(&self, prefix: &str) -> io::Result<Vec<String>> {
        let start = [NAMESPACE, prefix].concat();
        let pattern = start.replace(['*', '?', '[', '\\'], "?") + "*";
        let scan = |connection: &mut Connection| {
            let mut scan = redis::cmd("SCAN");
            scan.cursor_arg(0).arg("MATCH").arg(&pattern).arg("COUNT").arg(1_000);
            scan.iter::<String>(connection)?.collect::<RedisResult<std::collections::BTreeSet<_>>>()
        };
        let keys = self.with_connection(scan, |_, keys| Ok(keys))?;
        Ok(keys
            .iter()
            .filter(|key| key.starts_with(&start))
            .map(|key| key[NAMESPACE.len()..].to_owned())
            .collect())
    }
}

fn qualify(keys: &[&str]) -> Vec<String> {
    keys.iter().map(|key| [NAMESPACE, key].concat()).collect()
}

/// The values of `keys`, fetched in the same round trip as the commands of `pipeline`.
fn fetch(
    mut pipeline: Pipeline,
    keys: &[String],
    connection: &mut Connection,
) -> RedisResult<Vec<Option<Vec<u8>>>> {
    if keys.is_empty() {
        return pipeline.cmd("PING").ignore().exec(connection).map(|()| Vec::new());
    }
    pipeline.cmd("MGET").arg(keys).query(connection).map(|(values,)| values)
}

fn transaction(writes: &[Write]) -> Pipeline {
    let mut pipeline = redis::pipe();
    pipeline.atomic();
    for Write { key, value, lifetime } in writes {
        pipeline.cmd(if value.is_some() { "SET" } else { "DEL" }).arg([NAMESPACE, key].concat());
        if let Some(value) = value {
            let millis = lifetime.and_then(|lifetime| u64::try_from(lifetime.as_millis()).ok());
            pipeline.arg(&value[..]).arg(millis.map(|millis| ("PX", millis.max(1))));
        }
        pipeline.ignore();
    }
    pipeline
}
