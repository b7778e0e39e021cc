//! A counting semaphore.

use std::sync::Arc;
use std::time::Instant;

use parking_lot::{Condvar, Mutex};

pub(super) struct Slots {
    limit: usize,
    taken: Mutex<usize>,
    freed: Condvar,
}

/// Frees its slot when dropped.
pub(super) struct Slot(Arc<Slots>);

impl Slots {
    pub(super) fn new(limit: usize) -> Arc<Self> {
        Arc::new(Self { limit, taken: Mutex::new(0), freed: Condvar::new() })
    }

    /// `None` if none is free by `deadline`.
    pub(super) fn take(self: &Arc<Self>, deadline: Instant) -> Option<Slot> {
        let mut taken = self.taken.lock();
        self.freed.wait_while_until(&mut taken, |taken| *taken >= self.limit, deadline);
        (*taken < self.limit).then(|| {
            *taken += 1;
            Slot(self.clone())
        })
    }

    pub(super) fn wait_until_free(&self) {
        self.freed.wait_while(&mut self.taken.lock(), |taken| *taken > 0);
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        *self.0.taken.lock() -= 1;
        self.0.freed.notify_all();
    }
}
