//! The front ends. Each reads the files of one format, reports their faults and lowers them to a layer.

mod aisentinel;
mod control_plane;
mod detect;
mod edictum;
mod ids;
mod logic;
mod maybe_dont;
mod policyshield;

use std::fmt;
use std::str::FromStr;

pub(crate) use detect::detect;
use ids::Ids;
use logic::all_in_any_order;
pub use maybe_dont::Direction;

use crate::compile::Context;
use crate::diagnostic::one_of;
use crate::ir::Layer;
use crate::yaml::File;

/// A format of rule file. It is normally told from the file's content.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// AISentinel rulepacks: `aisentinel`.
    AiSentinel,
    /// Edictum rulesets: `edictum`.
    Edictum,
    /// PolicyShield rule files: `policyshield`.
    PolicyShield,
    /// ai-control-plane policies: `control-plane`.
    ControlPlane,
    /// Maybe Don't rule files: `maybe-dont`.
    MaybeDont,
}

impl Format {
    const NAMES: [(&str, Self); 5] = [
        ("aisentinel", Self::AiSentinel),
        ("edictum", Self::Edictum),
        ("policyshield", Self::PolicyShield),
        ("control-plane", Self::ControlPlane),
        ("maybe-dont", Self::MaybeDont),
    ];

    /// Lowers all of a pack's files of this format. After an error the layer is incomplete, and unused.
    pub(crate) fn lower(self, files: &[File], cx: &Context<'_>) -> Layer {
        match self {
            Self::AiSentinel => aisentinel::lower(files, cx),
            Self::Edictum => edictum::lower(files, cx),
            Self::PolicyShield => policyshield::lower(files, cx),
            Self::ControlPlane => control_plane::lower(files, cx),
            Self::MaybeDont => maybe_dont::lower(files, cx),
        }
    }
}

impl fmt::Display for Format {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(Self::NAMES[*self as usize].0)
    }
}

impl FromStr for Format {
    type Err = UnknownName;

    fn from_str(name: &str) -> Result<Self, UnknownName> {
        by_name(&Self::NAMES, name)
    }
}

impl FromStr for Direction {
    type Err = UnknownName;

    fn from_str(name: &str) -> Result<Self, UnknownName> {
        by_name(maybe_dont::DIRECTIONS, name)
    }
}

fn by_name<T: Copy>(choices: &[(&str, T)], name: &str) -> Result<T, UnknownName> {
    let found = choices.iter().find(|(known, _)| *known == name).map(|&(_, choice)| choice);
    found.ok_or_else(|| UnknownName { expected: one_of(choices.iter().map(|&(known, _)| known)) })
}

/// The text is not the name of a [`Format`], or of a [`Direction`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct UnknownName {
    expected: String,
}

impl fmt::Display for UnknownName {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "expected {}", self.expected)
    }
}

impl std::error::Error for UnknownName {}
