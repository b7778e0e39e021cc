//! Which records a query, a report or the dashboard is about.

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use sentinel_runtime::{Timestamp, Verdict};

use super::Record;
use crate::wire::codec;

#[derive(Args, Default)]
pub struct Filter {
    /// The deciding rule has this tag
    #[arg(long)]
    tag: Vec<String>,
    /// This rule decided or fired
    #[arg(long, value_name = "ID")]
    rule: Vec<String>,
    /// The verdict is this
    #[arg(long, value_parser = PossibleValuesParser::new(Verdict::ALL.map(Verdict::as_str)).map(|it| codec::verdict_named(&it)))]
    verdict: Vec<Option<Verdict>>,
    /// The action is this, such as `call_would_deny`
    #[arg(long)]
    action: Vec<String>,
    /// The call was in this session
    #[arg(long, value_name = "ID")]
    session: Vec<String>,
    /// The call was to this tool
    #[arg(long, value_name = "NAME")]
    tool: Vec<String>,
    /// At or after this time: RFC 3339, a date or time in UTC, or a span before now such as `2h`
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    since: Option<Timestamp>,
    /// Before this time
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    until: Option<Timestamp>,
}

impl Filter {
    /// From a query string, whose names are those of the flags.
    pub(crate) fn from_pairs(pairs: Vec<(String, String)>) -> Result<Self, &'static str> {
        let mut filter = Self::default();
        for (name, value) in pairs {
            match &*name {
                "tag" => filter.tag.push(value),
                "rule" => filter.rule.push(value),
                "action" => filter.action.push(value),
                "session" => filter.session.push(value),
                "tool" => filter.tool.push(value),
                "verdict" => filter.verdict.push(codec::verdict_named(&value)),
                "since" => filter.since = Some(parse_time(&value)?),
                "until" => filter.until = Some(parse_time(&value)?),
                _ => return Err("no filter has that name"),
            }
        }
        Ok(filter)
    }

    pub(crate) fn admits(&self, record: &Record) -> bool {
        fn any<'r>(wanted: &[String], mut found: impl Iterator<Item = &'r str>) -> bool {
            wanted.is_empty() || found.any(|found| wanted.iter().any(|wanted| wanted == found))
        }
        any(&self.tag, record.list("tags"))
            && any(&self.rule, record.rule().into_iter().chain(record.list("fired")))
            && any(&self.action, record.text("action").into_iter())
            && any(&self.session, record.text("session_id").into_iter())
            && any(&self.tool, record.text("tool_name").into_iter())
            && (self.verdict.is_empty() || self.verdict.contains(&record.verdict()))
            && self.since.is_none_or(|since| record.time().is_some_and(|time| time >= since))
            && self.until.is_none_or(|until| record.time().is_some_and(|time| time < until))
    }
}

fn parse_time(text: &str) -> Result<Timestamp, &'static str> {
    let in_utc = |time: jiff::civil::DateTime| jiff::tz::Offset::UTC.to_timestamp(time).ok();
    let ago = |span: jiff::Span| {
        let span = span.abs().to_duration(jiff::SpanRelativeTo::days_are_24_hours()).ok()?;
        jiff::Timestamp::now().checked_sub(span).ok()
    };
    let time = (text.parse::<jiff::Timestamp>().ok())
        .or_else(|| in_utc(text.parse().ok()?))
        .or_else(|| ago(text.parse().ok()?));
    let time = time.ok_or("write a time such as `2026-01-31T09:00:00Z`, `2026-01-31` or `2h`")?;
    Ok(Timestamp::from_unix_nanos(time.as_nanosecond()))
}
