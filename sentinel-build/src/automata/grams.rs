//! The hash tables with which the runtime samples a text for a large set of literals.

use rustc_hash::FxHashMap;
use sentinel_runtime::__private::place_gram;

use super::frequency::{Coverage, likelihood};
use super::table;

/// A gram's bytes, and how far apart the text is sampled. A wide gram is seldom met by chance, so every
/// literal that is long enough for one gets it.
pub(super) const SHAPES: [(usize, usize); 2] = [(8, 4), (4, 3)];
/// The most literals in one table, whose entries are counted in 16 bits.
pub(super) const MAX_LITERALS: usize = 16_000;
/// The most bytes of a literal, from its start, among which its grams are chosen.
const MAX_OFFSET: usize = 256;

/// The fields of the runtime's `Grams`.
pub(crate) struct Grams {
    pub(crate) width: usize,
    pub(crate) stride: usize,
    pub(crate) present: Vec<u8>,
    pub(crate) chains: Vec<u8>,
    pub(crate) entries: Vec<u8>,
    pub(crate) literals: Vec<(String, usize)>,
}

/// The shape for a literal, unless it is too short for any.
pub(super) fn shape(literal: &str) -> Option<(usize, usize)> {
    SHAPES.into_iter().find(|(width, stride)| literal.len() + 1 >= width + stride)
}

impl Grams {
    /// Each literal comes with the number of its pattern, and has this shape.
    pub(super) fn new((width, stride): (usize, usize), literals: &[(&str, usize)]) -> Self {
        let grams = |literal| str::as_bytes(literal).windows(width).take(MAX_OFFSET).enumerate();
        let mut sharers = FxHashMap::<_, f64>::default();
        for (_, gram) in literals.iter().flat_map(|&(literal, _)| grams(literal)) {
            *sharers.entry(gram).or_default() += 1.0;
        }
        // What many literals share is likely a common word, and would make a long chain.
        let cost =
            |gram: &[u8]| likelihood(gram.iter().map(|&byte| Coverage::of([byte]))) * sharers[gram].powi(3);

        // With a word to a gram, few grams find both their bits set by chance.
        let words = (literals.len() * stride).next_power_of_two();
        let mut listed = Vec::new();
        for (index, &(literal, _)) in literals.iter().enumerate() {
            for alignment in 0..stride {
                let aligned = grams(literal).skip(alignment).step_by(stride).map(|it| (cost(it.1), it));
                let cheapest = aligned.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, it)| it);
                listed.extend(cheapest.map(|(offset, gram)| (place_gram(gram, words), [index, offset])));
            }
        }
        listed.sort_unstable();

        let mut present = vec![0_u64; words];
        for &((word, [first, second]), _) in &listed {
            present[word] |= 1 << first | 1 << second;
        }
        Self {
            width,
            stride,
            present: present.into_iter().flat_map(u64::to_le_bytes).collect(),
            chains: table(
                &(0..=words).map(|chain| listed.partition_point(|it| it.0.0 < chain)).collect::<Vec<_>>(),
            ),
            entries: table(&listed.iter().flat_map(|it| it.1).collect::<Vec<_>>()),
            literals: literals.iter().map(|&(literal, number)| (literal.to_owned(), number)).collect(),
        }
    }
}
