//! What the audit log, the SQLite store and the settings need of the file system.

use std::fs::{Metadata, OpenOptions};
use std::io;
use std::path::Path;

/// Tells a file from one that later takes its name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Identity(#[cfg(unix)] (u64, u64), #[cfg(not(unix))] Option<std::time::SystemTime>);

impl Identity {
    #[cfg(unix)]
    pub(crate) fn of(metadata: &Metadata) -> Self {
        use std::os::unix::fs::MetadataExt;
        Self((metadata.dev(), metadata.ino()))
    }

    #[cfg(not(unix))]
    pub(crate) fn of(metadata: &Metadata) -> Self {
        Self(metadata.created().ok())
    }
}

/// Options with which a new file can be read by this user alone.
pub(crate) fn private() -> OpenOptions {
    #[cfg_attr(not(unix), expect(unused_mut, reason = "only Unix has modes"))]
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options
}

/// Adds to an error what was being done, and to which file.
pub(crate) fn blame<'a>(doing: &'a str, path: &'a Path) -> impl Fn(io::Error) -> io::Error + 'a {
    move |error| io::Error::new(error.kind(), format!("{doing} `{}`: {error}", path.display()))
}

/// A file that a person wrote, in UTF-8 or UTF-16.
#[cfg(feature = "commands")]
pub(crate) fn read_text(path: &Path) -> io::Result<String> {
    use std::io::Read;
    const MAX_BYTES: u64 = 16 << 20;

    let mut bytes = Vec::new();
    let fault = if std::fs::File::open(path)?.take(MAX_BYTES + 1).read_to_end(&mut bytes)? as u64 > MAX_BYTES
    {
        format!("it is larger than {} MiB", MAX_BYTES >> 20)
    } else {
        let (text, first_invalid) = sentinel_runtime::__private::decode_text(&bytes);
        let Some(at) = first_invalid else { return Ok(text) };
        format!("line {} is not valid UTF-8; save the file as UTF-8", text[..at].matches('\n').count() + 1)
    };
    Err(io::Error::new(io::ErrorKind::InvalidData, fault))
}
