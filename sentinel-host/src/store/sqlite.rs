//! The store of one machine.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{fs, thread};

use parking_lot::Mutex;
use rusqlite::{Connection, ErrorCode, OpenFlags, OptionalExtension, TransactionBehavior};

use super::{Store, TIMEOUT, Values, Write, borrowed};
use crate::files::{self, Identity};

/// `SNTL`, by which a database is known to be ours.
const APPLICATION_ID: i32 = 0x534e_544c;
const FORMAT_VERSION: i32 = 1;
/// One update in this many also drops the expired keys.
const SWEEP_ODDS: u32 = 1024;

/// A store in an SQLite database, which the processes of one machine can share.
pub struct Sqlite {
    path: PathBuf,
    /// `None` after a failure, so that the next operation starts afresh.
    open: Mutex<Option<(Connection, Identity)>>,
}

impl Sqlite {
    /// Opens the database at `path`, or creates one that only this user can read.
    pub fn open(path: impl AsRef<Path>) -> io::Result<Self> {
        let store = Self { path: std::path::absolute(path)?, open: Mutex::new(None) };
        store.with_connection(|_| Ok(()))?;
        Ok(store)
    }

    fn with_connection<T>(&self, work: impl FnOnce(&mut Connection) -> rusqlite::Result<T>) -> io::Result<T> {
        let attempt = || {
            let mut open =
                self.open.try_lock_for(TIMEOUT).ok_or_else(|| io::Error::other("it stayed locked"))?;
            let (mut connection, identity) = match open.take() {
                // On a file that was replaced, this process would miss what the operator writes.
                Some(known) if Identity::of(&fs::metadata(&self.path)?) == known.1 => known,
                _ => connect(&self.path)?,
            };
            let result = work(&mut connection).map_err(io::Error::other)?;
            *open = Some((connection, identity));
            Ok(result)
        };
        attempt().map_err(files::blame("cannot use the store", &self.path))
    }
}

impl Store for Sqlite {
    fn update(&self, keys: &[&str], change: &mut dyn FnMut(&Values<'_>) -> Vec<Write>) -> io::Result<()> {
        self.with_connection(|connection| {
            let transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
            let now = now_millis();
            for write in change(&borrowed(&select(&transaction, keys)?)) {
                apply(&transaction, &write, now)?;
            }
            if fastrand::u32(..SWEEP_ODDS) == 0 {
                transaction.execute("DELETE FROM entries WHERE expires <= ?1", [now])?;
            }
            transaction.commit()
        })
    }

    fn read(&self, keys: &[&str], look: &mut dyn FnMut(&Values<'_>)) -> io::Result<()> {
        let values = self.with_connection(|connection| select(&*connection.transaction()?, keys))?;
        look(&borrowed(&values));
        Ok(())
    }

    fn keys(&self, prefix: &str) -> io::Result<Vec<String>> {
        let query = "SELECT key FROM entries
            WHERE key >= ?1 AND key < ?1 || char(0x10ffff) AND (expires IS NULL OR expires > ?2)";
        self.with_connection(|it| {
            it.prepare(query)?.query_map((prefix, now_millis()), |row| row.get(0))?.collect()
        })
    }
}

fn now_millis() -> i64 {
    jiff::Timestamp::now().as_millisecond()
}

fn select(connection: &Connection, keys: &[&str]) -> rusqlite::Result<Vec<Option<Vec<u8>>>> {
    let query = "SELECT value FROM entries WHERE key = ?1 AND (expires IS NULL OR expires > ?2)";
    let (mut query, now) = (connection.prepare_cached(query)?, now_millis());
    keys.iter().map(|key| query.query_row((key, now), |row| row.get(0)).optional()).collect()
}

fn apply(connection: &Connection, write: &Write, now: i64) -> rusqlite::Result<usize> {
    let Some(value) = &write.value else {
        return connection.prepare_cached("DELETE FROM entries WHERE key = ?1")?.execute([&write.key]);
    };
    let expires = write.lifetime.and_then(|lifetime| now.checked_add(lifetime.as_millis().try_into().ok()?));
    connection
        .prepare_cached("INSERT OR REPLACE INTO entries VALUES (?1, ?2, ?3)")?
        .execute((&write.key, value, expires))
}

fn connect(path: &Path) -> io::Result<(Connection, Identity)> {
    // Only a new file is opened here: closing one that SQLite has open would drop its locks.
    match files::private().write(true).create_new(true).open(path) {
        Err(error) if error.kind() != ErrorKind::AlreadyExists => return Err(error),
        _ => {}
    }
    let identity = Identity::of(&fs::metadata(path)?);
    let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    let mut connection = Connection::open_with_flags(path, flags).map_err(io::Error::other)?;
    // While processes race to set up a new file, SQLite reports it busy without waiting.
    let deadline = Instant::now() + TIMEOUT;
    let marks = loop {
        match prepare(&mut connection) {
            Err(error)
                if error.sqlite_error_code() == Some(ErrorCode::DatabaseBusy)
                    && Instant::now() < deadline =>
            {
                pause();
            }
            marks => break marks.map_err(io::Error::other)?,
        }
    };
    match marks {
        (APPLICATION_ID, FORMAT_VERSION) => Ok((connection, identity)),
        (APPLICATION_ID, version) => {
            Err(io::Error::other(format!("its format, {version}, needs a later Sentinel")))
        }
        _ => Err(io::Error::other("it is another program's database")),
    }
}

/// Sets up an empty database, and returns any database's application id and version.
fn prepare(connection: &mut Connection) -> rusqlite::Result<(i32, i32)> {
    let is_empty =
        |it: &Connection| it.query_row("SELECT count(*) = 0 FROM sqlite_schema", [], |row| row.get(0));
    connection.busy_handler(Some(keep_waiting))?;
    if is_empty(connection)? {
        connection.pragma_update(None, "journal_mode", "WAL")?;
        let transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
        if is_empty(&transaction)? {
            transaction.execute_batch(&format!(
                "CREATE TABLE entries (key TEXT PRIMARY KEY, value BLOB NOT NULL, expires INTEGER) WITHOUT ROWID;
                CREATE INDEX by_expiry ON entries (expires);
                PRAGMA application_id = {APPLICATION_ID};
                PRAGMA user_version = {FORMAT_VERSION};"
            ))?;
        }
        transaction.commit()?;
    }
    connection.pragma_update(None, "synchronous", "NORMAL")?;
    let mark = |name| connection.pragma_query_value(None, name, |row| row.get(0));
    Ok((mark("application_id")?, mark("user_version")?))
}

/// SQLite's own handler backs off ever longer, which starves a process among busy ones.
fn keep_waiting(attempts: i32) -> bool {
    pause();
    u128::from(attempts.unsigned_abs()) < TIMEOUT.as_millis()
}

/// A millisecond on average.
fn pause() {
    thread::sleep(Duration::from_micros(fastrand::u64(..2_000)));
}
