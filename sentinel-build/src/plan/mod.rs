//! Specialises a phase's steps for each tool that they name.
//!
//! Knowing the tool settles most conditions at compile time. What is left for one tool is a routine,
//! and the patterns that it has on a field are what that field is scanned for.

mod simplify;
mod tuning;

use std::collections::{BTreeMap, BTreeSet};

use self::simplify::{Simplifier, Tool};
pub use self::tuning::Tuning;
use crate::automata::Automata;
use crate::ir::{Condition, Effect, Reading, Step, Term, TextTest};

/// Consecutive steps behind one dispatch on the tool. A phase is normally a single section.
pub(crate) struct Section {
    /// The routines of the tools that the steps name. Tools with the same routine share it.
    pub(crate) named: Vec<(Vec<String>, Vec<Step>)>,
    /// The routine of any other tool, or of none.
    pub(crate) other: Vec<Step>,
}

/// A step, and what it has to do with the tool.
struct Candidate<'l> {
    step: &'l Step,
    names: BTreeSet<&'l str>,
    /// How many of its steps, itself included, can take effect for a tool that it does not name.
    general_steps: usize,
}

impl Candidate<'_> {
    fn is_general(&self) -> bool {
        self.general_steps > 0
    }
}

fn size(step: &Step) -> usize {
    1 + if let Effect::Group(inner) = &step.effect { inner.iter().map(size).sum() } else { 0 }
}

pub(crate) fn sections(steps: &[Step], automata: &mut Automata) -> Vec<Section> {
    let mut candidates = Vec::new();
    for step in steps {
        let general_steps = Simplifier { tool: Tool::Unnamed, automata }.step(step).as_ref().map_or(0, size);
        candidates.push(Candidate { step, names: named_tools(step), general_steps });
    }
    let mut sections = Vec::new();
    divide(&candidates, automata, &mut sections);
    sections.retain(|section| !section.named.is_empty() || !section.other.is_empty());
    sections
}

fn named_tools(step: &Step) -> BTreeSet<&str> {
    let mut names = BTreeSet::new();
    step.walk(&mut |condition| {
        if let Condition::Text(Term::Key(key), Reading::String, TextTest::Equals(tools)) = condition
            && key == "tool"
        {
            names.extend(tools.iter().map(String::as_str));
        }
    });
    names
}

/// Keeps the code linear in the rules: where copying the general steps for every tool would cost too
/// much, their longest run becomes a section of its own, and failing that the tool is just another field.
fn divide(candidates: &[Candidate<'_>], automata: &mut Automata, sections: &mut Vec<Section>) {
    let names: BTreeSet<_> = candidates.iter().flat_map(|it| &it.names).copied().collect();
    let copies = candidates.iter().map(|it| it.general_steps).sum::<usize>() * names.len();
    let Tuning { base_copies, copies_per_step, min_shared_run, .. } = automata.tuning;
    if copies <= base_copies + copies_per_step * candidates.iter().map(|it| size(it.step)).sum::<usize>() {
        return sections.push(dispatch(candidates, &names, automata));
    }
    let mut start = 0;
    let runs = candidates.chunk_by(|a, b| a.is_general() == b.is_general()).map(|run| {
        start += run.len();
        start - run.len()..start
    });
    match runs.filter(|run| candidates[run.start].is_general()).max_by_key(ExactSizeIterator::len) {
        Some(run) if (min_shared_run..candidates.len()).contains(&run.len()) => {
            for part in [0..run.start, run.clone(), run.end..candidates.len()] {
                divide(&candidates[part], automata, sections);
            }
        }
        _ => sections.push(Section { named: vec![], other: routine(candidates.iter(), Tool::Any, automata) }),
    }
}

fn dispatch(candidates: &[Candidate<'_>], names: &BTreeSet<&str>, automata: &mut Automata) -> Section {
    let mut places: BTreeMap<_, _> = names.iter().map(|&name| (name, Vec::new())).collect();
    for candidate in candidates {
        for name in if candidate.is_general() { names } else { &candidate.names } {
            places.entry(name).or_default().push(candidate);
        }
    }
    let other = routine(candidates.iter().filter(|it| it.is_general()), Tool::Unnamed, automata);
    let mut routines = Vec::<(Vec<String>, _)>::new();
    for (name, candidates) in places {
        let steps = routine(candidates.into_iter(), Tool::Named(name), automata);
        match routines.iter_mut().find(|(_, known)| *known == steps) {
            Some((names, _)) => names.push(name.to_owned()),
            None if steps == other => {}
            None => routines.push((vec![name.to_owned()], steps)),
        }
    }
    Section { named: routines, other }
}

fn routine<'c>(
    candidates: impl Iterator<Item = &'c Candidate<'c>>,
    tool: Tool<'_>,
    automata: &mut Automata,
) -> Vec<Step> {
    let mut simplifier = Simplifier { tool, automata };
    candidates.filter_map(|candidate| simplifier.step(candidate.step)).collect()
}
