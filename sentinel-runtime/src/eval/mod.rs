//! The vocabulary in which generated code states a rule.

mod field;
mod operand;
mod tally;
mod truth;

pub(crate) use field::set_bits;
pub use field::{Bits, Field};
pub use operand::{Kinds, Operand, Relation};
pub use tally::{Flow, Tally};
pub use truth::{Truth, require};
