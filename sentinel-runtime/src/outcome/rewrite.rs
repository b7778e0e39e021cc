//! Redaction, and the other changes that rules make to an event's values.

use std::cmp::Reverse;
use std::ops::{ControlFlow, Range};

use super::{Search, Segment, Template};
use crate::event::Key;
use crate::{Event, OwnedValue, Value};

/// The values that a decision rewrote. Use each in place of the event's own.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Rewrite {
    /// The arguments with which to run the tool.
    pub args: Option<OwnedValue>,
    /// The prompt to pass on.
    pub input: Option<OwnedValue>,
    /// The result to pass on.
    pub output: Option<OwnedValue>,
}

/// A value that rules can rewrite.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[doc(hidden)]
pub enum Target {
    Args,
    Input,
    Output,
}

/// One change to a value.
#[derive(Clone, Copy)]
#[doc(hidden)]
pub struct Edit<'p> {
    pub target: Target,
    /// Passes run in order, each on the result of the one before. The replacements of one pass are
    /// all found in the same text, and those that overlap are merged.
    pub pass: u32,
    /// Of merged matches with the same start and length, the lowest gives the replacement.
    pub priority: u32,
    pub action: Action<'p>,
}

#[derive(Clone, Copy)]
#[doc(hidden)]
pub enum Action<'p> {
    /// Makes the value a string: null the empty one, and anything else its compact JSON.
    Flatten,
    /// Makes the value this message.
    Set(&'p Template<'p>),
    /// Replaces matches, or with no search the whole text, in the string values at or under `reach`.
    Replace { reach: &'p [Segment<'p>], search: Option<Search<'p>>, with: Replacement<'p> },
}

#[derive(Clone, Copy)]
#[doc(hidden)]
pub enum Replacement<'p> {
    Pieces(&'p [Piece<'p>]),
    /// Stars in place of all but the two characters at each end, or of all if there are at most four.
    /// Masks that touch are merged too, so that no seam shows four characters.
    Mask,
}

#[derive(Clone, Copy)]
#[doc(hidden)]
pub enum Piece<'p> {
    Text(&'p str),
    Group(usize),
}

/// Is told each text that is redacted.
type Removed<'f> = &'f mut dyn FnMut(&str);

impl Rewrite {
    #[doc(hidden)]
    pub const __NONE: Self = Self { args: None, input: None, output: None };

    /// Applies one layer's edits, after those of the layers before it.
    pub(crate) fn apply<'p>(
        &mut self,
        edits: impl Iterator<Item = &'p Edit<'p>>,
        event: &Event<'_>,
        removed: Removed<'_>,
    ) {
        let mut edits: Vec<_> = edits.collect();
        edits.sort_by_key(|edit| (edit.target, edit.pass, edit.priority));
        for pass in edits.chunk_by(|a, b| (a.target, a.pass) == (b.target, b.pass)) {
            let (rewritten, original) = match pass[0].target {
                Target::Args => (&mut self.args, event.slot(Key::Args)),
                Target::Input => (&mut self.input, event.slot(Key::Input)),
                Target::Output => (&mut self.output, event.slot(Key::Output)),
            };
            let changed_before = rewritten.is_some();
            let mut value = rewritten.take().unwrap_or_else(|| original.unwrap_or(Value::Null).into());
            let was_container = matches!(original, Some(Value::List(_) | Value::Object(_)));
            let changed = run_pass(pass, &mut value, was_container, event, removed);
            *rewritten = (changed || changed_before).then_some(value);
        }
    }
}

fn run_pass(
    pass: &[&Edit<'_>],
    value: &mut OwnedValue,
    was_container: bool,
    event: &Event<'_>,
    removed: Removed<'_>,
) -> bool {
    let mut replaced_whole = false;
    let mut replacers = Vec::new();
    for edit in pass {
        match edit.action {
            Action::Flatten => flatten(value),
            Action::Set(text) => *value = OwnedValue::String(text.fill(event, None).to_string()),
            Action::Replace { reach, search, with } => {
                replacers.push(Replacer { reach, search, with });
                continue;
            }
        }
        replaced_whole = true;
    }
    // Once a container is flattened its paths are gone, but what they led to is still in the text.
    if was_container && matches!(value, OwnedValue::String(_)) {
        for replacer in &mut replacers {
            replacer.reach = &[];
        }
    }
    replace_within(value, &replacers, removed) || replaced_whole
}

fn flatten(value: &mut OwnedValue) {
    match value {
        OwnedValue::String(_) => {}
        OwnedValue::Null => *value = OwnedValue::String(String::new()),
        _ => *value = OwnedValue::String(value.to_string()),
    }
}

/// An [`Action::Replace`], with the part of its reach that is still to be walked.
#[derive(Clone, Copy)]
struct Replacer<'p> {
    reach: &'p [Segment<'p>],
    search: Option<Search<'p>>,
    with: Replacement<'p>,
}

/// Returns whether anything changed.
fn replace_within(value: &mut OwnedValue, replacers: &[Replacer<'_>], removed: Removed<'_>) -> bool {
    let mut descend = |member: &mut OwnedValue, leads_here: &dyn Fn(Segment<'_>) -> bool| {
        let inner = replacers.iter().filter_map(|replacer| match replacer.reach {
            [] => Some(*replacer),
            [next, reach @ ..] => leads_here(*next).then_some(Replacer { reach, ..*replacer }),
        });
        replace_within(member, &inner.collect::<Vec<_>>(), removed)
    };
    let mut changed = false;
    match value {
        _ if replacers.is_empty() => {}
        OwnedValue::String(text) => {
            let replaced =
                replace_in(text, replacers.iter().filter(|replacer| replacer.reach.is_empty()), removed);
            changed = replaced != *text;
            *text = replaced;
        }
        OwnedValue::List(items) => {
            for (place, item) in items.iter_mut().enumerate() {
                changed |= descend(item, &|segment| match segment {
                    Segment::Key(_) => false,
                    Segment::KeyOrIndex(_, index) => index == place,
                    Segment::EveryItem => true,
                });
            }
        }
        OwnedValue::Object(fields) => {
            for (name, field) in fields {
                changed |= descend(
                    field,
                    &|it| matches!(it, Segment::Key(key) | Segment::KeyOrIndex(key, _) if key == name),
                );
            }
        }
        OwnedValue::Null | OwnedValue::Bool(_) | OwnedValue::Number(_) => {}
    }
    changed
}

fn replace_in<'r>(
    text: &str,
    replacers: impl Iterator<Item = &'r Replacer<'r>>,
    removed: Removed<'_>,
) -> String {
    let mut finds: Vec<_> =
        replacers.flat_map(|it| it.find(text).into_iter().map(move |span| (span, it))).collect();
    // Stable, so that priority settles ties. An empty match precedes a longer one at the same place.
    finds.sort_by_key(|(span, _)| (span.start, !span.is_empty(), Reverse(span.end)));

    let mut result = String::with_capacity(text.len());
    let mut done = 0;
    let mut finds = finds.into_iter().peekable();
    while let Some((found, replacer)) = finds.next() {
        let joins_touching = matches!(replacer.with, Replacement::Mask);
        let mut end = found.end;
        while let Some((next, _)) = finds.next_if(|(next, _)| next.start < end + usize::from(joins_touching))
        {
            end = end.max(next.end);
        }
        removed(&text[found.start..end]);
        result.push_str(&text[done..found.start]);
        match replacer.with {
            Replacement::Pieces(pieces) => {
                result.extend(pieces.iter().map(|it| replacer.fill(*it, text, &found)));
            }
            Replacement::Mask => result.extend(mask(&text[found.start..end])),
        }
        done = end;
    }
    result + &text[done..]
}

impl Replacer<'_> {
    fn find(&self, text: &str) -> Vec<Range<usize>> {
        let mut spans = Vec::new();
        let searched_all = self.search.is_some_and(|search| {
            let keep = |span| {
                spans.push(span);
                ControlFlow::Continue(())
            };
            search.each(text, keep).is_ok()
        });
        // What could not be searched could hold anything, so it goes too.
        if !searched_all {
            spans.push(spans.last().map_or(0, |span: &Range<usize>| span.end)..text.len());
        }
        spans
    }

    fn fill<'t>(&self, piece: Piece<'t>, text: &'t str, found: &Range<usize>) -> &'t str {
        match piece {
            Piece::Text(literal) => literal,
            Piece::Group(group) => {
                let span = self.search.and_then(|search| search.finder.group(text, found.clone(), group));
                span.map_or("", |span| &text[span])
            }
        }
    }
}

fn mask(text: &str) -> impl Iterator<Item = char> {
    let length = text.chars().count();
    let hidden = if length <= 4 { 0..length } else { 2..length - 2 };
    text.chars().enumerate().map(move |(place, c)| if hidden.contains(&place) { '*' } else { c })
}
