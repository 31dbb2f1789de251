//! Literals that start with a digit: numbers, amounts, bytes, durations and dates.

use chrono::{NaiveDate, NaiveTime};
use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::Zero;

use super::lexer::is_name_character;
use super::token::Literal;

/// Reading a number takes quadratic time, and no script can hold a longer one.
const MOST_DIGITS: usize = 80_000;
const DURATION_UNITS: [(char, u32); 5] = [('w', 604_800), ('d', 86_400), ('h', 3_600), ('m', 60), ('s', 1)];

/// The literal at the start of `text`, and its length.
pub fn scan(text: &str) -> (usize, Result<Literal, String>) {
    if has_shape(text, "0000-00-00") {
        return date(text);
    }
    let mut length = word_length(text);
    if text[..length].bytes().all(is_digit_or_separator) && has_shape(&text[length..], ".0") {
        length += 1 + word_length(&text[length + 1..]);
    }
    if text[..length].bytes().all(|byte| is_digit_or_separator(byte) || byte == b'.') && text[length..].starts_with('%')
    {
        length += 1;
    }
    let word = &text[..length];
    (length, word.strip_prefix("0x").map_or_else(|| number(word), bytes))
}

fn word_length(text: &str) -> usize {
    text.find(|character| !is_name_character(character)).unwrap_or(text.len())
}

fn is_digit_or_separator(byte: u8) -> bool {
    byte.is_ascii_digit() || byte == b'_'
}

/// Whether `text` starts like `shape`, in which `0` stands for any digit.
fn has_shape(text: &str, shape: &str) -> bool {
    let fits = |(byte, wanted): (u8, u8)| if wanted == b'0' { byte.is_ascii_digit() } else { byte == wanted };
    text.len() >= shape.len() && text.bytes().zip(shape.bytes()).all(fits)
}

fn bytes(word: &str) -> Result<Literal, String> {
    let decode = |digits| {
        hex::decode(digits).map_err(|_| "bytes are written as an even number of hexadecimal digits".to_string())
    };
    match word.split_at(word.len().saturating_sub(2)) {
        (digits, "fr") => decode(digits).map(Literal::FrBytes),
        (digits, "g1") => decode(digits).map(Literal::G1),
        (digits, "g2") => decode(digits).map(Literal::G2),
        _ => decode(word).map(Literal::Bytes),
    }
}

fn number(word: &str) -> Result<Literal, String> {
    if word.len() > MOST_DIGITS {
        return Err(format!("a number may have at most {MOST_DIGITS} digits"));
    }
    let invalid = || format!("`{word}` is not a number, an amount or a duration");
    let plain = word.replace('_', "");
    let (figure, suffix) = plain.split_at(plain.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(plain.len()));
    let scale = figure.split_once('.').map_or(0, |(_, fraction)| fraction.len() as u32);
    let digits: BigInt = figure.replace('.', "").parse().map_err(|_| invalid())?;
    match (suffix, scale) {
        ("", 0) => Ok(Literal::Nat(digits)),
        ("i", 0) => Ok(Literal::Int(digits)),
        ("fr", 0) => Ok(Literal::FrNumber(digits)),
        ("", _) => Ok(Literal::Decimal { digits, scale }),
        ("%", _) => Ok(Literal::Decimal { digits, scale: scale + 2 }),
        ("tz", _) => amount(digits * 1_000_000, scale),
        ("mtz", _) => amount(digits * 1_000, scale),
        ("utz", _) => amount(digits, scale),
        _ => duration(&plain).ok_or_else(invalid),
    }
}

fn amount(scaled_mutez: BigInt, scale: u32) -> Result<Literal, String> {
    let (mutez, fraction) = scaled_mutez.div_rem(&BigInt::from(10).pow(scale));
    if !fraction.is_zero() {
        return Err("an amount must be a whole number of `utz`".into());
    }
    if mutez > BigInt::from(i64::MAX) {
        return Err(format!("an amount may be at most {}utz", i64::MAX));
    }
    Ok(Literal::Mutez(mutez))
}

fn duration(mut rest: &str) -> Option<Literal> {
    let mut seconds = BigInt::zero();
    for (unit, length) in DURATION_UNITS {
        if let Some((count, after)) = rest.split_once(unit) {
            seconds += count.parse::<BigInt>().ok()? * length;
            rest = after;
        }
    }
    rest.is_empty().then_some(Literal::Duration(seconds))
}

fn date(text: &str) -> (usize, Result<Literal, String>) {
    let mut length = 0;
    let mut part = |shapes: &[&str]| {
        let shape = shapes.iter().find(|shape| has_shape(&text[length..], shape))?;
        length += shape.len();
        Some(&text[length - shape.len()..length])
    };
    let day = part(&["0000-00-00"]);
    let time = part(&["T00:00:00", "T00:00"]);
    let zone = time.and_then(|_| part(&["Z", "+00:00", "-00:00"]));
    let seconds = day.and_then(|day| timestamp(day, time.unwrap_or("T00:00"), zone.unwrap_or("Z")));
    let literal = seconds.map(|seconds| Literal::Date(seconds.into()));
    (length, literal.ok_or_else(|| format!("`{}` is not a date of the calendar", &text[..length])))
}

fn timestamp(day: &str, time: &str, zone: &str) -> Option<i64> {
    let figure = |text: &str, at: usize| text.get(at..at + 2).and_then(|digits| digits.parse().ok()).unwrap_or(0_u32);
    let day = NaiveDate::parse_from_str(day, "%Y-%m-%d").ok()?;
    let time = NaiveTime::from_hms_opt(figure(time, 1), figure(time, 4), figure(time, 7))?;
    let offset = i64::from(figure(zone, 1) * 3_600 + figure(zone, 4) * 60);
    Some(day.and_time(time).and_utc().timestamp() - if zone.starts_with('-') { -offset } else { offset })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn whole(text: &str) -> Result<Literal, String> {
        let (length, literal) = scan(text);
        assert_eq!(length, text.len(), "{text}");
        literal
    }

    #[test]
    fn reads_each_kind() {
        assert_eq!(whole("1_000"), Ok(Literal::Nat(1000.into())));
        assert_eq!(whole("7i"), Ok(Literal::Int(7.into())));
        assert_eq!(whole("2.5%"), Ok(Literal::Decimal { digits: 25.into(), scale: 3 }));
        assert_eq!(whole("1.2mtz"), Ok(Literal::Mutez(1200.into())));
        assert_eq!(whole("1w2d3h4m5s"), Ok(Literal::Duration(788_645.into())));
        assert_eq!(whole("0x"), Ok(Literal::Bytes(Vec::new())));
        assert_eq!(whole("0x12fr"), Ok(Literal::FrBytes(vec![0x12])));
    }

    #[test]
    fn dates_honour_their_zone() {
        assert_eq!(whole("2020-01-01"), Ok(Literal::Date(1_577_836_800.into())));
        assert_eq!(whole("2020-01-01T10:20Z"), Ok(Literal::Date(1_577_874_000.into())));
        assert_eq!(whole("2020-01-01T10:20:30-05:30"), Ok(Literal::Date(1_577_893_830.into())));
    }

    #[test]
    fn refuses_malformed_literals() {
        for text in ["1.5utz", "0x100", "1h1w", "2021-02-29", "12abc", "9223372036854775808utz"] {
            assert!(whole(text).is_err(), "{text}");
        }
    }
}
