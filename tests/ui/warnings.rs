#![deny(warnings)]

sentinel_macros::include_rulepack!(mod warned = "policies/doubled.yaml");
sentinel_macros::include_rulepack!(#[allow(deprecated)] mod silenced = "policies/doubled.yaml");

fn main() {}
