//! The templates' filters. Their results are escaped like all other text.

#![allow(
    unreachable_pub,
    clippy::inline_always,
    clippy::unnecessary_wraps,
    clippy::unused_self,
    reason = "askama shapes these"
)]

use std::fmt::Display;

use askama::{Result, Values};

/// Shows the characters that would hide or reorder text.
#[askama::filter_fn]
pub(crate) fn inert(text: impl Display, _: &dyn Values) -> Result<String> {
    Ok(crate::text::Inert(text).to_string())
}

/// With its thousands set apart.
#[askama::filter_fn]
pub(crate) fn number(number: impl Display, _: &dyn Values) -> Result<String> {
    let digits = number.to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    Ok(groups.join(","))
}

/// An RFC 3339 time in UTC, to the second and without its letters.
#[askama::filter_fn]
pub(crate) fn time(time: impl Display, _: &dyn Values) -> Result<String> {
    Ok(format!("{time:.0}").replace('T', " ").replace('Z', ""))
}
