//! Follows a script's tree, taking every branch.

use std::sync::Arc;

use rable::{ListItem, Node, NodeKind};

use super::expand::{PIPE_PATH, Word};
use super::room::Room;
use super::scope::Scope;
use super::word::Quoting;
use super::{Budget, Command, Fault, Line};
use crate::path::Place;

/// What visiting a node costs.
const NODE_BYTES: usize = 32;

/// What flows through a pipe.
#[derive(Clone, Debug, Default)]
pub(super) struct Stream {
    /// As much of it as is known.
    pub(super) text: String,
    /// Whether there is more than that.
    pub(super) is_vague: bool,
    /// The names of the commands that had a hand in it.
    pub(super) from: Vec<String>,
}

impl Stream {
    pub(super) fn vague() -> Self {
        Self { is_vague: true, ..Self::default() }
    }

    pub(super) fn credit(&mut self, names: &[String]) {
        for name in names {
            if !self.from.contains(name) {
                self.from.push(name.clone());
            }
        }
    }

    pub(super) fn append(&mut self, more: &Self) {
        self.text.push_str(&more.text);
        self.is_vague |= more.is_vague;
        self.credit(&more.from);
    }
}

impl From<Word> for Stream {
    fn from(word: Word) -> Self {
        let from = word.source.map(|source| source.from.clone()).unwrap_or_default();
        Self { text: word.text, is_vague: word.is_vague, from }
    }
}

/// The input and the redirections that a command inherits.
#[derive(Clone)]
pub(super) struct Io {
    pub(super) input: Arc<Stream>,
    pub(super) redirects: Vec<String>,
    /// Those of the redirections that are read.
    pub(super) reads: Vec<String>,
}

impl Io {
    pub(super) fn fed(&self, input: Stream) -> Self {
        Self { input: Arc::new(input), ..self.clone() }
    }

    fn plain(input: Arc<Stream>) -> Self {
        Self { input, redirects: Vec::new(), reads: Vec::new() }
    }
}

pub(super) type Output = Result<Stream, Fault>;

pub(super) struct Walker<'a> {
    pub(super) scope: Scope<'a>,
    pub(super) budget: Budget,
    pub(super) commands: Vec<Command>,
    /// The scripts of `>(…)`, until the output that they read is known.
    pub(super) sinks: Vec<String>,
    fault: Option<Fault>,
    room: Room,
    /// How many here-documents have been met.
    documents: usize,
}

impl<'a> Walker<'a> {
    pub(super) fn new(place: Place<'a>, room: Room) -> Self {
        Self {
            scope: Scope::new(place),
            budget: Budget::FULL,
            commands: Vec::new(),
            sinks: Vec::new(),
            fault: None,
            room,
            documents: 0,
        }
    }

    pub(super) fn read(mut self, line: &str) -> Line {
        let fault = self.script(line, &Io::plain(Arc::new(Stream::vague()))).err();
        Line { commands: self.commands, fault: fault.or(self.fault) }
    }

    /// A script that is not valid is noted and passed over, as the commands around it still run.
    pub(super) fn script(&mut self, text: &str, io: &Io) -> Output {
        let (depth, room) = (self.budget.depth, self.room);
        self.room = room.within(text).ok_or(Fault::TooLarge)?;
        self.budget.spend(text.len())?;
        self.budget.descend()?;
        let output = match rable::parse(text, true) {
            Ok(nodes) => self.each(&nodes, io),
            // A shell runs the lines before the one at fault.
            Err(fault) => {
                let before: String =
                    text.split_inclusive('\n').take(fault.line().saturating_sub(1)).collect();
                self.each(&rable::parse(&before, true).unwrap_or_default(), io).and(Err(Fault::Syntax))
            }
        };
        (self.budget.depth, self.room) = (depth, room);
        if output.as_ref().is_err_and(|fault| *fault == Fault::Syntax) {
            self.fault = Some(Fault::Syntax);
            return Ok(Stream::vague());
        }
        output
    }

    /// The output of a script that stands in a word.
    pub(super) fn substitute(&mut self, script: &str, io: &Io) -> Output {
        self.apart(|walker| walker.script(script, &Io::plain(io.input.clone())))
    }

    /// Does what another process would, whose variables and directory end with it.
    pub(super) fn apart(&mut self, walk: impl FnOnce(&mut Self) -> Output) -> Output {
        let mark = self.scope.mark();
        let output = walk(self);
        self.scope.restore(mark);
        output
    }

    fn each<'n>(&mut self, nodes: impl IntoIterator<Item = &'n Node>, io: &Io) -> Output {
        let mut output = Stream::default();
        for node in nodes {
            let more = self.node(node, io)?;
            self.budget.spend(NODE_BYTES + more.text.len() + more.from.len() * output.from.len())?;
            output.append(&more);
        }
        Ok(output)
    }

    fn node(&mut self, node: &Node, outer: &Io) -> Output {
        let (commands, sinks) = (self.commands.len(), self.sinks.len());
        let redirected = self.redirected(redirections(node), outer)?;
        let io = redirected.as_ref().unwrap_or(outer);
        let output = self.construct(&node.kind, io)?;
        // With no command to bear them, as in `> file` or `$(< file)`, redirections still happen.
        if redirected.is_some()
            && !self.commands[commands..].iter().any(|it| it.redirects.starts_with(&io.redirects))
        {
            return self.run(&[Word::new(":")], io);
        }
        for script in self.sinks.split_off(sinks) {
            self.substitute(&script, &outer.fed(output.clone()))?;
        }
        Ok(output)
    }

    fn construct(&mut self, kind: &NodeKind, io: &Io) -> Output {
        match kind {
            NodeKind::Command { assignments, words, .. } => self.simple(assignments, words, io),
            NodeKind::Pipeline { commands, .. } => {
                commands.iter().try_fold(Stream::clone(&io.input), |input, command| {
                    self.apart(|walker| walker.each([command], &io.fed(input)))
                })
            }
            NodeKind::List { items } => self.each(flattened(items), io),
            NodeKind::If { condition, then_body, else_body, .. } => {
                self.each([condition, then_body].into_iter().chain(else_body).map(Box::as_ref), io)
            }
            NodeKind::While { condition: left, body: right, .. }
            | NodeKind::Until { condition: left, body: right, .. }
            | NodeKind::BinaryTest { left, right, .. }
            | NodeKind::CondAnd { left, right }
            | NodeKind::CondOr { left, right } => self.each([&**left, right], io),
            NodeKind::For { var, words, body, .. } | NodeKind::Select { var, words, body, .. } => {
                self.repeat(var, words.as_deref().unwrap_or_default(), body, io)
            }
            NodeKind::ForArith { init, cond, incr, body, .. } => {
                self.whole(&format!("{init};{cond};{incr}"), Quoting::Document, io)?;
                // The parser loses the text of a here-document in this kind of loop.
                let (before, output) = (self.documents, self.node(body, io)?);
                if self.documents == before { Ok(output) } else { Err(Fault::Syntax) }
            }
            NodeKind::Case { word, patterns, .. } => {
                let arms = patterns.iter().flat_map(|arm| arm.patterns.iter().chain(&arm.body));
                self.each([&**word].into_iter().chain(arms), io)
            }
            NodeKind::Subshell { body, .. }
            | NodeKind::Function { body, .. }
            | NodeKind::Coproc { command: body, .. } => self.apart(|walker| walker.node(body, io)),
            NodeKind::BraceGroup { body, .. }
            | NodeKind::Negation { pipeline: body }
            | NodeKind::Time { pipeline: body, .. }
            | NodeKind::ConditionalExpr { body, .. }
            | NodeKind::UnaryTest { operand: body, .. }
            | NodeKind::CondNot { operand: body }
            | NodeKind::CondParen { inner: body } => self.node(body, io),
            NodeKind::Word { value, .. } | NodeKind::CondTerm { value, .. } => {
                self.whole(value, Quoting::Bare, io).map(|_| Stream::vague())
            }
            NodeKind::ArithmeticCommand { raw_content, .. } => {
                self.whole(raw_content, Quoting::Document, io).map(|_| Stream::vague())
            }
            // A redirection stands alone for the `&` of `|&`.
            NodeKind::Redirect { .. } => Ok(Stream::clone(&io.input)),
            NodeKind::Empty | NodeKind::Comment { .. } => Ok(Stream::default()),
            _ => Err(Fault::Syntax),
        }
    }

    fn simple(&mut self, assignments: &[Node], words: &[Node], io: &Io) -> Output {
        let words = self.all_words(words, io)?;
        let mut before = Vec::new();
        for assignment in assignments {
            let written = written(assignment)?;
            let (name, value) = written.split_once('=').unwrap_or((written, ""));
            let (name, value) =
                (self.whole(name, Quoting::Bare, io)?.text, self.whole(value, Quoting::Bare, io)?);
            let (name, value) = name.strip_suffix('+').map_or((&*name, Some(value)), |name| (name, None));
            before.push((name.to_owned(), self.scope.assigned(name)));
            self.scope.set(name, value);
        }
        let output = self.run(&words, io);
        // In front of a command, an assignment is for that command alone.
        if !words.is_empty() {
            before.into_iter().rev().for_each(|(name, value)| self.scope.set(&name, value));
        }
        output
    }

    fn repeat(&mut self, variable: &str, words: &[Node], body: &Node, io: &Io) -> Output {
        let mut values: Vec<_> = self.all_words(words, io)?.into_iter().map(Some).collect();
        values.resize(values.len().max(1), None);
        let mut output = Stream::default();
        for value in values {
            self.scope.set(variable, value);
            output.append(&self.each([body], io)?);
        }
        Ok(output)
    }

    fn all_words(&mut self, nodes: &[Node], io: &Io) -> Result<Vec<Word>, Fault> {
        let mut words = Vec::new();
        for node in nodes {
            words.append(&mut self.words(written(node)?, io)?);
        }
        Ok(words)
    }

    /// `None` if nothing is redirected.
    fn redirected(&mut self, redirections: &[Node], outer: &Io) -> Result<Option<Io>, Fault> {
        if redirections.is_empty() {
            return Ok(None);
        }
        let mut io = outer.clone();
        for redirection in redirections {
            match &redirection.kind {
                NodeKind::HereDoc { content, quoted, .. } => {
                    self.documents += 1;
                    let text = if *quoted {
                        Word::new(content)
                    } else {
                        self.whole(content, Quoting::Document, outer)?
                    };
                    io.input = Arc::new(text.into());
                }
                NodeKind::Redirect { op, target, .. } if op == "<<<" => {
                    io.input = Arc::new(self.whole(written(target)?, Quoting::Bare, outer)?.into());
                }
                NodeKind::Redirect { op, target, .. } => {
                    for Word { text, source, .. } in self.words(written(target)?, outer)? {
                        if op.contains('&') && text.bytes().all(|byte| byte.is_ascii_digit()) {
                            continue;
                        }
                        if op.starts_with('<') {
                            let pipe = source.filter(|_| text == PIPE_PATH);
                            io.input = pipe.unwrap_or_else(|| Arc::new(Stream::vague()));
                            io.reads.push(text.clone());
                        }
                        io.redirects.push(text);
                    }
                }
                _ => return Err(Fault::Syntax),
            }
        }
        Ok(Some(io))
    }
}

/// The commands of a list, which the parser nests as deeply as it is long.
fn flattened(items: &[ListItem]) -> Vec<&Node> {
    let (mut commands, mut waiting) = (Vec::new(), items.iter().rev().collect::<Vec<_>>());
    while let Some(ListItem { command, .. }) = waiting.pop() {
        match &command.kind {
            NodeKind::List { items } => waiting.extend(items.iter().rev()),
            _ => commands.push(command),
        }
    }
    commands
}

fn written(word: &Node) -> Result<&str, Fault> {
    match &word.kind {
        NodeKind::Word { value, .. } => Ok(value),
        _ => Err(Fault::Syntax),
    }
}

fn redirections(node: &Node) -> &[Node] {
    match &node.kind {
        NodeKind::Command { redirects, .. }
        | NodeKind::If { redirects, .. }
        | NodeKind::While { redirects, .. }
        | NodeKind::Until { redirects, .. }
        | NodeKind::For { redirects, .. }
        | NodeKind::ForArith { redirects, .. }
        | NodeKind::Select { redirects, .. }
        | NodeKind::Case { redirects, .. }
        | NodeKind::Subshell { redirects, .. }
        | NodeKind::BraceGroup { redirects, .. }
        | NodeKind::ArithmeticCommand { redirects, .. }
        | NodeKind::ConditionalExpr { redirects, .. } => redirects,
        _ => &[],
    }
}
