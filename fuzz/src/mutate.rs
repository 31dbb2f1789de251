//! Changes to an input that leave most of it well formed.

use std::ops::Range;

use xpile_michelson::{binary, json, text};
use xpile_verify::Random;

use crate::micheline;

/// Swaps whole words, brackets and lines, which gets far more programs past a parser than changing bytes does.
/// `None` leaves this turn to libFuzzer's own mutations.
pub fn mutate(input: &[u8], seed: u32) -> Option<Vec<u8>> {
    let mut random = Random::new(seed.into());
    let pieces = match random.below(20) {
        0 => return respelled(input, &mut random),
        1..8 => words(input),
        8..12 => bracketed(input),
        12..18 => lines(input),
        _ => return None,
    };
    let (target, donor) = (random.pick(&pieces)?.clone(), &input[random.pick(&pieces)?.clone()]);
    let (before, old, after) = (&input[..target.start], &input[target.clone()], &input[target.end..]);
    Some(match random.below(8) {
        0 => [before, after].concat(),
        1 => [before, old, donor, after].concat(),
        _ => [before, donor, after].concat(),
    })
}

/// The same Micheline in another of its three forms.
fn respelled(input: &[u8], random: &mut Random) -> Option<Vec<u8>> {
    let node = micheline(input).pop()?;
    Some(match random.below(3) {
        0 => text::print(&node).into_bytes(),
        1 => json::to_json(&node).to_string().into_bytes(),
        _ => binary::encode(&node),
    })
}

fn words(text: &[u8]) -> Vec<Range<usize>> {
    let is_letter = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'_';
    let words = spans(text.chunk_by(|left, right| is_letter(left) == is_letter(right)));
    words.filter(|word| is_letter(&text[word.start])).collect()
}

/// Each line without its indentation.
fn lines(text: &[u8]) -> Vec<Range<usize>> {
    let lines = spans(text.split_inclusive(|byte| *byte == b'\n'));
    lines.map(|line| line.end - text[line.clone()].trim_ascii_start().len()..line.end).collect()
}

/// What each pair of brackets holds.
fn bracketed(text: &[u8]) -> Vec<Range<usize>> {
    let (mut open, mut found) = (Vec::new(), Vec::new());
    for (at, byte) in text.iter().enumerate() {
        match byte {
            b'(' | b'[' | b'{' => open.push(at + 1),
            b')' | b']' | b'}' => found.extend(open.pop().map(|start| start..at)),
            _ => {}
        }
    }
    found
}

fn spans<'t>(parts: impl Iterator<Item = &'t [u8]>) -> impl Iterator<Item = Range<usize>> {
    parts.scan(0, |end, part| Some(std::mem::replace(end, *end + part.len())..*end))
}
