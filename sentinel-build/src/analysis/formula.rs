//! Two-valued formulas over facts about places, as a graph in which equal formulas are one node.

use std::ops::Not;

use rustc_hash::FxHashMap;

use super::place::{PlaceId, View};
use super::text::TextId;
use crate::ir::{Kinds, Literal, Reading, Relation, Roots};

/// A node, and in the lowest bit whether it is negated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Formula(usize);

impl Formula {
    pub(crate) const TRUE: Self = Self(0);
    pub(crate) const FALSE: Self = Self(1);

    pub(super) fn of(truth: bool) -> Self {
        if truth { Self::TRUE } else { Self::FALSE }
    }

    pub(super) fn node(self) -> usize {
        self.0 >> 1
    }

    pub(super) fn is_positive(self) -> bool {
        self.0 & 1 == 0
    }
}

impl Not for Formula {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Node {
    Atom(Atom),
    /// Negated, this is a disjunction.
    All(Vec<Formula>),
    /// Some member of a list passes a test. If one does, the member that is set aside for this test does:
    /// that is `own`. If none does, none of the members that any test knows of does: they are in `any`.
    Exists {
        own: Formula,
        any: Formula,
    },
}

/// A test of one place. It is false if the place is missing.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Atom {
    pub(super) place: PlaceId,
    pub(super) view: View,
    pub(super) test: Test,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Test {
    Is(Kinds),
    Relate(Relation, Literal),
    Text(Reading, TextId),
    /// A call with this path leaves some directories.
    Escapes(Roots),
}

/// The tools for which a formula may hold, a bit to each. Names can share a bit, so a set may be too
/// large but never too small. This keeps a rule from being compared with those of other tools.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Tools(pub(super) u128);

impl Tools {
    pub(super) const ANY: Self = Self(u128::MAX);

    pub(super) fn numbered(numbers: impl Iterator<Item = usize>) -> Self {
        Self(numbers.fold(0, |bits, number| bits | 1 << (number % u128::BITS as usize)))
    }
}

pub(crate) struct Formulas {
    nodes: Vec<Node>,
    /// For each formula, so two to a node.
    tools: Vec<Tools>,
    known: FxHashMap<Node, Formula>,
}

impl Default for Formulas {
    fn default() -> Self {
        Self {
            nodes: vec![Node::All(Vec::new())],
            tools: vec![Tools::ANY, Tools(0)],
            known: FxHashMap::default(),
        }
    }
}

impl Formulas {
    pub(crate) fn all(&mut self, operands: impl IntoIterator<Item = Formula>) -> Formula {
        let mut operands: Vec<_> = operands.into_iter().filter(|&it| it != Formula::TRUE).collect();
        match operands[..] {
            [] => return Formula::TRUE,
            [only] => return only,
            _ => operands.sort_unstable(),
        }
        operands.dedup();
        let if_true = operands.iter().fold(u128::MAX, |bits, &it| bits & self.tools(it).0);
        let if_false = operands.iter().fold(0, |bits, &it| bits | self.tools(!it).0);
        match operands[..] {
            _ if if_true == 0 || operands.windows(2).any(|pair| pair[0] == !pair[1]) => Formula::FALSE,
            [only] => only,
            _ => self.add(Node::All(operands), [Tools(if_true), Tools(if_false)]),
        }
    }

    pub(crate) fn any(&mut self, operands: impl IntoIterator<Item = Formula>) -> Formula {
        !self.all(operands.into_iter().map(Not::not))
    }

    pub(crate) fn differ(&mut self, left: Formula, right: Formula) -> Formula {
        let ways = [self.all([left, !right]), self.all([!left, right])];
        self.any(ways)
    }

    pub(super) fn atom(&mut self, atom: Atom, tools: Tools) -> Formula {
        self.add(Node::Atom(atom), [tools, Tools::ANY])
    }

    pub(super) fn exists(&mut self, own: Formula, any: Formula) -> Formula {
        if own == any { own } else { self.add(Node::Exists { own, any }, [Tools::ANY; 2]) }
    }

    pub(super) fn len(&self) -> usize {
        self.nodes.len()
    }

    pub(super) fn get(&self, formula: Formula) -> &Node {
        &self.nodes[formula.node()]
    }

    /// One operand of a conjunction, for a caller that cannot hold on to them all.
    pub(super) fn operand(&self, conjunction: Formula, place: usize) -> Formula {
        if let Node::All(operands) = self.get(conjunction) { operands[place] } else { Formula::TRUE }
    }

    pub(super) fn tools(&self, formula: Formula) -> Tools {
        self.tools[formula.0]
    }

    /// False only if no event makes both hold.
    pub(crate) fn may_coincide(&self, left: Formula, right: Formula) -> bool {
        self.tools(left).0 & self.tools(right).0 != 0
    }

    fn add(&mut self, node: Node, tools: [Tools; 2]) -> Formula {
        *self.known.entry(node).or_insert_with_key(|node| {
            self.nodes.push(node.clone());
            self.tools.extend(tools);
            Formula(self.tools.len() - 2)
        })
    }
}
