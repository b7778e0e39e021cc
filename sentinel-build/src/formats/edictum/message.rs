//! Messages, and the `{selector}` placeholders in them.

use std::sync::{Arc, LazyLock};

use super::selector::{self, Selector};
use crate::diagnostic::{Code, quote};
use crate::ir::{EmptyMatches, Part, Phase, Placeholder, Search, Template};
use crate::pattern::{Pattern, python};
use crate::yaml::Field;

/// The longest message, both as written and once filled in.
const MAX_MESSAGE_CHARS: usize = 500;
const MAX_VALUE_CHARS: usize = 200;

/// The start of a value that a message withholds.
static SECRET: LazyLock<Arc<Pattern>> = LazyLock::new(|| {
    Arc::new(python::builtin(
        r"(?ax) \A (?: sk-[a-zA-Z\d]{20} | AKIA[A-Z\d]{16} | eyJ[\w-]{20,}\. | ghp_[a-zA-Z\d]{36}
                     | xox[bpas]-[a-zA-Z\d-]{10} )",
    ))
});

pub(super) fn text<'a>(field: &Field<'a>) -> Option<&'a str> {
    let text = field.non_empty_string()?;
    if let Some((surplus, _)) = text.char_indices().nth(MAX_MESSAGE_CHARS) {
        let message = format!("`message` has more than {MAX_MESSAGE_CHARS} characters");
        return field.reject(field.at_text(surplus..text.len(), Code::InvalidValue, message));
    }
    Some(text)
}

pub(super) fn template(field: &Field<'_>, phase: Phase) -> Option<Template> {
    let text = text(field)?;
    let (mut parts, mut written, mut searched) = (Vec::new(), 0, 0);
    while let Some(open) = text[searched..].find('{').map(|found| searched + found)
        && let Some(close) = text[open..].find('}').map(|found| open + found)
    {
        searched = close + 1;
        let name = &text[open + 1..close];
        if let Some(selector) = Selector::parse(name, phase) {
            parts.extend(literal(&text[written..open]));
            parts.push(Part::Value(Placeholder {
                secret: Some(Search::new(SECRET.clone(), EmptyMatches::None)),
                max_chars: Some(MAX_VALUE_CHARS),
                ..selector.placeholder(&text[open..searched])
            }));
            written = searched;
        } else if resembles_selector(name) {
            let message = format!("{} is always missing, so it is never filled in", quote(name));
            field.report(selector::advise(field.at_text(open..searched, Code::UnknownField, message), name));
        }
    }
    if parts.is_empty() {
        return Some(Template::fixed(text));
    }
    parts.extend(literal(&text[written..]));
    Some(Template { parts, max_chars: Some(MAX_MESSAGE_CHARS), ..Template::default() })
}

fn literal(text: &str) -> Option<Part> {
    (!text.is_empty()).then(|| Part::Text(text.to_owned()))
}

fn resembles_selector(name: &str) -> bool {
    name.contains('.')
        && name.split('.').all(|key| !key.is_empty() && key.chars().all(|c| c.is_alphanumeric() || c == '_'))
}

pub(super) fn prefixed(prefix: &str, message: &Template) -> Template {
    Template { prefix: format!("{prefix}{}", message.prefix), ..message.clone() }
}
