//! A long layout is a pair in a pair in a pair, which `black` would turn into a staircase of two lines a field.

use super::line::Line;
use super::split;
use super::tokens::{Joint, Kind, Token};

/// A staircase with fewer fields is still easy to read.
const FEWEST_FIELDS: usize = 4;

/// The lines of a type whose layout is too long for one, with that layout filling its lines like text.
pub(super) fn filled(line: &Line) -> Option<Vec<Line>> {
    let close = line.tokens.len().checked_sub(2)?;
    let open = line.opening(close).filter(|open| *open > 0 && line.tokens[open - 1].text == "layout")?;
    let layout = Line { depth: line.depth + 1, ..line.part(open + 1..close) };
    let fields: Vec<&[Token]> =
        layout.tokens.split_inclusive(|token| token.kind == Kind::Joint(Joint::Comma)).collect();
    if layout.fits() || fields.len() < FEWEST_FIELDS {
        return None;
    }
    let mut rows: Vec<Line> = Vec::new();
    for field in fields {
        let longer = rows.last().map(|row| Line::new([&row.tokens, field].concat(), layout.depth)).filter(Line::fits);
        rows.truncate(rows.len() - usize::from(longer.is_some()));
        rows.push(longer.unwrap_or_else(|| Line::new(field.to_vec(), layout.depth)));
    }
    // The rest breaks as it would around one long word.
    let word = Token { text: layout.text(), spaced: false, kind: Kind::Word };
    let around = [&line.tokens[..=open], &[word], &line.tokens[close..]].concat();
    let mut lines = split::lay_out(Line::new(around, line.depth));
    let at = lines.iter().position(|line| line.text() == layout.text())?;
    lines.splice(at..=at, rows);
    Some(lines)
}
