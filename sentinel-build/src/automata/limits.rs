//! What keeps a layer's tables in proportion to its rules.
//!
//! Front ends refuse a regex that is too large where it is written. This is for what they cannot place:
//! a very long string, or a pattern that they put together from many.

use rustc_hash::FxHashSet;

use super::Automata;
use crate::ir::Layer;
use crate::pattern::MAX_PATTERN_SIZE;
use crate::plan::Tuning;

/// A table has a column for each character that it tells apart. Past this many it is split, and not merged,
/// or a list of Chinese words would need a table of quadratic size.
pub(super) const WIDE: usize = 256;
const MAX_STATES: usize = MAX_PATTERN_SIZE + 5_000;
/// Of one string, which cannot be split: its length times its different characters.
const MAX_STRING_ENTRIES: usize = 4_000_000;
/// The characters, and classes of them, that a layer may tell apart.
const MAX_SYMBOLS: usize = 16_000;

/// The limit that a layer is past, if any.
pub(crate) fn exceeded_limit(layer: &Layer, source_bytes: usize) -> Option<String> {
    // Small files cannot name so many characters, which spares a hook's start the count.
    let is_large = source_bytes > 2 * MAX_SYMBOLS;
    let (tests, searches) = (layer.text_tests(), layer.searches());
    let patterns = tests.iter().filter_map(|it| it.pattern()).chain(searches.iter().map(|it| &it.pattern));
    let strings = || tests.iter().flat_map(|test| test.literals());
    let mut sizes = patterns.map(|pattern| pattern.size()).chain(strings().map(|it| it.chars().count()));
    let entries = |text: &String| text.chars().count() * text.chars().collect::<FxHashSet<_>>().len();
    if sizes.any(|size| size > MAX_STATES) {
        Some(format!("a string or a list of patterns needs more than {MAX_STATES} states"))
    } else if strings()
        .any(|text| text.len().pow(2) > MAX_STRING_ENTRIES && entries(text) > MAX_STRING_ENTRIES)
    {
        Some(format!(
            "a long string of many different characters needs more than {MAX_STRING_ENTRIES} entries"
        ))
    } else if is_large && Automata::new(layer, Tuning::DEFAULT).alphabet.len() > MAX_SYMBOLS {
        Some(format!("the rules tell more than {MAX_SYMBOLS} characters apart"))
    } else {
        None
    }
}
