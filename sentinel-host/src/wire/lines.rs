//! Splits a stream into lines, without copying those that arrive whole.

use std::io::{self, BufRead, BufReader, Read};

use super::MAX_EVENT_BYTES;
use super::encoding::{BYTE_ORDER_MARK, unmarked};

const BUFFER_BYTES: usize = 64 << 10;

/// The lines of a stream.
pub struct Lines<R> {
    input: BufReader<R>,
    /// How much of the input's buffer the last line took.
    taken: usize,
    /// A line that the input's buffer did not hold whole.
    gathered: Vec<u8>,
}

impl<R: Read> Lines<R> {
    /// Starts at the beginning of `input`.
    pub fn new(input: R) -> Self {
        Self { input: BufReader::with_capacity(BUFFER_BYTES, input), taken: 0, gathered: Vec::new() }
    }

    /// The next line, without a byte-order mark; of one that is too long, only enough to tell.
    /// `before_waiting` is called before any read that could block.
    pub fn next(&mut self, before_waiting: impl FnOnce() -> io::Result<()>) -> io::Result<Option<&[u8]>> {
        self.input.consume(std::mem::take(&mut self.taken));
        let line = if let Some(end) = memchr::memchr(b'\n', self.input.buffer()) {
            self.taken = end + 1;
            &self.input.buffer()[..end]
        } else {
            before_waiting()?;
            if !self.gather()? {
                return Ok(None);
            }
            &self.gathered
        };
        Ok(Some(unmarked(line)))
    }

    /// False at the end of the input.
    fn gather(&mut self) -> io::Result<bool> {
        self.gathered.clear();
        let room = BYTE_ORDER_MARK.len() + MAX_EVENT_BYTES + 1;
        let read = self.input.by_ref().take(room as u64).read_until(b'\n', &mut self.gathered)?;
        if self.gathered.pop_if(|last| *last == b'\n').is_none() && read == room {
            self.input.skip_until(b'\n')?;
        }
        Ok(read > 0)
    }
}
