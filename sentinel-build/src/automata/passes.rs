//! The cost model: which of a field's tests go behind a filter, into a hash table, or to plain DFAs.

use super::filter::Filter;
use super::grams::{self, Grams};
use super::literals::{self, Literal};
use super::window::Choice;
use super::{Automata, Dfa, combine};
use crate::ir::TextTest;
use crate::pattern::Pattern;

/// DFAs that between them report some of a scan's tests, and what spares them most of a text.
pub(crate) struct Pass {
    pub(crate) dfas: Vec<Dfa>,
    pub(crate) shortcut: Shortcut,
}

pub(crate) enum Shortcut {
    None,
    /// The DFAs read only around its candidates.
    Filter(Box<Filter>),
    /// The DFAs read only a text on which one of these gives up.
    Grams(Vec<Grams>),
}

/// One pattern or one literal of a test.
#[derive(Clone, Copy)]
enum Needle<'t> {
    Pattern(&'t std::sync::Arc<Pattern>, usize),
    Floating(Literal<'t>),
    Anchored(Literal<'t>),
}

fn needles<'t>(&(number, test): &(usize, &'t TextTest)) -> impl Iterator<Item = Needle<'t>> + use<'t> {
    let at_end = matches!(test, TextTest::EndsWith(_) | TextTest::Equals(_));
    let kind = if matches!(test, TextTest::StartsWith(_) | TextTest::Equals(_)) {
        Needle::Anchored
    } else {
        Needle::Floating
    };
    let literals = test.literals().iter().map(move |text| kind(Literal { text, at_end, number }));
    literals.chain(test.pattern().map(|pattern| Needle::Pattern(pattern, number)))
}

impl Automata {
    /// DFAs that between them report the number of each test that passes. All must be scannable.
    pub(crate) fn dfas(&mut self, tests: &[(usize, &TextTest)]) -> Vec<Dfa> {
        self.combined(&tests.iter().flat_map(needles).collect::<Vec<_>>())
    }

    /// The same as passes over a text that is in one piece.
    pub(crate) fn passes(&mut self, tests: &[(usize, &TextTest)]) -> Vec<Pass> {
        let mut rest: Vec<_> = tests.iter().flat_map(needles).collect();
        let mut passes = Vec::new();
        // A filter is the faster while its buckets stay sharp. When they do not, literals make way.
        let few_literals = rest.iter().filter_map(hashable).count() <= self.tuning.max_filtered_literals;
        if let Some(all) = few_literals.then(|| self.take_filtered(&mut rest)).flatten() {
            passes.push(all);
        } else {
            passes.extend(self.take_hashed(&mut rest));
            passes.extend(self.take_filtered(&mut rest));
        }
        passes.extend(
            (!rest.is_empty()).then(|| Pass { dfas: self.combined(&rest), shortcut: Shortcut::None }),
        );
        passes
    }

    /// The filter with which a search for one pattern can skip ahead, if it has a good one.
    pub(crate) fn filter(&mut self, pattern: &Pattern) -> Option<Filter> {
        let paths = self.windows.choices(pattern)?;
        // An NFA is many times slower than a DFA, so even a poor filter pays.
        Some(
            Filter::new(&paths.iter().collect::<Vec<_>>(), self.tuning.max_filter_cost * 5.0)?
                .with_one_lead(),
        )
    }

    fn take_filtered(&mut self, needles: &mut Vec<Needle<'_>>) -> Option<Pass> {
        let max_cost = self.tuning.max_filter_cost;
        let cheapest =
            |path: &Vec<Choice>| path.iter().map(|choice| choice.cost).fold(f64::INFINITY, f64::min);
        let mut choices = |needle: &Needle<'_>| {
            let paths = match needle {
                Needle::Pattern(pattern, _) => self.windows.choices(pattern)?,
                Needle::Floating(literal) => self.windows.choices(&Pattern::literal(literal.text))?,
                Needle::Anchored(_) => return None,
            };
            paths.iter().all(|path| cheapest(path) <= max_cost / 2.0).then_some(paths)
        };
        let offers: Vec<_> = needles.iter().map(&mut choices).collect();
        let filter = Filter::new(&offers.iter().flatten().flatten().collect::<Vec<_>>(), max_cost)?;
        let mut offers = offers.iter();
        let taken: Vec<_> = needles.extract_if(.., |_| offers.next().is_some_and(Option::is_some)).collect();
        Some(Pass { dfas: self.combined(&taken), shortcut: Shortcut::Filter(Box::new(filter)) })
    }

    fn take_hashed(&mut self, needles: &mut Vec<Needle<'_>>) -> Option<Pass> {
        let (mut tables, mut taken) = (Vec::new(), Vec::new());
        for shape in grams::SHAPES {
            let has_shape =
                |needle: &Needle<'_>| hashable(needle).is_some_and(|it| grams::shape(it.0) == Some(shape));
            if needles.iter().filter(|needle| has_shape(needle)).count() >= self.tuning.min_hashed_literals {
                let of_shape: Vec<_> = needles.extract_if(.., |needle| has_shape(needle)).collect();
                let literals: Vec<_> = of_shape.iter().filter_map(hashable).collect();
                tables
                    .extend(literals.chunks(grams::MAX_LITERALS).map(|literals| Grams::new(shape, literals)));
                taken.extend(of_shape);
            }
        }
        (!taken.is_empty()).then(|| Pass { dfas: self.combined(&taken), shortcut: Shortcut::Grams(tables) })
    }

    fn combined(&mut self, needles: &[Needle<'_>]) -> Vec<Dfa> {
        let (mut parts, mut floating, mut anchored) = (Vec::new(), Vec::new(), Vec::new());
        for needle in needles {
            match *needle {
                Needle::Pattern(pattern, number) => {
                    parts.extend(self.single(pattern).map(|it| it.renumbered(number)));
                }
                Needle::Floating(literal) => floating.push(literal),
                Needle::Anchored(literal) => anchored.push(literal),
            }
        }
        parts.extend(literals::floating(&floating, &self.alphabet));
        parts.extend(literals::anchored(&mut anchored, &self.alphabet));
        combine::combine(parts, &self.tuning)
    }
}

/// The text and number of a needle that a hash table can hold.
fn hashable<'t>(needle: &Needle<'t>) -> Option<(&'t str, usize)> {
    let Needle::Floating(Literal { text, at_end: false, number }) = *needle else { return None };
    grams::shape(text).map(|_| (text, number))
}
