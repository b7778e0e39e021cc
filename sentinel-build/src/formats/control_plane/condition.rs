//! A rule's `condition`. Its keys fall into families: one key of a family is enough, and every family must hold.

use std::sync::Arc;

use sentinel_runtime::Number;

use super::{Names, one_or_more, time};
use crate::diagnostic::{Code, closest, quote};
use crate::ir::{
    Condition, Conversion, Counter, CounterId, Function, Order, Reading, Relation, Scope, Target, Term,
    TextTest, Verdicts, Window,
};
use crate::pattern::{self, Pattern, rust};
use crate::yaml::{Field, Map};

const OUTPUT_KEY: &str = "output_contains_pattern";
/// The keys whose matches a rule can redact.
const SEARCH_KEYS: [&str; 4] = ["input_contains", "input_contains_any", "input_matches_pattern", OUTPUT_KEY];
const TIME_KEYS: [&str; 2] = ["time_outside_range", "day_of_week_in"];
const RATE_KEYS: [&str; 3] = ["requests_per_minute", "requests_per_hour", "requests_per_day"];
const RATE_SECONDS: [u64; RATE_KEYS.len()] = [60, 3_600, 86_400];
const OTHER_KEYS: [&str; 8] = [
    "input_length_exceeds",
    "user_role_not_in",
    "environment",
    "agent_risk_level",
    "timezone",
    "scope",
    "custom_evaluator",
    "always",
];
const SCOPES: &[(&str, Scope)] = &[("user", Scope::User), ("agent", Scope::Agent), ("global", Scope::Global)];

pub(super) struct Trigger<'a> {
    /// Every family but the rate.
    pub(super) holds: Condition,
    pub(super) rate: Option<Rate<'a>>,
    pub(super) calls_evaluator: bool,
    /// What the rule guards: the output if it reads that, and otherwise the input.
    pub(super) subject: Target,
    /// What it looks for there, or `None` if it may be meant to look for something but is faulty.
    pub(super) patterns: Option<Vec<Arc<Pattern>>>,
}

/// Sliding windows over one counter.
pub(super) struct Rate<'a> {
    /// The rest of the condition, which says what is counted.
    pub(super) counted: String,
    scope: Scope,
    /// The count that fills each window, and the greatest age in nanoseconds that is still inside it.
    limits: Vec<(usize, u64, Field<'a>)>,
}

impl Rate<'_> {
    pub(super) fn counter(&self) -> Counter {
        let (keep, span) =
            self.limits.iter().fold((0, 0), |most, limit| (limit.0.max(most.0), limit.1.max(most.1)));
        let window = Some(Window { keep, span, monotonic: true });
        Counter { scope: self.scope, counts_on: Verdicts::GO_AHEAD, window }
    }

    pub(super) fn reached(&self, counter: CounterId) -> Condition {
        let windows =
            self.limits.iter().map(|&(count, span, at)| at.cite(Condition::Recent { counter, count, span }));
        Condition::any(Order::LeftToRight, windows)
    }
}

pub(super) fn read<'a>(field: &Field<'a>, names: &Names<'_>) -> Option<Trigger<'a>> {
    let map = field.map()?;
    if map.fields.is_empty() {
        let help = "for a rule that matches every request, write `always: true`";
        return field.reject(field.at_value(Code::InvalidCondition, "`condition` is empty").help(help));
    }
    let keys_are_known = check_keys(&map);

    let input = input_patterns(&map);
    let output: Vec<_> =
        map.get(OUTPUT_KEY).and_then(|field| Some((regex(&field)?, field))).into_iter().collect();
    let evaluator = map.get("custom_evaluator").and_then(|field| Some(field.cite(evaluator(&field, names)?)));
    let calls_evaluator = evaluator.is_some();
    let text = searches("input", &input)
        .chain(map.get("input_length_exceeds").and_then(|it| Some(it.cite(longer_than(&it)?))));
    // The evaluator comes last, as it is called only if the others hold.
    let families = [
        map.get("always").and_then(|always| always.boolean()).map(Condition::Const),
        map.get("environment")
            .map(|field| field.cite(is_among(&Term::key("environment"), &one_or_more(&field)))),
        map.get("user_role_not_in").and_then(|roles| {
            Some(roles.cite(!is_among(&Term::key("user").field("role"), &roles.non_empty_list()?)))
        }),
        map.get("agent_risk_level").map(|field| field.cite(names.assignments.read_risk_test(&field))),
        family(time::tests(&map)),
        family(text.collect()),
        family(searches("output", &output).collect()),
        evaluator,
    ];

    let (subject, patterns) =
        if output.is_empty() { (Target::Input, input) } else { (Target::Output, output) };
    let is_sound = keys_are_known && (!patterns.is_empty() || first_of(&map, &SEARCH_KEYS).is_none());
    Some(Trigger {
        holds: Condition::all(Order::LeftToRight, families.into_iter().flatten()),
        rate: rate(&map),
        calls_evaluator,
        subject,
        patterns: is_sound.then(|| patterns.into_iter().map(|(pattern, _)| pattern).collect()),
    })
}

/// Reports keys that are unknown or cannot stand together, and returns whether all are known.
fn check_keys(map: &Map<'_>) -> bool {
    let known = [&SEARCH_KEYS[..], &TIME_KEYS, &RATE_KEYS, &OTHER_KEYS].concat();
    map.check_keys(&known, Code::UnknownKey);
    let known_count = map.fields.iter().filter(|field| known.contains(&field.name)).count();
    let all_known = known_count == map.fields.len();

    let conflict = |field: Option<Field<'_>>, fault: &str| {
        if let Some(field) = field {
            field.report(field.at_key(Code::ConflictingKeys, format!("{} {fault}", quote(field.name))));
        }
    };
    if known_count > 1 {
        conflict(map.get("always"), "cannot stand beside another key");
    }
    if map.get(OUTPUT_KEY).is_some() {
        conflict(
            first_of(map, &RATE_KEYS),
            "counts requests, so it cannot stand beside a test of the output",
        );
    }
    // An unknown key may be the misspelt one that these belong to.
    if all_known && first_of(map, &RATE_KEYS).is_none() {
        conflict(map.get("scope"), "needs a limit beside it, such as `requests_per_minute`");
    }
    if all_known && first_of(map, &TIME_KEYS).is_none() {
        conflict(map.get("timezone"), "needs `time_outside_range` or `day_of_week_in` beside it");
    }
    all_known
}

fn first_of<'a>(map: &Map<'a>, keys: &[&str]) -> Option<Field<'a>> {
    map.fields.iter().find(|field| keys.contains(&field.name)).copied()
}

fn family(tests: Vec<Condition>) -> Option<Condition> {
    (!tests.is_empty()).then_some(Condition::Any(Order::LeftToRight, tests))
}

/// A pattern for each phrase, and not one for all, so that a redaction finds those that overlap.
fn input_patterns<'a>(map: &Map<'a>) -> Vec<(Arc<Pattern>, Field<'a>)> {
    let phrase = |field: Field<'a>| {
        let text = field.non_empty_string()?;
        pattern::read_phrase(&field, text, rust::case_blind_literal, 0..text.len())
            .map(|it| (it.into(), field))
    };
    let listed = map.get("input_contains_any").and_then(|list| list.non_empty_list()).unwrap_or_default();
    let phrases = map.get("input_contains").into_iter().chain(listed).filter_map(phrase);
    phrases.chain(map.get("input_matches_pattern").and_then(|field| Some((regex(&field)?, field)))).collect()
}

fn regex(field: &Field<'_>) -> Option<Arc<Pattern>> {
    let regex = pattern::read(field, field.non_empty_string()?, rust::parse_case_blind, |range| range)?;
    Some(Arc::new(regex.pattern))
}

fn searches(key: &str, patterns: &[(Arc<Pattern>, Field<'_>)]) -> impl Iterator<Item = Condition> {
    patterns.iter().map(move |(pattern, at)| {
        at.cite(Term::key(key).text(Reading::Nested, TextTest::Matches(pattern.clone())))
    })
}

fn longer_than(limit: &Field<'_>) -> Option<Condition> {
    let length = Term::key("input").convert(Conversion::TextLength(Reading::Nested));
    Some(length.relate(Relation::Greater, Term::number(Number::from_u64(limit.whole_number(0)?))))
}

fn is_among(value: &Term, strings: &[Field<'_>]) -> Condition {
    value.is_one_of(strings.iter().filter_map(Field::non_empty_string))
}

fn rate<'a>(map: &Map<'a>) -> Option<Rate<'a>> {
    let limit = |(key, seconds): (&str, u64)| {
        let field = map.get(key)?;
        let count = field.whole_number(1)?.try_into().unwrap_or(usize::MAX);
        // A request that is exactly a window old has left it.
        Some((count, seconds * 1_000_000_000 - 1, field))
    };
    let limits: Vec<_> = RATE_KEYS.into_iter().zip(RATE_SECONDS).filter_map(limit).collect();
    let scope = map.get("scope").and_then(|scope| scope.choice(SCOPES)).unwrap_or(Scope::User);
    (!limits.is_empty()).then(|| Rate { counted: counted(map), scope, limits })
}

/// Spelt without the limits and in order of key, so that a count outlives a new limit or a new layout.
fn counted(map: &Map<'_>) -> String {
    let tests = map.fields.iter().filter(|field| field.name != "scope" && !RATE_KEYS.contains(&field.name));
    let mut tests: Vec<_> = tests.map(|field| format!("{}={}", field.name, field.json())).collect();
    tests.sort_unstable();
    tests.join(",")
}

fn evaluator(field: &Field<'_>, names: &Names<'_>) -> Option<Condition> {
    let name = field.non_empty_string()?;
    let Some(path) = names.evaluators.get(name) else {
        let help = match closest(name, names.evaluators.keys().map(String::as_str)) {
            Some(near) => format!("did you mean {}?", quote(near)),
            None => "bind it to a Rust function where the pack is compiled, in the macro or the build script"
                .into(),
        };
        let message = format!("no function is bound to the evaluator {}", quote(name));
        return field.reject(field.at_value(Code::UnknownName, message).help(help));
    };
    Some(Condition::Call(Function { name: name.to_owned(), path: path.clone() }))
}
