//! Sets of characters.

use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::Arc;

use regex_syntax::hir::{self, ClassUnicode, ClassUnicodeRange, HirKind};
use rustc_hash::FxBuildHasher;

/// A set of characters. A Unicode class has hundreds of ranges, so it is shared and hashed once.
#[derive(Clone, Debug)]
pub(crate) struct Class {
    set: Arc<ClassUnicode>,
    hash: u64,
}

impl Class {
    pub(crate) fn of(ranges: impl IntoIterator<Item = (char, char)>) -> Self {
        ClassUnicode::new(ranges.into_iter().map(|(first, last)| ClassUnicodeRange::new(first, last))).into()
    }

    pub(crate) fn single(c: char) -> Self {
        Self::of([(c, c)])
    }

    pub(crate) fn any() -> Self {
        Self::of([('\0', char::MAX)])
    }

    /// A class of the compiler's own, in the syntax of Rust's `regex`.
    #[expect(clippy::panic, reason = "the text is a constant of the compiler, never a user's")]
    pub(crate) fn builtin(syntax: &'static str) -> Self {
        match regex_syntax::parse(syntax).map(hir::Hir::into_kind) {
            Ok(HirKind::Class(hir::Class::Unicode(set))) => set.into(),
            _ => panic!("`{syntax}` is not a class"),
        }
    }

    pub(crate) fn negated(&self) -> Self {
        let mut set = self.to_set();
        // `negate` takes the surrogates between two ranges for a gap, and fills it with their ends.
        if self.contains('\u{d7ff}') && self.contains('\u{e000}') {
            set.push(ClassUnicodeRange::new('\u{d7ff}', '\u{e000}'));
        }
        set.negate();
        set.into()
    }

    pub(crate) fn to_set(&self) -> ClassUnicode {
        ClassUnicode::clone(&self.set)
    }

    /// In order, with both ends included.
    pub(crate) fn ranges(&self) -> impl Iterator<Item = (char, char)> {
        self.set.iter().map(|range| (range.start(), range.end()))
    }

    pub(crate) fn contains(&self, c: char) -> bool {
        let ranges = self.set.ranges();
        ranges.get(ranges.partition_point(|range| range.end() < c)).is_some_and(|range| range.start() <= c)
    }
}

impl From<ClassUnicode> for Class {
    fn from(set: ClassUnicode) -> Self {
        let ends: Vec<_> = set.iter().flat_map(|range| [range.start(), range.end()]).map(u32::from).collect();
        Self { set: Arc::new(set), hash: FxBuildHasher.hash_one(ends) }
    }
}

impl PartialEq for Class {
    fn eq(&self, other: &Self) -> bool {
        self.hash == other.hash && self.set == other.set
    }
}

impl Eq for Class {}

impl Hash for Class {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.hash);
    }
}
