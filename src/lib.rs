//! The manual, included here so that `cargo test` runs its examples.
