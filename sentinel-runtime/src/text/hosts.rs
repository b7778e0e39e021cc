//! The hosts of the URLs in a call's arguments.

use super::shell;
use crate::Value;

/// Visits the host of each string field that starts as a URL, and otherwise that of each of its words.
pub(super) fn each_host(args: Value<'_>, visit: &mut dyn FnMut(&mut dyn Iterator<Item = char>)) {
    let Value::Object(args) = args else { return };
    args.each_field(&mut |_, field| {
        let Some(text) = field.as_str().filter(|text| text.contains("://")) else { return };
        // A browser ends the authority at a backslash, and curl does not. Either host must be allowed.
        for end in ['/', '\\'].into_iter().filter(|&end| text.contains(end)) {
            if let Some(mut host) = host(text.chars(), end) {
                visit(&mut host);
                continue;
            }
            let urls = shell::words(text).filter(|word| has_scheme_mark(word.clone()));
            urls.filter_map(|url| host(url, end)).for_each(|mut host| visit(&mut host));
        }
    });
}

fn has_scheme_mark(mut word: impl Iterator<Item = char>) -> bool {
    let mut last = ['\0'; 3];
    word.any(|c| {
        last = [last[1], last[2], c];
        last == [':', '/', '/']
    })
}

/// The host in lower case, without user, port or brackets. `None` if the text does not start as a URL.
fn host(url: impl Iterator<Item = char> + Clone, also_ends: char) -> Option<impl Iterator<Item = char>> {
    // URL parsers drop these characters, so a host cannot hide behind them.
    let mut rest = url.skip_while(|&c| c <= ' ').filter(|c| !matches!(c, '\t' | '\r' | '\n'));
    let mut after_scheme = rest.clone();
    if after_scheme.next()?.is_ascii_alphabetic()
        && after_scheme.find(|&c| !c.is_ascii_alphanumeric() && !matches!(c, '+' | '-' | '.')) == Some(':')
    {
        rest = after_scheme;
    }
    if (rest.next(), rest.next()) != (Some('/'), Some('/')) {
        return None;
    }

    let authority = rest.take_while(move |&c| !matches!(c, '/' | '?' | '#') && c != also_ends);
    let user = authority.clone().zip(1..).filter(|&(c, _)| c == '@').last().map_or(0, |(_, length)| length);
    let host_and_port = authority.skip(user);
    let bracketed = host_and_port.clone().next() == Some('[');
    let end = if bracketed { ']' } else { ':' };
    let host = host_and_port.skip(bracketed.into()).take_while(move |&c| c != end);
    host.clone().next().map(|_| host.flat_map(char::to_lowercase))
}

#[cfg(test)]
mod tests {
    use crate::AsValue;

    fn hosts(text: &str) -> Vec<String> {
        let mut found = Vec::new();
        super::each_host([("url", text)].as_value(), &mut |host| found.push(host.collect()));
        found
    }

    #[test]
    fn finds_hosts() {
        assert_eq!(hosts(" HTTPS://u:p@a@Ex\tample.com:8/x@y"), ["example.com"]);
        assert_eq!(hosts("http://[2001:db8::1]:80/"), ["2001:db8::1"]);
        assert_eq!(hosts("curl 'https://a.test' //b.test ftp://c.test/?x"), ["a.test", "c.test"]);
        assert_eq!(hosts(r"https://a.test\@b.test/"), ["b.test", "a.test"]);
        assert_eq!(hosts("file:///etc"), [""; 0]);
    }
}
