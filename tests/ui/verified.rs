#![deny(warnings)]

use sentinel_macros::include_rulepack;

include_rulepack!(mod tested = "policies/tested.yaml");
include_rulepack!(mod unanalysed = "policies/hidden.yaml", no_analysis, require_tests);
include_rulepack!(mod analysed = "policies/hidden.yaml", tools = "policies/tools.json", deny_warnings);

fn main() {}
