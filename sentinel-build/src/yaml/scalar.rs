//! What a plain scalar means, in the two versions of YAML that rule formats use.

use sentinel_runtime::Number;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Schema {
    /// As PyYAML reads it: `yes` and `off` are booleans, `010` is 8, `1:30` is 90, `1e3` is a string,
    /// and a repeated key keeps its last value. Dates are left as strings.
    Yaml11,
    /// The core schema. A repeated key is an error.
    Yaml12,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Scalar<'a> {
    Null,
    Bool(bool),
    Number(Number),
    String(&'a str),
}

impl Schema {
    pub(crate) fn resolve(self, text: &str) -> Scalar<'_> {
        match (text, self) {
            ("" | "~" | "null" | "Null" | "NULL", _) => Scalar::Null,
            ("true" | "True" | "TRUE", _) | ("yes" | "Yes" | "YES" | "on" | "On" | "ON", Self::Yaml11) => {
                Scalar::Bool(true)
            }
            ("false" | "False" | "FALSE", _) | ("no" | "No" | "NO" | "off" | "Off" | "OFF", Self::Yaml11) => {
                Scalar::Bool(false)
            }
            (".nan" | ".NaN" | ".NAN", _) => Scalar::Number(Number::from_f64(f64::NAN)),
            _ => self.number(text).map_or(Scalar::String(text), Scalar::Number),
        }
    }

    fn number(self, text: &str) -> Option<Number> {
        let digits = text.strip_prefix(['+', '-']).unwrap_or(text);
        let signed = digits.len() < text.len();
        let magnitude = match (digits, self) {
            (".inf" | ".Inf" | ".INF", _) => Number::from_f64(f64::INFINITY),
            _ if !digits.starts_with(|c: char| c.is_ascii_digit() || c == '.') => return None,
            (_, Self::Yaml11) => magnitude_1_1(digits, signed)?,
            (_, Self::Yaml12) => magnitude_1_2(digits, signed)?,
        };
        Some(match magnitude.as_i128() {
            _ if !text.starts_with('-') => magnitude,
            Some(integer) => Number::from_i128(-integer),
            None => Number::from_f64(-magnitude.as_f64()),
        })
    }
}

fn magnitude_1_2(digits: &str, signed: bool) -> Option<Number> {
    match digits.split_at_checked(2) {
        Some(("0x", rest)) if !signed => integer(rest, 16),
        Some(("0o", rest)) if !signed => integer(rest, 8),
        _ => integer(digits, 10).or_else(|| digits.parse().ok().map(Number::from_f64)),
    }
}

fn magnitude_1_1(digits: &str, signed: bool) -> Option<Number> {
    let bare = digits.replace('_', "");
    match digits.split_at_checked(2) {
        _ if digits.contains(':') => sexagesimal(&bare),
        Some(("0x", _)) => integer(&bare[2..], 16),
        Some(("0b", _)) => integer(&bare[2..], 2),
        _ if digits.contains('.') => {
            let exponent_signed =
                digits.split_once(['e', 'E']).is_none_or(|(_, it)| it.starts_with(['+', '-']));
            let well_begun = !digits.starts_with('.') || !(signed || digits.starts_with("._"));
            bare.parse().ok().filter(|_| exponent_signed && well_begun).map(Number::from_f64)
        }
        _ => integer(&bare, if digits.starts_with('0') { 8 } else { 10 }),
    }
}

/// Base 60, as in `1:30` or `1:30.5`.
fn sexagesimal(text: &str) -> Option<Number> {
    let (whole, fraction) = text.split_once('.').map_or((text, None), |(whole, rest)| (whole, Some(rest)));
    let mut places = whole.split(':');
    let first = integer(places.next()?, 10)?.as_i128()?;
    let total = places.try_fold(first, |total, place| {
        let value = integer(place, 10)?.as_i128().filter(|&value| value < 60 && place.len() <= 2)?;
        total.checked_mul(60)?.checked_add(value)
    })?;
    match fraction {
        None => (!text.starts_with('0')).then(|| Number::from_i128(total)),
        Some(rest) if rest.bytes().all(|it| it.is_ascii_digit()) => {
            format!("{total}.{rest}").parse().ok().map(Number::from_f64)
        }
        Some(_) => None,
    }
}

/// Beyond 64 bits, the nearest float.
fn integer(digits: &str, radix: u32) -> Option<Number> {
    let values: Vec<_> = digits.chars().map(|c| c.to_digit(radix)).collect::<Option<_>>()?;
    let rounded = || values.iter().fold(0.0, |sum, &digit| sum * f64::from(radix) + f64::from(digit));
    let exact = i128::from_str_radix(digits, radix).map(Number::from_i128);
    (!digits.is_empty()).then(|| exact.unwrap_or_else(|_| Number::from_f64(rounded())))
}
