//! Which of a command's arguments are files, and which of those it reads.
//!
//! Only the program can say for sure. This knows the common ones, so that `grep .env notes` reads no
//! `.env` and `cp example .env` only writes one.

use super::options::Arguments;
use super::{Command, is_among};
use crate::path::Place;

/// What a program does with its operands.
#[derive(Clone, Copy)]
enum Usage {
    Touches,
    Reads,
    /// Reads all but the first, which is a pattern unless one of these options gives that.
    Searches(&'static str),
    /// Reads all but the last, which is the target unless one of these options gives that.
    Copies(&'static str),
}

/// A program's usage, its options that take a value, and those of them whose value is read.
fn usage(name: &str) -> Option<(Usage, &'static str, &'static str)> {
    const READERS: &str = ". source cat tac nl less more head tail bat batcat view vi vim nvim nano emacs strings \
        xxd od hexdump hd base32 base64 basenc cut sort uniq paste rev fold fmt pr expand column comm join iconv \
        shuf split diff sdiff cmp gzip bzip2 xz zstd zcat 7z get-content gc";
    const TOUCHERS: &str =
        "rm rmdir unlink shred truncate touch mkdir ls stat tee cd rimraf trash remove-item";
    Some(match name {
        "grep" | "egrep" | "fgrep" | "zgrep" => (
            Usage::Searches("e f regexp file"),
            "A B C D d e f m regexp file include exclude exclude-dir context max-count",
            "f file include",
        ),
        "rg" | "ag" | "ack" => (
            Usage::Searches("e f regexp file"),
            "A B C M T e f g j m r t regexp file glob iglob ignore context max-count max-depth replace type",
            "f file g glob iglob",
        ),
        "sed" | "awk" | "gawk" | "mawk" => {
            (Usage::Searches("e f expression file"), "F e f v expression file", "f file")
        }
        "jq" | "yq" => (Usage::Searches("f from-file"), "arg argjson indent o p", ""),
        "cp" | "mv" | "ln" | "install" => (Usage::Copies("t target-directory"), "t target-directory", ""),
        "scp" => (Usage::Copies(""), "F J P c i l o", ""),
        "rsync" => (Usage::Copies(""), "e f exclude filter rsh", ""),
        "tar" | "zip" => (Usage::Reads, "C exclude", ""),
        _ if is_among(name, READERS) => (Usage::Reads, "", ""),
        _ if is_among(name, TOUCHERS) => (Usage::Touches, "", ""),
        _ => return None,
    })
}

/// Where the files stand among the arguments, and the files that are read.
fn files<'a>(name: &str, args: &'a [String]) -> (Vec<usize>, Vec<&'a str>) {
    let Some((usage, valued, read)) = usage(name) else { return (Vec::new(), named_within(name, args)) };
    // What follows `zip -x` is left out.
    let args = args.split(|arg| name == "zip" && arg == "-x").next().unwrap_or_default();
    let arguments = Arguments::anywhere(args, valued);
    let files = match (usage, &arguments.operands[..]) {
        (Usage::Searches(patterns), [_, files @ ..]) if !arguments.has(patterns) => files,
        (_, files) => files,
    };
    // A search that only says whether it found anything shows nothing of the files.
    if (name.ends_with("grep") || name == "rg") && arguments.has("c l q count files files-with-matches quiet")
    {
        return (files.to_vec(), Vec::new());
    }
    let sources = match (usage, files) {
        (Usage::Touches, _) => &[],
        (Usage::Copies(targets), [sources @ .., _]) if !arguments.has(targets) => sources,
        _ => files,
    };
    // A glob that starts with `!` names what is not to be searched.
    let optional = arguments.values(read).filter(|glob| !glob.starts_with('!'));
    (files.to_vec(), sources.iter().map(|&index| args[index].as_str()).chain(optional).collect())
}

/// The files read by programs that have a syntax of their own for that.
fn named_within<'a>(name: &str, args: &'a [String]) -> Vec<&'a str> {
    let after = |mark| args.iter().filter_map(move |arg| Some(arg.split_once::<&str>(mark)?.1));
    let values = |options| Arguments::anywhere(args, options).values(options).collect::<Vec<_>>();
    match (name, args.first().map_or("", String::as_str)) {
        ("dd", _) => after("if=").collect(),
        ("curl", _) => after("@").chain(after("file://")).chain(values("T upload-file")).collect(),
        ("wget", _) => values("post-file body-file"),
        ("xargs", _) => Arguments::leading(args, "a arg-file", 0).values("a arg-file").collect(),
        ("openssl", "base64" | "enc" | "rsa" | "ec" | "pkey") => {
            args.windows(2).filter(|pair| pair[0] == "-in").map(|pair| pair[1].as_str()).collect()
        }
        ("git", "show" | "cat-file") => after(":").collect(),
        _ => Vec::new(),
    }
}

/// Adds the files that a command's arguments have it read, and resolves them all.
pub(super) fn note_reads(command: &mut Command, place: Place<'_>) {
    let (_, named) = files(&command.name.to_ascii_lowercase(), &command.args);
    command.reads =
        command.reads.iter().map(String::as_str).chain(named).map(|it| resolve(it, place)).collect();
}

/// A path that starts with something unknown could be anywhere.
fn resolve(path: &str, place: Place<'_>) -> String {
    if path.is_empty() || path.starts_with('$') || path == "-" {
        path.to_owned()
    } else {
        place.resolve(path)
    }
}

fn looks_like_a_path(arg: &str) -> bool {
    let mut parts = arg.split(['/', '\\']);
    let is_rooted = arg.starts_with(['/', '~']) || parts.clone().next() == Some(".");
    (is_rooted || parts.any(|part| part == "..")) && !arg.starts_with('-') && !arg.contains("://")
}

impl Command {
    /// This command as written; with its paths resolved; and with those [around the home
    /// directory](Place::abbreviate) under `~`. None is repeated.
    pub(crate) fn spellings(self, home: Option<&str>) -> Vec<Self> {
        let (place, lower_case) = (Place { cwd: self.cwd.as_deref(), home }, self.name.to_ascii_lowercase());
        let (files, _) = files(&lower_case, &self.args);
        // Some file systems find `rm` under the name `RM`.
        let name = if usage(&lower_case).is_some() { &lower_case } else { &self.name };
        let respell = |spell: &dyn Fn(&str) -> String| {
            let mut command = Self { name: name.clone(), ..self.clone() };
            let is_path = |index, arg: &str| files.binary_search(&index).is_ok() || looks_like_a_path(arg);
            let args = command.args.iter_mut().enumerate().filter(|(index, arg)| is_path(*index, arg));
            for path in args.map(|(_, arg)| arg).chain(&mut command.redirects).chain(&mut command.reads) {
                *path = spell(path);
            }
            command
        };
        let resolved = respell(&|path| resolve(path, place));
        let abbreviated = respell(&|path| place.abbreviate(resolve(path, place)));
        let mut spellings = vec![self, resolved, abbreviated];
        spellings.dedup();
        spellings
    }
}
