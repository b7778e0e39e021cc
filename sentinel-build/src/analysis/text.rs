//! Finds a text that passes some tests and fails others, or proves that there is none.
//!
//! A guess from the tests' own words usually does. Failing that, the tests that a guess gets wrong go
//! one at a time into a product of automata, so those that have nothing to do with it are never built.

use std::ops::ControlFlow;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::budget::{Budget, Exhausted};
use crate::automata::{Automata, READABLE, Recogniser};
use crate::interpret::Backtracker;
use crate::ir::TextTest;
use crate::pattern::{Assertion, Class, Pattern};

/// The text of an example that nothing is asked of.
pub(super) const FILLER: &str = "x";
/// How many guesses come before the automata.
const GUESSES: usize = 4;
/// What it costs to build an entry of an automaton's table, and to find that a pattern has no table.
const STEPS_PER_ENTRY: usize = 20;
const STEPS_PER_EXPLOSION: usize = 500_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct TextId(usize);

/// A test, and whether the text is to pass it.
pub(super) type Demand = (TextId, bool);

struct Entry {
    test: TextTest,
    size: usize,
    matcher: Option<Backtracker>,
}

#[derive(Default)]
pub(super) struct Texts {
    entries: Vec<Entry>,
    known: FxHashMap<TextTest, TextId>,
    automata: Option<Automata>,
    /// `None` for a test that has no automaton.
    recognisers: FxHashMap<TextId, Option<Rc<Recogniser>>>,
    found: FxHashMap<Vec<Demand>, Option<String>>,
    /// The work of evaluation that has not been charged to a budget yet.
    pub(super) steps_owed: usize,
}

impl Texts {
    pub(super) fn add(&mut self, test: &TextTest) -> TextId {
        let count = self.entries.len();
        let id = self.add_plain(test);
        // It may tell characters apart that the alphabet does not.
        if id.0 == count && (test.pattern().is_some() || !test.literals().iter().all(|it| it.is_ascii())) {
            self.automata = None;
            self.recognisers.clear();
        }
        id
    }

    /// Adds a test that treats all characters beyond ASCII alike.
    pub(super) fn add_plain(&mut self, test: &TextTest) -> TextId {
        *self.known.entry(test.clone()).or_insert_with(|| {
            let size = test.pattern().map_or(test.literals().len(), |it| it.size());
            self.entries.push(Entry { test: test.clone(), size, matcher: None });
            TextId(self.entries.len() - 1)
        })
    }

    pub(super) fn get(&self, id: TextId) -> &TextTest {
        &self.entries[id.0].test
    }

    pub(super) fn passes(&mut self, id: TextId, text: &str) -> bool {
        let Entry { test, size, matcher } = &mut self.entries[id.0];
        let Some(pattern) = test.pattern() else {
            self.steps_owed += 1 + *size * (1 + text.len() / 64);
            return test.passes_literally(text);
        };
        self.steps_owed += *size * (1 + text.len() / 64) + text.len();
        let matcher = matcher.get_or_insert_with(|| Backtracker::new(pattern));
        let TextTest::Finds(_, checksum) = test else { return matcher.is_match(text) };
        let mut passed = false;
        matcher.find_each(text, 0, false, &mut |found| {
            passed |= !found.is_empty() && checksum.accepts(&text[found]);
            ControlFlow::Continue(())
        });
        passed
    }

    /// `None` if no text meets the demands. One that is returned meets all those that have an automaton.
    pub(super) fn find(
        &mut self,
        demands: &[Demand],
        budget: &mut Budget,
    ) -> Result<Option<String>, Exhausted> {
        let mut demands = demands.to_vec();
        demands.sort_unstable_by_key(|&(id, wanted)| (!wanted, id));
        demands.dedup();
        if let Some(found) = self.found.get(&demands) {
            return Ok(found.clone());
        }
        let guessed = (0..GUESSES).find_map(|variant| {
            let text = self.guess(&demands, variant);
            demands.iter().all(|&(id, wanted)| self.passes(id, &text) == wanted).then_some(text)
        });
        let found = if guessed.is_some() { guessed } else { self.refine(&demands, budget)? };
        self.found.insert(demands, found.clone());
        Ok(found)
    }

    fn refine(&mut self, demands: &[Demand], budget: &mut Budget) -> Result<Option<String>, Exhausted> {
        if demands.iter().any(|&(id, wanted)| wanted && demands.contains(&(id, false))) {
            return Ok(None);
        }
        let (mut text, mut waiting, mut product) = (self.guess(demands, 0), demands.to_vec(), Vec::new());
        while let Some(place) = waiting.iter().position(|&(id, wanted)| self.passes(id, &text) != wanted) {
            let (id, wanted) = waiting.remove(place);
            let Some(recogniser) = self.recogniser(id, budget)? else { continue };
            product.push((recogniser, wanted));
            let Some(automata) = &self.automata else { break };
            match automata.witness(&product, &mut |steps| budget.spend(steps))? {
                Some(better) => text = better,
                None => return Ok(None),
            }
        }
        Ok(Some(text))
    }

    fn recogniser(&mut self, id: TextId, budget: &mut Budget) -> Result<Option<Rc<Recogniser>>, Exhausted> {
        if let Some(built) = self.recognisers.get(&id) {
            return Ok(built.clone());
        }
        let Entry { test, size, .. } = &self.entries[id.0];
        budget.spend(size * STEPS_PER_ENTRY)?;
        let tests = || self.entries.iter().map(|entry| &entry.test).collect::<Vec<_>>();
        let built =
            self.automata.get_or_insert_with(|| Automata::for_tests(&tests())).recogniser(test).map(Rc::new);
        self.recognisers.insert(id, built.clone());
        budget.spend(match (&built, test) {
            (Some(recogniser), _) => recogniser.entries() * STEPS_PER_ENTRY,
            (None, TextTest::Matches(_)) => STEPS_PER_EXPLOSION,
            (None, _) => 0,
        })?;
        Ok(built)
    }

    /// A sample of each test that is to pass, with those that are tied to an end in their places.
    fn guess(&self, demands: &[Demand], variant: usize) -> String {
        let sample = |test: &TextTest| {
            let mut text = String::new();
            match test.pattern() {
                Some(pattern) => sample(pattern, variant, &mut text),
                None => text.extend(test.literals().iter().cycle().nth(variant / 2).map(String::as_str)),
            }
            text
        };
        let mut wanted: Vec<_> = demands.iter().filter(|it| it.1).map(|&(id, _)| self.get(id)).collect();
        wanted.sort_by_key(|test| match test {
            TextTest::StartsWith(_) => 0,
            TextTest::Matches(pattern)
                if pattern.children().first() == Some(&Pattern::Assert(Assertion::Start)) =>
            {
                0
            }
            TextTest::EndsWith(_) => 2,
            _ => 1,
        });
        let text = wanted.into_iter().map(sample).collect::<Vec<_>>().join(" ");
        if text.is_empty() && variant == 0 { FILLER.to_owned() } else { text }
    }
}

/// A text that the pattern matches, but for its assertions. Even variants have spaces where they may.
fn sample(pattern: &Pattern, variant: usize, text: &mut String) {
    let pick = |class: &Class| {
        READABLE.chars().find(|&c| class.contains(c)).or_else(|| Some(class.ranges().next()?.0))
    };
    match pattern {
        Pattern::Char(c) => text.push(*c),
        Pattern::Class(class) => text.extend(pick(class)),
        Pattern::Concat(_) | Pattern::Group(..) => {
            for part in pattern.children() {
                sample(part, variant, text);
            }
        }
        Pattern::Alternate(branches) => {
            if let Some(branch) = branches.iter().cycle().nth(variant / 2) {
                sample(branch, variant, text);
            }
        }
        Pattern::Repeat { body, min: 0, max: None, .. } if variant.is_multiple_of(2) => {
            let may_be_space = matches!(&**body, Pattern::Class(class) if class.contains(' '));
            if may_be_space && !text.is_empty() && !text.ends_with(' ') {
                text.push(' ');
            }
        }
        Pattern::Repeat { body, min, .. } => (0..*min).for_each(|_| sample(body, variant, text)),
        Pattern::Assert(_) | Pattern::Look { .. } => {}
    }
}
