//! One spelling for a path, so that a rule on `/work/.env` also holds for `src\..\.env`.
//!
//! Only the text is read: links are not followed, and the file need not exist.

/// What relative paths and `~` stand for.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Place<'a> {
    pub(crate) cwd: Option<&'a str>,
    pub(crate) home: Option<&'a str>,
}

impl Place<'_> {
    /// The path with forward slashes and no `.`, `..` or empty part; absolute if its start is known.
    pub(crate) fn resolve(self, path: &str) -> String {
        let path = path.replace('\\', "/");
        let path = path.strip_prefix("//?/").filter(|rest| has_drive(rest)).unwrap_or(&path);
        let (base, rest) = match path.strip_prefix('~') {
            Some(rest) if rest.is_empty() || rest.starts_with('/') => (self.home.or(Some("~")), rest),
            _ if root_length(path) > 0 => (None, path),
            _ => (self.cwd, path),
        };
        base.map_or_else(|| tidy(rest), |base| tidy(&format!("{}/{rest}", base.replace('\\', "/"))))
    }

    /// A relative path with `cwd` before it, and otherwise as written.
    pub(crate) fn anchor(self, path: &str) -> String {
        match self.cwd.filter(|_| root_length(&path.replace('\\', "/")) == 0) {
            Some(cwd) if path == "." => cwd.to_owned(),
            Some(cwd) => format!("{}/{}", cwd.trim_end_matches(['/', '\\']), path.trim_start_matches("./")),
            None => path.to_owned(),
        }
    }

    /// Spells with `~` the home directory, its hidden files, all its files and the directories above it,
    /// as no rule can know where those are. Any other resolved path stays as it is.
    pub(crate) fn abbreviate(self, resolved: String) -> String {
        let Some(home) = self.home.map(|home| Place::default().resolve(home)) else { return resolved };
        match (resolved.strip_prefix(&home), home.strip_prefix(&resolved)) {
            (Some(rest), _) if rest.is_empty() || rest.starts_with("/.") || rest.starts_with("/*") => {
                format!("~{rest}")
            }
            (_, Some(rest)) if rest.starts_with('/') && !resolved.is_empty() => {
                format!("~{}", "/..".repeat(rest.matches('/').count()))
            }
            _ => resolved,
        }
    }
}

fn has_drive(path: &str) -> bool {
    matches!(path.as_bytes(), [letter, b':'] | [letter, b':', b'/', ..] if letter.is_ascii_alphabetic())
}

/// How much of a path says where it starts: `/`, `C:` or `~user`.
fn root_length(path: &str) -> usize {
    if path.starts_with('~') || has_drive(path) {
        path.find('/').unwrap_or(path.len())
    } else {
        usize::from(path.starts_with('/'))
    }
}

fn tidy(path: &str) -> String {
    let (root, rest) = path.split_at(root_length(path));
    let is_top = root == "/" || has_drive(root);
    let mut parts = Vec::new();
    for part in rest.split('/') {
        match part {
            "" | "." => {}
            ".." if parts.pop_if(|last| *last != "..").is_some() || is_top => {}
            _ => parts.push(part),
        }
    }
    match (root, parts.join("/")) {
        ("", below) if below.is_empty() => ".".to_owned(),
        ("" | "/", below) => format!("{root}{below}"),
        (_, below) if below.is_empty() && !is_top => root.to_owned(),
        (_, below) => format!("{root}/{below}"),
    }
}

#[cfg(test)]
mod tests {
    use super::Place;

    #[test]
    fn every_spelling_resolves_to_one() {
        let unix = Place { cwd: Some("/home/ana/app/"), home: Some("/home/ana") };
        let windows = Place { cwd: Some(r"C:\Users\ana\app"), home: Some(r"C:\Users\ana") };
        let nowhere = Place::default();
        let cases = [
            (unix, "src/../.env", "/home/ana/app/.env"),
            (unix, r"src\..\.\.env", "/home/ana/app/.env"),
            (unix, "//etc///./passwd/", "/etc/passwd"),
            (unix, "../../../../..", "/"),
            (unix, "~/x/..", "/home/ana"),
            (unix, "~bo/.ssh/", "~bo/.ssh"),
            (unix, "", "/home/ana/app"),
            (windows, r"..\.ssh\id_rsa", "C:/Users/ana/.ssh/id_rsa"),
            (windows, r"\\?\D:\a\..\..", "D:/"),
            (windows, "~", "C:/Users/ana"),
            (nowhere, "a/../../b/...", "../b/..."),
            (nowhere, "a/..", "."),
            (nowhere, "~/../..", "~/../.."),
        ];
        for (place, path, resolved) in cases {
            assert_eq!(place.resolve(path), resolved, "{path}");
        }
    }

    #[test]
    fn only_what_is_around_the_home_directory_is_abbreviated() {
        let place = Place { cwd: None, home: Some("/srv/users/ana/") };
        for (path, short) in [("/srv/users/ana", "~"), ("/srv/users/ana/.ssh", "~/.ssh"), ("/srv", "~/../..")]
        {
            assert_eq!(place.abbreviate(path.to_owned()), short);
        }
        for path in ["/srv/users/anatole", "/srv/users/ana/app", "/srv/user", "/", ""] {
            assert_eq!(place.abbreviate(path.to_owned()), path);
        }
    }
}
