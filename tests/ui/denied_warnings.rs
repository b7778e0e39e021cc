sentinel_macros::include_rulepack!(mod guard = "policies/doubled.yaml", deny_warnings);

fn main() {}
