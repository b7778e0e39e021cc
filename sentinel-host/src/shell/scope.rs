//! The variables and the directory that a line has set so far.

use std::collections::BTreeMap;

use super::expand::Word;
use crate::path::Place;

pub(super) struct Scope<'a> {
    pub(super) cwd: Option<String>,
    home: Option<&'a str>,
    variables: BTreeMap<String, Word>,
    /// What each assignment replaced, so that a subshell can be undone without having been copied.
    replaced: Vec<(String, Option<Word>)>,
}

/// A state to come back to.
pub(super) struct Mark {
    cwd: Option<String>,
    assignments: usize,
}

impl<'a> Scope<'a> {
    pub(super) fn new(place: Place<'a>) -> Self {
        let cwd = place.cwd.map(|_| place.resolve("."));
        Self { cwd, home: place.home, variables: BTreeMap::new(), replaced: Vec::new() }
    }

    pub(super) fn place(&self) -> Place<'_> {
        Place { cwd: self.cwd.as_deref(), home: self.home }
    }

    /// The value that the line has given a variable.
    pub(super) fn assigned(&self, name: &str) -> Option<Word> {
        self.variables.get(name).cloned()
    }

    pub(super) fn get(&self, name: &str) -> Option<Word> {
        self.assigned(name).or_else(|| match name {
            "HOME" => Some(Word::new("~")),
            "PWD" => self.cwd.as_deref().map(Word::new),
            "SHELL" | "BASH" => Some(Word::new("bash")),
            "IFS" => Some(Word::new(" ")),
            _ => None,
        })
    }

    /// `None` makes the variable unknown.
    pub(super) fn set(&mut self, name: &str, value: Option<Word>) {
        let old = self.put(name.to_owned(), value);
        self.replaced.push((name.to_owned(), old));
    }

    pub(super) fn change_directory(&mut self, to: &str) {
        let is_known = !to.starts_with(['$', '-', '+']);
        self.cwd = is_known.then(|| self.place().resolve(to));
    }

    pub(super) fn mark(&self) -> Mark {
        Mark { cwd: self.cwd.clone(), assignments: self.replaced.len() }
    }

    pub(super) fn restore(&mut self, mark: Mark) {
        self.cwd = mark.cwd;
        for (name, old) in self.replaced.split_off(mark.assignments).into_iter().rev() {
            self.put(name, old);
        }
    }

    fn put(&mut self, name: String, value: Option<Word>) -> Option<Word> {
        match value {
            Some(value) => self.variables.insert(name, value),
            None => self.variables.remove(&name),
        }
    }
}
