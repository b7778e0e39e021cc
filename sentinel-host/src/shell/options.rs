//! A command's options and operands, as `getopt` tells them apart.

use super::is_among;

pub(super) struct Arguments<'a> {
    /// Each option's name without dashes, and its value or else nothing. A lone `-` is one.
    options: Vec<(&'a str, &'a str)>,
    /// Where the other arguments stand.
    pub(super) operands: Vec<usize>,
}

impl<'a> Arguments<'a> {
    /// For a command that takes options anywhere. `valued` names those that have a value.
    pub(super) fn anywhere(args: &'a [String], valued: &str) -> Self {
        Self::leading(args, valued, usize::MAX)
    }

    /// For a command whose options end once it has had more than `operands` operands.
    pub(super) fn leading(args: &'a [String], valued: &str, operands: usize) -> Self {
        let mut found = Self { options: Vec::new(), operands: Vec::new() };
        let mut rest = args.iter().map(String::as_str).enumerate();
        while found.operands.len() <= operands
            && let Some((index, arg)) = rest.next().filter(|(_, arg)| *arg != "--")
        {
            let mut next = || rest.next().map_or("", |(_, value)| value);
            if let Some(long) = arg.strip_prefix("--") {
                let alone = || (long, if is_among(long, valued) { next() } else { "" });
                found.options.push(long.split_once('=').unwrap_or_else(alone));
            } else if arg == "-" {
                found.options.push((arg, ""));
            } else if let Some(letters) = arg.strip_prefix(['-', '+']) {
                for (start, letter) in letters.char_indices() {
                    let (name, attached) = letters[start..].split_at(letter.len_utf8());
                    if is_among(name, valued) {
                        found.options.push((name, if attached.is_empty() { next() } else { attached }));
                        break;
                    }
                    found.options.push((name, ""));
                }
            } else {
                found.operands.push(index);
            }
        }
        found.operands.extend(rest.map(|(index, _)| index));
        found
    }

    /// The values of the options that have any of these names.
    pub(super) fn values(&self, names: &str) -> impl Iterator<Item = &'a str> {
        self.options.iter().filter(move |(name, _)| is_among(name, names)).map(|&(_, value)| value)
    }

    pub(super) fn has(&self, names: &str) -> bool {
        self.values(names).next().is_some()
    }
}
