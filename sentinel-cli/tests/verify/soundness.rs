//! No event contradicts a "never" or an "equivalent", on random packs of every format.
//!
//! `SENTINEL_PROOF_SEEDS=0..5000` runs more.

use std::ops::Range;

use sentinel_build::__private::{
    Analysis, Checks, Compilation, Example, Explanation, Extent, Input, Interpreter, Options, Policy,
    Standing, compare, compile,
};
use sentinel_generate::{Case, Dice, FORMATS};
use sentinel_runtime::__private::decision_json;
use sentinel_runtime::{Event, Rulepack, State};
use serde_json::Value as Json;

const EVENTS: usize = 120;

fn seeds(quick: Range<u64>) -> Range<u64> {
    let Ok(range) = std::env::var("SENTINEL_PROOF_SEEDS") else { return quick };
    let (start, end) = range.split_once("..").unwrap();
    start.parse().unwrap()..end.parse().unwrap()
}

fn case(seed: u64) -> (Case, Dice) {
    let mut dice = Dice::new(seed);
    (FORMATS[usize::try_from(seed).unwrap() % FORMATS.len()].1(&mut dice, EVENTS), dice)
}

fn analyse(files: &[String], analysis: Analysis) -> Compilation {
    let input = |text: &String| Input::Text { name: "pack.yaml".to_owned(), text: text.clone() };
    let options = Options { checks: Checks { analysis, ..Checks::all() }, ..Options::default() };
    compile(&[files.iter().map(input).collect()], &options)
}

fn stream(example: &Example) -> Vec<Json> {
    example.history.iter().chain([&example.event]).map(|event| event.clone().into()).collect()
}

/// The generator's events, and each example, which is made to sit on the edge of some rule.
fn streams(events: &[Json], compilation: &Compilation) -> Vec<Vec<Json>> {
    let examples = compilation.findings.iter().filter_map(|finding| match &finding.standing {
        Standing::Live(example) => Some(stream(example)),
        _ => None,
    });
    examples.chain([events.to_vec()]).collect()
}

/// The decisions, less what a comparison leaves aside.
fn decide(pack: &Interpreter, events: &[Json]) -> Vec<Json> {
    let mut state = State::default();
    let decide = |json| {
        let event = Event::from_json(json).unwrap();
        let mut decision = Json::from(decision_json(&pack.check_with(&event, &mut state), &event));
        decision.as_object_mut().unwrap().retain(|key, _| key != "policy_version" && key != "error");
        decision
    };
    events.iter().map(decide).collect()
}

fn interpreter(policy: &Policy) -> Interpreter {
    Interpreter::new(policy.clone().without_a_model())
}

#[test]
fn no_event_contradicts_a_warning() {
    let (mut live, mut unmatched, mut hidden, mut unconditional, mut unknown) = (0, 0, 0, 0, 0);
    for seed in seeds(0..60) {
        let (Case { files, events }, _) = case(seed);
        let compilation = analyse(&files, Analysis::Examples);
        let pack = interpreter(compilation.policy.as_ref().unwrap());
        // What an explanation must never say of a rule.
        let mut ruled_out = Vec::new();
        for finding in &compilation.findings {
            let always = format!("`{}` matches every event", finding.id);
            let is_unconditional = compilation.diagnostics.iter().any(|it| it.message().starts_with(&always));
            let (count, fate) = match &finding.standing {
                _ if compilation.findings.iter().filter(|it| it.id == finding.id).count() > 1 => continue,
                _ if is_unconditional => (&mut unconditional, Some("does not match")),
                Standing::NeverMatches | Standing::MatchesOnlyByError => (&mut unmatched, Some("matches")),
                Standing::Hidden | Standing::HiddenUnlessByError => {
                    (&mut hidden, Some("matches, and decides"))
                }
                Standing::Live(_) => (&mut live, None),
                Standing::Unknown => (&mut unknown, None),
            };
            *count += 1;
            ruled_out.extend(fate.map(|fate| format!("\n{} {fate}", finding.label)));
            if matches!(finding.standing, Standing::Hidden) {
                ruled_out.push(format!(", by `{}`\n", finding.id));
            }
        }
        for events in streams(&events, &compilation).iter().filter(|_| !ruled_out.is_empty()) {
            let mut state = State::default();
            for json in events {
                let said = Explanation::new(&pack, &Event::from_json(json).unwrap(), &mut state).to_string();
                let broken = ruled_out.iter().find(|claim| said.contains(*claim));
                assert!(broken.is_none(), "seed {seed}: {broken:?} for {json}\n{said}\n{}", files.join("\n"));
            }
        }
    }
    println!(
        "{live} live, {unmatched} never match, {hidden} hidden, {unconditional} unconditional, {unknown} unknown"
    );
    assert!(unmatched.min(hidden) >= 10 && unknown * 10 < live, "the claims are too few to test");
}

/// Removes, repeats or swaps an item somewhere in a pack, or copies one scalar over another.
fn mutate(json: &mut Json, dice: &mut Dice) {
    fn pointers(json: &Json, here: String, all: &mut Vec<String>) {
        match json {
            Json::Array(items) => {
                (0..).zip(items).for_each(|(at, it): (u32, _)| pointers(it, format!("{here}/{at}"), all));
            }
            Json::Object(fields) => {
                fields.iter().for_each(|(key, it)| pointers(it, format!("{here}/{key}"), all));
            }
            _ => {}
        }
        all.push(here);
    }
    let mut all = Vec::new();
    pointers(json, String::new(), &mut all);
    let target = dice.pick(&all);
    let key = target.rsplit('/').next().unwrap();
    let twins: Vec<_> = all.iter().filter(|other| other.ends_with(key)).collect();
    let donor = json.pointer(dice.pick(&twins).as_str()).cloned().unwrap_or_default();
    match json.pointer_mut(&target) {
        Some(Json::Array(items)) if items.len() > 1 => {
            match (dice.roll(1..=items.len() - 1), dice.roll(0..=2)) {
                (place, 0) => drop(items.remove(place)),
                (place, 1) => items.push(items[place].clone()),
                (place, _) => items.swap(place - 1, place),
            }
        }
        Some(Json::Number(number)) if let Some(whole) = number.as_i64() => {
            *number = whole.saturating_add(1).into();
        }
        Some(other) => *other = donor,
        None => {}
    }
}

/// A pack that compiles and is spelt otherwise.
fn variant(files: &[String], dice: &mut Dice) -> Option<Vec<String>> {
    (0..30).find_map(|_| {
        let (place, mut files) = (dice.roll(0..=files.len() - 1), files.to_vec());
        let file = &mut files[place];
        let original: Json = serde_json::from_str(file).ok()?;
        let mut json = original.clone();
        mutate(&mut json, dice);
        *file = sentinel_generate::yaml_1_1(&json);
        (json != original && analyse(&files, Analysis::Skip).policy.is_some()).then_some(files)
    })
}

#[test]
fn no_event_contradicts_a_comparison() {
    let (mut equivalent, mut different, mut unsettled) = (0, 0, 0);
    for seed in seeds(0..60) {
        let (Case { files, events }, mut dice) = case(seed);
        let Some(changed) = variant(&files, &mut dice) else { continue };
        let compilations = [&files, &changed].map(|files| analyse(files, Analysis::Examples));
        let [old, new] = compilations.each_ref().map(|it| it.policy.as_ref().unwrap());
        let (comparison, packs) = (compare(old, new, Extent::Decisions), [old, new].map(interpreter));
        let context =
            || format!("seed {seed}: {comparison:#?}\n{}\n{}", files.join("\n"), changed.join("\n"));
        let itself = compare(old, old, Extent::Decisions);
        assert!(itself.changes.is_empty() && itself.unknown.is_empty(), "seed {seed}: {itself:?}");

        let deciders =
            |old: &Json, new: &Json| [old, new].map(|it| [it["verdict"].clone(), it["rule"].clone()]);
        let mut reported = Vec::new();
        for change in &comparison.changes {
            let [old, new] =
                packs.each_ref().map(|pack| decide(pack, &stream(&change.example)).pop().unwrap());
            assert!(old != new || change.to_string().contains("if nobody answers"), "{}", context());
            reported.push(deciders(&old, &new));
        }
        for events in compilations.iter().flat_map(|it| streams(&events, it)) {
            let [old, new] = packs.each_ref().map(|pack| decide(pack, &events));
            for ((old, new), event) in old.iter().zip(&new).zip(&events) {
                // A host would have supplied what a pack demands.
                let lacks =
                    |key| event[key].is_null() && [old, new].iter().any(|it| it["policy_error"] == true);
                if (lacks("at") && packs.iter().any(Rulepack::reads_time))
                    || (lacks("env") && packs.iter().any(|it| it.env_names().count() > 0))
                {
                    break;
                }
                let pair = deciders(old, new);
                let is_foreseen = if pair[0] == pair[1] {
                    old == new || !reported.is_empty()
                } else {
                    reported.contains(&pair)
                };
                assert!(
                    is_foreseen || !comparison.unknown.is_empty(),
                    "{event}: {old} and {new}\n{}",
                    context()
                );
                if old["verdict"] != new["verdict"] {
                    assert!(!comparison.verdicts_agree, "{event}: {old} and {new}\n{}", context());
                    // From here on the two have counted differently.
                    break;
                }
            }
        }
        *match (comparison.changes.is_empty(), comparison.unknown.is_empty()) {
            (true, true) => &mut equivalent,
            (true, false) => &mut unsettled,
            (false, _) => &mut different,
        } += 1;
    }
    println!("{equivalent} equivalent, {different} different, {unsettled} unknown");
    assert!(
        equivalent.min(different) >= 10 && unsettled * 4 < equivalent + different,
        "the claims are too few to test"
    );
}
