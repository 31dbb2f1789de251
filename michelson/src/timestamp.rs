//! Timestamps, between RFC 3339 text and seconds since 1970.

use chrono::{DateTime, Datelike, SecondsFormat};
use num_bigint::BigInt;
use num_traits::ToPrimitive;

/// Reads RFC 3339 text or, as the chain does, a number of seconds. Fractions of a second are dropped.
pub fn parse(text: &str) -> Option<BigInt> {
    match DateTime::parse_from_rfc3339(text) {
        // A leap second is the first of the next minute.
        Ok(time) => Some((time.timestamp() + i64::from(time.timestamp_subsec_nanos() / 1_000_000_000)).into()),
        Err(_) => crate::text::decimal(text),
    }
}

/// The RFC 3339 text, which only the years 0 to 9999 have.
pub fn format(seconds: &BigInt) -> Option<String> {
    let time = DateTime::from_timestamp(seconds.to_i64()?, 0)?;
    (0..=9999).contains(&time.year()).then(|| time.to_rfc3339_opts(SecondsFormat::Secs, true))
}
