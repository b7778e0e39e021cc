//! What a simple command does that bears on the rest: what it runs, sets and prints.

use super::expand::{PIPE_PATH, Word};
use super::options::Arguments;
use super::room::MAX_LINE_BYTES;
use super::walk::{Io, Output, Stream, Walker};
use super::wrappers::{self, Wrapper};
use super::{Command, Fault, escapes, files};

/// What a command costs besides its text. It keeps a line to some 16,000 of them.
const COMMAND_BYTES: usize = 1024;
/// The longest name that a file can have.
const MAX_NAME_BYTES: usize = 255;
const SHELL_OPTIONS: &str = "O o init-file rcfile";

/// A command's arguments, as words and as their text.
#[derive(Clone, Copy)]
struct Call<'a> {
    words: &'a [Word],
    args: &'a [String],
    io: &'a Io,
}

impl Walker<'_> {
    /// Notes a simple command, and then whatever it runs in turn.
    pub(super) fn run(&mut self, words: &[Word], io: &Io) -> Output {
        let Some((program, words)) = words.split_first() else { return Ok(Stream::default()) };
        let name = name_of(&program.text);
        let args: Vec<_> = words.iter().map(|word| word.text.clone()).collect();
        let call = Call { words, args: &args, io };
        let mut reach = call.upstream(name, program);

        let mut command = Command {
            name: name.to_owned(),
            args: args.clone(),
            redirects: io.redirects.clone(),
            reads: io.reads.clone(),
            piped_from: reach.from.clone(),
            cwd: self.scope.cwd.clone(),
        };
        files::note_reads(&mut command, self.scope.place());
        let lists = [&command.args, &command.redirects, &command.reads, &command.piped_from];
        let text = lists.into_iter().flatten().chain(&command.cwd).map(|it| size_of::<String>() + it.len());
        self.budget.spend(COMMAND_BYTES + text.sum::<usize>())?;
        self.commands.push(command);

        self.budget.descend()?;
        let output = self.follow(&name.to_ascii_lowercase(), call);
        self.budget.ascend();
        reach.credit(&[name.to_owned()]);
        reach.append(&output?);
        Ok(reach)
    }

    fn follow(&mut self, name: &str, call: Call<'_>) -> Output {
        let Call { words, args, io } = call;
        let first = args.first().map_or("", String::as_str);
        let printed = |text: &str| Ok(Word::new(format!("{text}\n")).into());
        match name {
            "cd" | "pushd" | "popd" | "export" | "declare" | "local" | "readonly" | "typeset" | "read"
            | "unset" => {
                self.change_scope(name, call);
                Ok(Stream::default())
            }
            "echo" | "printf" => Ok(call.printed(name)),
            "cat" if args.is_empty() || args == ["-"] => Ok(Stream::clone(&io.input)),
            "tee" => Ok(Stream::clone(&io.input)),
            "pwd" if let Some(cwd) = &self.scope.cwd => printed(cwd),
            "which" if args.len() == 1 => printed(first),
            "command" if matches!(first, "-v" | "-V") => printed(&args[1..].join("\n")),
            "eval" => self.script(args.join(" ").trim_start_matches("-- "), io),
            "trap" => match Arguments::leading(args, "", 0).operands[..] {
                [action, _, ..] => self.substitute(&args[action], io),
                _ => Ok(Stream::vague()),
            },
            "source" | "." => self.script_file(words.first(), io),
            _ if wrappers::is_shell(name) => self.apart(|walker| walker.shell(call)),
            "xargs" => self.apart(|walker| walker.xargs(call)),
            "find" => self.apart(|walker| walker.find(call)),
            "git" if first.starts_with('-') => self.apart(|walker| walker.git(call)),
            "builtin" | "command" => self.run(call.after(&Arguments::leading(args, "", 0), 0), io),
            _ if let Some(wrapper) = wrappers::find(name, args) => {
                self.apart(|walker| walker.unwrap(wrapper, call))
            }
            _ => Ok(Stream::vague()),
        }
    }

    fn change_scope(&mut self, name: &str, call: Call<'_>) {
        let arguments = Arguments::anywhere(call.args, "");
        let mut operands = arguments.operands.iter().map(|&index| &call.words[index]);
        match name {
            "cd" | "pushd" | "popd" => {
                let default = if name == "cd" && !arguments.has("-") { "~" } else { "-" };
                self.scope.change_directory(operands.next().map_or(default, |word| &word.text));
            }
            "read" | "unset" => operands.for_each(|word| self.scope.set(&word.text, None)),
            _ => operands.for_each(|word| _ = self.assign(word)),
        }
    }

    /// False if the word is not `NAME=value`.
    fn assign(&mut self, word: &Word) -> bool {
        let is_name = |name: &str| name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
        let Some((name, value)) = word.text.split_once('=').filter(|(name, _)| is_name(name)) else {
            return false;
        };
        self.scope.set(name, Some(Word { is_vague: word.is_vague, ..Word::new(value) }));
        true
    }

    fn shell(&mut self, call: Call<'_>) -> Output {
        let arguments = Arguments::leading(call.args, SHELL_OPTIONS, 0);
        match call.after(&arguments, 0) {
            [script, parameters @ ..] if arguments.has("c") => {
                for (number, parameter) in parameters.iter().enumerate() {
                    self.scope.set(&number.to_string(), Some(parameter.clone()));
                }
                let all: Vec<_> = parameters.iter().skip(1).map(|word| word.text.as_str()).collect();
                let is_vague = parameters.iter().any(|word| word.is_vague);
                for name in ["@", "*"] {
                    self.scope.set(name, Some(Word { is_vague, ..Word::new(all.join(" ")) }));
                }
                self.script(&script.text, call.io)
            }
            operands => self.script_file(operands.first().filter(|_| !arguments.has("s")), call.io),
        }
    }

    /// Only a script that comes through a pipe is known.
    fn script_file(&mut self, path: Option<&Word>, io: &Io) -> Output {
        let script = match path.map(|path| (path.text.as_str(), &path.source)) {
            None | Some(("/dev/stdin" | "/dev/fd/0", _)) => &io.input,
            Some((PIPE_PATH, Some(source))) => source,
            Some(_) => return Ok(Stream::vague()),
        };
        let output = self.script(&script.text, &io.fed(Stream::vague()))?;
        Ok(Stream { is_vague: output.is_vague || script.is_vague, ..output })
    }

    fn unwrap(&mut self, wrapper: Wrapper, call: Call<'_>) -> Output {
        let arguments = Arguments::leading(call.args, wrapper.valued, wrapper.operands);
        arguments.values(wrapper.directory).for_each(|to| self.scope.change_directory(to));
        let mut command = call.after(&arguments, wrapper.operands);
        while let [first, rest @ ..] = command
            && !wrapper.joins
            && self.assign(first)
        {
            command = rest;
        }
        let rest = || command.iter().map(|word| word.text.as_str()).collect::<Vec<_>>().join(" ");
        if arguments.has(wrapper.script) {
            let scripts: Vec<_> = arguments.values(wrapper.script).collect();
            self.script(&format!("{} {}", scripts.join("\n"), rest()), call.io)
        } else if command.is_empty() && (wrapper.joins || arguments.has(wrapper.login)) {
            self.run(&[Word::new("sh")], call.io)
        } else if wrapper.joins {
            self.script(&rest(), call.io)
        } else {
            self.run(command, call.io)
                .map(|output| Stream { is_vague: output.is_vague || command.is_empty(), ..output })
        }
    }

    /// Git's own options wrap the same command without them, so a rule can expect its verb first.
    fn git(&mut self, call: Call<'_>) -> Output {
        let arguments = Arguments::leading(call.args, "C c config-env git-dir namespace work-tree", 0);
        arguments.values("C").for_each(|to| self.scope.change_directory(to));
        match call.after(&arguments, 0) {
            [] => Ok(Stream::vague()),
            rest => self.run(&[&[Word::new("git")], rest].concat(), call.io),
        }
    }

    fn xargs(&mut self, call: Call<'_>) -> Output {
        let valued = "E I J L P a d n s arg-file delimiter max-args max-chars max-procs";
        let arguments = Arguments::leading(call.args, valued, 0);
        let (command, input) = (call.after(&arguments, 0), &call.io.input);
        let known = if input.is_vague { "" } else { input.text.as_str() };
        let items: Vec<_> =
            known.split(|c: char| c.is_whitespace() || c == '\0').filter(|it| !it.is_empty()).collect();
        let io = call.io.fed(Stream { from: input.from.clone(), ..Stream::vague() });
        match arguments.values("I J i replace").next().map(|mark| if mark.is_empty() { "{}" } else { mark }) {
            Some(mark) => self.run_for_each(command, mark, &known.lines().collect::<Vec<_>>(), &io)?,
            None => drop(
                self.run(&[command, &items.into_iter().map(Word::new).collect::<Vec<_>>()].concat(), &io)?,
            ),
        }
        Ok(Stream::vague())
    }

    fn find(&mut self, call: Call<'_>) -> Output {
        let is_action = |word: &Word| matches!(&*word.text, "-exec" | "-execdir" | "-ok" | "-okdir");
        let mut clauses = call.words.split(is_action);
        let found = found_by(&call.args[..clauses.next().map_or(0, <[_]>::len)]);
        let found: Vec<_> = found.iter().map(String::as_str).collect();
        for clause in clauses {
            let command = clause.split(|word| matches!(&*word.text, ";" | "+")).next().unwrap_or_default();
            self.run_for_each(command, "{}", &found, call.io)?;
        }
        let is_vague = found.is_empty() || call.words.iter().any(is_action);
        Ok(if is_vague { Stream::vague() } else { Word::new(found.join("\n")).into() })
    }

    /// Runs a command with each item in place of `mark`, or as written if none is known.
    fn run_for_each(&mut self, command: &[Word], mark: &str, items: &[&str], io: &Io) -> Result<(), Fault> {
        for item in if items.is_empty() { std::slice::from_ref(&mark) } else { items } {
            let marks: usize = command.iter().map(|word| word.text.matches(mark).count()).sum();
            self.budget.spend(marks * item.len())?;
            let fill = |word: &Word| Word { text: word.text.replace(mark, item), ..word.clone() };
            self.run(&command.iter().map(fill).collect::<Vec<_>>(), io)?;
        }
        Ok(())
    }
}

impl<'a> Call<'a> {
    /// The words from the first operand after `skipped` of them.
    fn after(self, arguments: &Arguments<'_>, skipped: usize) -> &'a [Word] {
        arguments.operands.get(skipped).map_or(&[], |&index| &self.words[index..])
    }

    /// Whose output reaches the command: as its input, through a pipe in its arguments, or as its code.
    fn upstream(self, name: &str, program: &Word) -> Stream {
        let code = wrappers::runs_code(name)
            .then(|| self.after(&Arguments::leading(self.args, SHELL_OPTIONS, 0), 0));
        let pipes = self.words.iter().filter(|word| word.text == PIPE_PATH);
        let mut stream = Stream { from: self.io.input.from.clone(), ..Stream::default() };
        for word in pipes.chain(code.and_then(<[_]>::first)).chain([program]) {
            stream.credit(word.source.as_ref().map_or(&[], |source| &source.from));
        }
        stream
    }

    /// What `echo` or `printf` prints.
    fn printed(self, name: &str) -> Stream {
        let is_option =
            |arg: &&String| arg.strip_prefix('-').is_some_and(|it| it.chars().all(|c| "neE-".contains(c)));
        let (options, operands) = self.args.split_at(self.args.iter().take_while(is_option).count());
        let text = match (name, operands) {
            ("printf", [format, values @ ..]) => formatted(&escapes::decode(format), values),
            _ if options.iter().any(|it| it.contains('e')) => {
                Some(escapes::decode(&operands.join(" ")) + "\n")
            }
            _ => Some(operands.join(" ") + "\n"),
        };
        let is_vague = text.is_none() || self.words.iter().any(|word| word.is_vague);
        let mut stream = Stream { text: text.unwrap_or_default(), is_vague, from: Vec::new() };
        self.words
            .iter()
            .filter_map(|word| word.source.as_ref())
            .for_each(|source| stream.credit(&source.from));
        stream
    }
}

/// A program's name without its directory, or Windows' extension.
fn name_of(program: &str) -> &str {
    let is_substitution = program.starts_with("$(") && program.ends_with(')');
    let name = program.rsplit(['/', '\\']).next().filter(|_| !is_substitution).unwrap_or(program);
    name.strip_suffix(".exe").unwrap_or(name)
}

/// `None` for a format with more than `%s` in it, or one that would make too much.
fn formatted(format: &str, values: &[String]) -> Option<String> {
    let texts: Vec<_> = format.split("%s").collect();
    if texts.iter().any(|text| text.contains('%')) || format.len() * values.len() > MAX_LINE_BYTES {
        return None;
    }
    let (mut output, mut values) = (String::new(), values.iter());
    loop {
        output.push_str(texts[0]);
        for text in &texts[1..] {
            output.extend([values.next().map_or("", String::as_str), text]);
        }
        if texts.len() == 1 || values.len() == 0 {
            return Some(output);
        }
    }
}

/// Paths that stand for what `find` finds, if it asks for no more than a name and a type.
fn found_by(args: &[String]) -> Vec<String> {
    let (starts, tests) =
        args.split_at(args.iter().take_while(|arg| !arg.starts_with(['-', '(', '!'])).count());
    let (mut tests, mut name) = (tests.iter().map(String::as_str), None);
    while let Some(test) = tests.next() {
        match test {
            "-name" | "-iname" => name = tests.next().filter(|name| name.len() <= MAX_NAME_BYTES),
            "-type" | "-maxdepth" | "-mindepth" => drop(tests.next()),
            "-print" | "-print0" => {}
            _ => return Vec::new(),
        }
    }
    starts.iter().map(|start| name.map_or_else(|| start.clone(), |name| format!("{start}/{name}"))).collect()
}
