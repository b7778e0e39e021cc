//! Rule ids, which must differ within a pack.

use rustc_hash::FxHashMap;

use crate::diagnostic::{Code, quote};
use crate::source::Span;
use crate::yaml::Field;

/// The ids seen so far, and where.
#[derive(Default)]
pub(super) struct Ids<'a>(FxHashMap<&'a str, &'a Span>);

impl<'a> Ids<'a> {
    /// Reads an id, and reports it if it is a repeat.
    pub(super) fn claim(&mut self, field: &Field<'a>) -> Option<&'a str> {
        let id = field.non_empty_string()?;
        if let Some(first) = self.0.get(id) {
            let message = format!("the {} {} is used twice", field.name, quote(id));
            field.report(field.at_value(Code::DuplicateId, message).related(first, "first used here"));
        }
        self.0.entry(id).or_insert(&field.node.span);
        Some(id)
    }
}
