//! Shell words, paths and hosts, the plain way: the model of the runtime's streaming readers.

use sentinel_runtime::{Event, Value};

use super::condition::fields;
use crate::ir::Roots;

pub(crate) fn escapes(event: &Event<'_>, roots: &Roots) -> bool {
    let cwd = event.get("cwd").and_then(Value::as_str).filter(|cwd| cwd.starts_with('/'));
    let mut paths = Vec::new();
    for (name, text) in strings(event.get("args")) {
        if text.starts_with('/') || (!text.is_empty() && roots.path_keys.iter().any(|key| key == name)) {
            paths.push(text.to_owned());
        }
        if name == roots.command_key {
            paths.extend(words(text).into_iter().filter(|word| word.starts_with('/')));
        }
    }
    paths.iter().any(|path| {
        let under = |root: &String| Some(resolve(path, cwd)?.starts_with(&resolve(root, cwd)?));
        roots.not_within.iter().any(|root| under(root).unwrap_or(true))
            || !roots.within.iter().any(|root| under(root).unwrap_or(false))
    })
}

fn strings(object: Option<Value<'_>>) -> impl Iterator<Item = (&str, &str)> {
    fields(object).into_iter().filter_map(|(name, field)| Some((name, field.as_str()?)))
}

fn resolve<'a>(path: &'a str, cwd: Option<&'a str>) -> Option<Vec<&'a str>> {
    let base = if path.starts_with('/') { "" } else { cwd? };
    let mut components = Vec::new();
    for component in base.split('/').chain(path.split('/')) {
        match component {
            "" | "." => {}
            ".." => drop(components.pop()),
            _ => components.push(component),
        }
    }
    Some(components)
}

fn is_space(c: char) -> bool {
    c.is_whitespace() || ('\x1c'..='\x1f').contains(&c)
}

pub(super) fn program(command: &str) -> Option<String> {
    words(command.trim_matches(is_space)).into_iter().next()
}

fn words(command: &str) -> Vec<String> {
    let unquoted = || command.split(is_space).map(|word| word.trim_matches(['\'', '"']).to_owned()).collect();
    let without_redirection = |word: &String| {
        let after_digits = word.trim_start_matches(char::is_numeric);
        let output = after_digits.strip_prefix(">>").or_else(|| after_digits.strip_prefix('>'));
        output
            .or_else(|| word.strip_prefix("<<"))
            .or_else(|| word.strip_prefix('<'))
            .unwrap_or(word)
            .to_owned()
    };
    let words = split_posix(command).unwrap_or_else(unquoted);
    words.iter().map(without_redirection).filter(|word| !word.is_empty()).collect()
}

/// `None` if a quote or an escape is left open. Empty words are not told apart from blanks.
fn split_posix(command: &str) -> Option<Vec<String>> {
    let (mut words, mut word) = (Vec::new(), String::new());
    let mut chars = command.chars().peekable();
    while let Some(c) = chars.next() {
        match c {
            ' ' | '\t' | '\r' | '\n' => words.push(std::mem::take(&mut word)),
            '\\' => word.push(chars.next()?),
            '\'' | '"' => loop {
                match chars.next()? {
                    closing if closing == c => break,
                    '\\' if c == '"' => {
                        word.push(chars.next_if(|next| matches!(next, '"' | '\\')).unwrap_or('\\'));
                    }
                    quoted => word.push(quoted),
                }
            },
            _ => word.push(c),
        }
    }
    words.push(word);
    Some(words)
}

pub(super) fn hosts(args: Value<'_>) -> Vec<String> {
    let found = |text: &str, end| {
        let in_words =
            || words(text).iter().filter(|it| it.contains("://")).filter_map(|it| host(it, end)).collect();
        host(text, end).map_or_else(in_words, |host| vec![host])
    };
    let urls = strings(Some(args)).map(|(_, text)| text).filter(|text| text.contains("://"));
    // A browser ends the authority at a backslash, and curl does not.
    urls.flat_map(|text| [found(text, '/'), found(text, '\\')].concat()).collect()
}

fn host(url: &str, also_ends: char) -> Option<String> {
    let url = url.trim_start_matches(|c| c <= ' ').replace(['\t', '\r', '\n'], "");
    let is_scheme = |scheme: &str| {
        scheme.starts_with(|c: char| c.is_ascii_alphabetic())
            && scheme.chars().all(|c| c.is_ascii_alphanumeric() || "+-.".contains(c))
    };
    let rest =
        url.split_once(':').filter(|(scheme, _)| is_scheme(scheme)).map_or(url.as_str(), |(_, rest)| rest);
    let host_and_port =
        rest.strip_prefix("//")?.split(['/', '?', '#', also_ends]).next()?.rsplit('@').next()?;
    let host = match host_and_port.strip_prefix('[') {
        Some(bracketed) => bracketed.split(']').next()?,
        None => host_and_port.split(':').next()?,
    };
    (!host.is_empty()).then(|| host.chars().flat_map(char::to_lowercase).collect())
}
