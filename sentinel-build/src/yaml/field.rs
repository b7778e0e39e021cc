//! Typed access to the tree, for the front ends.
//!
//! Each accessor that returns `None` has already reported why. A front end therefore reads all that it
//! can before it gives up on a rule, so that one run shows every fault.

use std::collections::HashMap;
use std::ops::Range;

use sentinel_runtime::{Number, OwnedValue};

use super::{File, Kind, Node, Scalar, Schema};
use crate::diagnostic::{Code, Diagnostic, Diagnostics, quote};
use crate::ir::{CitationSink, Condition, Origin};
use crate::source::Span;

/// How a front end reads its files, and where it reports.
#[derive(Clone, Copy)]
pub(crate) struct Reader<'a> {
    pub(crate) schema: Schema,
    pub(crate) diagnostics: &'a Diagnostics,
    pub(crate) citations: &'a CitationSink,
}

impl<'a> Reader<'a> {
    pub(crate) fn root(self, node: &'a Node) -> Field<'a> {
        Field { name: "", role: Role::Root, key: &node.span, node, reader: self }
    }

    /// The root of a file that must hold exactly one document.
    pub(crate) fn only_document(self, file: &'a File) -> Option<Field<'a>> {
        if let Some(second) = file.documents.get(1) {
            self.diagnostics.report(
                Diagnostic::new(Code::InvalidYaml, &second.span, "a second YAML document starts here")
                    .help("this format has one document to a file; list both files in the pack instead"),
            );
        }
        file.documents.first().map(|node| self.root(node))
    }
}

/// A node, with the key that it stands under.
#[derive(Clone, Copy)]
pub(crate) struct Field<'a> {
    /// The key; for an item of a list, the list's.
    pub(crate) name: &'a str,
    role: Role,
    /// Diagnostics are reported on this line: the key's, or for an item its own.
    pub(crate) key: &'a Span,
    pub(crate) node: &'a Node,
    reader: Reader<'a>,
}

#[derive(Clone, Copy)]
enum Role {
    Root,
    Value,
    /// A value whose faults are reported on their own lines.
    Lines,
    Item,
}

impl<'a> Field<'a> {
    pub(crate) fn report(&self, diagnostic: Diagnostic) {
        self.reader.diagnostics.report(diagnostic);
    }

    /// Reports a diagnostic and gives up on the value.
    pub(crate) fn reject<T>(&self, diagnostic: Diagnostic) -> Option<T> {
        self.report(diagnostic);
        None
    }

    /// The key and its value.
    pub(crate) fn span(&self) -> Span {
        self.key.through(&self.node.span)
    }

    /// Notes that this field is where a test is written.
    pub(crate) fn cite(&self, test: Condition) -> Condition {
        self.reader.citations.add(&test, || self.span());
        test
    }

    /// Notes that a range of this scalar's text is where a test is written.
    pub(crate) fn cite_text(&self, range: Range<usize>, test: Condition) -> Condition {
        self.reader.citations.add(&test, || self.node.span_within(range));
        test
    }

    /// A diagnostic with its caret under the value, or under the key if no value is written.
    pub(crate) fn at_value(&self, code: Code, message: impl Into<String>) -> Diagnostic {
        let fault = if self.node.span.range.is_empty() { self.key } else { &self.node.span };
        Diagnostic::new(code, fault, message).under_key(self.key)
    }

    /// A diagnostic with its caret under a range of this scalar's text.
    pub(crate) fn at_text(&self, range: Range<usize>, code: Code, message: impl Into<String>) -> Diagnostic {
        let diagnostic = Diagnostic::new(code, &self.node.span_within(range), message);
        if matches!(self.role, Role::Lines) { diagnostic } else { diagnostic.under_key(self.key) }
    }

    /// This field, with the faults inside a block scalar reported on their own lines and not on the key's.
    pub(crate) fn by_line(self) -> Self {
        let is_block = matches!(*self.node.kind, Kind::Scalar { plain: false, quote: None, .. });
        if is_block { Self { role: Role::Lines, ..self } } else { self }
    }

    /// A diagnostic with its caret under the key.
    pub(crate) fn at_key(&self, code: Code, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(code, self.key, message)
    }

    /// What a message calls this field: "`tags`", or "an item of `tags`".
    pub(crate) fn subject(&self) -> String {
        match self.role {
            Role::Root => "the document".to_owned(),
            Role::Item if self.name.is_empty() => "an item of the list".to_owned(),
            Role::Item => format!("an item of {}", quote(self.name)),
            Role::Value | Role::Lines => quote(self.name),
        }
    }

    /// Reports that the value is not what `wanted` names, such as "a list of strings".
    pub(crate) fn wrong_type<T>(&self, wanted: &str) -> Option<T> {
        let found = match (self.scalar(), self.node.text().map(quote).unwrap_or_default()) {
            (Some(Scalar::Null), _) => "empty".to_owned(),
            (Some(Scalar::Bool(_)), text) => format!("the boolean {text}"),
            (Some(Scalar::Number(_)), text) => format!("the number {text}"),
            (Some(Scalar::String(_)), text) => format!("the string {text}"),
            (None, _) => if self.node.items().is_some() { "a list" } else { "a mapping" }.to_owned(),
        };
        let diagnostic =
            self.at_value(Code::WrongType, format!("{} must be {wanted}, but is {found}", self.subject()));
        let needs_quotes =
            wanted == "a string" && matches!(self.scalar(), Some(Scalar::Bool(_) | Scalar::Number(_)));
        self.reject(if needs_quotes { diagnostic.help("put it in quotes") } else { diagnostic })
    }

    /// `None`, with nothing reported, for a list or mapping.
    pub(crate) fn scalar(&self) -> Option<Scalar<'a>> {
        self.node.scalar(self.reader.schema)
    }

    pub(crate) fn is_null(&self) -> bool {
        self.scalar() == Some(Scalar::Null)
    }

    pub(crate) fn string(&self) -> Option<&'a str> {
        let Some(Scalar::String(text)) = self.scalar() else { return self.wrong_type("a string") };
        Some(text)
    }

    pub(crate) fn non_empty_string(&self) -> Option<&'a str> {
        self.string().filter(|text| !text.is_empty() || self.report_empty())
    }

    pub(crate) fn boolean(&self) -> Option<bool> {
        let Some(Scalar::Bool(flag)) = self.scalar() else { return self.wrong_type("`true` or `false`") };
        Some(flag)
    }

    pub(crate) fn number(&self) -> Option<Number> {
        let Some(Scalar::Number(number)) = self.scalar() else { return self.wrong_type("a number") };
        Some(number)
    }

    /// A whole number of at least `min`. As in JSON Schema, `5.0` is one.
    #[expect(clippy::cast_possible_truncation, reason = "the float is whole, and the cast saturates")]
    pub(crate) fn whole_number(&self, min: u64) -> Option<u64> {
        let whole = match self.scalar() {
            Some(Scalar::Number(number)) if number.as_f64().fract() == 0.0 => {
                number.as_i128().unwrap_or(number.as_f64() as i128)
            }
            _ => return self.wrong_type("a whole number"),
        };
        if whole < min.into() {
            let message = format!("{} must be at least {min}, but is {whole}", self.subject());
            return self.reject(self.at_value(Code::InvalidValue, message));
        }
        Some(whole.try_into().unwrap_or(u64::MAX))
    }

    /// The meaning of one of a fixed set of words.
    pub(crate) fn choice<T: Copy>(&self, choices: &[(&str, T)]) -> Option<T> {
        let written = self.string()?;
        choices.iter().find(|(word, _)| *word == written).map(|&(_, meaning)| meaning).or_else(|| {
            let message = format!("{} cannot be {}", self.subject(), quote(written));
            self.reject(
                self.at_value(Code::UnknownValue, message).suggest(written, choices.iter().map(|it| it.0)),
            )
        })
    }

    pub(crate) fn list(&self) -> Option<Vec<Self>> {
        let item = |node: &'a Node| Self { role: Role::Item, key: &node.span, node, ..*self };
        self.node.items().map(|items| items.iter().map(item).collect()).or_else(|| self.wrong_type("a list"))
    }

    pub(crate) fn non_empty_list(&self) -> Option<Vec<Self>> {
        self.list().filter(|items| !items.is_empty() || self.report_empty())
    }

    /// Each item of a list. All are read, even after one fails.
    pub(crate) fn list_of<T>(&self, read: impl FnMut(&Self) -> Option<T>) -> Option<Vec<T>> {
        read_all(&self.list()?, read)
    }

    pub(crate) fn non_empty_list_of<T>(&self, read: impl FnMut(&Self) -> Option<T>) -> Option<Vec<T>> {
        read_all(&self.non_empty_list()?, read)
    }

    pub(crate) fn non_empty_map(&self) -> Option<Map<'a>> {
        self.map().filter(|map| !map.fields.is_empty() || self.report_empty())
    }

    fn report_empty(&self) -> bool {
        self.report(self.at_value(Code::InvalidValue, format!("{} must not be empty", self.subject())));
        false
    }

    /// A mapping. A repeated key keeps its last value, and is reported as the schema has it.
    pub(crate) fn map(&self) -> Option<Map<'a>> {
        let Some(entries) = self.node.entries() else { return self.wrong_type("a mapping") };
        let mut fields = Vec::<Self>::new();
        let mut places = HashMap::new();
        for (key, node) in entries {
            let name = key.text().unwrap_or_default();
            let field = Self { name, role: Role::Value, key: &key.span, node, reader: self.reader };
            let place = *places.entry(name).or_insert(fields.len());
            match fields.get_mut(place) {
                Some(earlier) => field.report_repeat(&std::mem::replace(earlier, field)),
                None => fields.push(field),
            }
        }
        Some(Map { owner: *self, fields })
    }

    fn report_repeat(&self, earlier: &Self) {
        let (code, label) = match self.reader.schema {
            Schema::Yaml11 => (Code::OverriddenKey, "this value is ignored"),
            Schema::Yaml12 => (Code::DuplicateKey, "first given here"),
        };
        self.report(
            self.at_key(code, format!("the key {} is given twice", quote(self.name)))
                .related(earlier.key, label),
        );
    }

    /// Any value, as JSON data.
    pub(crate) fn json(&self) -> OwnedValue {
        match (self.scalar(), &*self.node.kind) {
            (Some(Scalar::Null), _) => OwnedValue::Null,
            (Some(Scalar::Bool(flag)), _) => OwnedValue::Bool(flag),
            (Some(Scalar::Number(number)), _) => OwnedValue::Number(number),
            (Some(Scalar::String(text)), _) => OwnedValue::String(text.to_owned()),
            (None, Kind::List(_)) => OwnedValue::List(self.list().iter().flatten().map(Self::json).collect()),
            (None, _) => {
                let fields = self.map().into_iter().flat_map(|map| map.fields);
                OwnedValue::Object(fields.map(|field| (field.name.to_owned(), field.json())).collect())
            }
        }
    }
}

fn read_all<'a, T>(fields: &[Field<'a>], read: impl FnMut(&Field<'a>) -> Option<T>) -> Option<Vec<T>> {
    let values: Vec<_> = fields.iter().filter_map(read).collect();
    (values.len() == fields.len()).then_some(values)
}

/// A mapping whose keys are distinct.
pub(crate) struct Map<'a> {
    pub(crate) owner: Field<'a>,
    pub(crate) fields: Vec<Field<'a>>,
}

impl<'a> Map<'a> {
    /// `None`, with nothing reported, if the key is absent.
    pub(crate) fn get(&self, key: &str) -> Option<Field<'a>> {
        self.fields.iter().find(|field| field.name == key).copied()
    }

    pub(crate) fn require(&self, key: &str) -> Option<Field<'a>> {
        self.get(key).or_else(|| {
            let message = format!("{} has no {}", self.owner.subject(), quote(key));
            self.owner.reject(self.at_start(Code::MissingKey, message))
        })
    }

    /// Each field. All are read, even after one fails.
    pub(crate) fn each<T>(&self, read: impl FnMut(&Field<'a>) -> Option<T>) -> Option<Vec<T>> {
        read_all(&self.fields, read)
    }

    /// The value of an optional key.
    pub(crate) fn get_or<T>(
        &self,
        key: &str,
        default: T,
        read: impl FnOnce(&Field<'a>) -> Option<T>,
    ) -> Option<T> {
        self.get(key).as_ref().map_or(Some(default), read)
    }

    /// A diagnostic about the whole mapping, with its caret under the first key that is written in it.
    pub(crate) fn at_start(&self, code: Code, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(code, self.first_written().map_or(&self.owner.node.span, |first| first.key), message)
    }

    /// Where the rule that this mapping spells is written.
    pub(crate) fn origin(&self) -> Origin {
        let body = self.owner.node.span.clone();
        Origin { head: self.first_written().map_or_else(|| body.clone(), Field::span), body }
    }

    /// Merged keys come first, but are written elsewhere.
    fn first_written(&self) -> Option<&Field<'a>> {
        self.fields.iter().find(|field| self.owner.node.span.contains(field.key))
    }

    /// Reports each key that is not one of `known`, under an error's or a warning's code.
    pub(crate) fn check_keys(&self, known: &[&str], code: Code) {
        for field in self.fields.iter().filter(|field| !known.contains(&field.name)) {
            let diagnostic = field.at_key(code, format!("unknown key {}", quote(field.name)));
            field.report(diagnostic.suggest(field.name, known.iter().copied()));
        }
    }
}
