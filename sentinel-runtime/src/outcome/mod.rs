//! What follows when a rule matches. All of it is data, worked on only if the caller asks.

mod checksum;
mod message;
mod rewrite;
mod search;

pub use checksum::Checksum;
pub use message::{Message, Part, Placeholder, Template};
pub use rewrite::{Action, Edit, Piece, Replacement, Rewrite, Target};
pub use search::{EmptyMatches, Exhausted, Finder, Search};

use crate::{Event, Rule, Value, Verdict};

/// One way in which a rule can match. Most rules have just one.
#[derive(Clone, Copy)]
#[doc(hidden)]
pub struct Outcome<'p> {
    pub rule: Option<&'p Rule<'p>>,
    pub verdict: Verdict,
    pub listing: Listing,
    /// The highest rank in a layer decides. Rank 0 never does.
    pub rank: u32,
    pub message: Option<&'p Template<'p>>,
    pub recommendation: Option<&'p Template<'p>>,
    pub edits: &'p [Edit<'p>],
    /// Whether the other edits of the layer are dropped.
    pub cancels_edits: bool,
}

impl<'p> Outcome<'p> {
    /// An outcome that says nothing and rewrites nothing.
    pub const fn new(rule: Option<&'p Rule<'p>>, verdict: Verdict, listing: Listing, rank: u32) -> Self {
        Self {
            rule,
            verdict,
            listing,
            rank,
            message: None,
            recommendation: None,
            edits: &[],
            cancels_edits: false,
        }
    }

    pub const fn saying(self, message: &'p Template<'p>) -> Self {
        Self { message: Some(message), ..self }
    }

    pub const fn recommending(self, recommendation: &'p Template<'p>) -> Self {
        Self { recommendation: Some(recommendation), ..self }
    }

    pub const fn editing(self, edits: &'p [Edit<'p>], cancels_edits: bool) -> Self {
        Self { edits, cancels_edits, ..self }
    }
}

/// The list of a decision in which an outcome's rule appears.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[doc(hidden)]
pub enum Listing {
    Fired,
    Observed,
    Unlisted,
}

/// A step into a value.
#[derive(Clone, Copy, Debug)]
#[doc(hidden)]
pub enum Segment<'p> {
    /// A field of an object.
    Key(&'p str),
    /// A field of an object, or an item of a list.
    KeyOrIndex(&'p str, usize),
    /// Every item of a list. Only an edit's reach can have this.
    EveryItem,
}

/// The value at a path whose first segment is a key of the event.
fn lookup<'a>(event: &Event<'a>, path: &[Segment<'_>]) -> Option<Value<'a>> {
    let (Segment::Key(root) | Segment::KeyOrIndex(root, _), rest) = path.split_first()? else { return None };
    rest.iter().try_fold(event.get(root)?, |value, segment| match (*segment, value) {
        (Segment::KeyOrIndex(_, index), Value::List(list)) => list.item(index),
        (Segment::Key(name) | Segment::KeyOrIndex(name, _), _) => value.get(name),
        (Segment::EveryItem, _) => None,
    })
}
