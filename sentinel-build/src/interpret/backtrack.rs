//! A backtracking matcher that never tries the same instruction at the same place twice, and so takes
//! linear time. Each look-around is worked out for the whole text at once, from the end.

use std::cell::OnceCell;
use std::collections::VecDeque;
use std::ops::{ControlFlow, Range};

use crate::pattern::{Assertion, Class, Pattern};

/// Unless it says otherwise, an instruction is followed by the next.
enum Instruction {
    Consume(Class),
    Assert(Assertion),
    Look {
        body: usize,
        back: usize,
        negated: bool,
    },
    Save(usize),
    Jump(usize),
    /// Prefers the first.
    Split(usize, usize),
}

/// Matches by running past its last instruction.
#[derive(Default)]
pub(crate) struct Backtracker {
    program: Vec<Instruction>,
    look_bodies: Vec<Self>,
}

impl Backtracker {
    pub(crate) fn new(pattern: &Pattern) -> Self {
        let mut compiled = Self::default();
        compiled.compile(pattern);
        compiled
    }

    fn compile(&mut self, pattern: &Pattern) {
        match pattern {
            Pattern::Char(c) => self.program.push(Instruction::Consume(Class::single(*c))),
            Pattern::Class(class) => self.program.push(Instruction::Consume(class.clone())),
            Pattern::Assert(assertion) => self.program.push(Instruction::Assert(assertion.clone())),
            Pattern::Concat(parts) => parts.iter().for_each(|part| self.compile(part)),
            Pattern::Alternate(branches) => self.compile_branches(branches),
            Pattern::Repeat { body, min, max, greedy } => self.compile_repeat(body, *min, *max, *greedy),
            Pattern::Group(index, body) => {
                self.program.push(Instruction::Save(*index as usize * 2));
                self.compile(body);
                self.program.push(Instruction::Save(*index as usize * 2 + 1));
            }
            Pattern::Look { behind, negated, body } => {
                let back = if *behind { body.width().0 as usize } else { 0 };
                self.program.push(Instruction::Look {
                    body: self.look_bodies.len(),
                    back,
                    negated: *negated,
                });
                self.look_bodies.push(Self::new(body));
            }
        }
    }

    /// Leaves room for an instruction whose target is not known yet.
    fn reserve(&mut self) -> usize {
        self.program.push(Instruction::Jump(0));
        self.program.len() - 1
    }

    fn compile_branches(&mut self, branches: &[Pattern]) {
        let mut exits = Vec::new();
        for branch in branches {
            let split = self.reserve();
            self.compile(branch);
            exits.push(self.reserve());
            self.program[split] = Instruction::Split(split + 1, self.program.len());
        }
        self.program.push(Instruction::Consume(Class::of([])));
        for exit in exits {
            self.program[exit] = Instruction::Jump(self.program.len());
        }
    }

    fn compile_repeat(&mut self, body: &Pattern, min: u32, max: Option<u32>, greedy: bool) {
        let choose = |more, enough| {
            if greedy { Instruction::Split(more, enough) } else { Instruction::Split(enough, more) }
        };
        let mut optional = Vec::new();
        let mut last_copy = 0;
        for copy in 0..max.unwrap_or(min.max(1)) {
            optional.extend((copy >= min).then(|| self.reserve()));
            last_copy = self.program.len();
            self.compile(body);
        }
        if max.is_none() {
            self.program.push(choose(last_copy, self.program.len() + 1));
        }
        for split in optional {
            self.program[split] = choose(split + 1, self.program.len());
        }
    }

    pub(crate) fn is_match(&self, text: &str) -> bool {
        Search::new(self, text, 0).next_match(0, false).is_some()
    }

    pub(crate) fn find_each(
        &self,
        text: &str,
        mut from: usize,
        retry_empty: bool,
        visit: &mut dyn FnMut(Range<usize>) -> ControlFlow<()>,
    ) {
        let mut search = Search::new(self, text, 0);
        let mut must_advance = false;
        while let Some(found) = search.next_match(from, must_advance) {
            from = found.end + usize::from(found.is_empty() && !retry_empty);
            must_advance = found.is_empty() && retry_empty;
            if visit(found).is_break() {
                break;
            }
        }
    }

    /// What a group captures in the match that starts at `start`.
    pub(super) fn group(&self, text: &str, start: usize, group: usize) -> Option<Range<usize>> {
        let (end, saved) = Search::new(self, text, group).attempt(start, false)?;
        if group == 0 { Some(start..end) } else { Some(saved[0]?..saved[1]?) }
    }
}

/// The two ends of the group that a search is asked about.
type Saved = [Option<usize>; 2];

struct Search<'a> {
    matcher: &'a Backtracker,
    text: &'a str,
    group: usize,
    /// For each look-around's body, whether it matches from each byte.
    looks: Vec<OnceCell<Vec<bool>>>,
    /// A row of bits for each byte from `first_row` on: the instructions tried there.
    tried: VecDeque<u64>,
    first_row: usize,
}

impl<'a> Search<'a> {
    fn new(matcher: &'a Backtracker, text: &'a str, group: usize) -> Self {
        let looks = matcher.look_bodies.iter().map(|_| OnceCell::new()).collect();
        Self { matcher, text, group, looks, tried: VecDeque::new(), first_row: 0 }
    }

    fn next_match(&mut self, from: usize, must_advance: bool) -> Option<Range<usize>> {
        let text = self.text;
        let mut starts = (from..=text.len()).filter(|&start| text.is_char_boundary(start));
        let found =
            starts.find_map(|start| Some(start..self.attempt(start, must_advance && start == from)?.0))?;
        // What was tried past the match has failed for good, but at its end lies the path that succeeded.
        self.forget_before(found.end);
        let row_words = self.row_words();
        self.tried.iter_mut().take(row_words).for_each(|word| *word = 0);
        Some(found)
    }

    fn attempt(&mut self, start: usize, must_advance: bool) -> Option<(usize, Saved)> {
        self.forget_before(start);
        let mut pending = vec![(0, start, [None; 2])];
        while let Some((index, at, mut saved)) = pending.pop() {
            match self.matcher.program.get(index) {
                None if must_advance && at == start => {}
                None => return Some((at, saved)),
                Some(_) if !self.is_first_try(index, at) => {}
                Some(instruction) => {
                    if let Instruction::Save(slot) = instruction
                        && slot / 2 == self.group
                    {
                        saved[slot % 2] = Some(at);
                    }
                    pending.extend(self.successors(index, at).rev().map(|(index, at)| (index, at, saved)));
                }
            }
        }
        None
    }

    /// Where an instruction leads from a place, in order of preference.
    fn successors(&self, index: usize, at: usize) -> impl DoubleEndedIterator<Item = (usize, usize)> + use<> {
        let onward = |passes: bool| [passes.then_some((index + 1, at)), None];
        let successors = match &self.matcher.program[index] {
            Instruction::Consume(class) => {
                let consumed = self.text[at..].chars().next().filter(|&c| class.contains(c));
                [consumed.map(|c| (index + 1, at + c.len_utf8())), None]
            }
            Instruction::Assert(assertion) => onward(holds(assertion, &self.text[..at], &self.text[at..])),
            &Instruction::Look { body, back, negated } => onward(self.looks(body, back, at) != negated),
            Instruction::Save(_) => onward(true),
            &Instruction::Jump(target) => [Some((target, at)), None],
            &Instruction::Split(first, second) => [Some((first, at)), Some((second, at))],
        };
        successors.into_iter().flatten()
    }

    fn looks(&self, body: usize, back: usize, at: usize) -> bool {
        let starts = self.looks[body]
            .get_or_init(|| Self::new(&self.matcher.look_bodies[body], self.text, 0).starts());
        (0..=at)
            .rev()
            .filter(|&from| self.text.is_char_boundary(from))
            .nth(back)
            .is_some_and(|from| starts[from])
    }

    /// Whether a match starts at each byte: going backwards, the instructions that lead to one.
    fn starts(&self) -> Vec<bool> {
        let length = self.matcher.program.len();
        let mut starts = vec![false; self.text.len() + 1];
        let (mut here, mut after) = (vec![true; length + 1], vec![true; length + 1]);
        for at in (0..=self.text.len()).rev().filter(|&at| self.text.is_char_boundary(at)) {
            std::mem::swap(&mut here, &mut after);
            here[..length].fill(false);
            let mut grew = true;
            while std::mem::take(&mut grew) {
                for index in (0..length).rev() {
                    let leads_on =
                        |(next, place): (usize, usize)| if place == at { here[next] } else { after[next] };
                    if !here[index] && self.successors(index, at).any(leads_on) {
                        (here[index], grew) = (true, true);
                    }
                }
            }
            starts[at] = here[0];
        }
        starts
    }

    fn row_words(&self) -> usize {
        self.matcher.program.len().div_ceil(64)
    }

    fn is_first_try(&mut self, index: usize, at: usize) -> bool {
        let row = (at - self.first_row) * self.row_words();
        self.tried.resize(self.tried.len().max(row + self.row_words()), 0);
        let (word, bit) = (&mut self.tried[row + index / 64], 1 << (index % 64));
        std::mem::replace(word, *word | bit) & bit == 0
    }

    fn forget_before(&mut self, at: usize) {
        self.tried.drain(..self.tried.len().min((at - self.first_row) * self.row_words()));
        self.first_row = at;
    }
}

fn holds(assertion: &Assertion, before: &str, after: &str) -> bool {
    match assertion {
        Assertion::Start => before.is_empty(),
        Assertion::End => after.is_empty(),
        Assertion::EndOfLastLine => after.is_empty() || after == "\n",
        Assertion::LineStart => before.is_empty() || before.ends_with('\n'),
        Assertion::LineEnd => after.is_empty() || after.starts_with('\n'),
        Assertion::Boundary { word, negated } => {
            (before.ends_with(|c| word.contains(c)) != after.starts_with(|c| word.contains(c))) != *negated
        }
    }
}
