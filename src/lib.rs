//! The pages of the manual that have Rust examples, included here so that `cargo test` runs them.

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
mod readme {}

#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
mod library {}

#[cfg(doctest)]
#[doc = include_str!("../docs/guard.md")]
mod guard {}

#[cfg(doctest)]
#[doc = include_str!("../docs/audit.md")]
mod audit {}

#[cfg(doctest)]
#[doc = include_str!("../docs/stores.md")]
mod stores {}

#[cfg(doctest)]
#[doc = include_str!("../docs/approvals.md")]
mod approvals {}

#[cfg(doctest)]
#[doc = include_str!("../docs/judge.md")]
mod judge {}
