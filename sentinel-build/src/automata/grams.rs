//! The hash tables with which the runtime samples a text for a large set of literals.

use rustc_hash::FxHashMap;
use sentinel_runtime::__private::hash_gram;

use super::frequency::{Coverage, likelihood};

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
    pub(crate) hash_bits: u32,
    pub(crate) chains: Vec<usize>,
    pub(crate) entries: Vec<usize>,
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

        // One bit in 64 is set, so that few grams get past the first test by chance.
        let hash_bits = (literals.len() * stride * 64).next_power_of_two().ilog2();
        let mut listed = Vec::new();
        for (index, &(literal, _)) in literals.iter().enumerate() {
            for alignment in 0..stride {
                let aligned = grams(literal).skip(alignment).step_by(stride).map(|it| (cost(it.1), it));
                let cheapest = aligned.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, it)| it);
                let hash = |gram| usize::try_from(hash_gram(gram) >> (64 - hash_bits)).unwrap_or_default();
                listed.extend(cheapest.map(|(offset, gram)| (hash(gram), [index, offset])));
            }
        }
        listed.sort_unstable();

        let mut present = vec![0; 1 << (hash_bits - 3)];
        for &(hash, _) in &listed {
            present[hash / 8] |= 1 << (hash % 8);
        }
        Self {
            width,
            stride,
            present,
            hash_bits,
            chains: (0..=1 << (hash_bits - 6))
                .map(|chain| listed.partition_point(|it| it.0 / 64 < chain))
                .collect(),
            entries: listed.iter().flat_map(|it| it.1).collect(),
            literals: literals.iter().map(|&(literal, number)| (literal.to_owned(), number)).collect(),
        }
    }
}
