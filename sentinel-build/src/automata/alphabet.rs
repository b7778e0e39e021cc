//! Symbols: ASCII characters, and the classes of other characters that no pattern tells apart.

use rustc_hash::{FxHashMap, FxHashSet};

use super::table;
use crate::pattern::{Assertion, Class, Pattern};

const ASCII: usize = 128;
const CODE_POINTS: usize = 0x11_0000;
/// The entries in a block of the runtime's trie.
const BLOCK: usize = 64;

pub(crate) struct Alphabet {
    /// The first code point of each run of non-ASCII characters, and the run's symbol.
    runs: Vec<(usize, usize)>,
    /// A character of each symbol.
    examples: Vec<char>,
}

/// Whether each symbol belongs.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct SymbolSet(pub(crate) Vec<bool>);

impl SymbolSet {
    /// A bit for each symbol, from the lowest of the first byte.
    pub(crate) fn encode(&self) -> Vec<u8> {
        self.0
            .chunks(8)
            .map(|byte| byte.iter().rfold(0, |packed, &bit| packed << 1 | u8::from(bit)))
            .collect()
    }
}

impl Alphabet {
    pub(crate) fn new<'a>(
        patterns: impl Iterator<Item = &'a Pattern>,
        literals: impl Iterator<Item = &'a String>,
    ) -> Self {
        let mut classes = FxHashSet::default();
        patterns.for_each(|pattern| collect_classes(pattern, &mut classes));
        classes.extend(literals.flat_map(|text| text.chars()).filter(|c| !c.is_ascii()).map(Class::single));

        let non_ascii = |class: &Class| -> Vec<_> {
            let half_open =
                class.ranges().map(|(first, last)| (ASCII.max(first as usize), last as usize + 1));
            half_open.filter(|(start, end)| start < end).collect()
        };
        let classes: Vec<_> = classes.iter().map(non_ascii).collect();
        let mut starts: Vec<_> = classes.iter().flatten().flat_map(|&(start, end)| [start, end]).collect();
        starts.push(ASCII);
        starts.retain(|&start| start < CODE_POINTS);
        starts.sort_unstable();
        starts.dedup();

        // Each class splits every group of runs in two: those inside it get a new label.
        let mut labels = vec![0; starts.len()];
        let mut relabelled = FxHashMap::default();
        for (class, ranges) in classes.iter().enumerate() {
            for &(start, end) in ranges {
                let place = |code| starts.partition_point(|&it| it < code);
                for label in &mut labels[place(start)..place(end)] {
                    let fresh = relabelled.len() + 1;
                    *label = *relabelled.entry((class, *label)).or_insert(fresh);
                }
            }
        }
        Self::from_runs(starts.into_iter().zip(labels))
    }

    fn from_runs(labelled: impl Iterator<Item = (usize, usize)>) -> Self {
        let mut examples: Vec<_> = ('\0'..='\x7f').collect();
        let mut symbols = FxHashMap::default();
        let mut runs = Vec::new();
        let mut labelled = labelled.peekable();
        while let Some((start, label)) = labelled.next() {
            let end = labelled.peek().map_or(CODE_POINTS, |&(next, _)| next);
            // A run of nothing but surrogates is in no text.
            if let Some(example) = (start..end).find_map(|code| char::from_u32(code.try_into().ok()?)) {
                let symbol = *symbols.entry(label).or_insert_with(|| {
                    examples.push(example);
                    examples.len() - 1
                });
                runs.push((start, symbol));
            }
        }
        Self { runs, examples }
    }

    pub(crate) fn len(&self) -> usize {
        self.examples.len()
    }

    pub(crate) fn example(&self, symbol: usize) -> char {
        self.examples[symbol]
    }

    pub(crate) fn symbol(&self, c: char) -> usize {
        self.symbol_of_code(c as usize)
    }

    fn symbol_of_code(&self, code: usize) -> usize {
        if code < ASCII {
            code
        } else {
            self.runs[self.runs.partition_point(|&(start, _)| start <= code) - 1].1
        }
    }

    /// The symbols of a class that the alphabet was made for.
    pub(crate) fn set(&self, class: &Class) -> SymbolSet {
        SymbolSet(self.examples.iter().map(|&c| class.contains(c)).collect())
    }

    /// The root and the blocks of the runtime's trie.
    pub(crate) fn encode(&self) -> (Vec<u8>, Vec<u8>) {
        let mut trie = Trie::default();
        let root: Vec<_> = (0..CODE_POINTS)
            .step_by(BLOCK * BLOCK)
            .map(|start| trie.node(self, start, BLOCK * BLOCK))
            .collect();
        (table(&root), table(&trie.blocks))
    }

    fn is_uniform(&self, start: usize, length: usize) -> bool {
        let runs_before = |code| self.runs.partition_point(|&(first, _)| first <= code);
        start >= ASCII && runs_before(start) == runs_before(start + length - 1)
    }
}

#[derive(Default)]
struct Trie {
    blocks: Vec<usize>,
    numbers: FxHashMap<Vec<usize>, usize>,
}

impl Trie {
    /// The symbol of one code point, or the number of the block for several.
    fn node(&mut self, alphabet: &Alphabet, start: usize, length: usize) -> usize {
        if length == 1 {
            return alphabet.symbol_of_code(start);
        }
        let step = length / BLOCK;
        let block = if alphabet.is_uniform(start, length) {
            vec![self.node(alphabet, start, step); BLOCK]
        } else {
            (0..BLOCK).map(|index| self.node(alphabet, start + index * step, step)).collect()
        };
        *self.numbers.entry(block).or_insert_with_key(|block| {
            self.blocks.extend(block);
            self.blocks.len() / BLOCK - 1
        })
    }
}

fn collect_classes(pattern: &Pattern, classes: &mut FxHashSet<Class>) {
    match pattern {
        Pattern::Char(c) if !c.is_ascii() => drop(classes.insert(Class::single(*c))),
        Pattern::Class(class) | Pattern::Assert(Assertion::Boundary { word: class, .. }) => {
            classes.insert(class.clone());
        }
        _ => pattern.children().iter().for_each(|child| collect_classes(child, classes)),
    }
}
