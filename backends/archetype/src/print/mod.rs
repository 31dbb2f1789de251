//! Lays the tree out as text.

mod comments;
mod declarations;
mod expressions;
mod instructions;

use pretty::RcDoc;

use crate::tree::{File, Piece};

type Doc = RcDoc<'static>;

const WIDTH: usize = 100;
const INDENT: isize = 2;

pub fn file(file: &File) -> String {
    let text = declarations::file(file).pretty(WIDTH).to_string();
    text.lines().flat_map(|line| [line.trim_end(), "\n"]).collect()
}

fn text(text: impl Into<String>) -> Doc {
    RcDoc::text(text.into())
}

fn indented(doc: Doc) -> Doc {
    Doc::hardline().append(doc).nest(INDENT).append(Doc::hardline())
}

/// Items on one line, or else one to a line.
fn bracketed(open: &str, items: Vec<Doc>, separator: &str, close: &str) -> Doc {
    let items = Doc::intersperse(items, text(separator).append(Doc::line()));
    text(open).append(Doc::line_().append(items).nest(INDENT)).append(Doc::line_()).append(text(close)).group()
}

fn line(pieces: &[Piece]) -> Doc {
    match pieces.iter().rposition(|piece| matches!(piece, Piece::Clause(_))).map(|at| pieces.split_at(at)) {
        Some((main, clause)) => phrase(main).append(broken_if_long(phrase(clause))),
        None => phrase(pieces),
    }
}

fn phrase(pieces: &[Piece]) -> Doc {
    let mut doc = Doc::nil();
    let mut gap: fn(Doc) -> Doc = |doc| doc;
    for piece in pieces {
        let (printed, hugs) = match piece {
            Piece::Text(words) | Piece::Joint(words) => (text(words), false),
            Piece::Clause(word) => (text(*word), false),
            Piece::Any(expr) => (expressions::any(expr), expressions::hugs(expr)),
            Piece::Closed(expr) => (expressions::closed(expr), expressions::hugs(expr)),
            Piece::Simple(expr) => (expressions::simple(expr), expressions::hugs(expr)),
        };
        doc = doc.append(if hugs && !std::ptr::eq(piece, pieces.as_ptr()) { spaced(printed) } else { gap(printed) });
        gap = if matches!(piece, Piece::Joint(_)) { broken_if_long } else { spaced };
    }
    doc
}

fn spaced(doc: Doc) -> Doc {
    text(" ").append(doc)
}

fn broken_if_long(doc: Doc) -> Doc {
    Doc::line().append(doc).nest(INDENT).group()
}
