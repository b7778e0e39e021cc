//! Conditions on the wall clock, and the dates on which versions take effect.

use sentinel_runtime::{Number, Timestamp};

use crate::diagnostic::{Code, quote};
use crate::ir::{Clock, Condition, Order, Relation, Term};
use crate::yaml::{Field, Map};
use crate::zone;

const DAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
const DEFAULT_ZONE: &str = "UTC";
const SECONDS_PER_DAY: u64 = 86_400;

/// The tests of a condition's time keys.
pub(super) fn tests(condition: &Map<'_>) -> Vec<Condition> {
    let range = condition.get("time_outside_range").and_then(|range| range.map());
    let zone = read_zone([condition.get("timezone"), range.as_ref().and_then(|range| range.get("timezone"))]);
    let clock = |clock| Term::Clock(clock, zone.clone().unwrap_or_else(|| DEFAULT_ZONE.to_owned()));
    let outside =
        range.and_then(|range| Some(range.owner.cite(outside_range(&range, &clock(Clock::SecondOfDay))?)));
    let on_day = condition
        .get("day_of_week_in")
        .and_then(|days| Some(days.cite(on_days(&days, &clock(Clock::Weekday))?)));
    outside.into_iter().chain(on_day).collect()
}

/// The zone may be given in either of two places, and holds for the whole condition.
fn read_zone(places: [Option<Field<'_>>; 2]) -> Option<String> {
    let mut given: Vec<_> = places.into_iter().flatten().collect();
    given.sort_by_key(|field| field.key.range.start);
    if let [first, second] = &given[..] {
        let diagnostic = second.at_key(Code::ConflictingKeys, "the condition has a second `timezone`");
        second.report(diagnostic.related(first.key, "this one holds for the whole condition"));
    }
    let field = given.first()?;
    let name = field.string()?;
    zone::find(name).and_then(|zone| zone.iana_name().map(str::to_owned)).or_else(|| {
        let diagnostic = field.at_value(Code::UnknownValue, format!("unknown time zone {}", quote(name)));
        field.reject(diagnostic.help("write an IANA name, such as `Europe/Paris` or `UTC`"))
    })
}

fn outside_range(range: &Map<'_>, now: &Term) -> Option<Condition> {
    range.check_keys(&["start", "end", "timezone"], Code::UnknownKey);
    let start = range.require("start").and_then(|start| time_of_day(&start, SECONDS_PER_DAY - 1));
    let end_field = range.require("end")?;
    let (start, end) = start.zip(time_of_day(&end_field, SECONDS_PER_DAY))?;
    if start == end {
        let message = format!("the range starts and ends at {}", quote(end_field.string()?));
        let help = "for the whole day, write `00:00` to `24:00`";
        return end_field.reject(end_field.at_value(Code::InvalidValue, message).help(help));
    }
    let (early, late) =
        (now.relate(Relation::Less, number(start)), now.relate(Relation::GreaterOrEqual, number(end)));
    Some(if start < end { early.or_else(late) } else { early.and_then(late) })
}

/// `HH:MM`, as seconds since midnight.
fn time_of_day(field: &Field<'_>, latest: u64) -> Option<u64> {
    let text = field.string()?;
    let two_digits = |part: &str| match *part.as_bytes() {
        [tens @ b'0'..=b'5', ones @ b'0'..=b'9'] => Some(u64::from((tens - b'0') * 10 + (ones - b'0'))),
        _ => None,
    };
    let parts = text.split_once(':').and_then(|(hours, minutes)| two_digits(hours).zip(two_digits(minutes)));
    parts.map(|(hours, minutes)| hours * 3600 + minutes * 60).filter(|&time| time <= latest).or_else(|| {
        let diagnostic = field.at_value(Code::InvalidValue, format!("{} is not a time of day", quote(text)));
        field.reject(diagnostic.help("write `HH:MM`, from `00:00` to `23:59`; `end` may also be `24:00`"))
    })
}

fn on_days(days: &Field<'_>, today: &Term) -> Option<Condition> {
    let is_today = |field: Field<'_>| {
        let name = field.string()?;
        let Some((_, day)) = DAYS.iter().zip(0..).find(|(day, _)| day.eq_ignore_ascii_case(name)) else {
            let message = format!("{} is not a day of the week", quote(name));
            return field.reject(field.at_value(Code::UnknownValue, message).suggest(name, DAYS));
        };
        Some(today.relate(Relation::Equal, number(day)))
    };
    Some(Condition::any(Order::LeftToRight, days.non_empty_list()?.into_iter().filter_map(is_today)))
}

fn number(value: u64) -> Term {
    Term::number(Number::from_u64(value))
}

/// An RFC 3339 time, or a date for its first instant in UTC.
pub(super) fn read_instant(field: &Field<'_>) -> Option<Timestamp> {
    let text = field.string()?;
    text.parse().or_else(|_| format!("{text}T00:00:00Z").parse()).ok().or_else(|| {
        let diagnostic = field.at_value(Code::InvalidValue, format!("{} is not a date", quote(text)));
        field.reject(diagnostic.help("write `2026-01-15`, or a time with its offset: `2026-01-15T09:00:00Z`"))
    })
}
