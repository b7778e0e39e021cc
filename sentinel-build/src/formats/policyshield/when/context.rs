//! Tests of the time in UTC, and of the event's `context` object.

use sentinel_runtime::Number;

use crate::diagnostic::{Code, quote};
use crate::formats::policyshield::scalar::python_text;
use crate::ir::{Clock, Condition, Order, Reading, Relation, Term, TextTest};
use crate::yaml::{Field, Scalar};

const DAYS: [&str; 7] = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];

pub(super) fn test(key: &Field<'_>) -> Option<Condition> {
    let negated = match key.scalar() {
        Some(Scalar::String(text)) => text.strip_prefix('!'),
        _ => None,
    };
    let spec = || negated.or_else(|| key.string());
    let is_among =
        |texts| Term::key("context").field(key.name).text(Reading::Python, TextTest::Equals(texts));
    let holds = match (key.name, negated) {
        ("time_of_day", _) => time_of_day(key, spec()?)?,
        ("day_of_week", _) => day_of_week(key, spec()?)?,
        (_, Some(text)) => is_among(vec![text.to_owned()]),
        _ if key.node.items().is_some() => is_among(key.list()?.iter().map(python_text).collect()),
        _ => is_among(vec![python_text(key)]),
    };
    Some(if negated.is_some() { !holds } else { holds })
}

/// Both ends are included, and a range that ends before it starts wraps around.
fn between(clock: Clock, first: u64, last: u64) -> Condition {
    let is = |relation, end| {
        Term::Clock(clock, "UTC".to_owned()).relate(relation, Term::number(Number::from_u64(end)))
    };
    let (has_begun, has_not_ended) = (is(Relation::GreaterOrEqual, first), is(Relation::LessOrEqual, last));
    if first <= last { has_begun.and_then(has_not_ended) } else { has_begun.or_else(has_not_ended) }
}

fn time_of_day(key: &Field<'_>, spec: &str) -> Option<Condition> {
    let Some((first, last)) = spec.split_once('-').and_then(|(first, last)| minute(first).zip(minute(last)))
    else {
        let diagnostic = key.at_value(Code::InvalidValue, format!("{} is not a range of times", quote(spec)));
        return key.reject(diagnostic.help("write it as in `09:00-17:30`, with every digit and no space"));
    };
    Some(between(Clock::SecondOfDay, first * 60, last * 60 + 59))
}

/// The minutes from midnight to `HH:MM`, which may be `24:00`.
fn minute(time: &str) -> Option<u64> {
    let two_digits =
        |text: &str| text.parse::<u64>().ok().filter(|_| text.len() == 2 && !text.starts_with('+'));
    let (hour, minute) = time.split_once(':')?;
    Some(two_digits(hour)? * 60 + two_digits(minute).filter(|&minute| minute < 60)?)
        .filter(|&it| it <= 24 * 60)
}

fn day_of_week(key: &Field<'_>, spec: &str) -> Option<Condition> {
    let day = |name: &str| {
        DAYS.into_iter().zip(0..).find(|&(day, _)| day == name).map(|(_, number)| number).or_else(|| {
            key.reject(
                key.at_value(Code::InvalidValue, format!("{} is not a day", quote(name))).suggest(name, DAYS),
            )
        })
    };
    if let Some((first, last)) = spec.split_once('-') {
        let (first, last) = day(first).zip(day(last))?;
        return Some(between(Clock::Weekday, first, last));
    }
    let days = spec.split(',').map(|name| day(name.trim()).map(|day| between(Clock::Weekday, day, day)));
    Some(Condition::Any(Order::LeftToRight, days.collect::<Option<_>>()?))
}
