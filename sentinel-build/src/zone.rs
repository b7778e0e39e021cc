//! IANA time zones, from the database that is built into the compiler and never from the host's.

use jiff::Timestamp;
use jiff::tz::{TimeZone, TimeZoneDatabase};
use sentinel_runtime::__private::Zone;

pub(crate) fn find(name: &str) -> Option<TimeZone> {
    TimeZoneDatabase::bundled().get(name).ok().filter(|zone| !zone.is_unknown())
}

/// A zone's first offset, and each change of it before the runtime's horizon.
pub(crate) fn offsets(zone: &TimeZone) -> (i32, Vec<(i64, i32)>) {
    let changes =
        zone.following(Timestamp::MIN).map(|it| (it.timestamp().as_second(), it.offset().seconds()));
    (
        zone.to_offset(Timestamp::MIN).seconds(),
        changes.take_while(|&(from, _)| from < Zone::HORIZON).collect(),
    )
}
