//! Windows: short runs of byte classes, one of which every match of a pattern must hold.

use regex_syntax::utf8::Utf8Sequences;
use rustc_hash::FxHashMap;
use sentinel_runtime::__private::{Lead, WINDOW_BYTES};

use super::frequency::{Coverage, likelihood, likelihood_of_idiom};
use crate::pattern::{Assertion, Class, Pattern};

/// The most ways through one pattern that are told apart. Past that, a part of it is summarised.
const MAX_PATHS: usize = 256;
/// Up to this many paths, a repeat with few optional copies is written out each way.
const MAX_PATHS_TO_UNROLL: usize = 6;
/// A class with more non-ASCII characters than this would make candidates of most foreign text.
const MAX_NON_ASCII: usize = 1_000;
/// The most characters of a path, from its start, among which a window is looked for.
const MAX_PATH_CHARS: usize = 256;

/// A set of bytes.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Bytes([u128; 2]);

impl Bytes {
    pub(super) const NONE: Self = Self([0; 2]);
    pub(super) const ALL: Self = Self([u128::MAX; 2]);

    pub(super) fn of(bytes: impl IntoIterator<Item = u8>) -> Self {
        let mut set = Self::default();
        for byte in bytes {
            set.0[usize::from(byte / 128)] |= 1 << (byte % 128);
        }
        set
    }

    pub(super) fn contains(&self, byte: u8) -> bool {
        self.0[usize::from(byte / 128)] >> (byte % 128) & 1 == 1
    }

    pub(super) fn union(self, other: Self) -> Self {
        Self([self.0[0] | other.0[0], self.0[1] | other.0[1]])
    }

    pub(super) fn members(mut self) -> impl Iterator<Item = u8> {
        std::iter::from_fn(move || {
            let (half, base) = if self.0[0] == 0 { (&mut self.0[1], 128) } else { (&mut self.0[0], 0) };
            let byte = u8::try_from(base + half.trailing_zeros()).ok()?;
            *half &= *half - 1;
            Some(byte)
        })
    }
}

#[derive(Clone)]
pub(super) struct Window {
    /// Between one and [`WINDOW_BYTES`].
    pub(super) places: Vec<Bytes>,
    pub(super) lead: Lead,
}

/// The nanoseconds that a candidate takes to look into, if it has this lead.
pub(super) fn candidate_cost(lead: Lead) -> f64 {
    let goes_on = likelihood([Coverage::of(Bytes([lead.ascii, 0]).members())]).min(0.99);
    40.0 + 3.0 * f64::from(lead.max_chars).min(goes_on / (1.0 - goes_on))
}

/// A lead that allows what either does.
pub(super) fn either(a: Lead, b: Lead) -> Lead {
    Lead {
        ascii: a.ascii | b.ascii,
        non_ascii: a.non_ascii || b.non_ascii,
        max_chars: a.max_chars.max(b.max_chars),
    }
}

fn followed_by(a: Lead, b: Lead) -> Lead {
    Lead { max_chars: a.max_chars.saturating_add(b.max_chars), ..either(a, b) }
}

/// One character of a path, or a stretch of which only the lead is known.
#[derive(Clone)]
struct Item {
    lead: Lead,
    /// The bytes of its commonest spellings. Empty if it can be no part of a window.
    places: Vec<(Bytes, Coverage)>,
    /// The bytes of its longer spellings, such as `ſ` for a case-blind `s`, by their length.
    rare: Vec<Vec<Bytes>>,
}

impl Item {
    fn gap(lead: Lead) -> Self {
        Self { lead, places: vec![], rare: vec![] }
    }

    fn character(class: &Class) -> Self {
        let lead = lead_of(&Pattern::Class(class.clone()));
        let sizes =
            class.ranges().map(|(first, last)| (last as usize + 1).saturating_sub((first as usize).max(128)));
        if sizes.sum::<usize>() > MAX_NON_ASCII {
            return Self::gap(lead);
        }
        let mut by_length = [1, 2, 3, 4].map(|length| vec![Bytes::default(); length]);
        for sequence in class.ranges().flat_map(|(first, last)| Utf8Sequences::new(first, last)) {
            for (place, range) in by_length[sequence.len() - 1].iter_mut().zip(sequence.as_slice()) {
                *place = place.union(Bytes::of(range.start..=range.end));
            }
        }
        let mut spellings = by_length.into_iter().filter(|places| places[0] != Bytes::default());
        let places =
            spellings.next().unwrap_or_default().into_iter().map(|it| (it, Coverage::of(it.members())));
        Self { lead, places: places.collect(), rare: spellings.collect() }
    }
}

/// Any character that a pattern can consume, and the most of them.
fn lead_of(pattern: &Pattern) -> Lead {
    let max_chars = pattern.width().1.unwrap_or(u32::MAX);
    let of_ranges = |ranges: &mut dyn Iterator<Item = (char, char)>| {
        ranges.fold(Lead { max_chars, ..Lead::default() }, |lead, (first, last)| Lead {
            ascii: (first as u32..=(last as u32).min(127)).fold(lead.ascii, |ascii, code| ascii | 1 << code),
            non_ascii: lead.non_ascii || !last.is_ascii(),
            max_chars,
        })
    };
    match pattern {
        Pattern::Char(c) => of_ranges(&mut std::iter::once((*c, *c))),
        Pattern::Class(class) => of_ranges(&mut class.ranges()),
        Pattern::Look { .. } => Lead::default(),
        _ => Lead { max_chars, ..pattern.children().iter().map(lead_of).fold(Lead::default(), either) },
    }
}

/// A way through a pattern, as indices of [`Windows::items`].
type Path = Vec<usize>;

/// A window that a path offers.
pub(super) struct Choice {
    pub(super) window: Window,
    /// The nanoseconds that it should add to each byte of text.
    pub(super) cost: f64,
    /// What must be searched for as well, since they are spelt otherwise: the rare forms of its characters.
    pub(super) rare: Vec<Window>,
}

/// Finds the windows of patterns, and remembers each class that it has met.
#[derive(Default)]
pub(super) struct Windows {
    items: Vec<Item>,
    characters: FxHashMap<Pattern, usize>,
}

impl Windows {
    /// For each way through a pattern, the windows that it offers. `None` if some way offers none, or
    /// if a search could not be taken up in the middle of a text.
    pub(super) fn choices(&mut self, pattern: &Pattern) -> Option<Vec<Vec<Choice>>> {
        if looks_far_behind(pattern) || is_anchored(pattern) {
            return None;
        }
        let paths = self.paths(pattern);
        paths.iter().map(|path| Some(self.offered(path)).filter(|choices| !choices.is_empty())).collect()
    }

    fn offered(&self, path: &Path) -> Vec<Choice> {
        let items: Vec<_> = path.iter().take(MAX_PATH_CHARS).map(|&index| &self.items[index]).collect();
        let mut choices = Vec::new();
        let mut lead = Lead::default();
        for (start, first) in items.iter().enumerate() {
            let (mut places, mut rare, mut reach) = (Vec::<(Bytes, Coverage)>::new(), Vec::new(), lead);
            for item in items[start..].iter().take_while(|item| !item.places.is_empty()) {
                if places.len() < WINDOW_BYTES {
                    places.extend(item.places.iter().take(WINDOW_BYTES - places.len()));
                    rare.extend(
                        item.rare.iter().map(|places| Window { places: places.clone(), lead: reach }),
                    );
                    reach = followed_by(reach, item.lead);
                }
            }
            if !places.is_empty() {
                let cost = likelihood_of_idiom(&places) * candidate_cost(lead);
                choices.push(Choice {
                    window: Window { places: places.iter().map(|it| it.0).collect(), lead },
                    cost,
                    rare,
                });
            }
            lead = followed_by(lead, first.lead);
        }
        choices
    }

    fn paths(&mut self, pattern: &Pattern) -> Vec<Path> {
        match pattern {
            Pattern::Char(c) => self.character(pattern, || Class::single(*c)),
            Pattern::Class(class) => self.character(pattern, || class.clone()),
            Pattern::Assert(_) | Pattern::Look { .. } => vec![vec![]],
            Pattern::Group(_, body) => self.paths(body),
            Pattern::Concat(parts) => parts.iter().fold(vec![vec![]], |paths, part| self.extend(paths, part)),
            Pattern::Alternate(branches) => branches.iter().flat_map(|branch| self.paths(branch)).collect(),
            Pattern::Repeat { .. } => self.extend(vec![vec![]], pattern),
        }
    }

    fn character(&mut self, pattern: &Pattern, class: impl FnOnce() -> Class) -> Vec<Path> {
        let index = self.characters.get(pattern).copied().unwrap_or_else(|| {
            self.items.push(Item::character(&class()));
            self.characters.insert(pattern.clone(), self.items.len() - 1);
            self.items.len() - 1
        });
        vec![vec![index]]
    }

    fn extend(&mut self, paths: Vec<Path>, part: &Pattern) -> Vec<Path> {
        if let &Pattern::Repeat { ref body, min, max, .. } = part {
            return self.repeat(paths, part, body, min as usize, max.map(|max| max as usize));
        }
        let endings = self.paths(part);
        if paths.len() * endings.len() > MAX_PATHS.max(endings.len()) {
            return self.skip(paths, part);
        }
        paths.iter().flat_map(|path| endings.iter().map(move |ending| [&path[..], ending].concat())).collect()
    }

    fn repeat(
        &mut self,
        mut paths: Vec<Path>,
        whole: &Pattern,
        body: &Pattern,
        min: usize,
        max: Option<usize>,
    ) -> Vec<Path> {
        let is_simple = body.width().1 == Some(1);
        let copies = min.min(if is_simple { WINDOW_BYTES } else { 2 });
        let add_copies =
            |this: &mut Self, paths| (0..copies).fold(paths, |paths, _| this.extend(paths, body));
        paths = add_copies(self, paths);
        match max.map(|max| max - copies) {
            Some(0) => paths,
            Some(optional @ 1..=2)
                if copies == min && paths.len() * (optional + 1) <= MAX_PATHS_TO_UNROLL =>
            {
                let mut longest = paths.clone();
                for _ in 0..optional {
                    longest = self.extend(longest, body);
                    paths.extend(longest.iter().cloned());
                }
                paths
            }
            // The last copies touch what follows just as the first touch what came before. Counting
            // some twice only makes a lead longer than it need be.
            _ => {
                let paths = self.skip(paths, whole);
                if is_simple { add_copies(self, paths) } else { paths }
            }
        }
    }

    fn skip(&mut self, mut paths: Vec<Path>, part: &Pattern) -> Vec<Path> {
        self.items.push(Item::gap(lead_of(part)));
        for path in &mut paths {
            path.push(self.items.len() - 1);
        }
        paths
    }
}

/// Whether a pattern asks about more than the one character before a place.
fn looks_far_behind(pattern: &Pattern) -> bool {
    match pattern {
        Pattern::Look { behind: true, body, .. } => super::nfa::as_class(body).is_none(),
        _ => pattern.children().iter().any(looks_far_behind),
    }
}

/// Whether every match starts the text, so that an automaton soon dies and needs no filter.
fn is_anchored(pattern: &Pattern) -> bool {
    match pattern {
        Pattern::Assert(assertion) => *assertion == Assertion::Start,
        Pattern::Concat(parts) => parts.first().is_some_and(is_anchored),
        Pattern::Alternate(branches) => branches.iter().all(is_anchored),
        Pattern::Group(_, body) => is_anchored(body),
        _ => false,
    }
}
