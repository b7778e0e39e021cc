//! After a call: the first output rule that matches blocks, and otherwise personal data is masked.

use sentinel_runtime::Number;

use super::history::History;
use super::pii::Pii;
use super::scalar::{self, given};
use super::tool::Tools;
use super::warn_of_typos;
use crate::diagnostic::Code;
use crate::ir::{
    Condition, Conversion, Effect, Layer, Listing, Order, Outcome, Reading, Relation, Rule, Step, Target,
    Template, Term, TextTest, Then, Verdict,
};
use crate::yaml::{Field, Map};

pub(super) fn lower(rules: &[Map<'_>], pii: &Pii, history: &History<'_>, layer: &mut Layer) -> Vec<Step> {
    let mut steps: Vec<_> = rules.iter().filter_map(|rule| rule_step(rule, layer)).collect();

    let output = Term::key("output");
    let mask = Outcome {
        listing: Listing::Unlisted,
        edits: pii.masks(Target::Output),
        ..Outcome::new(None, Verdict::Redact)
    };
    let mut if_found = vec![Step::decide(Condition::Const(true), layer.add_outcome(mask))];
    if_found.extend(history.taint.map(|taint| Step::count(Condition::Const(true), taint)));
    if_found.extend(history.sightings(pii, &output));
    steps.push(Step { when: pii.found(&output, None), effect: Effect::Group(if_found) });
    steps
}

fn rule_step(rule: &Map<'_>, layer: &mut Layer) -> Option<Step> {
    warn_of_typos(rule, &["id", "tool", "max_size", "block_patterns", "then", "message"]);
    if let Some(then) =
        rule.get("then").filter(|then| scalar::verdict(then).is_some_and(|it| it != Verdict::Block))
    {
        let diagnostic = then.at_value(Code::IgnoredKey, "an output rule always blocks, whatever its `then`");
        then.report(diagnostic.help("personal data is masked in every output, with no rule needed"));
    }
    let tool = rule.require("tool").and_then(|tool| Some((tool.non_empty_string()?, Tools::read(&tool)?)));
    let id = rule.get_or("id", None, |id| id.string().map(Some));
    let message = rule.get_or("message", "", Field::string);
    let max_size = given(rule, "max_size").as_ref().map_or(Some(0), scalar::count);
    let output = Term::key("output");
    let matches = |it: &Field<'_>| {
        Some(it.cite(output.text(Reading::Python, TextTest::matches(scalar::long_regex(it)?))))
    };
    let matches = rule.get_or("block_patterns", Vec::new(), |list| list.list_of(matches));

    let size = output.clone().convert(Conversion::TextBytes(Reading::Python));
    let too_large = Some(max_size?)
        .filter(|&max| max > 0)
        .zip(rule.get("max_size"))
        .map(|(max, at)| at.cite(size.relate(Relation::Greater, Term::number(Number::from_u64(max as u64)))));
    let (regex, tools) = tool?;
    let when =
        tools.called.and_then(Condition::any(Order::LeftToRight, too_large.into_iter().chain(matches?)));

    let id = id?.map_or_else(|| format!("output_{regex}"), str::to_owned);
    let rule = layer.add_rule(Rule { origin: Some(rule.origin()), ..Rule::new(id) });
    let message = Some(message?).filter(|text| !text.is_empty()).map(Template::fixed);
    let outcome = Outcome { then: Then::Stop, message, ..Outcome::new(Some(rule), Verdict::Block) };
    Some(Step::decide(when, layer.add_outcome(outcome)))
}
