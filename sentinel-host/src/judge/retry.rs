//! When and how soon a request is repeated, as the vendors' own SDKs have it.

use std::time::Duration;

use jiff::Timestamp;
use jiff::fmt::rfc2822::DateTimeParser;
use ureq::http::{HeaderMap, StatusCode};

pub(super) const MAX_RETRIES: u32 = 2;
const FIRST_DELAY: Duration = Duration::from_millis(500);

fn header<'h>(headers: &'h HeaderMap, name: &str) -> Option<&'h str> {
    Some(headers.get(name)?.to_str().ok()?.trim())
}

pub(super) fn is_worth_it(status: StatusCode, headers: &HeaderMap) -> bool {
    let told = header(headers, "x-should-retry").and_then(|flag| flag.parse().ok());
    told.unwrap_or(matches!(status.as_u16(), 408 | 409 | 429 | 500..))
}

/// What the server asks for, or else a delay that doubles, less up to a quarter.
pub(super) fn delay(retries: u32, headers: &HeaderMap) -> Duration {
    let seconds = |name, unit: f64| {
        Duration::try_from_secs_f64(header(headers, name)?.parse::<f64>().ok()? * unit).ok()
    };
    let until_date = || {
        let date = DateTimeParser::new().parse_timestamp(header(headers, "retry-after")?).ok()?;
        date.duration_since(Timestamp::now()).try_into().ok()
    };
    let asked = seconds("retry-after-ms", 1e-3).or_else(|| seconds("retry-after", 1.0)).or_else(until_date);
    asked.unwrap_or_else(|| (FIRST_DELAY * (1 << retries)).mul_f64(1.0 - fastrand::f64() / 4.0))
}
