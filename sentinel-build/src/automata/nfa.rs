//! A pattern's Thompson NFA, over symbols.
//!
//! `regex-automata` lays out the branches and loops, so the order of preference is exactly that of the
//! `regex` crate. It knows neither our symbols nor look-around, so each class or assertion goes in as a
//! numbered capture group and is swapped for the real thing on the way out.

use regex_automata::nfa::thompson::{self, State};
use regex_automata::util::primitives::StateID;
use regex_syntax::hir::{self, Hir};
use rustc_hash::FxHashMap;
use sentinel_runtime::__private::{NfaState, Side};

use super::alphabet::{Alphabet, SymbolSet};
use crate::pattern::{Assertion, Class, Pattern};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Purpose {
    /// To tell whether there is a match.
    Test,
    /// To tell where the matches and their groups are.
    Search,
}

/// See the runtime's `Nfa`.
#[derive(Default)]
pub(crate) struct Nfa {
    pub(crate) sets: Vec<SymbolSet>,
    pub(crate) programs: Vec<u32>,
    pub(crate) states: Vec<NfaState>,
    /// For the copies of a counted class, such as `[a-z]{20,}`.
    pub(super) ranks: FxHashMap<u32, Rank>,
}

/// Of the threads in one family, that of the highest standing matches whenever any other would.
/// Dropping the others keeps a DFA from tracking every combination of counts.
#[derive(Clone, Copy)]
pub(super) struct Rank {
    pub(super) family: u32,
    pub(super) standing: u32,
}

/// What a capture group stands for.
enum Atom {
    /// A class, and the bounds of the repeat that it is the whole body of.
    Symbol(u32, (u32, Option<u32>)),
    Peek(Side, u32, bool),
    Look(u32, u32, bool),
    Save(u32),
}

impl Nfa {
    pub(crate) fn new(pattern: &Pattern, purpose: Purpose, alphabet: &Alphabet) -> Self {
        let mut pattern = pattern.clone();
        if purpose == Purpose::Test {
            relax(&mut pattern, <[_]>::first_mut);
            relax(&mut pattern, <[_]>::last_mut);
        }
        let (nfa, set_numbers) = Default::default();
        let mut builder =
            Builder { alphabet, purpose, nfa, set_numbers, bodies: vec![pattern], atoms: vec![] };
        while let Some(body) = builder.bodies.get(builder.nfa.programs.len()).cloned() {
            builder.add_program(&body);
        }
        builder.nfa
    }
}

/// Lifts the upper bound of a counted class at an edge of the pattern. There is a match with more
/// copies only if there is one with fewer, and without the bound the copies can be ranked.
fn relax(pattern: &mut Pattern, edge: fn(&mut [Pattern]) -> Option<&mut Pattern>) {
    match pattern {
        Pattern::Concat(parts) => edge(parts).into_iter().for_each(|part| relax(part, edge)),
        Pattern::Alternate(branches) => branches.iter_mut().for_each(|branch| relax(branch, edge)),
        Pattern::Group(_, body) => relax(body, edge),
        Pattern::Repeat { body, max, .. } if as_class(body).is_some() => *max = None,
        _ => {}
    }
}

pub(super) fn as_class(pattern: &Pattern) -> Option<Class> {
    match pattern {
        Pattern::Char(c) => Some(Class::single(*c)),
        Pattern::Class(class) => Some(class.clone()),
        Pattern::Concat(parts) | Pattern::Alternate(parts) if parts.len() == 1 => as_class(&parts[0]),
        _ => None,
    }
}

struct Builder<'a> {
    alphabet: &'a Alphabet,
    purpose: Purpose,
    nfa: Nfa,
    set_numbers: FxHashMap<Class, u32>,
    /// The pattern of each program, built or still to be.
    bodies: Vec<Pattern>,
    /// Those of the program being built, from group 1.
    atoms: Vec<Atom>,
}

/// An index as the runtime holds it. A pattern's size is limited to far less.
fn narrow(index: usize) -> u32 {
    index.try_into().unwrap_or(u32::MAX)
}

impl Builder<'_> {
    #[expect(clippy::expect_used, reason = "no size limit is set, and a pattern's size has been checked")]
    fn add_program(&mut self, body: &Pattern) {
        self.atoms.clear();
        let hir = self.translate(body);
        let config = thompson::Config::new().nfa_size_limit(None);
        let layout = thompson::Compiler::new().configure(config).build_from_hir(&hir).expect("the NFA fits");
        self.nfa.programs.push(narrow(self.nfa.states.len()));
        Extractor {
            layout: &layout,
            atoms: &self.atoms,
            nfa: &mut self.nfa,
            numbers: FxHashMap::default(),
            pending: vec![],
        }
        .run();
    }

    fn translate(&mut self, pattern: &Pattern) -> Hir {
        match pattern {
            Pattern::Char(c) => self.symbol(Class::single(*c), (1, Some(1))),
            Pattern::Class(class) => self.symbol(class.clone(), (1, Some(1))),
            Pattern::Concat(parts) => Hir::concat(parts.iter().map(|part| self.translate(part)).collect()),
            Pattern::Alternate(parts) => {
                Hir::alternation(parts.iter().map(|part| self.translate(part)).collect())
            }
            &Pattern::Repeat { ref body, min, max, greedy } => {
                let sub = match as_class(body) {
                    Some(class) => self.symbol(class, (min, max)),
                    None => self.translate(body),
                };
                Hir::repetition(hir::Repetition { min, max, greedy, sub: Box::new(sub) })
            }
            Pattern::Group(_, body) if self.purpose == Purpose::Test => self.translate(body),
            Pattern::Group(index, body) => Hir::concat(vec![
                self.atom(Atom::Save(index * 2)),
                self.translate(body),
                self.atom(Atom::Save(index * 2 + 1)),
            ]),
            Pattern::Assert(assertion) => self.assertion(assertion),
            Pattern::Look { behind, negated, body } => match as_class(body) {
                Some(class) => self.peek(if *behind { Side::Before } else { Side::After }, class, !negated),
                None => self.look(Pattern::clone(body), if *behind { body.width().0 } else { 0 }, !negated),
            },
        }
    }

    fn assertion(&mut self, assertion: &Assertion) -> Hir {
        let newline = Class::single('\n');
        match assertion {
            Assertion::Start => self.peek(Side::Before, Class::any(), false),
            Assertion::End => self.peek(Side::After, Class::any(), false),
            Assertion::LineStart => self.peek(Side::Before, newline.negated(), false),
            Assertion::LineEnd => self.peek(Side::After, newline.negated(), false),
            Assertion::EndOfLastLine => {
                let last_line_break =
                    Pattern::Concat(vec![Pattern::Char('\n'), Pattern::Assert(Assertion::End)]);
                let before_it =
                    vec![self.peek(Side::After, newline, true), self.look(last_line_break, 0, true)];
                Hir::alternation(vec![self.assertion(&Assertion::End), Hir::concat(before_it)])
            }
            Assertion::Boundary { word, negated } => {
                let mut between = |before| {
                    let peeks = [(Side::Before, before), (Side::After, before == *negated)];
                    Hir::concat(peeks.map(|(side, wanted)| self.peek(side, word.clone(), wanted)).into())
                };
                Hir::alternation(vec![between(false), between(true)])
            }
        }
    }

    fn symbol(&mut self, class: Class, bounds: (u32, Option<u32>)) -> Hir {
        let set = self.set(class);
        self.atom(Atom::Symbol(set, bounds))
    }

    fn peek(&mut self, side: Side, class: Class, wanted: bool) -> Hir {
        let set = self.set(class);
        self.atom(Atom::Peek(side, set, wanted))
    }

    fn look(&mut self, body: Pattern, back: u32, wanted: bool) -> Hir {
        self.bodies.push(body);
        self.atom(Atom::Look(narrow(self.bodies.len() - 1), back, wanted))
    }

    fn set(&mut self, class: Class) -> u32 {
        *self.set_numbers.entry(class).or_insert_with_key(|class| {
            self.nfa.sets.push(self.alphabet.set(class));
            narrow(self.nfa.sets.len() - 1)
        })
    }

    fn atom(&mut self, atom: Atom) -> Hir {
        // Loops are laid out by whether their body can be empty, so the stand-in has the atom's width.
        let sub = Box::new(if matches!(atom, Atom::Symbol(..)) { Hir::literal(*b"x") } else { Hir::empty() });
        self.atoms.push(atom);
        Hir::capture(hir::Capture { index: narrow(self.atoms.len()), name: None, sub })
    }
}

/// Copies one program out of `regex-automata`'s NFA, leaving out the stand-ins.
struct Extractor<'a> {
    layout: &'a thompson::NFA,
    atoms: &'a [Atom],
    nfa: &'a mut Nfa,
    numbers: FxHashMap<StateID, u32>,
    pending: Vec<(StateID, u32)>,
}

impl<'a> Extractor<'a> {
    fn run(mut self) {
        self.number(self.layout.start_anchored());
        while let Some((id, number)) = self.pending.pop() {
            self.nfa.states[number as usize] = self.convert(self.layout.state(id));
        }
        self.rank_copies();
    }

    /// The atom that a state opens, with its number and the state after it.
    fn atom(&self, state: &State) -> Option<(usize, &'a Atom, StateID)> {
        let State::Capture { next, group_index, slot, .. } = *state else { return None };
        let index = group_index.as_usize().checked_sub(1).filter(|_| slot.as_usize().is_multiple_of(2))?;
        Some((index, &self.atoms[index], next))
    }

    fn number(&mut self, mut id: StateID) -> u32 {
        loop {
            id = match self.layout.state(id) {
                state @ State::Capture { next, .. } if self.atom(state).is_none() => *next,
                State::ByteRange { trans } => trans.next,
                _ => break,
            };
        }
        *self.numbers.entry(id).or_insert_with(|| {
            self.pending.push((id, narrow(self.nfa.states.len())));
            self.nfa.states.push(NfaState::Fail);
            narrow(self.nfa.states.len() - 1)
        })
    }

    fn convert(&mut self, state: &State) -> NfaState {
        match (self.atom(state), state) {
            (Some((_, atom, next)), _) => match (atom, self.number(next)) {
                (&Atom::Symbol(set, _), next) => NfaState::Symbol(set, next),
                (&Atom::Peek(side, set, wanted), next) => NfaState::Peek(side, set, wanted, next),
                (&Atom::Look(program, back, wanted), next) => NfaState::Look(program, back, wanted, next),
                (&Atom::Save(slot), next) => NfaState::Save(slot, next),
            },
            (None, State::BinaryUnion { alt1, alt2 }) => {
                NfaState::Split(self.number(*alt1), self.number(*alt2))
            }
            (None, State::Union { alternates }) => self.split(alternates),
            (None, State::Match { .. }) => NfaState::Accept,
            (None, _) => NfaState::Fail,
        }
    }

    /// A chain of two-way splits.
    fn split(&mut self, alternates: &[StateID]) -> NfaState {
        let [earlier @ .., second_last, last] = alternates else { return NfaState::Fail };
        let mut split = NfaState::Split(self.number(*second_last), self.number(*last));
        for &alternate in earlier.iter().rev() {
            let rest = narrow(self.nfa.states.len());
            self.nfa.states.push(split);
            split = NfaState::Split(self.number(alternate), rest);
        }
        split
    }

    /// The copies of a repeat are laid out in order, and an outer repeat lays out the whole run again.
    fn rank_copies(&mut self) {
        let mut runs = vec![(0, 0); self.atoms.len()];
        for (id, state) in (0..).map(StateID::must).zip(self.layout.states()) {
            let Some((index, &Atom::Symbol(_, (min, max)), _)) = self.atom(state) else { continue };
            let Some(&number) = self.numbers.get(&id) else { continue };
            let (family, seen) = &mut runs[index];
            let copy = *seen % max.unwrap_or(min).max(1);
            *seen += 1;
            if copy == 0 {
                *family = number;
            }
            let standing = match max {
                None => Some(copy),
                Some(max) => (copy + 1 >= min && min < max).then(|| max - copy),
            };
            self.nfa.ranks.extend(standing.map(|standing| (number, Rank { family: *family, standing })));
        }
    }
}
