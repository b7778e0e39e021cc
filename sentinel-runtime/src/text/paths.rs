//! Whether the paths in a call's arguments stay inside some directories. Links are not followed.

use std::fmt::Write;

use super::{Buffer, shell};
use crate::event::Key;
use crate::{Event, Value};

/// Directories that a call's paths must keep to. A relative one is resolved against the event's `cwd`.
#[derive(Clone, Copy, Debug)]
pub struct Roots<'p> {
    /// The arguments that hold a path even if it is relative. Any other string does if it starts with `/`.
    pub path_keys: &'p [&'p str],
    /// The argument whose words are paths if they start with `/`.
    pub command_key: &'p str,
    pub within: &'p [&'p str],
    pub not_within: &'p [&'p str],
}

impl Roots<'_> {
    /// How much of a resolved path is kept for comparison, so the longest that a root can be.
    pub const MAX_BYTES: usize = 4096;

    /// Whether any path is under a `not_within` root, or under no `within` root.
    pub fn escaped_by(&self, event: &Event<'_>) -> bool {
        let Some(Value::Object(args)) = event.slot(Key::Args) else { return false };
        let cwd = event.slot(Key::Cwd).and_then(Value::as_str).filter(|cwd| cwd.starts_with('/'));
        let mut escaped = false;
        args.each_field(&mut |name, field| {
            let Some(text) = field.as_str().filter(|text| !text.is_empty()) else { return };
            let is_path = text.starts_with('/') || self.path_keys.contains(&name);
            let words = shell::words(if name == self.command_key { text } else { "" });
            escaped = escaped
                || (is_path && self.excludes(text.chars(), cwd))
                || words.filter(|word| word.clone().next() == Some('/')).any(|word| self.excludes(word, cwd));
        });
        escaped
    }

    /// What cannot be resolved counts against the call.
    fn excludes(&self, path: impl Iterator<Item = char> + Clone, cwd: Option<&str>) -> bool {
        let Some(path) = Resolved::new(path, cwd) else { return true };
        let under = |root: &&str| Resolved::new(root.chars(), cwd)?.contains(&path);
        self.not_within.iter().any(|root| under(root) != Some(false))
            || !self.within.iter().any(|root| under(root) == Some(true))
    }
}

/// An absolute path with no `.`, `..` or empty component.
struct Resolved {
    /// Each of the leading components, after a `/`.
    kept: Buffer<{ Roots::MAX_BYTES }>,
    /// How many more components there are, which did not fit.
    deeper: usize,
}

impl Resolved {
    fn new(path: impl Iterator<Item = char> + Clone, cwd: Option<&str>) -> Option<Self> {
        let base = if path.clone().next() == Some('/') { "" } else { cwd? };
        let mut resolved = Self { kept: Buffer::new(), deeper: 0 };
        let mut rest = base.chars().chain(['/']).chain(path).peekable();
        while rest.peek().is_some() {
            resolved.push(rest.by_ref().take_while(|&c| c != '/'));
        }
        Some(resolved)
    }

    fn push(&mut self, component: impl Iterator<Item = char>) {
        let start = self.kept.as_bytes().len();
        let mut fits = self.deeper == 0 && self.kept.write_char('/').is_ok();
        let mut dots = Some(0_usize);
        for c in component {
            dots = dots.filter(|_| c == '.').map(|dots| dots + 1);
            fits = fits && self.kept.write_char(c).is_ok();
        }
        if fits && !matches!(dots, Some(0..=2)) {
            return;
        }
        self.kept.truncate(start);
        match dots {
            Some(0 | 1) => {}
            Some(2) if self.deeper > 0 => self.deeper -= 1,
            Some(2) => self.kept.truncate(self.kept.as_bytes().iter().rposition(|&b| b == b'/').unwrap_or(0)),
            _ => self.deeper += 1,
        }
    }

    /// `None` if this root is too long to tell.
    fn contains(&self, path: &Self) -> Option<bool> {
        let below = path.kept.as_bytes().strip_prefix(self.kept.as_bytes());
        (self.deeper == 0).then_some(matches!(below, Some([] | [b'/', ..])))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ROOTS: Roots<'_> =
        Roots { path_keys: &["path"], command_key: "command", within: &["/ws/"], not_within: &["/ws/keys"] };

    fn escapes(key: &str, text: &str, cwd: &str) -> bool {
        ROOTS.escaped_by(&Event::tool_call("tool", &[(key, text)]).with_cwd(cwd))
    }

    #[test]
    fn resolves_paths_lexically() {
        assert!(!escapes("path", "/../x/..//ws/./a/...", ""));
        assert!(escapes("path", "/wsx", "") && escapes("path", "/ws/a/../keys/k", ""));
        assert!(escapes("path", "a", "") && !escapes("path", "a", "/ws") && escapes("path", "../a", "/ws"));
        assert!(escapes("command", "cat '/etc/a b'", "") && !escapes("note", "cat /etc/a", ""));
    }

    #[test]
    fn padding_does_not_hide_a_way_out() {
        let down = format!("/{}", "d".repeat(3000)).repeat(3);
        assert!(!escapes("path", &format!("/ws{down}/../../.."), ""));
        assert!(escapes("path", &format!("/ws{down}/../../../keys"), ""));
        assert!(escapes("path", &format!("/ws{down}/../../../.."), ""));
    }
}
