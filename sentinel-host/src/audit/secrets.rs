//! What a secret looks like: by its own shape, by the words before it, or by the name of its key.

use std::ops::Range;
use std::sync::LazyLock;

use regex::bytes::Regex;

/// In each alternative, the one group is the secret.
const PATTERN: &str = r#"(?x-u)
    ( -----BEGIN [A-Z\ ]* PRIVATE\ KEY [A-Z\ ]* ----- (?s:.)*? (?: -----END [A-Z\ ]+ ----- | \z ) )
  | ( (?: AKIA | ASIA ) [A-Z0-9]{16}
    | gh[pousr]_ [A-Za-z0-9]{30,} | github_pat_ \w{20,} | glpat- [\w-]{20,}
    | xox[a-z]- [A-Za-z0-9-]{10,} | AIza [\w-]{35} | [sr]k_ (?: live | test ) _ \w{16,}
    | npm_ [A-Za-z0-9]{30,} | hf_ [A-Za-z0-9]{30,} | pypi- [\w-]{40,}
    | eyJ [\w-]{10,} \. [\w.-]*
    | \b sk- [\w-]{20,} | sk- [A-Za-z0-9]{20,} )
  | :// [^\s/:@]* : ( [^\s/]+ ) @
  | (?i: authorization ) ["']? \s* [:=] \s* ["']? (?: [A-Za-z]+ \ + )? ( [^\s"']+ )
  | (?i: cookie ) : \ * ( [^\r\n"']+ )
  | \b Bearer \ + ( [\w.~+/=-]{8,} )
  | (?: (?i: pass (?: word | wd | phrase ) | secret | token | credentials? | (?: api | access | private ) [_-]? key | [_-] key ) | KEY )
    \\? ["']? \ * [:=] \ * ( " (?: [^"\\] | \\. )* "? | ' [^']* '? | [^\s"'&=] [^\s"'&]* )
  | -- (?: pass (?: word | phrase )? | token | secret | api-key ) \ + ( " [^"]* "? | ' [^']* '? | [^\s"']+ )
  | \b (?: mysql [a-z]* | mariadb | sshpass | mongo [a-z]* | login ) \b [^\n|;&]*? \ -p \ * ( " [^"]* "? | ' [^']* '? | [^\s"']+ )
  | \ (?: -u | --user ) \ + ["']? [^\s:"']+ : ( [^\s"']+ )
"#;

/// Each search may read to the end of the text, so after this many, all the rest counts as one secret.
const MAX_SECRETS: usize = 100;

const SECRET_WORDS: [&str; 9] =
    ["token", "key", "secret", "password", "passwd", "passphrase", "credential", "apikey", "privatekey"];
const SECRET_NAMES: [&str; 6] =
    ["auth", "authorization", "cookie", "set-cookie", "connection_string", "database_url"];

/// `None` only if the pattern above is wrong, which a test rules out.
static SECRETS: LazyLock<Option<Regex>> = LazyLock::new(|| Regex::new(PATTERN).ok());

/// The secrets in a text, in order.
pub(super) fn find(text: &str, visit: &mut impl FnMut(Range<usize>)) {
    let Some(secrets) = &*SECRETS else { return visit(0..text.len()) };
    // The plain search needs no room for groups, and most texts have no secret.
    if !secrets.is_match(text.as_bytes()) {
        return;
    }
    let found =
        secrets.captures_iter(text.as_bytes()).filter_map(|found| found.iter().skip(1).flatten().next());
    for (number, secret) in (1..=MAX_SECRETS).zip(found) {
        let end = if number == MAX_SECRETS { text.len() } else { secret.end() };
        visit(text.floor_char_boundary(secret.start())..text.ceil_char_boundary(end));
    }
}

/// Whether a key or a flag, such as `api_key`, `accessToken` or `--password`, names a secret.
pub(super) fn is_secret_name(name: &str) -> bool {
    let is_secret = |word: &str| {
        let singular = word.strip_suffix(['s', 'S']).unwrap_or(word);
        SECRET_WORDS.iter().any(|secret| secret.eq_ignore_ascii_case(singular))
    };
    SECRET_NAMES.iter().any(|secret| secret.eq_ignore_ascii_case(name)) || words(name).any(is_secret)
}

/// Whether a number under this name counts a model's tokens, as `max_tokens` does.
pub(super) fn counts_tokens(name: &str) -> bool {
    words(name).any(|word| ["tokens", "count", "limit"].iter().any(|it| it.eq_ignore_ascii_case(word)))
}

fn words(name: &str) -> impl Iterator<Item = &str> {
    name.split(|c: char| !c.is_ascii_alphabetic()).flat_map(|part| {
        let humps = part.as_bytes().chunk_by(|a, b| !(a.is_ascii_lowercase() && b.is_ascii_uppercase()));
        humps.filter_map(|hump| str::from_utf8(hump).ok())
    })
}

#[cfg(test)]
mod tests {
    fn found(text: &str) -> Vec<&str> {
        let mut secrets = Vec::new();
        super::find(text, &mut |span| secrets.push(&text[span]));
        secrets
    }

    #[test]
    fn finds_secrets_wherever_they_stand() {
        let key = format!("sk-{}", "a1".repeat(12));
        for (text, secret) in [
            (format!("use {key} here"), &*key),
            (format!("glued{key}"), &*key),
            ("psql postgres://app:p@ss@db/main".to_owned(), "p@ss"),
            ("export DEPLOY_KEY=héllo && make".to_owned(), "héllo"),
            ("curl -H 'Authorization: Basic dXNlcg==' x".to_owned(), "dXNlcg=="),
            ("curl -u ann:hunter2 x".to_owned(), "hunter2"),
            ("mysql -u root -phunter2 db".to_owned(), "hunter2"),
            ("deploy --password 'two words' now".to_owned(), "'two words'"),
            (r#"{"api_key": "a \" b", "n": 1}"#.to_owned(), r#""a \" b""#),
            ("https://x.test/?access_token=abc&page=2".to_owned(), "abc"),
            ("-----BEGIN RSA PRIVATE KEY-----\nMIIB".to_owned(), "-----BEGIN RSA PRIVATE KEY-----\nMIIB"),
        ] {
            assert_eq!(found(&text), [secret], "{text}");
        }
    }

    #[test]
    fn searches_one_text_only_so_often() {
        let text = "login token=a ".repeat(1_000);
        let secrets = found(&text);
        assert_eq!((secrets.len(), secrets[98], secrets[99].len()), (100, "a", 900 * 14 + 2));
    }

    #[test]
    fn leaves_ordinary_text() {
        for text in [
            "mkdir -p src/top-priority",
            "https://x.test:8080/a@b",
            "risk-assessment-for-the-quarter",
            "token == other",
        ] {
            assert_eq!(found(text), [""; 0], "{text}");
        }
    }

    #[test]
    fn knows_names_in_any_style() {
        for name in
            ["api_key", "accessToken", "X-API-Key", "--password", "CREDENTIALS", "Authorization", "password2"]
        {
            assert!(super::is_secret_name(name), "{name}");
        }
        for name in ["keyboard", "monkey", "tokenizer", "author", "session_id"] {
            assert!(!super::is_secret_name(name), "{name}");
        }
    }
}
