//! The pages of the manual that have Rust examples, included here so that `cargo test` runs them.

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
mod readme {}

#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
mod library {}
