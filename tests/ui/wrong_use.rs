use sentinel_macros::{AsValue, include_rulepack};

include_rulepack!(mod directory = "policies");
include_rulepack!(mod none = []);
include_rulepack!(mod format = "policies/counting.yaml", from = "opa");
include_rulepack!(mod option = "policies/counting.yaml", strict);

#[derive(AsValue)]
struct Pair(u8, u8);

fn main() {
    let _ = (directory::RULES, none::RULES, format::RULES, option::RULES);
}
