//! Patterns, matched by the `regex` crate wherever that is exact and worth building, and by a
//! backtracker elsewhere.

use std::collections::HashMap;
use std::ops::{ControlFlow, Range};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use regex::Regex;
use regex_syntax::hir::{self, Hir, Look};

use super::backtrack::Backtracker;
use crate::pattern::rust::{ASCII_WORD, UNICODE_WORD};
use crate::pattern::{Assertion, Class, Pattern};

/// How much text a pattern searches by backtracking before a regex is built for it. Building one takes
/// longer than that, and a hook's process ends after one event.
const BYTES_BEFORE_BUILDING: usize = 512;
/// The least that a search counts for, so that a pattern which is used often soon has its regex.
const LEAST_BYTES: usize = 64;

/// The `regex` crate may read to the end of the text for each match of a pattern that has no longest one.
/// After this many, the backtracker takes over, as it reads nothing twice.
const MAX_UNBOUNDED_SEARCHES: usize = 64;

/// The matchers built so far, by the address of their pattern.
#[derive(Default)]
pub(super) struct Matchers(Mutex<HashMap<usize, Arc<Matcher>>>);

impl Matchers {
    pub(super) fn get(&self, pattern: &Arc<Pattern>) -> Arc<Matcher> {
        let mut built = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        built.entry(Arc::as_ptr(pattern).addr()).or_insert_with(|| Arc::new(Matcher::new(pattern))).clone()
    }
}

pub(super) struct Matcher {
    pattern: Arc<Pattern>,
    /// `None` if the pattern has look-around, or is too large for the crate.
    regex: OnceLock<Option<(Regex, Differences)>>,
    searched: AtomicUsize,
    backtracker: OnceLock<Backtracker>,
}

/// The texts on which the `regex` crate's assertions are not the pattern's.
#[derive(Default)]
struct Differences {
    final_newline: bool,
    /// The word classes that stand as Rust's Unicode one. They agree with it on ASCII.
    words: Vec<Class>,
}

impl Matcher {
    fn new(pattern: &Arc<Pattern>) -> Self {
        let (regex, backtracker) = Default::default();
        Self { pattern: pattern.clone(), regex, searched: AtomicUsize::new(0), backtracker }
    }

    fn build_regex(&self) -> Option<(Regex, Differences)> {
        let mut differences = Differences::default();
        Some((Regex::new(&differences.translate(&self.pattern)?.to_string()).ok()?, differences))
    }

    fn exact_regex(&self, text: &str) -> Option<&Regex> {
        let cost = text.len().max(LEAST_BYTES);
        if self.regex.get().is_none()
            && self.searched.fetch_add(cost, Relaxed) + cost <= BYTES_BEFORE_BUILDING
        {
            return None;
        }
        let (regex, Differences { final_newline, words }) =
            self.regex.get_or_init(|| self.build_regex()).as_ref()?;
        let disagrees = |word: &Class| {
            text.chars().any(|c| !c.is_ascii() && word.contains(c) != UNICODE_WORD.contains(c))
        };
        let differs = (*final_newline && text.ends_with('\n')) || words.iter().any(disagrees);
        (!differs).then_some(regex)
    }

    fn backtracker(&self) -> &Backtracker {
        self.backtracker.get_or_init(|| Backtracker::new(&self.pattern))
    }

    pub(super) fn is_match(&self, text: &str) -> bool {
        self.exact_regex(text).map_or_else(|| self.backtracker().is_match(text), |regex| regex.is_match(text))
    }

    pub(super) fn find_each(
        &self,
        text: &str,
        retry_empty: bool,
        visit: &mut dyn FnMut(Range<usize>) -> ControlFlow<()>,
    ) {
        let (shortest, longest) = self.pattern.width();
        let Some(regex) = self.exact_regex(text).filter(|_| !retry_empty || shortest > 0) else {
            return self.backtracker().find_each(text, 0, retry_empty, visit);
        };
        for (count, found) in regex.find_iter(text).enumerate() {
            if count == MAX_UNBOUNDED_SEARCHES && longest.is_none() {
                return self.backtracker().find_each(text, found.start(), retry_empty, visit);
            } else if visit(found.range()).is_break() {
                return;
            }
        }
    }

    pub(super) fn group(&self, text: &str, start: usize, group: usize) -> Option<Range<usize>> {
        self.backtracker().group(text, start, group)
    }
}

impl Differences {
    fn translate(&mut self, pattern: &Pattern) -> Option<Hir> {
        let mut parts: Vec<_> =
            pattern.children().iter().map(|part| self.translate(part)).collect::<Option<_>>()?;
        // A group around each branch keeps the crate from factoring out common prefixes, which can
        // change the match that is preferred. One around a repeat's body keeps `(?:a+)?` from
        // being printed as `a+?`.
        let fence = |sub| Hir::capture(hir::Capture { index: 1, name: None, sub: Box::new(sub) });
        Some(match pattern {
            Pattern::Char(c) => Hir::literal(c.to_string().into_bytes()),
            Pattern::Class(class) => Hir::class(hir::Class::Unicode(class.to_set())),
            Pattern::Concat(_) | Pattern::Group(..) => Hir::concat(parts),
            Pattern::Alternate(_) => Hir::alternation(parts.into_iter().map(fence).collect()),
            &Pattern::Repeat { min, max, greedy, .. } => {
                Hir::repetition(hir::Repetition { min, max, greedy, sub: Box::new(fence(parts.pop()?)) })
            }
            Pattern::Assert(assertion) => Hir::look(self.assertion(assertion)?),
            Pattern::Look { .. } => return None,
        })
    }

    fn assertion(&mut self, assertion: &Assertion) -> Option<Look> {
        Some(match assertion {
            Assertion::Start => Look::Start,
            Assertion::End => Look::End,
            Assertion::EndOfLastLine => {
                self.final_newline = true;
                Look::End
            }
            Assertion::LineStart => Look::StartLF,
            Assertion::LineEnd => Look::EndLF,
            // The crate also finds this one inside a character, and then skips a real match after it.
            Assertion::Boundary { word, negated: true } if *word == *ASCII_WORD => return None,
            Assertion::Boundary { word, negated: false } if *word == *ASCII_WORD => Look::WordAscii,
            Assertion::Boundary { word, negated } => {
                if *word != *UNICODE_WORD && !self.words.contains(word) {
                    self.words.push(word.clone());
                }
                if *negated { Look::WordUnicodeNegate } else { Look::WordUnicode }
            }
        })
    }
}
