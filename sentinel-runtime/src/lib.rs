//! What a compiled Sentinel rulepack needs at run time.
//!
//! Describe a tool call as an [`Event`], give it to the `check` function that `include_rulepack!`
//! generated, and act on the [`Decision`]. This crate parses no rule, builds no automaton, does no
//! I/O and reads no clock, and a check allocates nothing.
//!
//! ```
//! use sentinel_runtime::Event;
//!
//! let args = [("command", "cargo test")];
//! let event = Event::tool_call("bash", &args).with_session_id("run-7");
//! assert_eq!(event.tool(), Some("bash"));
//! ```

mod decision;
#[doc(hidden)]
mod eval;
mod event;
#[doc(hidden)]
mod expect;
mod outcome;
mod pack;
mod rule;
#[doc(hidden)]
mod scan;
mod state;
#[doc(hidden)]
mod text;
mod time;
mod value;
mod verdict;

pub use decision::{Decision, PolicyError};
pub use event::{Event, EventError, Phase};
pub use outcome::{Message, Rewrite};
pub use pack::{Rulepack, Storage};
pub use rule::{Approval, Rule};
pub use state::State;
pub use time::{Timestamp, TimestampError};
pub use value::{AsValue, List, Number, Object, OwnedValue, Value};
pub use verdict::Verdict;

/// What generated code and the sibling crates are built from. It changes without notice.
#[doc(hidden)]
pub mod __private {
    pub use crate::eval::{Bits, Field, Flow, Kinds, Operand, Relation, Tally, Truth, require};
    pub use crate::event::Key;
    pub use crate::expect::{TestStep, decision_json, first_unmet, run_test};
    pub use crate::outcome::{
        Action, Checksum, Edit, EmptyMatches, Exhausted, Finder, Listing, Outcome, Part, Piece, Placeholder,
        Replacement, Search, Segment, Target, Template,
    };
    pub use crate::pack::{CallsAModel, Compiled, CountsCalls, Facts, Layer, Program, Question, Storage};
    #[cfg(all(fuzzing, target_arch = "x86_64"))]
    pub use crate::scan::fuzz::kernel;
    pub use crate::scan::{
        ACCEPT, Accept, Alphabet, BUCKETS, Dfa, EAGER_BYTES, Filter, Grams, Lead, Nfa, NfaState, Scanner,
        Side, SymbolSet, Table, WINDOW_BYTES, place_gram,
    };
    pub use crate::state::{Count, Counter, Ledger, Scope, Window};
    pub use crate::text::{Reading, Roots, Utf16Unit, decode_text, python_repr, utf16_unit};
    pub use crate::time::Zone;
    pub use crate::verdict::Verdicts;
    pub use crate::{Approval, Decision, Event, Number, Phase, Rule, Rulepack, State, Value, Verdict};

    /// This crate's manifest and source, from which `sentinel build` makes a program.
    #[cfg(feature = "sources")]
    pub static SOURCES: (&str, include_dir::Dir<'_>) =
        (include_str!("../Cargo.toml"), include_dir::include_dir!("$CARGO_MANIFEST_DIR/src"));
}
